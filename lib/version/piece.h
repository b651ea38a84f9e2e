/* A piece is one stored version of something. This is how a frame's streams hold pieces. */
#ifndef SECVC_VERSION_PIECE_H
#define SECVC_VERSION_PIECE_H

#include "pack/index.h"
#include "util/oidset.h"
#include "version/delta.h"

/* The most that one piece may stand for, unless it is a file that is cut into objects. */
#define PIECE_SIZE_MAX (256U << 20)

enum stream {
	STREAM_CONTROL, /* headers and edits */
	STREAM_IDS,     /* IDs, ranks and checksums, which do not compress */
	STREAM_BYTES
};

enum form {
	FORM_WHOLE, /* the bytes themselves */
	FORM_EDITS, /* a delta, or with no base a way to mark the IDs in the bytes */
	FORM_CUT,   /* the ID of a list of objects */
	FORM_CODED  /* a plain codeword: the object, or its XOR with the base */
};

/* A piece to be written. */
struct draft {
	struct oid id;
	enum type type;
	enum form form;
	uint64_t size;
	const struct oid *base;
	/*
	 * What keeps chains short without reading them. For a full piece in a reversed mode, no
	 * chain that ends in it has more deltas than this; for a delta in a forward mode, its own
	 * chain has not.
	 */
	uint32_t links;
	bool apart; /* a latest version, to be kept with the others and not with its chain */
	const uint8_t *bytes;      /* for WHOLE the content, for CUT the ID, for CODED k blocks */
	const struct delta *delta; /* for EDITS */
	uint32_t gamma;            /* for CODED: how many blocks are not zero, or k if it is full */
};

/*
 * Append a piece to a frame's streams. Its base is `distance` pieces before it in the frame, or
 * elsewhere if that is 0. IDs that are in `ranks` are written as their numbers there.
 */
void piece_encode(struct buf *streams, const struct draft *draft, uint32_t distance,
                  const struct oidset *ranks, const struct coding *coding);

/* A piece in a frame that has been parsed. */
struct piece {
	uint64_t size;
	uint32_t links;
	uint32_t distance;             /* back to its base in this frame, or 0 */
	const struct oid *base;        /* if that is elsewhere */
	uint32_t start[FRAME_STREAMS]; /* of what follows its header */
	uint32_t codeword;             /* among those of the frame */
	uint8_t type, form, gamma;
};

static inline bool piece_has_base(const struct piece *piece)
{
	return piece->distance || piece->base;
}

struct frame {
	struct cursor streams[FRAME_STREAMS];
	struct piece pieces[];
};

/*
 * Decompress a frame and check that its pieces lie within it. The item's data is a struct frame,
 * with as many pieces as `entry` says.
 */
int frame_parse(struct item **out, const struct frame_entry *entry, const struct coding *coding,
                const uint8_t *stored);

/* Where a piece's own data begins in a stream: a WHOLE one's bytes, or a CUT one's ID. */
static inline const uint8_t *piece_data(const struct frame *frame, const struct piece *piece,
                                        enum stream stream)
{
	return frame->streams[stream].at + piece->start[stream];
}

/* Replace `out` with an EDITS piece's delta, looking its ranks up in `pack`. */
int piece_delta(struct delta *out, struct pack *pack, const struct frame *frame,
                const struct piece *piece);
/* Read a CODED piece's k blocks, and check them against its checksum. */
int piece_blocks(uint8_t *out, struct pack *pack, const struct frame_entry *entry,
                 const struct frame *frame, const struct piece *piece);
/* The same for the piece that has this codeword of frame `number`. */
int piece_blocks_at(uint8_t *out, struct pack *pack, uint32_t number, uint32_t codeword);

#endif
