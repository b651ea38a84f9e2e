/*
 * Daily work: checking files out, committing them, and naming commits.
 *
 * There is no staging area: a commit records what `git add -A && git commit` would. A revision is
 * anything that `git rev-parse` takes. Paths are git's pathspecs, relative to the current directory
 * if that is in the workspace, and else to its top. Processes that share a workspace take turns.
 */
#ifndef SECVC_WORKSPACE_H
#define SECVC_WORKSPACE_H

#include "transfer.h"

SECVC_BEGIN

typedef struct secvc_checkout_options {
	size_t size;
	const char *revision;     /* NULL for HEAD, wherever its branch is now */
	const char *new_branch;   /* start this branch at the revision, and switch to it */
	const char *directory;    /* write the files here, and change nothing in the workspace */
	const char *const *paths; /* write only these, and leave HEAD where it is */
	size_t path_count;
	bool detach;  /* leave HEAD on no branch, even if the revision is one */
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

typedef enum secvc_change_kind {
	SECVC_CHANGE_NEW = 1,
	SECVC_CHANGE_MODIFIED,
	SECVC_CHANGE_DELETED,
	SECVC_CHANGE_TYPE /* between a file, a link and a submodule */
} secvc_change_kind;

typedef struct secvc_change {
	secvc_change_kind kind;
	const char *path;  /* from the top; a status ends a new directory's with '/' */
	const char *shown; /* as git prints it: from the current directory, and quoted if need be */
} secvc_change;

/* Changes, by path, and the state of the workspace that has them. */
typedef struct secvc_status_report {
	const char *branch; /* such as "main", or NULL if HEAD is detached */
	const char *head; /* the commit that HEAD leads to, in hex, or NULL if there is none yet */
	const char *base; /* the commit that is checked out, or NULL */
	bool interrupted; /* a checkout did not finish */
	const secvc_change *const *changes;
	size_t change_count;
} secvc_status_report;

typedef struct secvc_status_options {
	size_t size;
	const char *const *paths;
	size_t path_count;
	bool every_file; /* list the files of a new directory, where the default is to name it */
	bool from_top;   /* `shown` is not to depend on the current directory */
} secvc_status_options;

/* What a commit would record. */
int secvc_status(secvc_status_report **out, secvc_store *store,
                 const secvc_status_options *options);
void secvc_status_report_free(secvc_status_report *report);

typedef struct secvc_commit_options {
	size_t size;
	const char *message;      /* tidied as `git commit -m` does */
	const char *const *paths; /* record only the changes to these */
	size_t path_count;
	bool allow_empty;
} secvc_commit_options;

/*
 * Record all new, changed and deleted files, less ignored ones. Unless `out` is NULL, it is given
 * the changes that were recorded, with the new commit as `head`. Fails with SECVC_EREFUSED if there
 * is nothing to commit, and with SECVC_EMOVED if the branch has moved since the checkout.
 */
int secvc_commit(secvc_status_report **out, secvc_store *store,
                 const secvc_commit_options *options);

/* Tell `each` of the workspace's HEAD, and return its result. With no commit yet, `id` is NULL. */
int secvc_head(secvc_store *store, int (*each)(void *payload, const secvc_ref *head),
               void *payload);

typedef struct secvc_name_options {
	size_t size;
	const char *revision; /* what a new name is for; NULL for HEAD */
	const char *message;  /* makes a new tag an annotated one */
	bool force;           /* move a name that exists, or delete a branch that HEAD lacks */
} secvc_name_options;

/* Names are short, such as "main". The workspace's own branch is neither moved nor deleted. */
int secvc_branch_create(secvc_store *store, const char *name, const secvc_name_options *options);
int secvc_branch_delete(secvc_store *store, const char *name, const secvc_name_options *options);
int secvc_tag_create(secvc_store *store, const char *name, const secvc_name_options *options);
int secvc_tag_delete(secvc_store *store, const char *name);

SECVC_END

#endif
