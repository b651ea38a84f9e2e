#include "git/pathspec.h"

#include <fnmatch.h>
#include <limits.h>
#include <strings.h>
#include <unistd.h>

#include "util/file.h"

enum {
	MAGIC_TOP = 1 << 0,
	MAGIC_EXCLUDE = 1 << 1,
	MAGIC_LITERAL = 1 << 2,
	MAGIC_GLOB = 1 << 3,
	MAGIC_ICASE = 1 << 4
};

static const char *const magic_words[] = { "top", "exclude", "literal", "glob", "icase" };

/* The rest of the absolute `path` below `workdir`, or NULL if it is elsewhere. */
static const char *below(const char *workdir, const char *path)
{
	size_t length = workdir && workdir[1] ? strlen(workdir) : 0;

	if (!workdir || strncmp(path, workdir, length) != 0)
		return NULL;
	if (path[length] == '/')
		return path + length + 1;
	return path[length] ? NULL : "";
}

/*
 * Append `path` to the directory in `out`, which is empty or ends in '/'. False if it climbs above
 * the top. `kept` falls to the length of what is left of that directory.
 */
static bool add_components(struct buf *out, size_t *kept, const char *path)
{
	while (*path && !out->failed) {
		size_t length = strcspn(path, "/");

		if (length == 2 && !strncmp(path, "..", 2)) {
			if (!out->size)
				return false;
			for (out->size--; out->size && out->data[out->size - 1] != '/';)
				out->size--;
			*kept = MIN(*kept, out->size);
		} else if (length > 1 || (length && *path != '.')) {
			buf_add(out, path, length + (path[length] == '/'));
		}
		path += length + (path[length] == '/');
	}
	return true;
}

/* Links are followed on the way to the workspace, but one inside it is a file like any other. */
static int skip_workdir(const char **rest, const char *workdir, const char *path)
{
	*rest = below(workdir, path);
	for (const char *end = path; workdir && !*rest && *end;) {
		char *start, *resolved = NULL;
		int error;

		end += 1 + strcspn(end + 1, "/");
		start = mem_dup(path, (size_t)(end - path));
		error = start ? path_resolve(&resolved, start) : SECVC_ENOMEM;
		if (!error && !strcmp(resolved, workdir))
			*rest = end;
		free(resolved);
		free(start);
		if (error == SECVC_ENOMEM)
			return error;
	}
	return 0;
}

/* `implied` is how much of the result comes from the current directory, and so is no glob. */
static int anchor(struct buf *out, size_t *implied, const char *workdir, const char *path)
{
	char current[PATH_MAX];
	const char *rest = path;

	out->size = 0;
	if (*path == '/') {
		int error = skip_workdir(&rest, workdir, path);

		if (error)
			return error;
	} else if (workdir && getcwd(current, sizeof(current))) {
		const char *directory = below(workdir, current);

		if (directory && *directory)
			buf_printf(out, "%s/", directory);
	}
	*implied = out->size;
	if (!rest || !add_components(out, implied, rest))
		return fail(SECVC_EINVAL, "'%s' is outside the workspace", path);
	buf_text(out);
	return buf_status(out);
}

int path_from_top(struct buf *out, const char *workdir, const char *path)
{
	size_t implied;

	return anchor(out, &implied, workdir, path);
}

static int take_magic_words(uint32_t *magic, const char **text)
{
	const char *at = *text + strlen(":(");

	while (*at && *at != ')') {
		size_t length = strcspn(at, ",)"), i = 0;

		while (i < ARRAY_SIZE(magic_words) &&
		       (strncmp(at, magic_words[i], length) != 0 || magic_words[i][length]))
			i++;
		if (i < ARRAY_SIZE(magic_words))
			*magic |= 1U << i;
		else if (length)
			return fail(SECVC_EINVAL, "'%s' has the unknown magic word '%.*s'", *text,
			            (int)length, at);
		at += length + (at[length] == ',');
	}
	if (!*at)
		return fail(SECVC_EINVAL, "'%s' lacks a ')' after its magic words", *text);
	*text = at + 1;
	return 0;
}

static int take_magic(uint32_t *magic, const char **text)
{
	const char *at = *text;

	if (*at++ != ':')
		return 0;
	if (*at == '(')
		return take_magic_words(magic, text);
	for (; *at && strchr("/!^", *at); at++)
		*magic |= *at == '/' ? MAGIC_TOP : MAGIC_EXCLUDE;
	*text = at + (*at == ':');
	return 0;
}

static int parse_item(struct pathspec_item *item, const char *workdir, const char *text)
{
	struct buf pattern = { 0 };
	size_t implied = 0;
	int error;

	if (!*text)
		return fail(SECVC_EINVAL, "a path is empty; use '.' for the current directory");
	error = take_magic(&item->magic, &text);
	if (!error)
		error = anchor(&pattern, &implied, item->magic & MAGIC_TOP ? NULL : workdir, text);
	item->pattern = (char *)pattern.data;
	if (error)
		return error;
	item->literal = item->length = pattern.size;
	if (!(item->magic & MAGIC_LITERAL))
		item->literal = implied + strcspn(item->pattern + implied, "*?[\\");
	return 0;
}

int pathspec_parse(struct pathspec *out, const char *workdir, const char *const *arguments,
                   size_t count)
{
	int error = 0;

	*out = (struct pathspec){ .items = mem_zalloc(count, sizeof(*out->items)) };
	if (!out->items)
		return SECVC_ENOMEM;
	for (; !error && out->count < count; out->count++)
		error = parse_item(&out->items[out->count], workdir, arguments[out->count]);
	return error;
}

int pathspec_set_literal(struct pathspec *spec, const char *path)
{
	char *copy = mem_strdup(path);

	if (!copy)
		return SECVC_ENOMEM;
	free(spec->items->pattern);
	*spec->items = (struct pathspec_item){ copy, strlen(copy), strlen(copy), MAGIC_LITERAL };
	return 0;
}

void pathspec_release(struct pathspec *spec)
{
	for (size_t i = 0; i < spec->count; i++)
		free(spec->items[i].pattern);
	free(spec->items);
	*spec = (struct pathspec){ 0 };
}

static bool same_start(const struct pathspec_item *item, const char *path, size_t length)
{
	return !(item->magic & MAGIC_ICASE ? strncasecmp : strncmp)(item->pattern, path, length);
}

static const char *next_component(const char *path)
{
	const char *slash = strchr(path, '/');

	return slash ? slash + 1 : NULL;
}

static bool component_matches(const char *pattern, const char *path, int flags)
{
	char copy[PATH_MAX];
	size_t length = strcspn(pattern, "/");

	if (length >= sizeof(copy))
		return false;
	memcpy(copy, pattern, length);
	copy[length] = 0;
	return !fnmatch(copy, path, flags | FNM_PATHNAME | FNM_LEADING_DIR);
}

/* Wildcards stay within a component, and a component of two stars stands for any number. */
static bool glob_matches(const char *pattern, const char *path, int flags)
{
	const char *retry_pattern = NULL, *retry_path = NULL;

	while (path) {
		if (pattern && !strcmp(pattern, "**"))
			return true;
		if (pattern && !strncmp(pattern, "**/", 3)) {
			retry_pattern = pattern += 3;
			retry_path = path;
		} else if (pattern && component_matches(pattern, path, flags)) {
			pattern = next_component(pattern);
			path = next_component(path);
		} else if (retry_path) {
			pattern = retry_pattern;
			path = retry_path = next_component(retry_path);
		} else {
			return false;
		}
	}
	return !pattern;
}

bool pathspec_item_matches(const struct pathspec_item *item, const char *path)
{
	int flags = item->magic & MAGIC_ICASE ? FNM_CASEFOLD : 0;
	size_t start = item->literal;

	if (!item->length)
		return true;
	if (same_start(item, path, item->length) &&
	    (!path[item->length] || path[item->length] == '/' ||
	     item->pattern[item->length - 1] == '/'))
		return true;
	if (start == item->length || !same_start(item, path, start))
		return false;
	if (item->magic & MAGIC_GLOB)
		return glob_matches(item->pattern + start, path + start, flags);
	return !fnmatch(item->pattern + start, path + start, flags);
}

bool pathspec_item_excludes(const struct pathspec_item *item)
{
	return item->magic & MAGIC_EXCLUDE;
}

bool pathspec_matches(const struct pathspec *spec, const char *path)
{
	bool included = false, only_exclusions = true;

	for (size_t i = 0; spec && i < spec->count; i++) {
		const struct pathspec_item *item = &spec->items[i];

		if (!pathspec_item_excludes(item)) {
			only_exclusions = false;
			included = included || pathspec_item_matches(item, path);
		} else if (pathspec_item_matches(item, path)) {
			return false;
		}
	}
	return included || only_exclusions;
}

static bool item_may_contain(const struct pathspec_item *item, const char *directory)
{
	size_t length = strlen(directory);

	if (!length || !same_start(item, directory, MIN(length, item->literal)))
		return !length;
	if (length < item->literal)
		return item->pattern[length] == '/';
	return item->literal < item->length || pathspec_item_matches(item, directory);
}

bool pathspec_may_contain(const struct pathspec *spec, const char *directory)
{
	bool only_exclusions = true;

	for (size_t i = 0; spec && i < spec->count; i++) {
		if (pathspec_item_excludes(&spec->items[i]))
			continue;
		if (item_may_contain(&spec->items[i], directory))
			return true;
		only_exclusions = false;
	}
	return only_exclusions;
}
