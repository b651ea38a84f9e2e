#include "git/pattern.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"

#define WILDCARDS "*?[\\"

/* 1 or 0, or -1 if there is no such class. */
static int in_class(const char *name, size_t length, uint8_t byte)
{
	static const struct {
		const char *name;
		int (*has)(int);
	} classes[] = { { "alnum", isalnum }, { "alpha", isalpha }, { "blank", isblank },
		        { "cntrl", iscntrl }, { "digit", isdigit }, { "graph", isgraph },
		        { "lower", islower }, { "print", isprint }, { "punct", ispunct },
		        { "space", isspace }, { "upper", isupper }, { "xdigit", isxdigit } };

	for (size_t i = 0; i < ARRAY_SIZE(classes); i++)
		if (strlen(classes[i].name) == length && !memcmp(classes[i].name, name, length))
			return byte < 0x80 && classes[i].has(byte);
	return -1;
}

/* Take a byte that may have a backslash before it. 0 at the end of the glob. */
static uint8_t take_escaped(const char **at)
{
	*at += **at == '\\';
	return **at ? (uint8_t) * (*at)++ : 0;
}

/* `at` follows a '['. Returns what follows the set if `byte` is in it, or else NULL. */
static const char *match_set(const char *at, uint8_t byte)
{
	bool negated = *at == '!' || *at == '^', found = false;

	at += negated;
	do {
		const char *end = at[0] == '[' && at[1] == ':' ? strchr(at + 2, ']') : NULL;
		uint8_t low, high;

		if (end && end > at + 2 && end[-1] == ':') {
			int member = in_class(at + 2, (size_t)(end - at - 3), byte);

			if (member < 0)
				return NULL;
			found = found || member;
			at = end + 1;
			continue;
		}
		low = high = take_escaped(&at);
		if (low && at[0] == '-' && at[1] && at[1] != ']') {
			at++;
			high = take_escaped(&at);
		}
		if (!high)
			return NULL;
		found = found || byte == low || (byte > low && byte <= high);
	} while (*at != ']');
	return found != negated ? at + 1 : NULL;
}

/* Returns the rest of the glob if its first element matches `byte`, or else NULL. */
static const char *match_byte(const char *at, uint8_t byte)
{
	if (*at == '?')
		return byte == '/' ? NULL : at + 1;
	if (*at == '[')
		return byte == '/' ? NULL : match_set(at + 1, byte);
	return take_escaped(&at) == byte ? at : NULL;
}

/* Where to try again after a mismatch. Only the latest star of each kind need ever be retried. */
struct retry {
	const char *glob, *path;
};

bool glob_match(const char *glob, const char *path)
{
	struct retry star = { 0 }, deep = { 0 };
	const char *at = glob;

	while (*at || *path) {
		size_t stars = *at == '*' ? strspn(at, "*") : 0;
		bool whole = stars > 1 && (at == glob || at[-1] == '/');
		const char *next;

		if (whole && !at[stars])
			return true;
		if (whole && at[stars] == '/') {
			at += stars + 1;
			deep = (struct retry){ at, path };
			star.glob = NULL;
		} else if (stars) {
			at += stars;
			star = (struct retry){ at, path };
		} else if (*path && (next = match_byte(at, (uint8_t)*path))) {
			at = next;
			path++;
		} else if (star.glob && *star.path && *star.path != '/') {
			at = star.glob;
			path = ++star.path;
		} else if (deep.glob && (next = strchr(deep.path, '/'))) {
			at = deep.glob;
			path = deep.path = next + 1;
			star.glob = NULL;
		} else {
			return false;
		}
	}
	return true;
}

void pattern_parse(struct pattern *out, char *text)
{
	size_t length;

	*out = (struct pattern){ .negated = *text == '!' };
	text += out->negated;
	length = strlen(text);
	if (length && text[length - 1] == '/') {
		out->directories_only = true;
		text[length - 1] = '\0';
	}
	out->anchored = strchr(text, '/') != NULL;
	out->glob = text + (*text == '/');
	out->literal = strcspn(out->glob, WILDCARDS);
	out->suffix = !out->anchored && *text == '*' && !strpbrk(text + 1, WILDCARDS);
}

bool pattern_matches(const struct pattern *pattern, const char *path, const char *name,
                     bool directory)
{
	const char *text = pattern->anchored ? path : name;

	if (pattern->directories_only && !directory)
		return false;
	if (pattern->suffix) {
		size_t length = strlen(name), ending = strlen(pattern->glob + 1);

		return length >= ending && !strcmp(name + length - ending, pattern->glob + 1);
	}
	return !strncmp(pattern->glob, text, pattern->literal) &&
	       glob_match(pattern->glob + pattern->literal, text + pattern->literal);
}

static int read_rules(struct buf *out, int fd, const char *path, struct monitor *monitor)
{
	struct stat status;
	uint8_t *room;
	size_t got;
	int error;

	if (fstat(fd, &status))
		return fail_errno("cannot read %s", path);
	if (!S_ISREG(status.st_mode))
		return 0;
	if ((uint64_t)status.st_size > RULES_SIZE_MAX)
		return fail(SECVC_ELIMIT, "%s is larger than 100 MiB", path);
	room = buf_reserve(out, (size_t)status.st_size);
	if (!room)
		return SECVC_ENOMEM;
	error = file_read_at(&got, fd, room, (size_t)status.st_size, 0, path);
	out->size += got;
	if (!error && got >= 2 && memchr(room, 0, MIN(got, 4)))
		monitor_warn(monitor,
		             "%s seems to be UTF-16, in which its rules match nothing, as in git; "
		             "save it as UTF-8",
		             path);
	return error;
}

int rules_load(struct buf *out, int root, const char *path, struct monitor *monitor)
{
	int fd = openat(root, path,
	                O_RDONLY | O_CLOEXEC | O_NONBLOCK | (root == AT_FDCWD ? 0 : O_NOFOLLOW));
	int error;

	if (fd < 0 && (errno == ENOENT || errno == ENOTDIR))
		return 0;
	if (fd < 0) {
		error = fail_errno("cannot read %s", path);
		if (errno != EACCES && errno != ELOOP)
			return error;
		monitor_warn(monitor, "%s", secvc_error());
		return 0;
	}
	error = read_rules(out, fd, path, monitor);
	close(fd);
	return error;
}

char *rules_begin(struct buf *text)
{
	if (!text->size)
		return NULL;
	buf_text(text);
	if (text->failed)
		return NULL;
	return (char *)text->data + (strncmp((char *)text->data, "\xef\xbb\xbf", 3) ? 0 : 3);
}

char *rules_next_line(char **rest, const struct buf *text)
{
	char *line = *rest, *limit, *end;

	if (!line)
		return NULL;
	limit = (char *)text->data + text->size;
	end = memchr(line, '\n', (size_t)(limit - line));
	*rest = end ? end + 1 : NULL;
	if (!end)
		end = limit;
	end[end > line && end[-1] == '\r' ? -1 : 0] = '\0';
	return line;
}
