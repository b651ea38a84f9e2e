#include "pack/info.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

#include "util/oid.h"

#define FOOTER_MAGIC "secvcpak"
#define OFFSET_MAX (UINT64_C(1) << 55)
/* A punctured codeword has blocks of at least this size, so that a small index is one read. */
#define PUNCTURED_BLOCK 4096U

enum {
	CODING_PLAIN = 1 << 0,
	CODING_NON_SYSTEMATIC = 1 << 1
};

bool coding_equal(const struct coding *a, const struct coding *b)
{
	return a->n == b->n && a->k == b->k && a->block_size == b->block_size &&
	       a->plain == b->plain && a->systematic == b->systematic;
}

void coding_encode(struct buf *out, const struct coding *coding)
{
	buf_add_varint(out, coding->n);
	buf_add_varint(out, coding->k);
	buf_add_varint(out, coding->block_size);
	buf_add_varint(out, (coding->plain ? CODING_PLAIN : 0U) |
	                            (coding->systematic ? 0U : CODING_NON_SYSTEMATIC));
}

void coding_decode(struct coding *out, struct cursor *in)
{
	uint32_t flags;

	out->n = cursor_bounded(in, CODE_MAX_N);
	out->k = cursor_bounded(in, CODE_MAX_N);
	out->block_size = cursor_bounded(in, BLOCK_SIZE_MAX);
	flags = cursor_bounded(in, CODING_PLAIN | CODING_NON_SYSTEMATIC);
	out->plain = flags & CODING_PLAIN;
	out->systematic = !(flags & CODING_NON_SYSTEMATIC);
	if (!out->k || out->k >= out->n || !out->block_size || flags == CODING_NON_SYSTEMATIC ||
	    coding_object_size(out) > OBJECT_SIZE_MAX)
		in->failed = true;
}

void pack_info_encode(struct buf *out, const struct pack_info *info)
{
	buf_add_varint(out, info->epoch);
	buf_add_le(out, info->id, 8);
	coding_encode(out, &info->coding);
	buf_add_varint(out, info->first);
	buf_add_varint(out, info->count);
	buf_add_varint(out, info->git_count);
	buf_add_varint(out, info->index_offset);
	buf_add_varint(out, info->root_size);
}

void pack_info_decode(struct pack_info *out, struct cursor *in)
{
	out->epoch = cursor_bounded(in, UINT32_MAX);
	out->id = cursor_le(in, 8);
	coding_decode(&out->coding, in);
	out->first = cursor_bounded(in, POOL_MAX - 1);
	out->count = cursor_bounded(in, INT32_MAX);
	out->git_count = cursor_bounded(in, out->count);
	out->index_offset = cursor_varint(in);
	out->root_size = cursor_bounded(in, ROOT_SIZE_MAX);
	if (out->index_offset > OFFSET_MAX)
		in->failed = true;
}

char *shard_name(char *out, const struct pack_info *info, uint32_t row)
{
	snprintf(out, SHARD_NAME_SIZE, SHARD_FOLDER "/%08" PRIx64 "-%016" PRIx64 ".%" PRIu32,
	         info->epoch, info->id, row);
	return out;
}

const char *shard_name_parse(struct pack_info *info, uint32_t *row, const char *name)
{
	static const char digits[] = "0123456789abcdef";
	char *rest;

	if (strspn(name, digits) != 8 || name[8] != '-' || strspn(name + 9, digits) != 16 ||
	    name[25] != '.' || !strspn(name + 26, "0123456789"))
		return NULL;
	info->epoch = strtoull(name, NULL, 16);
	info->id = strtoull(name + 9, NULL, 16);
	*row = (uint32_t)strtoul(name + 26, &rest, 10);
	return rest;
}

int footer_encode(struct buf *out, const struct store_id *store, const struct pack_info *info,
                  uint32_t row)
{
	envelope_begin(out, FOOTER_MAGIC, store);
	buf_add_varint(out, row);
	pack_info_encode(out, info);
	if (envelope_seal(out))
		return SECVC_ENOMEM;
	buf_add_byte(out, (uint8_t)out->size);
	return buf_status(out);
}

int footer_decode(struct store_id *store, struct pack_info *info, uint32_t *row,
                  const uint8_t *tail, size_t size)
{
	struct cursor body;
	size_t length = size ? tail[size - 1] : 0;
	int error;

	if (length >= size)
		return fail(SECVC_ECORRUPT, "a shard has no footer");
	error = envelope_open(&body, store, FOOTER_MAGIC, tail + size - 1 - length, length);
	if (error)
		return fail_within(error, "cannot read a shard's footer");
	*row = cursor_bounded(&body, CODE_MAX_N - 1);
	pack_info_decode(info, &body);
	if (body.failed || body.left || *row >= info->coding.n)
		return fail(SECVC_ECORRUPT, "a shard's footer is malformed");
	return 0;
}

static uint64_t divide_up(uint64_t amount, uint64_t unit)
{
	return (amount + unit - 1) / unit;
}

uint64_t extent_codewords(const struct coding *coding, const struct extent *extent)
{
	return divide_up(extent->size, coding_object_size(coding));
}

struct codeword extent_codeword(const struct coding *coding, const struct extent *extent,
                                uint64_t number)
{
	uint64_t rest = extent->size - number * coding_object_size(coding);
	struct codeword codeword = {
		.offset = extent->offset + number * (coding->block_size + CHECKSUM_SIZE),
		.length = coding->block_size,
		.blocks = coding->k,
	};

	if (rest >= coding_object_size(coding))
		return codeword;
	if (extent->punctured)
		codeword.blocks = (uint32_t)MIN(
			divide_up(rest, MIN(PUNCTURED_BLOCK, coding->block_size)), coding->k);
	codeword.length = (uint32_t)divide_up(rest, codeword.blocks);
	return codeword;
}

uint64_t extent_end(const struct coding *coding, const struct extent *extent, uint32_t row)
{
	struct codeword last;

	if (!extent->size)
		return extent->offset;
	last = extent_codeword(coding, extent, extent_codewords(coding, extent) - 1);
	return codeword_has_row(coding, &last, row) ? codeword_end(&last) : last.offset;
}

size_t number_width(uint32_t count)
{
	size_t width = 1;

	while (count > UINT64_C(1) << (8 * width))
		width++;
	return width;
}

struct extent index_extent(const struct pack_info *info)
{
	uint64_t rows = (uint64_t)info->count * (OID_SIZE + number_width(info->count));

	return (struct extent){ info->index_offset, rows + info->root_size, true };
}

uint64_t pack_weight(const struct pack_info *info)
{
	return info->index_offset + index_extent(info).size / info->coding.k;
}

uint64_t pack_seed(const struct store_id *store, const struct pack_info *info)
{
	return XXH3_64bits_withSeed(store, sizeof(*store), info->id);
}

static uint64_t checksum(const uint8_t *symbol, uint64_t seed, const struct codeword *codeword,
                         uint32_t row)
{
	return XXH3_64bits_withSeed(symbol, codeword->length, seed ^ (codeword->offset << 8 | row));
}

void symbol_seal(uint8_t *symbol, uint64_t seed, const struct codeword *codeword, uint32_t row)
{
	store_le(symbol + codeword->length, checksum(symbol, seed, codeword, row), CHECKSUM_SIZE);
}

bool symbol_is_good(const uint8_t *symbol, uint64_t seed, const struct codeword *codeword,
                    uint32_t row)
{
	return load_le(symbol + codeword->length, CHECKSUM_SIZE) ==
	       checksum(symbol, seed, codeword, row);
}
