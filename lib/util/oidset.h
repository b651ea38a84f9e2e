/*
 * A set of IDs that numbers them from 0 in the order of their adding, so that an array beside it
 * makes a map. Zero it to begin. Any number of threads may search it while none adds.
 */
#ifndef SECVC_UTIL_OIDSET_H
#define SECVC_UTIL_OIDSET_H

#include "util/oid.h"

#define OIDSET_NONE UINT32_MAX

struct oidset {
	struct oid *ids;
	size_t count, capacity;
	uint32_t *slots; /* one more than a number, or 0 */
	uint32_t slot_bits;
};

/* The number of `id`, or OIDSET_NONE. */
uint32_t oidset_find(const struct oidset *set, const struct oid *id);
/* 1 if `id` is new, 0 if it was there, or an error. `number` may be NULL. */
int oidset_add(struct oidset *set, const struct oid *id, uint32_t *number);
void oidset_release(struct oidset *set);

static inline bool oidset_has(const struct oidset *set, const struct oid *id)
{
	return oidset_find(set, id) != OIDSET_NONE;
}

#endif
