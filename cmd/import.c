#include "cmd.h"

static const char usage[] =
	"import [OPTIONS] SOURCE [DIR]\n"
	"\n"
	"Copy the refs and history of a git repository, given by a path or a URL, into\n"
	"the workspace DIR, which is made if need be. Run again, it adds what is new.";

struct tally {
	size_t set, deleted;
};

static void count_change(void *payload, const char *name, bool deleted)
{
	struct tally *tally = payload;

	(void)name;
	*(deleted ? &tally->deleted : &tally->set) += 1;
}

int cmd_import(int argc, char **argv)
{
	secvc_import_options import = SECVC_OPTIONS(secvc_import_options);
	struct shape_args shape = SHAPE_ARGS_INIT;
	struct string_list globs = { 0 };
	struct tally tally = { 0 };
	const struct option_spec options[] = {
		OPT_LIST(0, "ref", "GLOB", &globs,
		         "import only the refs that match; may be repeated"),
		OPT_FLAG('f', "force", &import.force, "move refs backwards and sideways too"),
		OPT_FLAG('p', "prune", &import.prune, "delete refs that SOURCE does not have"),
		OPT_FLAG('n', "no-checkout", &import.no_checkout, "write no files into DIR"),
		OPT_SHAPE(&shape),
		OPT_QUIET,
		OPT_END,
	};
	struct operands operands = parse_options(argc, argv, usage, options, 1, 2);
	int error;

	import.shape = shape.given ? &shape.shape : NULL;
	import.refs = globs.items;
	import.ref_count = globs.count;
	import.changed = count_change;
	import.payload = &tally;
	error = secvc_import(operands.items[0], operands.items[1], &import, &observer);
	if (error)
		return exit_status_of_options(error);
	if (tally.set)
		notice("Imported %zu ref%s.", tally.set, tally.set == 1 ? "" : "s");
	if (tally.deleted)
		notice("Deleted %zu ref%s.", tally.deleted, tally.deleted == 1 ? "" : "s");
	if (!tally.set && !tally.deleted)
		notice("No refs to import: the store is up to date.");
	return EXIT_SUCCESS;
}
