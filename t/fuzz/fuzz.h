/*
 * The fuzzers' entry points. Each takes any bytes, supplies the checksums that would otherwise turn
 * them away, and aborts if the library breaks a promise. It returns whether the parser took them.
 */
#ifndef SECVC_T_FUZZ_H
#define SECVC_T_FUZZ_H

#include "../rig.h"

/* Content past this is not built: t/unit/limits.c sees to the large cases. */
#define FUZZ_SIZE_MAX (1U << 20)

typedef bool (*fuzz_fn)(struct cursor in);

bool fuzz_marker(struct cursor in);
bool fuzz_manifest(struct cursor in);
bool fuzz_refs(struct cursor in);
bool fuzz_workspace(struct cursor in);
bool fuzz_shard(struct cursor in);
bool fuzz_index(struct cursor in);
bool fuzz_frame(struct cursor in);
bool fuzz_piece(struct cursor in);
bool fuzz_object(struct cursor in);
bool fuzz_delta(struct cursor in);
bool fuzz_gitpack(struct cursor in);

/* Make the process ready for the target of this name. */
fuzz_fn fuzz_begin(const char *name);
/* Run it on a copy of exactly the input's size, so that a sanitizer sees any read past its end. */
bool fuzz_run(fuzz_fn target, const uint8_t *data, size_t size);
/* A directory that lasts as long as the process, with pack/ in it. */
const char *fuzz_directory(void);

static inline uint32_t take_byte(struct cursor *in)
{
	return (uint32_t)cursor_le(in, 1);
}

/* A varint length and that many bytes, or as many as are left. */
struct cursor take_part(struct cursor *in);
/* The caller frees these copies, which have no spare byte. */
uint8_t *exact_copy(const void *data, size_t size);
/* `magic`, the rest of `in`, and the XXH3 of both. */
uint8_t *sealed_copy(size_t *size, const char *magic, struct cursor in);

/* Whether a call succeeded. It may have failed only as bad input should make it. */
bool accepted(int result);
/* A secvc_sink whose payload is a buf, and which stops at FUZZ_SIZE_MAX. */
int bounded_sink(void *buf, const void *data, size_t size);

static inline bool holds(const struct buf *buf, const void *data, uint64_t size)
{
	return buf->size == size && (!size || !memcmp(buf->data, data, buf->size));
}

#endif
