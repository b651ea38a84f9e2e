/*
 * A frame is the unit of compression: a few streams of bytes, each compressed on its own so that
 * text, numbers and IDs do not spoil one another's statistics. What they hold is for the layers
 * above.
 */
#ifndef SECVC_PACK_FRAME_H
#define SECVC_PACK_FRAME_H

#include <zstd.h>

#include "util/buf.h"

#define FRAME_STREAMS 3
/* The most that a frame may hold, before and after compression. */
#define FRAME_SIZE_MAX (260U << 20)
#define FRAME_PIECES_MAX 65536

enum frame_kind {
	FRAME_HISTORY, /* commits, trees and tags */
	FRAME_FILES,   /* blobs */
	FRAME_OBJECTS, /* the objects and lists of files that are cut */
	FRAME_REFS,    /* a table of refs */
	FRAME_STATE    /* a copy of the manifest that the pack was written for */
};

/* A frame as its pack's index lists it. */
struct frame_entry {
	enum frame_kind kind;
	uint32_t size; /* as stored */
	uint32_t pieces;
	uint32_t codewords; /* plain ones, which lie just before the frame */
	uint32_t first;     /* the ordinal of its first piece in the pack */
	uint64_t offset;    /* of those codewords */
};

/*
 * Replace `out` with the stored form of `streams`. Level 0 does not compress. `*compressor` is made
 * when it is first needed, for the caller to reuse and give to ZSTD_freeCCtx().
 */
int frame_compress(struct buf *out, ZSTD_CCtx **compressor, const struct cursor *streams,
                   int level);
/* How many bytes frame_expand() needs. */
int frame_measure(size_t *size, const uint8_t *stored, size_t stored_size);
/* Decompress into `room`, and point `streams` there. */
int frame_expand(struct cursor *streams, uint8_t *room, const uint8_t *stored, size_t stored_size);

/* Whether a sample of the data looks random, so that compressing it would be wasted. */
bool looks_incompressible(const uint8_t *data, size_t size);

#endif
