#include <string.h>

#include "cmd.h"

static const char usage[] =
	"gc [OPTIONS]\n\n"
	"Merge the packs, plan the chains anew, and drop what no ref has reached for two weeks.";

static void option_prune(const struct option_spec *option, const char *value)
{
	if (strcmp(value, "now") != 0)
		bad_value(option, value, "'now'");
	*(bool *)option->target = true;
}

int cmd_gc(int argc, char **argv)
{
	secvc_gc_options gc = SECVC_OPTIONS(secvc_gc_options);
	const struct option_spec options[] = {
		OPT_CALL(0, "prune", "now", option_prune, &gc.prune_now,
		         "drop at once what no ref reaches"),
		OPT_QUIET,
		OPT_END,
	};
	secvc_store *store;
	int error;

	parse_options(argc, argv, usage, options, 0, 0);
	error = open_store(&store, 0);
	if (!error)
		error = secvc_gc(store, &gc);
	return exit_status(error);
}
