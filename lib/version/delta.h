/* A delta rebuilds a target from a base: a list of edits, each a copy or new bytes. */
#ifndef SECVC_VERSION_DELTA_H
#define SECVC_VERSION_DELTA_H

#include "util/buf.h"
#include "util/oid.h"

/* Neither side of a delta is larger than this. */
#define DELTA_SIZE_MAX (64U << 20)

/* The target's next `size` bytes: from `offset` in the base, or new if that is one of those below.
 */
struct edit {
	uint32_t offset, size;
};

#define EDIT_NEW UINT32_MAX
/* New bytes that are known to be one ID, in binary or in lower-case hex. */
#define EDIT_ID (UINT32_MAX - 1)
#define EDIT_HEX_ID (UINT32_MAX - 2)

static inline bool edit_is_copy(const struct edit *edit)
{
	return edit->offset < EDIT_HEX_ID;
}

/* Zero it to begin. Like a buf, it remembers running out of memory. */
struct delta {
	struct edit *edits;
	size_t count, capacity;
	struct buf bytes; /* the new ones, end to end */
};

void delta_clear(struct delta *delta);
void delta_release(struct delta *delta);
/* Append an edit, joining it to the last where they are one. Leaves `bytes` alone. */
void delta_add(struct delta *delta, uint32_t offset, size_t size);
/* Fill `bytes` from the target that the edits describe, and return the status of the delta. */
int delta_gather(struct delta *delta, const uint8_t *target);
/* `out` takes the sum of the sizes. Fails if a copy lies outside the base. */
int delta_apply(uint8_t *out, const struct delta *delta, const uint8_t *base, size_t base_size);

/* Append edits that line the base up with the target. `table` is scratch space to reuse. */
void delta_realign(struct delta *delta, struct buf *table, const uint8_t *target, size_t size,
                   const uint8_t *base, size_t base_size);

#endif
