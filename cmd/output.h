/*
 * Standard output: a sink for the library, the pager and colour.
 *
 * Print with stdio as usual. A failure to write is reported once, when the program ends.
 */
#ifndef CMD_OUTPUT_H
#define CMD_OUTPUT_H

#include "options.h"

/* A secvc_sink. The payload is not used. */
int stdout_sink(void *payload, const void *data, size_t size);

/* For at_finish(): flush, and turn a failure to write into a message and exit status 1. */
int finish_output(int status);

/* Whether a person reads the output, on a terminal or through the pager. */
bool stdout_is_terminal(void);

/* On a terminal, send the rest of the output through the pager that git would use. */
void start_pager(void);
extern bool no_pager;

/* Whether to colour the output, by --color, NO_COLOR, git's color.ui and the terminal. */
bool use_color(void);

option_handler option_color;

/* clang-format off */
#define OPT_COLOR \
	OPT_CALL(0, "color", "[WHEN]", option_color, NULL, "always, never or auto"), \
	OPT_CALL(0, "no-color", NULL, option_color, NULL, "the same as --color=never")
/* clang-format on */

#endif
