/*
 * The files of a workspace, seen as git would store them: less the ignored ones, and converted as
 * their attributes say. A file whose size and times have not changed is not read again.
 */
#ifndef SECVC_GIT_WORKTREE_H
#define SECVC_GIT_WORKTREE_H

#include "git/repo.h"

struct worktree;

/* A mode of 0 means that the path is absent on that side. */
struct worktree_change {
	char *path;
	uint32_t old_mode, new_mode;
	struct oid old_id, new_id;
	bool untracked; /* the file is there, and the checked-out commit does not have it */
};

struct worktree_changes {
	struct worktree_change *items; /* by path, in git's order */
	size_t count, capacity;
};

int worktree_open(struct worktree **out, secvc_store *repo);
/* NULL is allowed. */
void worktree_close(struct worktree *worktree);

/*
 * How the files differ from `tree`, or from the checked-out commit if that is NULL: what a commit
 * would record, new files included. Zero `out` to begin, and release it even after a failure.
 * Waits until no other process is using the workspace.
 */
int worktree_compare(struct worktree_changes *out, struct worktree *worktree,
                     const struct oid *tree);
void worktree_changes_release(struct worktree_changes *changes);

/* The blob that a file or link would be stored as. Past `limit` bytes, `data` is NULL instead. */
int worktree_read(struct content *out, struct worktree *worktree, const char *path, uint64_t limit);

#endif
