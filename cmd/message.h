/* The message of a commit or tag, from -m and -F. */
#ifndef CMD_MESSAGE_H
#define CMD_MESSAGE_H

#include "options.h"

struct message_args {
	struct string_list paragraphs;
	const char *file;
};

/* clang-format off */
#define OPT_MESSAGE(args) \
	OPT_LIST('m', "message", "TEXT", &(args)->paragraphs, "the message, or a paragraph of it"), \
	OPT_STRING('F', "file", "FILE", &(args)->file, "take the message from a file; - is the input")
/* clang-format on */

/* The message, to be freed, or NULL if none was given. The program ends if it cannot be read. */
char *read_message(const struct message_args *args);

#endif
