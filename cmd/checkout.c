#include <string.h>

#include "names.h"

static void print_loss(void *payload, const char *path, const char *reason)
{
	(void)payload;
	clear_progress();
	(void)fputs("lost: ", stdout);
	put_visible(stdout, path);
	(void)fputs(": ", stdout);
	put_visible(stdout, reason);
	putchar('\n');
}

static int tell_head(void *payload, const secvc_ref *head)
{
	const char *branch = name_after(BRANCH_PREFIX, head->target);
	const char *name = branch ? branch : head->target;

	(void)payload;
	if (!name)
		notice("HEAD is detached at %.7s", head->id);
	else if (head->id)
		notice("On branch %s, at %.7s", name, head->id);
	else
		notice("On branch %s, which has no commits yet", name);
	return 0;
}

int cmd_checkout(int argc, char **argv)
{
	secvc_checkout_options checkout = SECVC_OPTIONS(secvc_checkout_options);
	const struct option_spec options[] = {
		OPT_STRING('b', "branch", "NAME", &checkout.new_branch,
		           "start a branch, and switch to it"),
		OPT_FLAG(0, "detach", &checkout.detach, "leave HEAD on no branch"),
		OPT_FLAG('f', "force", &checkout.force, "overwrite unsaved work"),
		OPT_STRING(0, "to", "DIR", &checkout.directory,
		           "write the files there, and change nothing here"),
		OPT_FLAG(0, "salvage", &checkout.salvage,
		         "with --to: write what can be read, and list the rest"),
		OPT_QUIET,
		OPT_END,
	};
	struct operands operands = parse_options(
		argc, argv,
		"checkout [OPTIONS] [REVISION]\n"
		"checkout [OPTIONS] [REVISION] -- PATH...\n\n"
		"Writes the files of a branch or commit, and keeps your changes to the others.\n"
		"With no revision, catches up with the current branch. With paths, writes only\n"
		"those and leaves HEAD where it is.",
		options, 0, ANY_NUMBER);
	size_t revisions = operands.dashes ? operands.before_dashes : operands.count > 0;
	secvc_store *store;
	int error;

	if (revisions > 1)
		usage_error("only one revision can be checked out");
	if (revisions && !operands.dashes && !strcmp(operands.items[0], "."))
		revisions = 0;
	checkout.revision = revisions ? operands.items[0] : NULL;
	checkout.paths = operands.items + revisions;
	checkout.path_count = operands.count - revisions;
	checkout.lost = print_loss;
	if (checkout.salvage && !checkout.directory)
		usage_error("--salvage needs --to DIR");
	if (checkout.new_branch && checkout.detach)
		usage_error("-b and --detach cannot be used together");
	if ((checkout.new_branch || checkout.detach) && (checkout.directory || checkout.path_count))
		usage_error("-b and --detach take neither --to nor paths");
	error = open_store(&store, checkout.salvage ? SECVC_OPEN_DAMAGED : 0);
	if (!error)
		error = secvc_checkout(store, &checkout);
	if (!error && !checkout.directory && !checkout.path_count)
		error = secvc_head(store, tell_head, NULL);
	return exit_status(error);
}
