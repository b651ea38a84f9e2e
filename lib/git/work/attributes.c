#include "git/work/attributes.h"

#include <ctype.h>
#include <fcntl.h>

#include "git/pattern.h"

#define BLANKS " \t\r"
#define MACRO "[attr]"
#define LINE_LENGTH_MAX 2047 /* git skips a longer line */
#define MACROS_MAX 64        /* that apply to one path */

const char attribute_set[] = "set", attribute_unset[] = "unset";

struct assignment {
	const char *name, *value;
};

struct rule {
	struct pattern pattern;
	const char *macro; /* the name that it defines, if it has no pattern */
	size_t first, count;
};

/* One file of rules. */
struct sheet {
	struct sheet *outer; /* the next that it overrides */
	struct sheet *older; /* the next to free */
	size_t directory_length;
	struct buf text;
	struct rule *rules;
	size_t rule_count, rule_capacity;
	struct assignment *assignments;
	size_t assignment_count, assignment_capacity;
	bool has_macros;
};

struct attributes {
	attributes_loader load;
	void *payload;
	struct sheet *newest;
	struct sheet *innermost; /* for `directory` */
	struct sheet *own;       /* .secvc/info/attributes, which overrides all */
	struct buf directory;    /* of the last path, with its '/' */
	bool top_loaded;
};

/* Undo C's quoting in place, and return what follows the closing quote, or NULL if it is bad. */
static char *unquote(char *text)
{
	static const char letters[] = "abfnrtv\\\"", bytes[] = "\a\b\f\n\r\t\v\\\"";
	char plain[LINE_LENGTH_MAX + 1], *at = text + 1;
	size_t length = 0;

	for (; *at != '"'; at++) {
		const char *letter = at[0] == '\\' && at[1] ? strchr(letters, at[1]) : NULL;

		if (*at && *at != '\\') {
			plain[length++] = *at;
		} else if (letter) {
			plain[length++] = bytes[letter - letters];
			at++;
		} else if (*at && strspn(at + 1, "01234567") >= 3 && at[1] <= '3') {
			plain[length++] = (char)((at[1] & 7) << 6 | (at[2] & 7) << 3 | (at[3] & 7));
			at += 3;
		} else {
			return NULL;
		}
	}
	memcpy(text, plain, length);
	text[length] = '\0';
	return at + 1;
}

static char *take_word(char **rest)
{
	char *word = *rest + strspn(*rest, BLANKS), *end = word + strcspn(word, BLANKS);

	*rest = end + (*end != '\0');
	*end = '\0';
	return *word ? word : NULL;
}

static bool parse_assignment(struct assignment *out, char *word)
{
	char *equals = strchr(word, '=');

	if (equals)
		*equals = '\0';
	if (*word == '-' || *word == '!')
		*out = (struct assignment){ word + 1, *word == '-' ? attribute_unset : NULL };
	else
		*out = (struct assignment){ word, equals ? equals + 1 : attribute_set };
	for (const char *at = out->name; *at; at++)
		if ((*at & 0x80 || !isalnum((uint8_t)*at)) && !strchr("-._", *at))
			return false;
	return *out->name && *out->name != '-';
}

/* A line that git would not take is skipped. */
static int parse_line(struct sheet *sheet, char *line)
{
	struct rule rule = { .first = sheet->assignment_count };
	char *subject = line + strspn(line, BLANKS), *rest, *word;

	if (!*subject || *subject == '#' || strlen(line) > LINE_LENGTH_MAX)
		return 0;
	rest = *subject == '"' ? unquote(subject) : NULL;
	if (!rest) {
		rest = subject;
		take_word(&rest);
	}
	if (!strncmp(subject, MACRO, strlen(MACRO)) && subject[strlen(MACRO)])
		rule.macro = subject + strlen(MACRO);
	else
		pattern_parse(&rule.pattern, subject);
	if (rule.macro ? sheet->directory_length > 0 : rule.pattern.negated)
		return 0;
	for (; (word = take_word(&rest)); rule.count++) {
		size_t place = rule.first + rule.count;

		if (ARRAY_RESERVE(sheet->assignments, sheet->assignment_capacity, place + 1))
			return SECVC_ENOMEM;
		if (!parse_assignment(&sheet->assignments[place], word))
			return 0;
	}
	if (ARRAY_RESERVE(sheet->rules, sheet->rule_capacity, sheet->rule_count + 1))
		return SECVC_ENOMEM;
	sheet->rules[sheet->rule_count++] = rule;
	sheet->assignment_count += rule.count;
	sheet->has_macros = sheet->has_macros || rule.macro;
	return 0;
}

/* Make `text`, which this takes over, the innermost sheet. `error` is the result of loading it. */
static int push_sheet(struct attributes *attributes, struct buf *text, int error)
{
	struct sheet *sheet = NULL;
	char *rest, *line;

	if (!error)
		error = buf_status(text);
	if (!error && text->size) {
		sheet = mem_zalloc(1, sizeof(*sheet));
		error = sheet ? 0 : SECVC_ENOMEM;
	}
	if (!sheet) {
		buf_release(text);
		return error;
	}
	*sheet = (struct sheet){ .outer = attributes->innermost,
		                 .older = attributes->newest,
		                 .directory_length = attributes->directory.size,
		                 .text = *text };
	attributes->newest = attributes->innermost = sheet;
	rest = rules_begin(&sheet->text);
	while (!error && (line = rules_next_line(&rest, &sheet->text)))
		error = parse_line(sheet, line);
	return error ? error : buf_status(&sheet->text);
}

static int push_file(struct attributes *attributes, secvc_store *repo, const char *path)
{
	struct buf text = { 0 };

	return push_sheet(attributes, &text, rules_load(&text, AT_FDCWD, path, &repo->monitor));
}

static int push_outer_sheets(struct attributes *attributes, secvc_store *repo,
                             const struct gitconfig *config)
{
	struct buf built_in = { 0 }, path = { 0 };
	int error;

	buf_add_text(&built_in, MACRO "binary -diff -merge -text");
	error = push_sheet(attributes, &built_in, 0);
	if (!error && !environment_is_true("GIT_ATTR_NOSYSTEM"))
		error = push_file(attributes, repo, "/etc/gitattributes");
	if (!error)
		error = gitconfig_user_file(&path, config, "core.attributesfile", "attributes");
	if (!error)
		error = push_file(attributes, repo, buf_text(&path));
	buf_release(&path);
	return error;
}

int attributes_new(struct attributes **out, secvc_store *repo, const struct gitconfig *config,
                   attributes_loader load, void *payload)
{
	struct attributes *attributes = mem_zalloc(1, sizeof(*attributes));
	int error = attributes ? 0 : SECVC_ENOMEM;

	if (!error && repo->metadir) {
		char *path = mem_printf("%s/info/attributes", repo->metadir);

		error = path ? push_file(attributes, repo, path) : SECVC_ENOMEM;
		attributes->own = attributes->innermost;
		attributes->innermost = NULL;
		free(path);
	}
	if (!error)
		error = push_outer_sheets(attributes, repo, config);
	if (error) {
		attributes_free(attributes);
		return error;
	}
	attributes->load = load;
	attributes->payload = payload;
	*out = attributes;
	return 0;
}

void attributes_free(struct attributes *attributes)
{
	if (!attributes)
		return;
	while (attributes->newest) {
		struct sheet *sheet = attributes->newest;

		attributes->newest = sheet->older;
		buf_release(&sheet->text);
		free(sheet->rules);
		free(sheet->assignments);
		free(sheet);
	}
	buf_release(&attributes->directory);
	free(attributes);
}

static int push_directory(struct attributes *attributes)
{
	struct buf *directory = &attributes->directory, text = { 0 };
	size_t length = directory->size;
	int error;

	buf_add_text(directory, ".gitattributes");
	buf_text(directory);
	error = buf_status(directory);
	if (error)
		return error;
	error = attributes->load(&text, attributes->payload, buf_text(directory));
	directory->size = length;
	return push_sheet(attributes, &text, error);
}

/* Leave the sheets of directories that do not hold `path`, and load those of the ones that do. */
static int move_to(struct attributes *attributes, const char *path)
{
	struct buf *directory = &attributes->directory;
	size_t shared = 0;
	const char *slash;
	int error = 0;

	for (size_t i = 0; i < directory->size && path[i] == (char)directory->data[i]; i++)
		if (path[i] == '/')
			shared = i + 1;
	directory->size = shared;
	while (attributes->innermost->directory_length > shared)
		attributes->innermost = attributes->innermost->outer;
	if (!attributes->top_loaded)
		error = push_directory(attributes);
	attributes->top_loaded = true;
	while (!error && (slash = strchr(path + directory->size, '/'))) {
		const char *name = path + directory->size;

		buf_add(directory, name, (size_t)(slash + 1 - name));
		error = push_directory(attributes);
	}
	return error;
}

/* Rules are tried from the strongest down, and the first word on an attribute is the last. */
struct query {
	const struct sheet *sheets;
	const char *const *names;
	const char **values;
	size_t count;
	const struct rule *macros[MACROS_MAX]; /* those that have been set or unset */
	size_t macro_count;
};

static const char undecided[] = "";

/* The rule that defines `name`, unless there is none or this path has met it already. */
static const struct rule *claim_macro(const struct sheet **home, struct query *query,
                                      const char *name)
{
	for (size_t i = 0; i < query->macro_count; i++)
		if (!strcmp(query->macros[i]->macro, name))
			return NULL;
	if (query->macro_count == MACROS_MAX)
		return NULL;
	for (const struct sheet *sheet = query->sheets; sheet; sheet = sheet->outer) {
		for (size_t i = sheet->has_macros ? sheet->rule_count : 0; i--;) {
			if (sheet->rules[i].macro && !strcmp(sheet->rules[i].macro, name)) {
				*home = sheet;
				return query->macros[query->macro_count++] = &sheet->rules[i];
			}
		}
	}
	return NULL;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most MACROS_MAX deep */
static void apply_rule(struct query *query, const struct sheet *sheet, const struct rule *rule)
{
	for (size_t i = rule->count; i--;) {
		const struct assignment *assignment = &sheet->assignments[rule->first + i];
		const struct sheet *home = NULL;
		const struct rule *macro = claim_macro(&home, query, assignment->name);

		for (size_t j = 0; j < query->count; j++)
			if (query->values[j] == undecided &&
			    !strcmp(query->names[j], assignment->name))
				query->values[j] = assignment->value;
		if (macro && assignment->value == attribute_set)
			apply_rule(query, home, macro);
	}
}

int attributes_get(const char **values, struct attributes *attributes, const char *path,
                   const char *const *names, size_t count)
{
	const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
	struct query query = { .names = names, .values = values, .count = count };
	int error = move_to(attributes, path);

	if (error)
		return error;
	if (attributes->own)
		attributes->own->outer = attributes->innermost;
	query.sheets = attributes->own ? attributes->own : attributes->innermost;
	for (size_t i = 0; i < count; i++)
		values[i] = undecided;
	for (const struct sheet *sheet = query.sheets; sheet; sheet = sheet->outer) {
		const char *rest = path + sheet->directory_length;

		for (size_t i = sheet->rule_count; i--;)
			if (!sheet->rules[i].macro &&
			    pattern_matches(&sheet->rules[i].pattern, rest, name, false))
				apply_rule(&query, sheet, &sheet->rules[i]);
	}
	for (size_t i = 0; i < count; i++)
		if (values[i] == undecided)
			values[i] = NULL;
	return 0;
}
