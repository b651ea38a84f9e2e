#include "cmd.h"

static const char usage[] =
	"export [--salvage] DEST\n"
	"\n"
	"Write a bare git repository with the store's refs, HEAD and IDs. DEST must not\n"
	"exist, or be an empty directory.";

static void print_loss(void *payload, const char *id, const char *type, const char *name,
                       const char *commit)
{
	(void)payload;
	clear_progress();
	printf("lost %s %s", *type ? type : "git object", id);
	if (*name)
		putchar(' ');
	put_visible(stdout, name);
	if (*commit)
		printf(" (needed by commit %s)", commit);
	putchar('\n');
}

int cmd_export(int argc, char **argv)
{
	secvc_export_options export = SECVC_OPTIONS(secvc_export_options);
	const struct option_spec options[] = {
		OPT_FLAG(0, "salvage", &export.salvage,
		         "write all that is intact, and list the rest"),
		OPT_QUIET,
		OPT_END,
	};
	struct operands operands = parse_options(argc, argv, usage, options, 1, 1);
	secvc_store *store;
	int error = open_store(&store, export.salvage ? SECVC_OPEN_DAMAGED : 0);

	export.lost = print_loss;
	if (!error)
		error = secvc_export(store, operands.items[0], &export);
	if (export.salvage || (error != SECVC_ECORRUPT && error != SECVC_EQUORUM))
		return exit_status_of_options(error);
	return complain("%s\n`secvc export --salvage` writes what can still be read",
	                secvc_error());
}
