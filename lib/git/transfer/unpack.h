/*
 * Rebuilding git objects from the entries of git's packs. Chains of deltas are followed without
 * recursion, and memory is bounded however large an object or its bases are.
 */
#ifndef SECVC_GIT_UNPACK_H
#define SECVC_GIT_UNPACK_H

#include "git/transfer/gitpack.h"

/* The largest commit, tree or tag that is read. */
#define METADATA_MAX ((uint64_t)256 << 20)

/* One thread's buffers, and the objects that it last rebuilt, which are the likeliest bases. */
struct unpacker;

int unpacker_new(struct unpacker **out);
void unpacker_free(struct unpacker *unpacker);

/* These behave as a source's `read` and `stream`. */
int unpack_read(struct content *out, struct unpacker *unpacker, struct gitpack *pack,
                uint64_t offset, uint64_t limit);
int unpack_stream(struct unpacker *unpacker, struct gitpack *pack, uint64_t offset, secvc_sink sink,
                  void *payload);

/* With its type and size set: 1 if a `read` is to give `content` its data, 0, or SECVC_ELIMIT. */
int unpack_wants_data(const struct content *content, uint64_t limit);
/* Hand what `collected` holds to `out`, unless `error` is set. Returns the first error. */
int unpack_hand_over(struct content *out, struct buf *collected, int error);

#endif
