#include "cmd.h"

static const char usage[] =
	"open DIR --node LOCATION... [OPTIONS]\n\n"
	"Make a workspace on a store that exists. One node is enough to find the others;\n"
	"name those that have moved too, in any order.";

int cmd_open(int argc, char **argv)
{
	struct string_list nodes = { 0 };
	bool no_checkout = false, damaged = false;
	const struct option_spec options[] = {
		OPT_LIST(0, "node", "LOCATION", &nodes, "a directory or s3://BUCKET/PREFIX"),
		OPT_FLAG(0, "no-checkout", &no_checkout, "write no files"),
		OPT_FLAG(0, "damaged", &damaged, "accept a store that cannot be read, to mend it"),
		OPT_QUIET,
		OPT_END,
	};
	struct operands dir = parse_options(argc, argv, usage, options, 1, 1);
	secvc_store *store;
	int error;

	if (!nodes.count)
		usage_error("name at least one node of the store with --node");
	error = secvc_attach(&store, dir.items[0], nodes.items, nodes.count,
	                     damaged ? SECVC_OPEN_DAMAGED : 0, &observer);
	if (error)
		return exit_status(error);
	keep_store(store);
	notice("Opened the store, with a workspace in %s", secvc_workdir(store));
	if (no_checkout || damaged)
		return EXIT_SUCCESS;
	return exit_status(secvc_checkout(store, NULL));
}
