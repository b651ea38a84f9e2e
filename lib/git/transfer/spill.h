/*
 * Applying git's deltas to objects that are too large for memory. Bases lie in temporary files
 * under $TMPDIR that have no name, so that none outlives the process.
 */
#ifndef SECVC_GIT_SPILL_H
#define SECVC_GIT_SPILL_H

#include <stdio.h>

#include "git/transfer/gitpack.h"

#define fail_bad_delta() fail(SECVC_ECORRUPT, "a delta does not fit its base")

struct spill {
	FILE *file;
	const uint8_t *key; /* where the entry that it holds is mapped, or NULL */
	uint64_t size;
};

/* The last result and its base: the next version mostly builds on one. Zero them to begin. */
struct spills {
	struct spill pair[2];
};

/* Pass on the object of chain[0], where each entry is a delta against the next, up to a root. */
int spills_stream(struct spills *spills, struct gitpack *pack, const struct gitpack_entry *chain,
                  size_t length, secvc_sink sink, void *payload);
void spills_release(struct spills *spills);

/* The size of what a delta makes, read from its first bytes. */
int spill_delta_size(uint64_t *out, struct gitpack *pack, const struct gitpack_entry *entry);

#endif
