/*
 * Turning versions into pieces, as the mode says: the one write path.
 *
 * No chain can become a cycle, whatever other writers do, because of two rules:
 *
 * 1. A piece that supersedes a stored one is either full, or a delta against a full piece of the
 *    same change. Being the newest, such pieces are live, and the chain ends there.
 * 2. A fresh piece may be a delta against anything that is already written or stored, since nothing
 *    older can name it. The change is done again if another writer stores that ID first.
 */
#ifndef SECVC_VERSION_WRITER_H
#define SECVC_VERSION_WRITER_H

#include "secvc/store.h"
#include "version/lane.h"
#include "version/reader.h"

/* The most deltas that a writer puts in one chain. */
#define CHAIN_MAX 250

struct version {
	struct oid id;
	enum type type;
	const uint8_t *data;
	size_t size;
	/* Set by writer_put(). */
	bool written;
	uint32_t depth; /* how many deltas lie between it and a full version */
};

/*
 * Append edits that mark the IDs in `target`, with copies from `base` unless that is NULL. Return
 * false, having added nothing, to leave the job to a delta that knows nothing of the format.
 */
typedef bool (*describe_fn)(struct delta *delta, const struct version *target,
                            const struct version *base);

/* Shared by all the threads of a change. Set the first five members, and zero the rest. */
struct writer {
	struct packer *packer;
	const struct reader *stored;
	secvc_mode mode;
	describe_fn describe;
	const char *latest; /* see latest.h */

	pthread_mutex_t lock;
	struct oidset fresh, superseding;
};

void writer_release(struct writer *writer);

static inline bool mode_is_reversed(secvc_mode mode)
{
	return mode == SECVC_MODE_REVERSED || mode == SECVC_MODE_REVERSED_OPTIMIZED;
}

/* What a version lies next to. */
struct neighbours {
	/* The version written before it in this change: its next newer or older, as the mode runs.
	 */
	const struct version *base;
	/* Without that, the stored version that it follows. */
	const struct oid *previous;
	/* At most this many versions are going to be written behind it. */
	uint32_t followers;
	/* In a reversed mode it is to be in full, even if it is stored as a delta now. */
	bool latest;
};

/* Store a version as one piece, unless it is stored already. */
int writer_put(struct writer *writer, struct lane *lane, struct version *version,
               const struct neighbours *neighbours);
/* Add a piece that needs no choice of form, unless its ID is stored already. */
int writer_put_draft(struct writer *writer, struct lane *lane, const struct draft *draft);

#endif
