/*
 * Writing one pack, for one thread at a time. Symbols gather in memory and go to all the nodes at
 * once, so a small pack touches no node until it is finished. A node that fails is left out, as
 * long as enough remain.
 */
#ifndef SECVC_PACK_WRITER_H
#define SECVC_PACK_WRITER_H

#include "pack/index.h"

struct pack_writer;

/* A frame that is ready to be written. */
struct new_frame {
	enum frame_kind kind;
	const uint8_t *data; /* from frame_compress() */
	size_t size;
	const struct oid *ids; /* of its pieces */
	size_t id_count;
	const uint8_t *objects; /* k blocks for each of its plain codewords */
	size_t object_count;
};

/* `info` has the name, the coding and `first`. Fewer than `needed` whole shards are a failure. */
int pack_writer_new(struct pack_writer **out, struct pack_context *context,
                    const struct pack_info *info, struct holder *const *holders, uint32_t needed);
/* An unfinished pack leaves nothing behind. NULL is allowed. */
void pack_writer_free(struct pack_writer *writer);

/* No ID may be added twice. `number` may be NULL. */
int pack_writer_add(uint32_t *number, struct pack_writer *writer, const struct new_frame *frame);
/* Write the index, make the shards durable, and say how many there are. */
int pack_writer_finish(uint32_t *shards, struct pack_writer *writer);

/* The pack so far: `index_offset` is the size of each shard. Complete once it is finished. */
const struct pack_info *pack_writer_info(const struct pack_writer *writer);
/* Its IDs so far, of which there are info->count. */
const struct oid *pack_writer_ids(const struct pack_writer *writer);

#endif
