/*
 * The description of a pack, and all that follows from it: the names and sizes of its shards and
 * where each symbol lies. No I/O.
 *
 * A pack is a series of extents, each a string of bytes that is coded on its own. Every shard has
 * its symbol of a codeword at the same offset, followed by a checksum that is seeded with the
 * store, the pack, the row and that offset. The index is the last extent, and a footer follows it.
 */
#ifndef SECVC_PACK_INFO_H
#define SECVC_PACK_INFO_H

#include "code/code.h"
#include "pack/envelope.h"

#define SHARD_MAGIC "secvcshd"
#define SHARD_FOLDER "packs"
#define SHARD_NAME_SIZE 48
#define FOOTER_MAX 256
#define CHECKSUM_SIZE 8

#define BLOCK_SIZE_MAX (1U << 20)
#define OBJECT_SIZE_MAX (16U << 20)
#define POOL_MAX 1024
#define ROOT_SIZE_MAX (64U << 20)

/* How data becomes symbols. */
struct coding {
	uint32_t n, k, block_size;
	bool plain;      /* file content has a codeword for each piece */
	bool systematic; /* of those codewords; all the others are systematic always */
};

struct pack_info {
	uint64_t epoch, id; /* its name */
	struct coding coding;
	uint32_t first;            /* row r is on node (first + r) modulo the number of nodes */
	uint32_t count, git_count; /* pieces, and those among them that are git objects */
	uint64_t index_offset;
	uint32_t root_size;
};

static inline size_t coding_object_size(const struct coding *coding)
{
	return (size_t)coding->k * coding->block_size;
}

/* How many shards make a pack durable. */
static inline uint32_t coding_quorum(const struct coding *coding)
{
	return MAX(coding->k, coding->n - coding->k + 1);
}

bool coding_equal(const struct coding *a, const struct coding *b);
void coding_encode(struct buf *out, const struct coding *coding);
void pack_info_encode(struct buf *out, const struct pack_info *info);
/* Bad input fails the cursor. */
void coding_decode(struct coding *out, struct cursor *in);
void pack_info_decode(struct pack_info *out, struct cursor *in);

/* "packs/EPOCH-ID.ROW". Returns `out`, which takes SHARD_NAME_SIZE bytes. */
char *shard_name(char *out, const struct pack_info *info, uint32_t row);
/* Read the name of a file in SHARD_FOLDER. Returns what follows the row, or NULL. */
const char *shard_name_parse(struct pack_info *info, uint32_t *row, const char *name);

int footer_encode(struct buf *out, const struct store_id *store, const struct pack_info *info,
                  uint32_t row);
/* `tail` is the last FOOTER_MAX bytes of a shard, or all of a shorter one. */
int footer_decode(struct store_id *store, struct pack_info *info, uint32_t *row,
                  const uint8_t *tail, size_t size);

struct extent {
	uint64_t offset; /* in each shard */
	uint64_t size;   /* of the data */
	bool punctured;  /* a short last codeword has few blocks, rather than k short ones */
};

struct codeword {
	uint64_t offset; /* in each shard */
	uint32_t length; /* of each symbol */
	uint32_t blocks; /* how many hold data; the rows from this to k - 1 are not stored */
};

uint64_t extent_codewords(const struct coding *coding, const struct extent *extent);
struct codeword extent_codeword(const struct coding *coding, const struct extent *extent,
                                uint64_t number);
/* Where the extent ends in the shard of `row`. */
uint64_t extent_end(const struct coding *coding, const struct extent *extent, uint32_t row);

static inline uint64_t codeword_end(const struct codeword *codeword)
{
	return codeword->offset + codeword->length + CHECKSUM_SIZE;
}

static inline bool codeword_has_row(const struct coding *coding, const struct codeword *codeword,
                                    uint32_t row)
{
	return row < codeword->blocks || row >= coding->k;
}

/* The bytes that hold any number below `count`. */
size_t number_width(uint32_t count);
/* The sorted rows, then the root. */
struct extent index_extent(const struct pack_info *info);
/* The bytes of each shard, near enough to compare packs. */
uint64_t pack_weight(const struct pack_info *info);

uint64_t pack_seed(const struct store_id *store, const struct pack_info *info);
/* Write the checksum after `symbol`, or test the one that is there. */
void symbol_seal(uint8_t *symbol, uint64_t seed, const struct codeword *codeword, uint32_t row);
bool symbol_is_good(const uint8_t *symbol, uint64_t seed, const struct codeword *codeword,
                    uint32_t row);

#endif
