/* A delta rebuilds a target from a base: a list of edits, each a copy or new bytes. */
#ifndef SECVC_VERSION_DELTA_H
#define SECVC_VERSION_DELTA_H

#include "util/oid.h"

/* The target's next `size` bytes: from `offset` in the base, or new if that is EDIT_NEW. */
struct edit {
	uint32_t offset, size;
};

#define EDIT_NEW UINT32_MAX

#endif
