/*
 * Finding, on all cores and without reading them, the files of a workspace that may differ from the
 * checked-out commit. It sees what `git add -A` sees, less .secvc and the store's nodes.
 */
#ifndef SECVC_GIT_LINEUP_H
#define SECVC_GIT_LINEUP_H

#include "git/work/workdir.h"

struct suspect {
	struct tracked now;  /* its mode is 0 if it is gone; its ID is zero until it is known */
	struct tracked *old; /* in the worktree's `files`, or NULL */
	bool special;        /* a FIFO, socket or device has taken the place of `old` */
};

struct lineup {
	struct suspect *items; /* by path */
	size_t count, capacity;
};

/*
 * A nested repository comes with the ID of its HEAD, or zero if it has no commit. Release `out`
 * even if this fails.
 */
int lineup_take(struct lineup *out, struct worktree *worktree);
void lineup_release(struct lineup *lineup);

/* Keep only the suspects for which `keep` says so. */
void lineup_filter(struct lineup *lineup, bool (*keep)(void *payload, const struct suspect *),
                   void *payload);

/* Drop the suspects whose IDs show no change, and keep their stamps. */
void lineup_drop_unchanged(struct lineup *lineup, struct worktree *worktree);

/*
 * Read the files on all cores, and drop those that are unchanged after all. Unless `every_id` is
 * set, a file is not read if it is new or if its size or mode shows a change.
 */
int lineup_settle(struct lineup *lineup, struct worktree *worktree, bool every_id);

/* `files` with the suspects' new states laid over them. Release `out` even if this fails. */
int lineup_apply(struct snapshot *out, const struct lineup *lineup, const struct snapshot *files);

#endif
