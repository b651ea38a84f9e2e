#include "view.h"

int cmd_diff(int argc, char **argv)
{
	struct view_args args = VIEW_ARGS_INIT;
	bool exit_code = false;
	const struct option_spec options[] = {
		OPT_CHANGES(&args),
		OPT_FLAG(0, "exit-code", &exit_code, "exit with 1 if there are changes"),
		OPT_FLAG(0, "quiet", &quiet, "the same, and print nothing"),
		OPT_END,
	};
	struct operands operands = parse_options(
		argc, argv,
		"diff [OPTIONS] [REV [REV]] [-- PATH...]\n\n"
		"Show what a commit would record now, new files included, against HEAD or one "
		"REV.\n"
		"With two, or A..B, compare them. A...B shows what B has done since it left A.",
		options, 0, ANY_NUMBER);
	int result;

	if (quiet) {
		args.style.changes = SECVC_CHANGES_NONE;
		no_pager = true;
	}
	result = run_view(secvc_diff, &args, operands);
	if (result < 0)
		return exit_status(result);
	return result && (exit_code || quiet) ? EXIT_FAILURE : EXIT_SUCCESS;
}
