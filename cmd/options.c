#include "options.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "report.h"

enum {
	HELP_COLUMN = 28
};

static const char *current_usage = "";

/* Lists are small and short-lived, so they share one chain that is never freed piecemeal. */
static struct list_memory {
	struct list_memory *next;
	const char *items[];
} * list_memory;

void string_list_add(struct string_list *list, const char *item)
{
	bool full = (list->count & (list->count - 1)) == 0;

	if (full) {
		size_t room = 2 * list->count + 2;
		struct list_memory *block = checked(malloc(sizeof(*block) + room * sizeof(item)));

		for (size_t i = 0; i < list->count; i++)
			block->items[i] = list->items[i];
		block->next = list_memory;
		list_memory = block;
		list->items = block->items;
	}
	list->items[list->count++] = item;
	list->items[list->count] = NULL;
}

/* Returns what follows the forms: the description, if there is one. */
static const char *print_forms(FILE *out)
{
	const char *line = current_usage;

	while (*line && *line != '\n') {
		size_t length = strcspn(line, "\n");

		fprintf(out, "%s secvc %.*s\n",
		        line == current_usage ? "usage:" : "   or:", (int)length, line);
		line += length + (line[length] == '\n');
	}
	return line;
}

static bool value_is_optional(const struct option_spec *option)
{
	return option->value_name && option->value_name[0] == '[';
}

static void print_option(const struct option_spec *option)
{
	int width = printf("    ");

	if (option->letter == OPT_DIGITS)
		width += printf("-%s", option->value_name);
	else if (option->letter)
		width += printf("-%c%s", option->letter, option->name ? ", " : "");
	if (option->name)
		width += printf("--%s", option->name);
	if (value_is_optional(option))
		width += printf("[%s%s", option->name ? "=" : "", option->value_name + 1);
	else if (option->value_name && option->letter != OPT_DIGITS)
		width += printf(" %s", option->value_name);
	if (width > HELP_COLUMN - 2) {
		putchar('\n');
		width = 0;
	}
	printf("%*s%s\n", HELP_COLUMN - width, "", option->help);
}

static _Noreturn void show_help(const struct option_spec *options)
{
	const char *description = print_forms(stdout);

	if (*description)
		puts(description);
	if (options->handler)
		putchar('\n');
	for (; options->handler; options++)
		print_option(options);
	finish(EXIT_SUCCESS);
}

void usage_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vcomplain("", format, args);
	va_end(args);
	print_forms(stderr);
	finish(EXIT_USAGE);
}

void bad_value(const struct option_spec *option, const char *value, const char *expected)
{
	if (option->name)
		usage_error("--%s takes %s, not '%s'", option->name, expected, value);
	usage_error("-%c takes %s, not '%s'", option->letter, expected, value);
}

bool scan_number(uint64_t *out, const char **text, uint64_t most)
{
	const char *start = *text;

	for (*out = 0; isdigit((unsigned char)**text); ++*text) {
		unsigned digit = (unsigned)(**text - '0');

		if (digit > most || *out > (most - digit) / 10)
			return false;
		*out = *out * 10 + digit;
	}
	return *text != start;
}

static uint64_t whole_number(const struct option_spec *option, const char *value, uint64_t most)
{
	const char *rest = value;
	uint64_t number;

	if (!scan_number(&number, &rest, most) || *rest)
		bad_value(option, value,
		          isdigit((unsigned char)*rest) ? "a smaller number" : "a whole number");
	return number;
}

void option_flag(const struct option_spec *option, const char *value)
{
	(void)value;
	*(bool *)option->target = true;
}

void option_string(const struct option_spec *option, const char *value)
{
	*(const char **)option->target = value ? value : "";
}

void option_list(const struct option_spec *option, const char *value)
{
	string_list_add(option->target, value);
}

void option_u32(const struct option_spec *option, const char *value)
{
	*(uint32_t *)option->target = (uint32_t)whole_number(option, value, UINT32_MAX);
}

void option_u64(const struct option_spec *option, const char *value)
{
	*(uint64_t *)option->target = whole_number(option, value, UINT64_MAX);
}

void option_probability(const struct option_spec *option, const char *value)
{
	char *end;
	double p = strtod(value, &end);

	if (end == value || *end || !(p >= 0 && p <= 1))
		bad_value(option, value, "a probability from 0 to 1");
	*(double *)option->target = p;
}

static const struct option_spec *find_letter(const struct option_spec *options, char letter)
{
	for (; options->handler; options++)
		if (options->letter == letter)
			return options;
	return NULL;
}

static const struct option_spec *find_name(const struct option_spec *options, const char *name,
                                           size_t length)
{
	const struct option_spec *found = NULL, *rival = NULL;

	for (; options->handler && length; options++) {
		if (!options->name || strncmp(options->name, name, length) != 0)
			continue;
		if (!options->name[length])
			return options;
		rival = found;
		found = options;
	}
	if (rival)
		usage_error("--%.*s could be --%s or --%s", (int)length, name, rival->name,
		            found->name);
	return found;
}

/* These two take the option at argv[0], and return how many arguments it used. */
static int parse_long(char **argv, const struct option_spec *options)
{
	const char *name = argv[0] + 2;
	size_t length = strcspn(name, "=");
	const char *value = name[length] ? name + length + 1 : NULL;
	const struct option_spec *option;

	option = find_name(options, name, length);
	if (!option && strcmp(name, "help") == 0)
		show_help(options);
	if (!option && !value && strncmp(name, "no-", 3) == 0) {
		option = find_name(options, name + 3, length - 3);
		if (option && option->handler == option_flag) {
			*(bool *)option->target = false;
			return 1;
		}
		option = NULL;
	}
	if (!option)
		usage_error("unknown option --%.*s", (int)length, name);
	if (value && !option->value_name)
		usage_error("--%s takes no value", option->name);
	if (value || !option->value_name || value_is_optional(option)) {
		option->handler(option, value);
		return 1;
	}
	if (!argv[1])
		usage_error("--%s needs a value: %s", option->name, option->value_name);
	option->handler(option, argv[1]);
	return 2;
}

static int parse_short(char **argv, const struct option_spec *options)
{
	for (const char *at = argv[0] + 1; *at; at++) {
		const struct option_spec *option = find_letter(options, *at);

		if (!option && isdigit((unsigned char)*at) && find_letter(options, OPT_DIGITS)) {
			option = find_letter(options, OPT_DIGITS);
			option->handler(option, at);
			return 1;
		}
		if (!option && *at == 'h')
			show_help(options);
		if (!option || *at == OPT_DIGITS)
			usage_error("unknown option -%c", *at);
		if (!option->value_name) {
			option->handler(option, NULL);
		} else if (at[1] || value_is_optional(option)) {
			option->handler(option, at[1] ? at + 1 : NULL);
			return 1;
		} else if (argv[1]) {
			option->handler(option, argv[1]);
			return 2;
		} else {
			usage_error("-%c needs a value: %s", *at, option->value_name);
		}
	}
	return 1;
}

static bool is_option(const char *argument)
{
	return argument[0] == '-' && argument[1];
}

static int parse_one(char **argv, const struct option_spec *options)
{
	return argv[0][1] == '-' ? parse_long(argv, options) : parse_short(argv, options);
}

int parse_leading_options(int argc, char **argv, const char *usage,
                          const struct option_spec *options)
{
	int i = 1;

	current_usage = usage;
	while (i < argc && is_option(argv[i]))
		i += parse_one(argv + i, options);
	return i;
}

struct operands parse_options(int argc, char **argv, const char *usage,
                              const struct option_spec *options, size_t least, size_t most)
{
	static const char *const none[] = { NULL };
	struct operands operands = { .items = none };
	struct string_list list = { 0 };

	current_usage = usage;
	for (int i = 1; i < argc;) {
		if (!operands.dashes && strcmp(argv[i], "--") == 0) {
			operands.dashes = true;
			i++;
		} else if (!operands.dashes && is_option(argv[i])) {
			i += parse_one(argv + i, options);
		} else {
			if (list.count == most)
				usage_error("unexpected argument '%s'", argv[i]);
			string_list_add(&list, argv[i++]);
			operands.before_dashes += !operands.dashes;
		}
	}
	if (list.count < least)
		usage_error("an argument is missing");
	if (list.count)
		operands.items = list.items;
	operands.count = list.count;
	return operands;
}
