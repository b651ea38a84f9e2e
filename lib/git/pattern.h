/*
 * The patterns of .gitignore and .gitattributes, and the files that hold them. They match bytes,
 * whatever the locale, in time that is at worst the product of the lengths.
 */
#ifndef SECVC_GIT_PATTERN_H
#define SECVC_GIT_PATTERN_H

#include "util/buf.h"
#include "util/monitor.h"

/* No wildcard matches a '/', but two stars that are a whole component match any number of them. */
bool glob_match(const char *glob, const char *path);

struct pattern {
	const char *glob;
	size_t literal; /* how many bytes come before the first wildcard */
	bool negated;
	bool directories_only;
	bool anchored; /* it matches a whole path, where others match the last name */
	bool suffix;   /* it is a star and then no wildcard */
};

/* `out` points into `text`, which is changed. */
void pattern_parse(struct pattern *out, char *text);
/* `path` is relative to the pattern's directory, and `name` is its last component. */
bool pattern_matches(const struct pattern *pattern, const char *path, const char *name,
                     bool directory);

#define RULES_SIZE_MAX ((size_t)100 << 20)

/*
 * Append a file of rules to `out`. As in git, one that is absent or no regular file adds nothing,
 * and one that cannot be read adds a warning. Links are followed only if `root` is AT_FDCWD.
 */
int rules_load(struct buf *out, int root, const char *path, struct monitor *monitor);
/* The text of a file of rules, past any byte-order mark. */
char *rules_begin(struct buf *text);
/* Cut the next line off `*rest`, without its line end. NULL after the last. */
char *rules_next_line(char **rest, const struct buf *text);

#endif
