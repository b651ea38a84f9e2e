/*
 * Command lines, read as git reads them: options may follow operands, `--` ends them, short ones
 * bundle (-qf) and take a value either way (-n5, -n 5), long ones too (--mode=full, --mode full).
 * A long name may be cut to a unique prefix, and a flag is undone by --no-NAME.
 *
 * Parsing returns only if the command line is good. --help exits 0; wrong usage exits 2.
 */
#ifndef CMD_OPTIONS_H
#define CMD_OPTIONS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as { 0 }. The items last until the program ends; there is nothing to free. */
struct string_list {
	const char **items;
	size_t count;
};

void string_list_add(struct string_list *list, const char *item);

struct option_spec;

/* Takes an option's value, which is NULL if there is none. Refuses it with bad_value(). */
typedef void option_handler(const struct option_spec *option, const char *value);

struct option_spec {
	char letter;      /* 0 for none; OPT_DIGITS makes -5 an option with the value "5" */
	const char *name; /* NULL for none */
	const char
		*value_name; /* NULL if it takes no value; in [brackets] if only as --name=VALUE */
	option_handler *handler;
	void *target;
	const char *help;
};

enum {
	OPT_DIGITS = '#',
	ANY_NUMBER = INT_MAX
};

option_handler option_flag, option_string, option_list, option_u32, option_u64, option_probability;

/* clang-format off */
#define OPT_TYPED(type, target) _Generic((target), type: (target)) /* NOLINT: a type name */
#define OPT_CALL(letter, name, value_name, handler, target, help) \
	{ (letter), (name), (value_name), (handler), (target), (help) }
#define OPT_FLAG(letter, name, target, help) \
	OPT_CALL(letter, name, NULL, option_flag, OPT_TYPED(bool *, target), help)
#define OPT_STRING(letter, name, value_name, target, help) \
	OPT_CALL(letter, name, value_name, option_string, OPT_TYPED(const char **, target), help)
#define OPT_LIST(letter, name, value_name, target, help) \
	OPT_CALL(letter, name, value_name, option_list, OPT_TYPED(struct string_list *, target), help)
#define OPT_U32(letter, name, value_name, target, help) \
	OPT_CALL(letter, name, value_name, option_u32, OPT_TYPED(uint32_t *, target), help)
#define OPT_U64(letter, name, value_name, target, help) \
	OPT_CALL(letter, name, value_name, option_u64, OPT_TYPED(uint64_t *, target), help)
#define OPT_PROBABILITY(letter, name, target, help) \
	OPT_CALL(letter, name, "P", option_probability, OPT_TYPED(double *, target), help)
#define OPT_END { 0 }
/* clang-format on */

struct operands {
	const char *const *items; /* in order, without the `--`, and followed by NULL */
	size_t count;
	size_t before_dashes; /* how many came before `--`; `count` if there was none */
	bool dashes;
};

/*
 * Parse argv[1..argc), which must have from `least` to `most` operands. `usage` has a line for each
 * form of the command, less "secvc "; after an empty line it may go on with a description.
 */
struct operands parse_options(int argc, char **argv, const char *usage,
                              const struct option_spec *options, size_t least, size_t most);

/* Parse only the options before the first operand, and return its index. */
int parse_leading_options(int argc, char **argv, const char *usage,
                          const struct option_spec *options);

/* Say what is wrong, show the usage that was last parsed, and exit 2. */
_Noreturn void usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The same for an option's value. `expected` reads on from "--name takes". */
_Noreturn void bad_value(const struct option_spec *option, const char *value, const char *expected);

/* Read the decimal digits at `*text` and step past them. False if none, or if above `most`. */
bool scan_number(uint64_t *out, const char **text, uint64_t most);

#endif
