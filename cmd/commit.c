#include <string.h>

#include "cmd.h"
#include "message.h"

static void print_subject(const char *message)
{
	const char *start = message + strspn(message, " \t\r\n");
	char *subject = checked(strndup(start, strcspn(start, "\r\n")));

	put_visible(stdout, subject);
	free(subject);
}

static void print_summary(const secvc_status_report *report, const char *message)
{
	size_t added = 0, deleted = 0;

	for (size_t i = 0; i < report->change_count; i++) {
		added += report->changes[i]->kind == SECVC_CHANGE_NEW;
		deleted += report->changes[i]->kind == SECVC_CHANGE_DELETED;
	}
	clear_progress();
	putchar('[');
	put_visible(stdout, report->branch ? report->branch : "detached HEAD");
	printf(" %.7s] ", report->head);
	print_subject(message);
	printf("\n %zu file%s changed", report->change_count, report->change_count == 1 ? "" : "s");
	if (added)
		printf(", %zu new", added);
	if (deleted)
		printf(", %zu deleted", deleted);
	putchar('\n');
}

int cmd_commit(int argc, char **argv)
{
	secvc_commit_options commit = SECVC_OPTIONS(secvc_commit_options);
	struct message_args message_args = { 0 };
	bool all = false;
	const struct option_spec options[] = {
		OPT_MESSAGE(&message_args),
		OPT_FLAG(0, "allow-empty", &commit.allow_empty,
		         "commit even if no file has changed"),
		OPT_FLAG('a', "all", &all, "does nothing: all changes are recorded anyway"),
		OPT_QUIET,
		OPT_END,
	};
	struct operands paths = parse_options(
		argc, argv,
		"commit [OPTIONS] -m MESSAGE [PATH...]\n\n"
		"Records all new, changed and deleted files, less ignored ones, as\n"
		"`git add -A && git commit` does. With paths, records only the changes to those.",
		options, 0, ANY_NUMBER);
	char *message = read_message(&message_args);
	secvc_status_report *report = NULL;
	secvc_store *store;
	int error;

	if (!message)
		usage_error("a commit needs a message: give one with -m or -F");
	commit.message = message;
	commit.paths = paths.items;
	commit.path_count = paths.count;
	error = open_store(&store, 0);
	if (!error)
		error = secvc_commit(&report, store, &commit);
	if (!error && !quiet)
		print_summary(report, message);
	secvc_status_report_free(report);
	free(message);
	return exit_status(error);
}
