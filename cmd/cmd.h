/*
 * What the commands share: options, messages, output and the open store.
 *
 * A command is a function cmd_NAME() in cmd/NAME.c with a line in commands.h. It parses its
 * arguments, calls libsecvc, prints, and returns the exit status:
 *
 *	int cmd_tidy(int argc, char **argv)
 *	{
 *		bool all = false;
 *		const struct option_spec options[] = {
 *			OPT_FLAG('a', "all", &all, "tidy everything"),
 *			OPT_QUIET,
 *			OPT_END,
 *		};
 *		secvc_store *store;
 *		int error;
 *
 *		parse_options(argc, argv, "tidy [OPTIONS] [PATH...]", options, 0, ANY_NUMBER);
 *		error = open_store(&store, 0);
 *		if (!error)
 *			error = secvc_tidy(store, all);
 *		return exit_status(error);
 *	}
 *
 * However the program then ends, it closes the store, flushes standard output and reports a failure
 * to write it, waits for the pager and writes --io-stats. Unlike the library, this code may exit.
 */
#ifndef CMD_H
#define CMD_H

#include <stdio.h>

#include <secvc.h>

#include "json.h"
#include "options.h"
#include "output.h"
#include "report.h"

#define GROUP(title)
#define COMMAND(name, summary) int cmd_##name(int argc, char **argv);
#include "commands.h"
#undef COMMAND
#undef GROUP

/* Open the store of the workspace that holds the current directory, and keep it. */
int open_store(secvc_store **out, uint32_t flags);

/* Have `store`, which may be NULL, closed when the program ends. Do not close it yourself. */
void keep_store(secvc_store *store);

/* Close the kept store now. */
void close_store(void);

/* The options of a store's shape. Start with SHAPE_ARGS_INIT; parsing fills `shape` in. */
struct shape_args {
	secvc_shape shape;
	struct string_list nodes;
	bool given; /* any of the options was used */
};

/* clang-format off */
#define SHAPE_ARGS_INIT { .shape = SECVC_OPTIONS(secvc_shape) }

#define OPT_CODE(args) \
	OPT_CALL(0, "code", "N,K", shape_code, (args), "N nodes, of which any K suffice (6,4)")

#define OPT_SHAPE(args) \
	OPT_CODE(args), \
	OPT_CALL(0, "node", "LOCATION", shape_node, (args), \
	         "a directory or s3://BUCKET/PREFIX, once for each node"), \
	OPT_CALL(0, "mode", "MODE", shape_mode, (args), \
	         "reversed, reversed-optimized, basic, optimized or full"), \
	OPT_CALL(0, "layout", "LAYOUT", shape_layout, (args), "compact or plain"), \
	OPT_CALL(0, "generator", "KIND", shape_generator, (args), \
	         "systematic, or non-systematic with the plain layout"), \
	OPT_CALL(0, "placement", "KIND", shape_placement, (args), \
	         "colocated, or dispersed over more than N nodes"), \
	OPT_CALL(0, "block-size", "BYTES", shape_block_size, (args), "such as 512, 4k or 4KiB")
/* clang-format on */

option_handler shape_code, shape_node, shape_mode, shape_layout, shape_generator, shape_placement,
	shape_block_size;

#endif
