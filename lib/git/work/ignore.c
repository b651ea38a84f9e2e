#include "git/work/ignore.h"

/* Spaces at the end of a line count only after a backslash. */
static void trim_spaces(char *line)
{
	char *end = line;

	for (char *at = line; *at; at++) {
		if (*at == ' ')
			continue;
		at += at[0] == '\\' && at[1];
		end = at + 1;
	}
	*end = '\0';
}

int ignore_parse(struct ignore_rules *rules)
{
	char *rest = rules_begin(&rules->text), *line;

	while ((line = rules_next_line(&rest, &rules->text))) {
		trim_spaces(line);
		if (!*line || *line == '#')
			continue;
		if (ARRAY_RESERVE(rules->patterns, rules->capacity, rules->count + 1))
			return SECVC_ENOMEM;
		pattern_parse(&rules->patterns[rules->count++], line);
	}
	return buf_status(&rules->text);
}

void ignore_release(struct ignore_rules *rules)
{
	buf_release(&rules->text);
	free(rules->patterns);
}

bool ignore_matches(const struct ignore_rules *rules, const char *path, bool directory)
{
	const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;

	for (; rules; rules = rules->outer)
		for (size_t i = rules->count; i--;)
			if (pattern_matches(&rules->patterns[i], path + rules->directory_length,
			                    name, directory))
				return !rules->patterns[i].negated;
	return false;
}
