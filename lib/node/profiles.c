#include "node/profiles.h"

#include <strings.h>

#include "node/text.h"
#include "util/file.h"

#define FILE_LIMIT ((size_t)16 << 20)
#define BLANKS " \t"

/* `key = value` in [kind section], indented under `group =` unless that is "". */
struct setting {
	const char *kind, *section, *group, *key, *value;
};

const char *environment_get(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

static char *trim(char *text, const char *unwanted)
{
	size_t length;

	text += strspn(text, unwanted);
	length = strlen(text);
	while (length && strchr(unwanted, text[length - 1]))
		text[--length] = '\0';
	return text;
}

static void cut_comment(char *line)
{
	for (char *at = line; (at = strpbrk(at, "#;")); at++) {
		if (at == line || strchr(BLANKS, at[-1])) {
			*at = '\0';
			return;
		}
	}
}

/* The credentials file has [NAME]; the config file has [default], [profile NAME] and others. */
static void read_heading(struct setting *current, char *heading, bool is_config)
{
	char *blank;

	heading[strcspn(heading, "]")] = '\0';
	heading = trim(heading, BLANKS);
	blank = strpbrk(heading, BLANKS);
	*current = (struct setting){ .kind = "profile", .section = heading, .group = "" };
	if (is_config && blank) {
		*blank = '\0';
		current->kind = heading;
		current->section = trim(blank + 1, BLANKS "\"'");
	} else if (is_config && strcmp(heading, "default") != 0) {
		current->kind = "";
	}
}

static int read_settings(struct profiles *profiles, char *text, bool is_config)
{
	struct setting current = { .kind = "", .section = "", .group = "" };
	size_t group_indent = 0;
	char *line;

	if (starts_with(text, "\xef\xbb\xbf"))
		text += 3;
	while ((line = strsep(&text, "\r\n"))) {
		size_t indent = strspn(line, BLANKS);
		char *separator;

		cut_comment(line);
		separator = strpbrk(line, "=:");
		if (line[indent] == '[') {
			read_heading(&current, line + indent + 1, is_config);
			continue;
		}
		if (!separator)
			continue;
		*separator = '\0';
		current.key = trim(line, BLANKS);
		current.value = trim(separator + 1, BLANKS);
		if (indent <= group_indent)
			current.group = "";
		if (*current.value) {
			if (ARRAY_RESERVE(profiles->settings, profiles->capacity,
			                  profiles->count + 1))
				return SECVC_ENOMEM;
			profiles->settings[profiles->count++] = current;
		} else if (!*current.group) {
			current.group = current.key;
			group_indent = indent;
		}
	}
	return 0;
}

static int load_file(struct profiles *profiles, const char *variable, const char *usual,
                     bool is_config)
{
	const char *name = environment_get(variable), *home = environment_get("HOME");
	struct buf *text = &profiles->files[is_config];
	char *path;
	int error;

	name = name ? name : usual;
	if (starts_with(name, "~/") && !home)
		return 0;
	path = starts_with(name, "~/") ? mem_printf("%s%s", home, name + 1) : mem_strdup(name);
	error = path ? file_load(text, path, FILE_LIMIT) : SECVC_ENOMEM;
	if (!error && text->size && memchr(text->data, '\0', text->size))
		error = fail(SECVC_EIO, "cannot read %s: save it as UTF-8", path);
	free(path);
	if (error)
		return error == SECVC_ENOTFOUND ? 0 : error;
	buf_add_byte(text, '\0');
	return text->failed ? SECVC_ENOMEM : read_settings(profiles, (char *)text->data, is_config);
}

int profiles_load(struct profiles *out)
{
	int error;

	*out = (struct profiles){ 0 };
	error = load_file(out, "AWS_CONFIG_FILE", "~/.aws/config", true);
	return error ? error
	             : load_file(out, "AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials", false);
}

void profiles_release(struct profiles *profiles)
{
	for (size_t i = 0; i < ARRAY_SIZE(profiles->files); i++) {
		if (profiles->files[i].size)
			explicit_bzero(profiles->files[i].data, profiles->files[i].size);
		buf_release(&profiles->files[i]);
	}
	free(profiles->settings);
	*profiles = (struct profiles){ 0 };
}

/* The last to be read wins. */
static const char *find(const struct profiles *profiles, const char *kind, const char *section,
                        const char *group, const char *key)
{
	for (size_t i = profiles->count; i--;) {
		const struct setting *setting = &profiles->settings[i];

		if (!strcmp(setting->kind, kind) && !strcmp(setting->section, section) &&
		    !strcasecmp(setting->group, group) && !strcasecmp(setting->key, key))
			return setting->value;
	}
	return NULL;
}

const char *profile_get(const struct profiles *profiles, const char *profile, const char *key)
{
	return find(profiles, "profile", profile, "", key);
}

const char *profile_get_s3(const struct profiles *profiles, const char *profile, const char *key)
{
	const char *services = profile_get(profiles, profile, "services");
	const char *value = services ? find(profiles, "services", services, "s3", key) : NULL;

	return value ? value : find(profiles, "profile", profile, "s3", key);
}
