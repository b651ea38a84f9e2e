/* Making, finding and closing a store. One thread at a time may use a handle. */
#ifndef SECVC_STORE_H
#define SECVC_STORE_H

#include "base.h"

SECVC_BEGIN

typedef struct secvc_store secvc_store;
struct git_repository;

/* Which versions are kept in full. */
typedef enum secvc_mode {
	SECVC_MODE_REVERSED = 1,
	SECVC_MODE_REVERSED_OPTIMIZED,
	SECVC_MODE_BASIC,
	SECVC_MODE_OPTIMIZED,
	SECVC_MODE_FULL
} secvc_mode;

typedef enum secvc_layout {
	SECVC_LAYOUT_COMPACT = 1,
	SECVC_LAYOUT_PLAIN
} secvc_layout;

typedef enum secvc_generator {
	SECVC_GENERATOR_SYSTEMATIC = 1,
	SECVC_GENERATOR_NON_SYSTEMATIC
} secvc_generator;

typedef enum secvc_placement {
	SECVC_PLACEMENT_COLOCATED = 1,
	SECVC_PLACEMENT_DISPERSED
} secvc_placement;

/* A store's settings. A zero means the default for a new store, and no change in a reshape. */
typedef struct secvc_shape {
	size_t size;
	uint32_t n, k;
	uint32_t block_size;
	secvc_mode mode;
	secvc_layout layout;
	secvc_generator generator;
	secvc_placement placement;
	const char *const *nodes; /* directories and s3:// addresses */
	size_t node_count;
} secvc_shape;

/*
 * Make an empty store and a workspace on it in `dir`, on branch main. An impossible shape fails
 * with SECVC_EINVAL. A failure leaves nothing behind.
 */
int secvc_init(secvc_store **out, const char *dir, const secvc_shape *shape,
               const secvc_observer *observer);

enum {
	/* Look for a workspace in the directories above `location` too. */
	SECVC_OPEN_SEARCH = 1 << 0,
	/* Succeed however few nodes are left: for secvc_fsck(), secvc_repair() and salvage. */
	SECVC_OPEN_DAMAGED = 1 << 1
};

/* Open the store at `location`, which is a workspace or any one of its nodes. */
int secvc_open(secvc_store **out, const char *location, uint32_t flags,
               const secvc_observer *observer);

/*
 * Make a workspace in `dir` on the store that `nodes` belong to, with no files checked out. One
 * node is enough to find the others; name those that have moved too, in any order. If `dir`
 * is a workspace on that store already, it only learns where the nodes are now.
 */
int secvc_attach(secvc_store **out, const char *dir, const char *const *nodes, size_t node_count,
                 uint32_t flags, const secvc_observer *observer);

/* NULL is allowed. */
void secvc_close(secvc_store *store);

/* The absolute path of the workspace, or NULL if the store was opened by a node's location. */
const char *secvc_workdir(const secvc_store *store);

/* The store as a read-only libgit2 repository. The store owns it: do not free it. */
int secvc_repository(struct git_repository **out, secvc_store *store);

SECVC_END

#endif
