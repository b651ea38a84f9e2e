#include <string.h>

#include "cmd.h"

static const struct {
	const char *code, *word;
} kinds[] = {
	[SECVC_CHANGE_NEW] = { "??", "new" },
	[SECVC_CHANGE_MODIFIED] = { " M", "modified" },
	[SECVC_CHANGE_DELETED] = { " D", "deleted" },
	[SECVC_CHANGE_TYPE] = { " T", "typechange" },
};

static void print_path(const char *shown)
{
	if (stdout_is_terminal())
		put_visible(stdout, shown);
	else
		(void)fputs(shown, stdout);
}

static void paint(bool colored, const char *parameters)
{
	if (colored)
		printf("\033[%sm", parameters);
}

/* In git's order: the files that the commit has, then the new ones. */
static void print_short(const secvc_status_report *report, bool colored, bool nul)
{
	for (int pass = 0; pass < 2; pass++) {
		for (size_t i = 0; i < report->change_count; i++) {
			const secvc_change *change = report->changes[i];
			const char *quote =
				*change->shown != '"' && strchr(change->shown, ' ') ? "\"" : "";

			if ((change->kind == SECVC_CHANGE_NEW) != pass)
				continue;
			paint(colored, "31");
			(void)fputs(kinds[change->kind].code, stdout);
			paint(colored, "");
			printf(" %s", nul ? "" : quote);
			print_path(nul ? change->path : change->shown);
			printf("%s%c", nul ? "" : quote, nul ? '\0' : '\n');
		}
	}
}

/* What keeps a commit from being made, or NULL. */
static const char *hindrance(const secvc_status_report *report)
{
	if (report->interrupted)
		return "A checkout was interrupted. Run it again, or run 'secvc checkout' to go "
		       "back.";
	if (!report->base)
		return report->head ? "Nothing is checked out yet. Run 'secvc checkout'." : NULL;
	if (!report->head)
		return "The branch has been deleted. Run 'secvc checkout -b NAME' to go on from "
		       "here.";
	if (strcmp(report->base, report->head) != 0)
		return "The branch has moved since the checkout. Run 'secvc checkout' to catch up.";
	return NULL;
}

static void print_long(const secvc_status_report *report, bool colored)
{
	if (report->branch) {
		(void)fputs("On branch ", stdout);
		put_visible(stdout, report->branch);
		putchar('\n');
	} else {
		printf("HEAD detached at %.7s\n", report->head);
	}
	if (hindrance(report))
		puts(hindrance(report));
	else if (!report->head)
		puts("No commits yet");
	if (report->change_count)
		puts("\nChanges that 'secvc commit' will record:");
	else if (!hindrance(report))
		puts("nothing to commit, working tree clean");
	for (size_t i = 0; i < report->change_count; i++) {
		const secvc_change *change = report->changes[i];
		const char *word = kinds[change->kind].word;

		putchar('\t');
		paint(colored, change->kind == SECVC_CHANGE_DELETED ? "31" : "32");
		printf("%s:%*s", word, 11 - (int)strlen(word), "");
		print_path(change->shown);
		paint(colored, "");
		putchar('\n');
	}
}

static json_t *text_or_null(const char *text)
{
	return text ? json_text(text) : json_null();
}

static void print_as_json(const secvc_status_report *report)
{
	json_t *root = json_object(), *changes = json_array();

	json_put(root, "branch", text_or_null(report->branch));
	json_put(root, "head", text_or_null(report->head));
	json_put(root, "base", text_or_null(report->base));
	json_put(root, "interrupted", json_boolean(report->interrupted));
	json_put(root, "clean", json_boolean(!report->change_count));
	for (size_t i = 0; i < report->change_count; i++) {
		json_t *change = json_object();

		json_put(change, "path", json_text(report->changes[i]->path));
		json_put(change, "status", json_string(kinds[report->changes[i]->kind].word));
		json_push(changes, change);
	}
	json_put(root, "changes", changes);
	print_json(root);
}

static void option_untracked(const struct option_spec *option, const char *value)
{
	if (value && strcmp(value, "all") != 0 && strcmp(value, "normal") != 0)
		bad_value(option, value, "all or normal");
	*(bool *)option->target = !value || !strcmp(value, "all");
}

int cmd_status(int argc, char **argv)
{
	secvc_status_options status = SECVC_OPTIONS(secvc_status_options);
	bool brief = false, json = false, nul = false;
	const struct option_spec options[] = {
		OPT_FLAG('s', "short", &brief, "a line for each change, as git prints it"),
		OPT_FLAG(0, "porcelain", &status.from_top,
		         "the same, with paths from the top and no colour"),
		OPT_FLAG('z', NULL, &nul,
		         "the same again, with a NUL after each path and no quotes"),
		OPT_FLAG(0, "json", &json, "print JSON, with every new file"),
		OPT_CALL('u', "untracked-files", "[all]", option_untracked, &status.every_file,
		         "list each file of a new directory"),
		OPT_COLOR,
		OPT_END,
	};
	struct operands paths = parse_options(
		argc, argv, "status [OPTIONS] [PATH...]\n\nLists what a commit would record.",
		options, 0, ANY_NUMBER);
	secvc_status_report *report = NULL;
	secvc_store *store;
	int error = open_store(&store, 0);

	status.paths = paths.items;
	status.path_count = paths.count;
	status.every_file = status.every_file || json;
	if (!error)
		error = secvc_status(&report, store, &status);
	if (error)
		return exit_status(error);
	if (json) {
		print_as_json(report);
	} else if (brief || status.from_top || nul) {
		if (hindrance(report))
			warning("%s", hindrance(report));
		print_short(report, !status.from_top && !nul && use_color(), nul);
	} else {
		print_long(report, use_color());
	}
	secvc_status_report_free(report);
	return 0;
}
