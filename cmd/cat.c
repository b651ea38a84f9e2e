#include "cmd.h"

int cmd_cat(int argc, char **argv)
{
	const struct option_spec options[] = { OPT_END };
	struct operands operands = parse_options(argc, argv,
	                                         "cat REV:PATH...\ncat BLOB-ID...\n\n"
	                                         "Print a file as it is stored. PATH is from the "
	                                         "top, unless it begins with ./ or ../",
	                                         options, 1, ANY_NUMBER);
	secvc_style style = SECVC_OPTIONS(secvc_style);
	secvc_store *store;
	int error = open_store(&store, 0);

	if (stdout_is_terminal())
		style.flags = SECVC_STYLE_TERMINAL;
	for (size_t i = 0; !error && i < operands.count; i++)
		error = secvc_cat(store, operands.items[i], &style, stdout_sink, NULL);
	return exit_status(error);
}
