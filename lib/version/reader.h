/*
 * Reading versions out of a list of packs: the one read path. Any number of threads may share a
 * reader.
 *
 * Everything is stored under the hash of its content, so whichever piece holds an ID reads the
 * same. The piece in the newest pack is the live one; an older one is read only if that cannot be.
 */
#ifndef SECVC_VERSION_READER_H
#define SECVC_VERSION_READER_H

#include "version/piece.h"
#include "version/spool.h"

/* A longer chain is taken for a cycle. Writers stay far below it. */
#define CHAIN_LIMIT 4096

struct reader {
	struct pack **packs; /* the oldest first */
	size_t count;
	struct cache *frames, *contents;
	/* If set, plain objects are kept here as well, so that none is ever decoded twice. */
	struct spool *spool;
	bool unchecked; /* the caller of reader_read() and reader_stream() checks IDs itself */
};

struct place {
	struct pack *pack;
	uint32_t frame, slot;
};

static inline const struct frame_entry *place_entry(const struct place *place)
{
	return &place->pack->index->frames[place->frame];
}

static inline uint32_t place_ordinal(const struct place *place)
{
	return place_entry(place)->first + place->slot;
}

/* Where the live piece is, by the indexes alone: 1, 0 if there is none, or an error. */
int reader_find(struct place *out, const struct reader *reader, const struct oid *id);
/* Whether no pack after packs[number] has `id`: 1, 0 or an error. */
int reader_is_live(const struct reader *reader, size_t number, const struct oid *id);
/* With remote nodes, fetch at once the indexes that finding `ids` needs, and the frames of
 * `wanted`. */
void reader_warm(const struct reader *reader, const struct oid *ids, size_t count,
                 const struct oid *wanted, size_t wanted_count);

/* A piece, held in memory. */
struct loaded {
	struct place place;
	struct item *item;
	const struct frame *frame;
	const struct piece *piece;
};

int reader_load_at(struct loaded *out, const struct reader *reader, const struct place *place);
/* The live piece of `id`. SECVC_ENOTFOUND if there is none. */
int reader_load(struct loaded *out, const struct reader *reader, const struct oid *id);
/* May be called after a failure, and twice. */
void loaded_release(struct loaded *loaded);

/* Move from a delta to its base. */
int reader_step_down(struct loaded *at, const struct reader *reader);

/* Rebuild the content of a piece that is not CUT, without checking its ID. */
int reader_build(struct item **out, const struct reader *reader, const struct loaded *loaded);
/* The same, and fail unless it has this ID. */
int reader_build_checked(struct item **out, const struct reader *reader,
                         const struct loaded *loaded, const struct oid *id);
/* In a reversed mode, the most deltas that a chain can have before it comes to this piece. */
int reader_height(uint32_t *out, const struct reader *reader, const struct loaded *loaded);

/* Read a git object and check its ID. For a blob of more than `limit` bytes, `data` is NULL. */
int reader_read(struct content *out, const struct reader *reader, const struct oid *id,
                uint64_t limit);
/* Pass a blob to `sink`, if any, an object at a time. The ID of a cut file is checked at its end.
 */
int reader_stream(const struct reader *reader, const struct oid *id, secvc_sink sink,
                  void *payload);

#endif
