/*
 * The versions of each path in all that the refs and HEAD reach, with the commit that brought each.
 * A merge brings a version only if no commit before it had that content there.
 */
#ifndef SECVC_GIT_PATHLOG_H
#define SECVC_GIT_PATHLOG_H

#include "git/pathspec.h"
#include "git/repo.h"

struct path_log {
	char *path;
	struct path_version {
		struct oid commit, blob;
		uint64_t time; /* the committer's, or just after the latest parent's if that is
		                  later */
	} * versions;          /* by time, and so ancestors first */
	size_t count, capacity;
};

struct path_logs {
	struct path_log *items; /* the longest first, then by path */
	size_t count, capacity;
};

/* Release `out` even if this fails. */
int path_logs_find(struct path_logs *out, secvc_store *repo, const struct pathspec *paths);
void path_logs_release(struct path_logs *path_logs);

#endif
