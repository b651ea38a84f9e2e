/*
 * The one way to write: import, commit, push, branch and tag each describe a change, and it is
 * published whole or not at all.
 */
#ifndef SECVC_GIT_CHANGE_H
#define SECVC_GIT_CHANGE_H

#include "git/repo.h"

struct change;

/*
 * Call `build`, then publish what it described. If a gc or another writer gets in the way of the
 * new packs, they are dropped and `build` is called again, on the newer state. If it sets no ref,
 * nothing is published. After SECVC_EMOVED the repository shows the state that refused the change.
 */
int change_run(secvc_store *repo, int (*build)(struct change *change, void *payload),
               void *payload);

/*
 * Add the latest version of something, and return its ID. `previous` is the stored version that it
 * follows, at the same path or before a rename, or NULL. Adding what is stored already is cheap.
 */
int change_add(struct oid *out, struct change *change, enum type type, const void *data,
               size_t size, const struct oid *previous);

/*
 * The same for a blob of any size, in one pass and bounded memory. `produce` is called once and
 * must pass exactly `size` bytes to the sink that it is given.
 */
int change_add_stream(struct oid *out, struct change *change, uint64_t size,
                      int (*produce)(void *context, secvc_sink sink, void *payload), void *context,
                      const struct oid *previous);

/*
 * Add all that `tips` reach in `source` and the store lacks, checking every ID. The files of the
 * first tip are the ones that the reversed modes keep in full.
 */
int change_copy(struct change *change, struct source *source, const struct oid *tips, size_t count);

enum {
	/* Publish only if the ref is still what repo_refs() showed when `build` was called. */
	REF_EXPECT = 1 << 0,
	/* No fast-forward: gc is to keep the old value for the grace period. */
	REF_REWIND = 1 << 1
};

/* Set a ref, or delete it if `ref` does not exist. A clash like a and a/b is SECVC_EEXISTS. */
int change_ref(struct change *change, const struct ref *ref, uint32_t flags);
/* Keep a commit that no ref names, as on a detached HEAD, for the grace period. */
int change_keep(struct change *change, const struct oid *id);

#endif
