#include "cmd.h"

static const char usage[] =
	"reshape OPTIONS\n\n"
	"Move the store to another code, mode, layout or set of nodes. What is not named stays\n"
	"as it is. With --node, name every node of the new set, those that stay too.";

int cmd_reshape(int argc, char **argv)
{
	struct shape_args args = SHAPE_ARGS_INIT;
	const struct option_spec options[] = { OPT_SHAPE(&args), OPT_QUIET, OPT_END };
	secvc_store *store;
	int error;

	parse_options(argc, argv, usage, options, 0, 0);
	if (!args.given)
		usage_error("name what is to change");
	error = open_store(&store, 0);
	if (error)
		return exit_status(error);
	return exit_status_of_options(secvc_reshape(store, &args.shape));
}
