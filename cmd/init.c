#include "cmd.h"

static const char usage[] = "init [DIR] [OPTIONS]\n\n"
			    "Make an empty store, and a workspace on it, on branch main.";

int cmd_init(int argc, char **argv)
{
	struct shape_args args = SHAPE_ARGS_INIT;
	const struct option_spec options[] = { OPT_SHAPE(&args), OPT_QUIET, OPT_END };
	struct operands dir = parse_options(argc, argv, usage, options, 0, 1);
	secvc_store *store;
	int error = secvc_init(&store, dir.count ? dir.items[0] : ".", &args.shape, &observer);

	if (error)
		return exit_status_of_options(error);
	keep_store(store);
	notice("Made an empty store, with its workspace in %s", secvc_workdir(store));
	return EXIT_SUCCESS;
}
