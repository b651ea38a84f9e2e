/* A store's settings, and their defaults. */
#ifndef SECVC_STORE_SHAPE_H
#define SECVC_STORE_SHAPE_H

#include "pack/info.h"
#include "secvc/store.h"

struct shape {
	struct coding coding;
	secvc_mode mode;
	bool dispersed;
	uint32_t nodes;
};

/*
 * Fill what `wanted` leaves open from `current`, or from the defaults if that is NULL. What cannot
 * be is refused with SECVC_EINVAL and the reason.
 */
int shape_resolve(struct shape *out, const secvc_shape *wanted, const struct shape *current);
bool shape_equal(const struct shape *a, const struct shape *b);
/* How many nodes must hold a manifest: a majority, and certain to meet any that can be read from.
 */
uint32_t shape_quorum(const struct shape *shape);

#endif
