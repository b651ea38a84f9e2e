/*
 * Moving history between a store and git repositories. Git objects keep their exact bytes, and so
 * their IDs, which are given here in hex. A call changes the store whole or not at all.
 */
#ifndef SECVC_TRANSFER_H
#define SECVC_TRANSFER_H

#include "store.h"

SECVC_BEGIN

typedef struct secvc_import_options {
	size_t size;
	const secvc_shape *shape; /* of a new store; an existing one must match it */
	const char *const *refs;  /* import only the refs that match one of these globs */
	size_t ref_count;
	bool force; /* move refs backwards and sideways too */
	bool prune; /* delete the refs that the source does not have */
	bool no_checkout;
	/* Told of each ref but HEAD that the import has made, moved or deleted. */
	void (*changed)(void *payload, const char *name, bool deleted);
	void *payload;
} secvc_import_options;

/*
 * Copy the refs and HEAD of the git repository at `source`, a path or a URL, with all that they
 * reach, into the workspace `dir`, which is made if need be. NULL stands for the workspace that
 * holds the current directory, or else for that directory. The first import into a `dir` that has
 * no files checks HEAD out; if only that fails, the store stays.
 */
int secvc_import(const char *source, const char *dir, const secvc_import_options *options,
                 const secvc_observer *observer);

typedef struct secvc_export_options {
	size_t size;
	/* Write all that is intact, from an older state if need be. Needs SECVC_OPEN_DAMAGED. */
	bool salvage;
	/*
	 * Told of each git object that a salvage lacks, with the path or ref that leads to it and a
	 * commit that needs it, or "". The call then ends in SECVC_ECORRUPT, and keeps what it
	 * wrote.
	 */
	void (*lost)(void *payload, const char *id, const char *type, const char *name,
	             const char *commit);
	void *payload;
} secvc_export_options;

/* Write a bare git repository, durably, in `destination`, which must be absent or empty. */
int secvc_export(secvc_store *store, const char *destination, const secvc_export_options *options);

/* The rest is what a git remote helper needs. `git_dir` is its GIT_DIR. */

typedef struct secvc_ref {
	const char *name;
	const char *id;     /* what it resolves to */
	const char *target; /* for a symbolic ref, else NULL */
	const char *peeled; /* for an annotated tag, what it stands for, else NULL */
} secvc_ref;

enum {
	/* Answer only from an acknowledged state, and leave out HEAD and `peeled`. */
	SECVC_LIST_FOR_PUSH = 1 << 0
};

/* Tell `each` of the refs that resolve, by name. Any result but 0 stops the call. */
int secvc_list_refs(secvc_store *store, uint32_t flags,
                    int (*each)(void *payload, const secvc_ref *ref), void *payload);

typedef struct secvc_fetch_options {
	size_t size;
	/*
	 * If set, the new pack gets a .keep file, which the caller is to delete once refs name its
	 * content. `complete` says that the pack alone holds all that the IDs reach.
	 */
	void (*kept)(void *payload, const char *path, bool complete);
	void *payload;
} secvc_fetch_options;

/* Add a pack to a git repository with all that `ids` reach and it lacks. Moves no ref. */
int secvc_fetch(secvc_store *store, const char *git_dir, const char *const *ids, size_t count,
                const secvc_fetch_options *options);

typedef enum secvc_push_result {
	SECVC_PUSH_OK,
	SECVC_PUSH_FORCED, /* done, and no fast-forward */
	SECVC_PUSH_UP_TO_DATE,
	/* The rest are refusals. */
	SECVC_PUSH_NOT_FAST_FORWARD,
	SECVC_PUSH_FETCH_FIRST,    /* the ref holds work that the pusher has not seen */
	SECVC_PUSH_STALE,          /* the lease does not hold */
	SECVC_PUSH_TAG_EXISTS,     /* only force moves a tag */
	SECVC_PUSH_NEEDS_FORCE,    /* the old or the new value is no commit */
	SECVC_PUSH_NOT_COMMIT,     /* a branch can name nothing else */
	SECVC_PUSH_BAD_NAME,       /* not a valid name below a directory of refs/ */
	SECVC_PUSH_CLASH,          /* as between a and a/b */
	SECVC_PUSH_CURRENT_BRANCH, /* the branch that HEAD names is not deleted */
	SECVC_PUSH_ATOMIC          /* another update was refused */
} secvc_push_result;

typedef struct secvc_push_update {
	size_t size;
	const char *source; /* a revision in the git repository; NULL deletes the ref */
	const char *ref;
	bool force;
	const char *lease; /* force it if the ref has this ID; zeros stand for no such ref */
} secvc_push_update;

typedef struct secvc_push_options {
	size_t size;
	bool atomic; /* refuse every update if one is refused */
	bool dry_run;
	const char *head; /* also point the store's HEAD at this branch */
} secvc_push_options;

/*
 * Make the updates that git's rules allow, in one change, and set `results[i]` for `updates[i]`.
 * Without a lease, a ref must still be what secvc_list_refs() last showed when the change is
 * published. A refusal is no failure. The first branches of a store give it its HEAD.
 */
int secvc_push(secvc_push_result *results, secvc_store *store, const char *git_dir,
               const secvc_push_update *const *updates, size_t count,
               const secvc_push_options *options);

SECVC_END

#endif
