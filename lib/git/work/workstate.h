/*
 * What a workspace remembers, in two files under .secvc/. Each is a four-byte tag, a version, its
 * fields and an XXH3 of all that.
 *
 * `base` says which commit the files came from, and is durable. It names a commit or a checkout
 * before that begins, so the next command can tell what a crash left. `stat-cache` is the snapshot
 * of that commit; it only saves work, and is passed over if it is absent, damaged or out of date.
 */
#ifndef SECVC_GIT_WORKSTATE_H
#define SECVC_GIT_WORKSTATE_H

#include "git/work/snapshot.h"

#define BASE_UNFINISHED_MAX 16

struct checked_out {
	struct oid commit, tree; /* zero for none */
};

struct base {
	struct checked_out current;
	/* A commit of these files that may or may not have been published. */
	struct checked_out proposed;
	/* The trees of interrupted checkouts, which the files may partly be. */
	struct oid unfinished[BASE_UNFINISHED_MAX];
	size_t unfinished_count;
};

/* With no such file, nothing is checked out. */
int base_load(struct base *out, const secvc_store *repo);
int base_save(const secvc_store *repo, const struct base *base);

/* `out` is empty if there is no usable cache. Release it even if this fails. */
int statcache_load(struct snapshot *out, const secvc_store *repo);
/* Stamps from `now` on are left out: such a file could change again and keep its stamp. */
int statcache_save(const secvc_store *repo, const struct snapshot *files, uint64_t now);

/* The files' bytes. Parsing takes any, and fails with SECVC_ECORRUPT or SECVC_EUNSUPPORTED. */
void base_encode(struct buf *out, const struct base *base);
int base_parse(struct base *out, const uint8_t *data, size_t size);
void statcache_encode(struct buf *out, const struct snapshot *files, uint64_t now);
int statcache_parse(struct snapshot *out, const uint8_t *data, size_t size);

#endif
