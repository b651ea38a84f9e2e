/*
 * Daily work: checking files out, committing them, and naming commits.
 *
 * There is no staging area: a commit records what `git add -A && git commit` would. A revision is
 * anything that `git rev-parse` takes. A path is relative to the top of the workspace, names all
 * that is under it, and may hold wildcards. Processes that share a workspace take turns.
 */
#ifndef SECVC_WORKSPACE_H
#define SECVC_WORKSPACE_H

#include "store.h"

SECVC_BEGIN

/* Room for an ID in hex, of any length that git has, and a NUL. */
#define SECVC_ID_SIZE 65

typedef struct secvc_checkout_options {
	size_t size;
	const char *revision;     /* NULL for HEAD, wherever its branch is now */
	const char *new_branch;   /* start this branch at the revision, and switch to it */
	const char *directory;    /* write the files here, and change nothing in the workspace */
	const char *const *paths; /* write only these, and leave HEAD where it is */
	size_t path_count;
	bool force;   /* overwrite unsaved work */
	bool salvage; /* with `directory`: write all that can be read, from an older state if need
	                 be */
	/* Told of each path that a salvage cannot read. The call then ends in SECVC_ECORRUPT. */
	void (*lost)(void *payload, const char *path, const char *reason);
	void *payload;
} secvc_checkout_options;

/*
 * Write the files of a revision. Local changes to files that stay the same are kept; if any other
 * unsaved work is in the way, it fails with SECVC_EREFUSED before it writes. If it is interrupted,
 * call it again. On a branch that has no commit yet, there is nothing to do.
 */
int secvc_checkout(secvc_store *store, const secvc_checkout_options *options);

typedef struct secvc_commit_options {
	size_t size;
	const char *message;      /* tidied as `git commit -m` does */
	const char *const *paths; /* record only the changes to these */
	size_t path_count;
	bool allow_empty;
} secvc_commit_options;

/*
 * Record all new, changed and deleted files, less ignored ones, and put the commit's ID in `id`,
 * which may be NULL. Fails with SECVC_EREFUSED if there is nothing to commit, and with
 * SECVC_EMOVED if the branch has moved since the checkout.
 */
int secvc_commit(char id[SECVC_ID_SIZE], secvc_store *store, const secvc_commit_options *options);

SECVC_END

#endif
