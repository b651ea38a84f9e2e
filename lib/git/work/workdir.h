/*
 * A directory of checked-out files, as commit, checkout and status share it: a workspace, or the
 * destination of a checkout.
 *
 * 1. Between worktree_enter() and worktree_unlock() no other process is in the workspace.
 * 2. `files` is the snapshot of `base.current.tree`, or else has no tree and is never saved.
 * 3. A stamp is saved only if it is older than `now`, which is read from the file system's clock
 *    before any file is. A change after the reading therefore shows in the stamp.
 */
#ifndef SECVC_GIT_WORKDIR_H
#define SECVC_GIT_WORKDIR_H

#include "git/work/convert.h"
#include "git/work/workstate.h"
#include "git/work/worktree.h"

struct worktree {
	secvc_store *repo;
	const char *top;     /* absolute */
	const char *scratch; /* for temporary files */
	int root;            /* `top`, open */
	struct gitconfig config;
	struct converter converter; /* by the .gitattributes on disk */
	bool keeps_modes;           /* core.fileMode */
	bool keeps_links;           /* core.symlinks */
	char **nodes;               /* node directories under `top`, relative to it */
	size_t node_count, node_capacity;

	/* Set by worktree_enter(). */
	int lock; /* -1 in a workspace that cannot be written */
	uint64_t now;
	struct ref head;
	struct oid tip; /* the commit that HEAD leads to, or zero */
	struct base base;
	struct snapshot files;
	bool files_unsaved;
};

/* As worktree_open(), for the existing directory `top`, which must outlast it. */
int worktree_open_at(struct worktree **out, secvc_store *repo, const char *top);

/* Take the workspace's lock and load its state. Closing frees the lock too. */
int worktree_enter(struct worktree *worktree);
/* Save the stat cache if it can, and free the lock. Keeps the current error's message. */
void worktree_unlock(struct worktree *worktree);
/* Set `tip` again, after the refs have been loaded anew. */
int worktree_find_tip(struct worktree *worktree);
/* Take `files` over, in the place of the worktree's own. */
void worktree_take_files(struct worktree *worktree, struct snapshot *files);
/* Move `now` past every file written so far, so that their stamps are saved. */
void worktree_pass_time(struct worktree *worktree);

/* The node directory that `path` is or lies in, or NULL. */
const char *worktree_node_at(const struct worktree *worktree, const char *path);
/* The rest of `path` below `directory`, "" if it is that directory, or NULL. */
const char *path_below(const char *directory, const char *path);
/* The mode that git would record for a file or link that was `old`, which may be NULL. */
uint32_t worktree_mode(const struct worktree *worktree, mode_t mode, const struct tracked *old);
/* An attributes_loader for the files on disk, whose payload is the worktree. */
int worktree_load_attributes(struct buf *out, void *payload, const char *path);

/* A file or link, opened and turned into its blob. */
struct workfile {
	struct tape blob;
	struct stat status; /* from before it was read */
	int fd;
};

struct workfile_request {
	const char *path;
	const struct tracked *old;           /* or NULL */
	const struct conversion *conversion; /* NULL to look it up, which is for one thread */
	bool to_keep;                        /* as in convert_to_store() */
};

/* Close `out` even if this fails. */
int workfile_open(struct workfile *out, const struct worktree *worktree,
                  const struct workfile_request *request);
/* Send the blob of the workfile `context`, then fail with SECVC_EBUSY if the file has changed. */
int workfile_send(void *context, secvc_sink sink, void *payload);
int workfile_hash(struct oid *out, struct workfile *file);
void workfile_close(struct workfile *file);
/* The ID that a file would have, and the stamp that goes with it. */
int workfile_identify(struct oid *id, struct stamp *stamp, const struct worktree *worktree,
                      const struct workfile_request *request);

#endif
