#include "pack/index.h"

#include <inttypes.h>

#define ROWS_PER_BUCKET 64
#define BUCKET_BITS_MAX 24
#define RUN_PAGES 255

struct sorted_row {
	struct oid id;
	uint32_t ordinal;
};

static uint32_t bucket_of(const struct oid *id, uint32_t bits)
{
	uint32_t top = (uint32_t)id->bytes[0] << 16 | (uint32_t)id->bytes[1] << 8 | id->bytes[2];

	return top >> (BUCKET_BITS_MAX - bits);
}

static void encode_root(struct buf *out, const struct sorted_row *rows, uint32_t count,
                        const struct frame_entry *frames, size_t frame_count)
{
	uint32_t bits = 0, rank = 0;

	while (bits < BUCKET_BITS_MAX && count >> bits > 2 * ROWS_PER_BUCKET)
		bits++;
	buf_add_varint(out, bits);
	for (uint32_t bucket = 0; bucket < 1U << bits; bucket++) {
		uint32_t first = rank;

		while (rank < count && bucket_of(&rows[rank].id, bits) == bucket)
			rank++;
		buf_add_varint(out, rank - first);
	}
	buf_add_varint(out, frame_count);
	for (size_t i = 0; i < frame_count; i++) {
		buf_add_varint(out, frames[i].kind);
		buf_add_varint(out, frames[i].size);
		buf_add_varint(out, frames[i].pieces);
		buf_add_varint(out, frames[i].codewords);
	}
}

int index_encode(struct buf *out, struct pack_info *info, const struct oid *ids,
                 const struct frame_entry *frames, size_t frame_count)
{
	struct sorted_row *rows = mem_zalloc(info->count, sizeof(*rows));
	size_t root_start;

	if (!rows)
		return SECVC_ENOMEM;
	for (uint32_t i = 0; i < info->count; i++)
		rows[i] = (struct sorted_row){ ids[i], i };
	array_sort(rows, info->count, sizeof(*rows), oid_compare);
	for (uint32_t i = 0; i < info->count; i++) {
		buf_add(out, &rows[i].id, OID_SIZE);
		buf_add_le(out, rows[i].ordinal, number_width(info->count));
	}
	root_start = out->size;
	encode_root(out, rows, info->count, frames, frame_count);
	free(rows);
	if (out->size - root_start > ROOT_SIZE_MAX)
		return fail(SECVC_ELIMIT, "a pack has too many frames");
	info->root_size = (uint32_t)(out->size - root_start);
	return buf_status(out);
}

struct extent frame_extent(const struct coding *coding, const struct frame_entry *frame)
{
	uint64_t before = (uint64_t)frame->codewords * (coding->block_size + CHECKSUM_SIZE);

	return (struct extent){ frame->offset + before, frame->size, false };
}

static int malformed(const struct pack_info *info)
{
	return fail(SECVC_ECORRUPT, "the index of pack %016" PRIx64 " is malformed", info->id);
}

static int decode_frames(struct index *index, const struct pack_info *info, struct cursor *in)
{
	uint64_t offset = MAGIC_SIZE;
	uint32_t ordinal = 0;

	index->frame_count = cursor_bounded(in, in->left / 4);
	index->frames = mem_zalloc(index->frame_count, sizeof(*index->frames));
	if (!index->frames)
		return SECVC_ENOMEM;
	for (uint32_t i = 0; i < index->frame_count && offset <= info->index_offset; i++) {
		struct frame_entry *frame = &index->frames[i];
		struct extent extent;

		frame->kind = (enum frame_kind)cursor_bounded(in, FRAME_STATE);
		frame->size = cursor_bounded(in, FRAME_SIZE_MAX);
		frame->pieces = cursor_bounded(in, MIN(info->count - ordinal, FRAME_PIECES_MAX));
		frame->codewords = cursor_bounded(in, info->coding.plain ? frame->pieces : 0);
		frame->first = ordinal;
		frame->offset = offset;
		extent = frame_extent(&info->coding, frame);
		offset = extent_end(&info->coding, &extent, 0);
		ordinal += frame->pieces;
	}
	if (in->failed || in->left || ordinal != info->count || offset != info->index_offset)
		return malformed(info);
	return 0;
}

int index_decode_root(struct index *index, const struct pack_info *info, const uint8_t *root)
{
	struct cursor in = cursor_over(root, info->root_size);
	size_t buckets;

	index->bucket_bits = cursor_bounded(&in, BUCKET_BITS_MAX);
	buckets = (size_t)1 << index->bucket_bits;
	if (buckets > in.left)
		return malformed(info);
	index->buckets = mem_zalloc(buckets + 1, sizeof(*index->buckets));
	if (!index->buckets)
		return SECVC_ENOMEM;
	for (size_t i = 0; i < buckets; i++)
		index->buckets[i + 1] =
			index->buckets[i] + cursor_bounded(&in, info->count - index->buckets[i]);
	if (index->buckets[buckets] != info->count)
		return malformed(info);
	return decode_frames(index, info, &in);
}

void index_free(struct index *index)
{
	if (!index)
		return;
	free(index->frames);
	free(index->buckets);
	free(index->data);
	free(index->loaded);
	free(index);
}

/* A page is a whole number of blocks, and not tiny. */
static size_t page_size(const struct pack *pack)
{
	uint32_t block = pack->info.coding.block_size;

	return (size_t)block * MAX(4096 / block, 1);
}

/* No lock is held during the read, so that threads can wait for different nodes at once. */
static int read_run(struct index *index, struct pack *pack, size_t first, size_t last)
{
	const struct extent extent = index_extent(&pack->info);
	const size_t page = page_size(pack),
		     size = MIN((last + 1) * page, extent.size) - first * page;
	uint8_t *run = mem_alloc(size);
	int error = run ? extent_read(run, pack, &extent, first * page, size, false) : SECVC_ENOMEM;

	pthread_mutex_lock(&index->lock);
	for (size_t at = 0; at < size && !error; at += page, first++) {
		if (!index->loaded[first])
			memcpy(index->data + first * page, run + at, MIN(page, size - at));
		index->loaded[first] = true;
	}
	pthread_mutex_unlock(&index->lock);
	free(run);
	return error;
}

/* Read what is missing of the pages from `first` to `last`. */
static int read_pages(struct index *index, struct pack *pack, size_t first, size_t last)
{
	int error = 0;

	for (size_t end = first; first <= last && !error; first = ++end) {
		if (index->loaded[first])
			continue;
		while (end < last && end - first < RUN_PAGES && !index->loaded[end + 1])
			end++;
		error = read_run(index, pack, first, end);
	}
	return error;
}

static int read_root(struct pack *pack)
{
	const size_t size = index_extent(&pack->info).size, page = page_size(pack);
	const size_t root_start = size - pack->info.root_size;
	struct index *index;
	uint8_t probe;
	int error;

	if (!pack->info.root_size)
		return malformed(&pack->info);
	/* Before making room for a large index, see that the shards are as long as it claims. */
	if (size > ROOT_SIZE_MAX) {
		const struct extent extent = index_extent(&pack->info);

		error = extent_read(&probe, pack, &extent, size - 1, 1, false);
		if (error)
			return error;
	}
	index = mem_zalloc(1, sizeof(*index));
	if (!index)
		return SECVC_ENOMEM;
	pthread_mutex_init(&index->lock, NULL);
	index->data = mem_alloc(size);
	index->loaded = mem_zalloc(size / page + 1, sizeof(*index->loaded));
	error = index->data && index->loaded ? 0 : SECVC_ENOMEM;
	if (!error)
		error = read_pages(index, pack, root_start / page, (size - 1) / page);
	if (!error)
		error = index_decode_root(index, &pack->info, index->data + root_start);
	if (error)
		index_free(index);
	else
		pack->index = index;
	return error;
}

int index_load(struct pack *pack)
{
	int error;

	if (pack->index)
		return 0;
	pthread_mutex_lock(&pack->index_lock);
	error = pack->index ? 0 : read_root(pack);
	pthread_mutex_unlock(&pack->index_lock);
	return error;
}

static size_t row_size(const struct pack *pack)
{
	return OID_SIZE + number_width(pack->info.count);
}

static const struct oid *row_id(const struct pack *pack, uint32_t rank)
{
	return (const struct oid *)(pack->index->data + rank * row_size(pack));
}

/* Make sure that the rows from `first` up to `end` have been read. */
static int load_rows(struct pack *pack, uint32_t first, uint32_t end)
{
	if (first == end)
		return 0;
	return read_pages(pack->index, pack, first * row_size(pack) / page_size(pack),
	                  (end * row_size(pack) - 1) / page_size(pack));
}

int index_seek(uint32_t *rank, bool *found, struct pack *pack, const struct oid *id)
{
	const uint32_t *bucket;
	uint32_t low, high;
	int error = index_load(pack);

	if (error)
		return error;
	bucket = &pack->index->buckets[bucket_of(id, pack->index->bucket_bits)];
	error = load_rows(pack, bucket[0], bucket[1]);
	if (error)
		return error;
	for (low = bucket[0], high = bucket[1]; low < high;) {
		uint32_t middle = low + (high - low) / 2;

		if (oid_compare(row_id(pack, middle), id) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	*rank = low;
	*found = low < bucket[1] && oid_equal(row_id(pack, low), id);
	return 0;
}

int index_row(const struct oid **id, uint32_t *ordinal, struct pack *pack, uint32_t rank)
{
	int error = rank < pack->info.count ? index_load(pack) : malformed(&pack->info);

	if (!error)
		error = load_rows(pack, rank, rank + 1);
	if (error)
		return error;
	*id = row_id(pack, rank);
	if (!ordinal)
		return 0;
	*ordinal = (uint32_t)load_le((const uint8_t *)(*id + 1), number_width(pack->info.count));
	return *ordinal < pack->info.count ? 0 : malformed(&pack->info);
}

uint32_t index_frame_of(const struct index *index, uint32_t ordinal)
{
	uint32_t low = 0, high = index->frame_count - 1;

	while (low < high) {
		uint32_t middle = low + (high - low) / 2;

		if (index->frames[middle].first + index->frames[middle].pieces <= ordinal)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static int invert_row(const struct oid **ids, struct pack *pack, uint32_t rank)
{
	const struct oid *id;
	const uint32_t *bucket;
	uint32_t ordinal;
	int error = index_row(&id, &ordinal, pack, rank);

	if (error)
		return error;
	bucket = &pack->index->buckets[bucket_of(id, pack->index->bucket_bits)];
	if (ids[ordinal] || rank < bucket[0] || rank >= bucket[1] ||
	    (rank && oid_compare(row_id(pack, rank - 1), id) >= 0))
		return malformed(&pack->info);
	ids[ordinal] = id;
	return 0;
}

int index_invert(const struct oid ***out, struct pack *pack)
{
	const struct oid **ids;
	int error = index_load(pack);

	if (!error)
		error = load_rows(pack, 0, pack->info.count);
	if (error)
		return error;
	ids = mem_zalloc(pack->info.count, sizeof(const struct oid *));
	if (!ids)
		return SECVC_ENOMEM;
	for (uint32_t rank = 0; rank < pack->info.count && !error; rank++)
		error = invert_row(ids, pack, rank);
	if (error)
		free(ids);
	else
		*out = ids;
	return error;
}

int frame_read(uint8_t **out, struct pack *pack, const struct frame_entry *frame)
{
	const struct extent extent = frame_extent(&pack->info.coding, frame);
	bool content = !pack->info.coding.plain &&
	               (frame->kind == FRAME_FILES || frame->kind == FRAME_OBJECTS);
	uint8_t *data = mem_alloc(frame->size);
	int error = data ? extent_read(data, pack, &extent, 0, frame->size, content) : SECVC_ENOMEM;

	if (error)
		free(data);
	else
		*out = data;
	return error;
}

int record_read(struct buf *out, struct pack *pack, uint32_t number, enum frame_kind kind)
{
	struct cursor streams[FRAME_STREAMS];
	const struct frame_entry *frame;
	uint8_t *stored = NULL;
	size_t size;
	int error = index_load(pack);

	if (error)
		return error;
	if (number >= pack->index->frame_count || pack->index->frames[number].kind != kind)
		return malformed(&pack->info);
	frame = &pack->index->frames[number];
	error = frame_read(&stored, pack, frame);
	if (!error)
		error = frame_measure(&size, stored, frame->size);
	if (!error && !buf_reserve(out, size))
		error = SECVC_ENOMEM;
	if (!error)
		error = frame_expand(streams, out->data, stored, frame->size);
	if (!error)
		out->size = streams[0].left;
	free(stored);
	return error;
}
