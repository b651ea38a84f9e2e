/*
 * Git's pack files and their indexes, as gitformat-pack(5) has them. Every offset and length is
 * checked before it is used, and the resident part of all packs together stays bounded.
 */
#ifndef SECVC_GIT_GITPACK_H
#define SECVC_GIT_GITPACK_H

#include <stdatomic.h>

#include "git/transfer/inflater.h"
#include "util/buf.h"
#include "util/oid.h"

#define GITPACK_SIGNATURE "PACK"
#define GITPACK_HEADER_SIZE 12
#define GITPACK_INDEX_SIGNATURE "\377tOc"
#define GITPACK_LARGE_OFFSET 0x80000000U
/* Kinds of entry, beside the four types. */
#define GITPACK_OFFSET_DELTA 6
#define GITPACK_ID_DELTA 7

static inline uint32_t load_be32(const uint8_t *bytes)
{
	return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 |
	       bytes[3];
}

static inline void store_be32(uint8_t *bytes, uint32_t value)
{
	for (size_t i = 0; i < 4; i++)
		bytes[i] = (uint8_t)(value >> (24 - 8 * i));
}

/* A list that only grows, so that it may be read while one thread adds to it. Zero it to begin. */
struct gitpacks {
	_Atomic(struct gitpack *) first;
	atomic_size_t resident;
};

struct gitpack {
	struct gitpack *next;
	struct gitpacks *all;
	char *path;
	struct mapping index, data;
	size_t end; /* of the entries */
	uint32_t count;
	const uint8_t *fanout, *ids, *offsets, *large_offsets;
	size_t id_stride, offset_stride, large_count;
	atomic_bool *touched; /* for each stretch of `data`, whether it counts as resident */
};

/* Add the packs in objects/pack that are not on the list yet. */
int gitpacks_scan(struct gitpacks *packs, const char *objects);
void gitpacks_release(struct gitpacks *packs);

/* Whether the index lists `id`, and at which offset. */
bool gitpack_find(uint64_t *offset, const struct gitpack *pack, const struct oid *id);

struct gitpack_entry {
	enum type type; /* TYPE_NONE for a delta */
	uint64_t size;  /* of the content or the delta, once inflated */
	uint64_t offset, base_offset;
	size_t data_offset;
};

int gitpack_entry_at(struct gitpack_entry *out, struct gitpack *pack, uint64_t offset);
/* Say that a range of the entries has been read through the mapping. */
void gitpack_touch(struct gitpack *pack, size_t offset, size_t size);

/* One instruction of a git delta: `size` bytes, from `literal` or else from the base. */
struct gitdelta_step {
	const uint8_t *literal;
	uint64_t offset;
	size_t size;
};

#define GITDELTA_STEP_MAX 128 /* the longest instruction */

/* Take an instruction from `delta`, which is not empty. False if it is bad or leaves the base. */
static inline bool gitdelta_next(struct gitdelta_step *out, struct cursor *delta,
                                 uint64_t base_size)
{
	const uint8_t *at = delta->at, *end = at + delta->left;
	uint32_t code = *at++;
	uint64_t fields = 0;

	if (code < 0x80) {
		if (!code || code >= delta->left)
			return false;
		*out = (struct gitdelta_step){ at, 0, code };
		at += code;
	} else {
		for (uint32_t bits = code & 0x7f; bits; bits &= bits - 1) {
			if (at == end)
				return false;
			fields |= (uint64_t)*at++ << (8 * __builtin_ctz(bits));
		}
		*out = (struct gitdelta_step){ NULL, (uint32_t)fields,
			                       fields >> 32 ? (size_t)(fields >> 32) : 0x10000 };
	}
	*delta = cursor_over(at, (size_t)(end - at));
	return out->literal || out->offset + out->size <= base_size;
}

#endif
