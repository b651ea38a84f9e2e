#include "git/transfer/unpack.h"

#include <inttypes.h>
#include <libdeflate.h>

#include "git/transfer/spill.h"

/* Above this, an object or a delta is not held in memory. */
#define LARGE_SIZE ((uint64_t)8 << 20)
#define CACHE_SIZE ((size_t)24 << 20)
#define BUCKET_BITS 15

/* A result beside 0 and the errors: the job needs temporary files. */
#define TOO_LARGE 1

struct cached {
	const uint8_t *key; /* where its entry is mapped */
	struct cached *next_in_bucket;
	struct cached *newer, *older;
	enum type type;
	size_t size;
	uint8_t data[];
};

struct unpacker {
	struct libdeflate_decompressor *decompressor;
	struct buf first_delta, delta;
	/* The entries from the wanted one down to its root, or to just above `base`. */
	struct gitpack_entry *chain;
	size_t length, capacity;
	struct cached *base;
	struct spills spills;
	struct cached *newest, *oldest;
	size_t cached_size;
	struct cached *buckets[1 << BUCKET_BITS];
};

static struct cached **slot_of(struct unpacker *unpacker, const uint8_t *key)
{
	uint64_t hash = (uint64_t)(uintptr_t)key * UINT64_C(0x9e3779b97f4a7c15);
	struct cached **slot = &unpacker->buckets[hash >> (64 - BUCKET_BITS)];

	while (*slot && (*slot)->key != key)
		slot = &(*slot)->next_in_bucket;
	return slot;
}

static void unlist(struct unpacker *unpacker, const struct cached *item)
{
	*(item->newer ? &item->newer->older : &unpacker->newest) = item->older;
	*(item->older ? &item->older->newer : &unpacker->oldest) = item->newer;
}

static void list_as_newest(struct unpacker *unpacker, struct cached *item)
{
	item->newer = NULL;
	item->older = unpacker->newest;
	*(item->older ? &item->older->newer : &unpacker->oldest) = item;
	unpacker->newest = item;
}

static void shrink_cache(struct unpacker *unpacker, size_t size)
{
	struct cached *item = unpacker->oldest;

	while (item && unpacker->cached_size > size) {
		struct cached *newer = item->newer;

		*slot_of(unpacker, item->key) = item->next_in_bucket;
		unlist(unpacker, item);
		unpacker->cached_size -= sizeof(*item) + item->size;
		free(item);
		item = newer;
	}
}

int unpacker_new(struct unpacker **out)
{
	struct unpacker *unpacker = mem_zalloc(1, sizeof(*unpacker));

	if (!unpacker)
		return SECVC_ENOMEM;
	unpacker->decompressor = libdeflate_alloc_decompressor();
	if (!unpacker->decompressor) {
		free(unpacker);
		return fail_memory();
	}
	*out = unpacker;
	return 0;
}

void unpacker_free(struct unpacker *unpacker)
{
	if (!unpacker)
		return;
	for (struct cached *item = unpacker->oldest, *newer; item; item = newer) {
		newer = item->newer;
		free(item);
	}
	spills_release(&unpacker->spills);
	libdeflate_free_decompressor(unpacker->decompressor);
	buf_release(&unpacker->first_delta);
	buf_release(&unpacker->delta);
	free(unpacker->chain);
	free(unpacker);
}

static int trace_chain(struct unpacker *unpacker, struct gitpack *pack, uint64_t offset,
                       bool use_cache)
{
	unpacker->base = NULL;
	for (unpacker->length = 0; unpacker->length < pack->count;) {
		struct gitpack_entry *entry;
		int error;

		if (use_cache && offset < pack->end)
			unpacker->base = *slot_of(unpacker, pack->data.data + offset);
		if (unpacker->base) {
			unlist(unpacker, unpacker->base);
			list_as_newest(unpacker, unpacker->base);
			return 0;
		}
		if (ARRAY_RESERVE(unpacker->chain, unpacker->capacity, unpacker->length + 1))
			return SECVC_ENOMEM;
		entry = &unpacker->chain[unpacker->length++];
		error = gitpack_entry_at(entry, pack, offset);
		if (error || entry->type)
			return error;
		offset = entry->base_offset;
	}
	return fail(SECVC_ECORRUPT, "its deltas form a cycle");
}

static int inflate_entry(uint8_t *out, struct unpacker *unpacker, struct gitpack *pack,
                         const struct gitpack_entry *entry)
{
	size_t used;

	if (libdeflate_zlib_decompress_ex(
		    unpacker->decompressor, pack->data.data + entry->data_offset,
		    pack->end - entry->data_offset, out, (size_t)entry->size, &used, NULL))
		return fail(SECVC_ECORRUPT, "compressed data is damaged");
	gitpack_touch(pack, entry->data_offset, used);
	return 0;
}

struct delta {
	uint64_t base_size, size;
	struct cursor steps;
};

static int load_delta(struct delta *out, struct buf *room, struct unpacker *unpacker,
                      struct gitpack *pack, const struct gitpack_entry *entry)
{
	int error;

	if (entry->size > LARGE_SIZE)
		return TOO_LARGE;
	room->failed = false;
	if (!buf_reserve(room, (size_t)entry->size))
		return SECVC_ENOMEM;
	error = inflate_entry(room->data, unpacker, pack, entry);
	if (error)
		return error;
	out->steps = cursor_over(room->data, (size_t)entry->size);
	out->base_size = cursor_varint(&out->steps);
	out->size = cursor_varint(&out->steps);
	return out->steps.failed ? fail_bad_delta() : 0;
}

static int apply_delta(uint8_t *out, const struct cached *base, const struct delta *delta)
{
	struct cursor steps = delta->steps;
	uint64_t left = delta->size;

	if (delta->base_size != base->size)
		return fail_bad_delta();
	while (steps.left) {
		struct gitdelta_step step;

		if (!gitdelta_next(&step, &steps, base->size) || step.size > left)
			return fail_bad_delta();
		memcpy(out, step.literal ? step.literal : base->data + step.offset, step.size);
		out += step.size;
		left -= step.size;
	}
	return left ? fail_bad_delta() : 0;
}

/* Rebuild `entry`, from `base` if `delta` is not NULL, and make it the new `base`. */
static int climb(struct unpacker *unpacker, struct gitpack *pack, const struct gitpack_entry *entry,
                 const struct delta *delta)
{
	uint64_t size = delta ? delta->size : entry->size;
	struct cached *item;
	int error;

	if (size > LARGE_SIZE)
		return TOO_LARGE;
	/* The base is the newest item, and fits beside this one. */
	shrink_cache(unpacker, CACHE_SIZE - (size_t)size);
	item = mem_alloc(sizeof(*item) + (size_t)size);
	if (!item)
		return SECVC_ENOMEM;
	*item = (struct cached){ .key = pack->data.data + entry->offset,
		                 .type = delta ? unpacker->base->type : entry->type,
		                 .size = (size_t)size };
	error = delta ? apply_delta(item->data, unpacker->base, delta)
	              : inflate_entry(item->data, unpacker, pack, entry);
	if (error) {
		free(item);
		return error;
	}
	*slot_of(unpacker, item->key) = item;
	list_as_newest(unpacker, item);
	unpacker->cached_size += sizeof(*item) + item->size;
	unpacker->base = item;
	return 0;
}

/* Make `base` the object at the top of the chain. `first` is its delta, if that is loaded. */
static int climb_chain(struct unpacker *unpacker, struct gitpack *pack, const struct delta *first)
{
	int error = 0;

	for (size_t i = unpacker->length; i-- && !error;) {
		const struct gitpack_entry *entry = &unpacker->chain[i];
		struct delta delta;

		if (entry->type)
			error = climb(unpacker, pack, entry, NULL);
		else if (!i && first)
			error = climb(unpacker, pack, entry, first);
		else if (!(error = load_delta(&delta, &unpacker->delta, unpacker, pack, entry)))
			error = climb(unpacker, pack, entry, &delta);
	}
	return error;
}

static int stream_large(struct unpacker *unpacker, struct gitpack *pack, uint64_t offset,
                        secvc_sink sink, void *payload)
{
	int error = trace_chain(unpacker, pack, offset, false);

	return error ? error
	             : spills_stream(&unpacker->spills, pack, unpacker->chain, unpacker->length,
	                             sink, payload);
}

int unpack_stream(struct unpacker *unpacker, struct gitpack *pack, uint64_t offset, secvc_sink sink,
                  void *payload)
{
	int error = trace_chain(unpacker, pack, offset, true);

	if (!error)
		error = climb_chain(unpacker, pack, NULL);
	if (error == TOO_LARGE)
		return stream_large(unpacker, pack, offset, sink, payload);
	return error ? error : sink(payload, unpacker->base->data, unpacker->base->size);
}

int unpack_wants_data(const struct content *content, uint64_t limit)
{
	if (content->type == TYPE_BLOB)
		return content->size <= limit;
	if (content->size > METADATA_MAX)
		return fail(SECVC_ELIMIT, "a %s of %" PRIu64 " bytes is past the limit of %" PRIu64,
		            type_name(content->type), content->size, METADATA_MAX);
	return 1;
}

int unpack_hand_over(struct content *out, struct buf *collected, int error)
{
	if (!error) {
		buf_text(collected);
		error = buf_status(collected);
	}
	if (error)
		buf_release(collected);
	out->data = collected->data;
	return error;
}

/* Find the type and size at the top of the chain. `*first` is set if that loads `delta`. */
static int describe(struct content *out, const struct delta **first, struct delta *delta,
                    struct unpacker *unpacker, struct gitpack *pack)
{
	const struct gitpack_entry *chain = unpacker->chain;
	int error;

	if (!unpacker->length) {
		*out = (struct content){ unpacker->base->type, unpacker->base->size, NULL };
		return 0;
	}
	out->type = unpacker->base ? unpacker->base->type : chain[unpacker->length - 1].type;
	out->size = chain->size;
	if (chain->type)
		return 0;
	error = load_delta(delta, &unpacker->first_delta, unpacker, pack, chain);
	if (error)
		return error == TOO_LARGE ? spill_delta_size(&out->size, pack, chain) : error;
	out->size = delta->size;
	*first = delta;
	return 0;
}

int unpack_read(struct content *out, struct unpacker *unpacker, struct gitpack *pack,
                uint64_t offset, uint64_t limit)
{
	const struct delta *first = NULL;
	struct buf collected = { 0 };
	struct delta delta;
	int status = trace_chain(unpacker, pack, offset, true);

	out->data = NULL;
	if (!status)
		status = describe(out, &first, &delta, unpacker, pack);
	if (!status)
		status = unpack_wants_data(out, limit);
	if (status <= 0)
		return status;
	status = climb_chain(unpacker, pack, first);
	if (status == TOO_LARGE)
		return unpack_hand_over(out, &collected,
		                        stream_large(unpacker, pack, offset, buf_sink, &collected));
	if (status)
		return status;
	out->data = mem_dup(unpacker->base->data, unpacker->base->size);
	return out->data ? 0 : SECVC_ENOMEM;
}
