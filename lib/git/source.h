/* Somewhere to read git objects from: a git repository, or a store. */
#ifndef SECVC_GIT_SOURCE_H
#define SECVC_GIT_SOURCE_H

#include "util/oid.h"

/*
 * Each kind of source extends this. Any number of threads may call it, each with its own `worker`
 * below WORKERS_MAX, under which the source may keep a cache that needs no lock. It does not check
 * IDs: whoever keeps the bytes does. An absent git object is SECVC_ENOTFOUND.
 */
struct source {
	/* For a blob of more than `limit` bytes, set only the type and size, and `data` to NULL. */
	int (*read)(struct content *out, struct source *source, uint32_t worker,
	            const struct oid *id, uint64_t limit);
	/* Pass a blob of any size to `sink`, in bounded memory. */
	int (*stream)(struct source *source, uint32_t worker, const struct oid *id, secvc_sink sink,
	              void *payload);
};

#endif
