/*
 * A pack's index: a row for each piece, sorted by ID, then a root that lists the frames and says
 * where in the rows each range of IDs begins. Only the root is read whole; the rows are read a
 * block at a time, as they are needed, and kept.
 *
 * A piece's rank is its place among the rows, and its ordinal its place in the order of writing.
 */
#ifndef SECVC_PACK_INDEX_H
#define SECVC_PACK_INDEX_H

#include "pack/frame.h"
#include "pack/pack.h"
#include "util/oid.h"

struct index {
	struct frame_entry *frames;
	uint32_t frame_count;
	uint32_t bucket_bits;
	uint32_t *buckets;    /* the first rank of each, and then the number of rows */
	uint8_t *data;        /* room for the whole extent */
	atomic_bool *loaded;  /* for each page of it */
	pthread_mutex_t lock; /* for filling a page */
};

/* Make sure that pack->index is there. The calls below do so themselves. */
int index_load(struct pack *pack);
void index_free(struct index *index);

/* The rank of the first row whose ID is not less than `id`, and whether it is equal. */
int index_seek(uint32_t *rank, bool *found, struct pack *pack, const struct oid *id);
/* `*id` is valid while the pack is open. `ordinal` may be NULL. */
int index_row(const struct oid **id, uint32_t *ordinal, struct pack *pack, uint32_t rank);
/* The number of the frame that holds a piece. */
uint32_t index_frame_of(const struct index *index, uint32_t ordinal);
/* Read and check all the rows. The caller frees the array, which gives each ordinal's ID. */
int index_invert(const struct oid ***out, struct pack *pack);

/* Where a frame itself lies, after its codewords. */
struct extent frame_extent(const struct coding *coding, const struct frame_entry *frame);
/* Read a frame as it is stored. The caller frees it. */
int frame_read(uint8_t **out, struct pack *pack, const struct frame_entry *frame);
/* Read the first stream of frame `number`, which must be of this kind, into the empty `out`. */
int record_read(struct buf *out, struct pack *pack, uint32_t number, enum frame_kind kind);

/* Make the index for `ids`, which are in the order of writing, and set info->root_size. */
int index_encode(struct buf *out, struct pack_info *info, const struct oid *ids,
                 const struct frame_entry *frames, size_t frame_count);
/* Parse a root into the zeroed `index`. */
int index_decode_root(struct index *index, const struct pack_info *info, const uint8_t *root);

#endif
