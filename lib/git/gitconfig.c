#include "git/gitconfig.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

#include "git/configfile.h"
#include "git/pattern.h"
#include "util/file.h"

#define INCLUDE_DEPTH_MAX 10

struct loader {
	struct gitconfig *config;
	const char *workdir;
};

static bool is_true(const char *value)
{
	return !strcasecmp(value, "true") || !strcasecmp(value, "yes") ||
	       !strcasecmp(value, "on") || strtol(value, NULL, 10) != 0;
}

bool environment_is_true(const char *name)
{
	const char *value = getenv(name);

	return value && is_true(value);
}

static int add_entry(struct gitconfig *config, const char *name, const char *value)
{
	struct gitconfig_entry *entry;
	const char *last_dot;
	bool section = true;

	if (ARRAY_RESERVE(config->entries, config->capacity, config->count + 1))
		return SECVC_ENOMEM;
	entry = &config->entries[config->count];
	entry->name = mem_strdup(name);
	if (!entry->name)
		return SECVC_ENOMEM;
	config->count++;
	last_dot = strrchr(entry->name, '.');
	for (char *at = entry->name; *at; at++) {
		section = section && *at != '.';
		if (section || at > last_dot)
			*at = (char)tolower((uint8_t)*at);
	}
	entry->value = value ? mem_strdup(value) : NULL;
	return value && !entry->value ? SECVC_ENOMEM : 0;
}

static void add_with_home(struct buf *out, const char *path)
{
	const char *home = getenv("HOME");

	if (home && !strncmp(path, "~/", 2))
		buf_printf(out, "%s%s", home, path + 1);
	else
		buf_add_text(out, path);
}

static void add_beside(struct buf *out, const char *file, const char *name)
{
	const char *slash = strrchr(file, '/');

	buf_add(out, file, slash ? (size_t)(slash + 1 - file) : 0);
	buf_add_text(out, name);
}

static void add_user_file(struct buf *out, const char *leaf)
{
	const char *base = getenv("XDG_CONFIG_HOME"), *home = getenv("HOME");

	if (base && *base)
		buf_printf(out, "%s/git/%s", base, leaf);
	else if (home)
		buf_printf(out, "%s/.config/git/%s", home, leaf);
}

static void fold_case(struct buf *text)
{
	for (size_t i = 0; i < text->size; i++)
		text->data[i] = (uint8_t)tolower(text->data[i]);
}

/* 1 for include.path, or includeIf.gitdir:PATTERN.path if a repository here would match. */
static int include_applies(const struct loader *loader, const char *file, const char *name)
{
	bool any_case = !strncmp(name, "includeif.gitdir/i:", strlen("includeif.gitdir/i:"));
	const char *condition = strchr(name, ':'), *end = strrchr(name, '.');
	struct buf pattern = { 0 }, place = { 0 };
	int result;

	if (!strcmp(name, "include.path"))
		return 1;
	if (!any_case && strncmp(name, "includeif.gitdir:", strlen("includeif.gitdir:")) != 0)
		return 0;
	if (!loader->workdir || !condition++ || !end || end <= condition ||
	    strcmp(end, ".path") != 0)
		return 0;
	if (*condition != '/' && *condition != '~' && strncmp(condition, "./", 2) != 0)
		buf_add_text(&pattern, "**/");
	if (strncmp(condition, "./", 2) != 0)
		add_with_home(&pattern, condition);
	else
		add_beside(&pattern, file, condition + 2);
	if (!pattern.failed)
		pattern.size -= strlen(end);
	buf_add_text(&pattern, end[-1] == '/' ? "**" : "");
	buf_printf(&place, "%s/.git", loader->workdir);
	if (any_case) {
		fold_case(&pattern);
		fold_case(&place);
	}
	result = glob_match(buf_text(&pattern), buf_text(&place));
	if (pattern.failed || place.failed)
		result = SECVC_ENOMEM;
	buf_release(&pattern);
	buf_release(&place);
	return result;
}

static int load_file(struct loader *loader, const char *file, uint32_t depth);

/* NOLINTNEXTLINE(misc-no-recursion): at most INCLUDE_DEPTH_MAX deep */
static int take_entry(struct loader *loader, const char *file, const struct configfile *entry,
                      uint32_t depth)
{
	const char *name = (const char *)entry->name.data, *value = (const char *)entry->value.data;
	int applies = entry->has_value ? include_applies(loader, file, name) : 0;
	struct buf path = { 0 };
	int error;

	if (applies <= 0)
		return applies ? applies
		               : add_entry(loader->config, name, entry->has_value ? value : NULL);
	if (*value == '/' || *value == '~')
		add_with_home(&path, value);
	else
		add_beside(&path, file, value);
	buf_text(&path);
	error = path.failed ? SECVC_ENOMEM : load_file(loader, buf_text(&path), depth + 1);
	buf_release(&path);
	return error;
}

static size_t line_of(const struct buf *text, const char *place)
{
	size_t line = 1;

	for (const char *at = (const char *)text->data; at < place; at++)
		line += *at == '\n';
	return line;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most INCLUDE_DEPTH_MAX deep */
static int load_file(struct loader *loader, const char *file, uint32_t depth)
{
	struct configfile parser = { 0 };
	struct buf text = { 0 };
	int error, more = 0;

	if (access(file, R_OK) || !strcmp(file, "/dev/null"))
		return 0;
	if (depth > INCLUDE_DEPTH_MAX)
		return fail(SECVC_ELIMIT, "git's configuration includes %s without end", file);
	error = file_load(&text, file, RULES_SIZE_MAX);
	if (!error && text.size && memchr(text.data, 0, text.size))
		error = fail(SECVC_EINVAL, "%s holds NUL bytes; save it as UTF-8", file);
	parser.at = error ? NULL : rules_begin(&text);
	while (!error && parser.at && (more = configfile_next(&parser)) > 0)
		error = take_entry(loader, file, &parser, depth);
	if (more < 0)
		error = fail_within(more, "cannot read line %zu of %s", line_of(&text, parser.at),
		                    file);
	if (!error)
		error = buf_status(&text);
	configfile_release(&parser);
	buf_release(&text);
	return error;
}

/* Takes `path` over. */
static int load_named(struct loader *loader, struct buf *path)
{
	const char *file = buf_text(path);
	int error = path->failed ? SECVC_ENOMEM : load_file(loader, file, 0);

	buf_release(path);
	*path = (struct buf){ 0 };
	return error;
}

static int load_user_files(struct loader *loader)
{
	const char *chosen = getenv("GIT_CONFIG_GLOBAL");
	struct buf path = { 0 };
	int error;

	if (chosen)
		return load_file(loader, chosen, 0);
	add_user_file(&path, "config");
	error = load_named(loader, &path);
	if (error || !getenv("HOME"))
		return error;
	add_with_home(&path, "~/.gitconfig");
	return load_named(loader, &path);
}

static int load_environment(struct gitconfig *config)
{
	const char *setting = getenv("GIT_CONFIG_COUNT");
	long count = setting ? strtol(setting, NULL, 10) : 0;
	int error = 0;

	for (long i = 0; i < count && !error; i++) {
		char key[48], value[48];
		const char *name, *text;

		snprintf(key, sizeof(key), "GIT_CONFIG_KEY_%ld", i);
		snprintf(value, sizeof(value), "GIT_CONFIG_VALUE_%ld", i);
		name = getenv(key);
		text = getenv(value);
		if (!name || !text)
			return fail(SECVC_EINVAL, "GIT_CONFIG_COUNT is %ld, but %s is not set",
			            count, name ? value : key);
		error = add_entry(config, name, text);
	}
	return error;
}

int gitconfig_load(struct gitconfig *out, const secvc_store *repo)
{
	struct loader loader = { out, repo->workdir };
	const char *system_file = getenv("GIT_CONFIG_SYSTEM");
	struct buf path = { 0 };
	int error = 0;

	*out = (struct gitconfig){ 0 };
	if (!environment_is_true("GIT_CONFIG_NOSYSTEM"))
		error = load_file(&loader, system_file ? system_file : "/etc/gitconfig", 0);
	if (!error)
		error = load_user_files(&loader);
	if (!error && repo->metadir) {
		buf_printf(&path, "%s/gitconfig", repo->metadir);
		error = load_named(&loader, &path);
	}
	return error ? error : load_environment(out);
}

void gitconfig_release(struct gitconfig *config)
{
	for (size_t i = 0; i < config->count; i++) {
		free(config->entries[i].name);
		free(config->entries[i].value);
	}
	free(config->entries);
	*config = (struct gitconfig){ 0 };
}

const char *gitconfig_text(const struct gitconfig *config, const char *name)
{
	for (size_t i = config->count; i--;)
		if (!strcmp(config->entries[i].name, name))
			return config->entries[i].value ? config->entries[i].value : "true";
	return NULL;
}

bool gitconfig_is(const struct gitconfig *config, const char *name, const char *word)
{
	const char *value = gitconfig_text(config, name);

	return value && !strcasecmp(value, word);
}

bool gitconfig_bool(const struct gitconfig *config, const char *name, bool otherwise)
{
	const char *value = gitconfig_text(config, name);

	return value ? is_true(value) : otherwise;
}

int gitconfig_user_file(struct buf *out, const struct gitconfig *config, const char *name,
                        const char *leaf)
{
	const char *chosen = gitconfig_text(config, name);

	if (chosen)
		add_with_home(out, chosen);
	else
		add_user_file(out, leaf);
	buf_text(out);
	return buf_status(out);
}
