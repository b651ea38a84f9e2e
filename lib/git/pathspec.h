/*
 * Git's pathspecs: paths, the directories above them, and globs, with the magic words top (:/),
 * exclude (:! or :^), literal, glob and icase.
 *
 * They are relative to the current directory if that is in the workspace, and else to its top. What
 * they are matched against is always relative to the top. An empty or NULL pathspec matches all.
 */
#ifndef SECVC_GIT_PATHSPEC_H
#define SECVC_GIT_PATHSPEC_H

#include "util/buf.h"

struct pathspec_item {
	char *pattern;  /* from the top, with no "." or ".." in it */
	size_t length;  /* of the pattern */
	size_t literal; /* how many bytes come before its first wildcard */
	uint32_t magic;
};

struct pathspec {
	struct pathspec_item *items; /* in the order of the arguments */
	size_t count;
};

/* `workdir` may be NULL. Release `out` even if this fails. */
int pathspec_parse(struct pathspec *out, const char *workdir, const char *const *arguments,
                   size_t count);
/* Make a pathspec of one item match this path from the top, and no other. */
int pathspec_set_literal(struct pathspec *spec, const char *path);
void pathspec_release(struct pathspec *spec);

bool pathspec_matches(const struct pathspec *spec, const char *path);
/* False only if nothing under `directory`, which has no '/' at its end, can match. */
bool pathspec_may_contain(const struct pathspec *spec, const char *directory);
/* For finding an argument that names nothing. An exclusion matches what it excludes. */
bool pathspec_item_matches(const struct pathspec_item *item, const char *path);
bool pathspec_item_excludes(const struct pathspec_item *item);

/* Put in `out` the path from the top of the workspace to what a user calls `path`. */
int path_from_top(struct buf *out, const char *workdir, const char *path);

#endif
