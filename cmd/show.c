#include "view.h"

int cmd_show(int argc, char **argv)
{
	struct view_args args = VIEW_ARGS_INIT;
	const struct option_spec options[] = {
		OPT_ENTRY(&args),
		OPT_CHANGES(&args),
		OPT_LIMIT(&args),
		OPT_END,
	};
	struct operands operands = parse_options(argc, argv,
	                                         "show [OPTIONS] [REV...] [-- PATH...]\n\n"
	                                         "Show HEAD or each REV: a commit with its "
	                                         "changes, a tag with what it points at, or\n"
	                                         "the directory or file REV:PATH.",
	                                         options, 0, ANY_NUMBER);

	return exit_status(run_view(secvc_show, &args, operands));
}
