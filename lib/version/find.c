/* Finding pieces and loading their frames. */
#include "version/reader.h"

#include "util/parallel.h"

#define WARM_MAX 256

static int find_in(struct place *out, struct pack *pack, const struct oid *id)
{
	uint32_t rank, ordinal;
	bool found = false;
	int error = pack->info.count ? index_seek(&rank, &found, pack, id) : 0;

	if (!error && found)
		error = index_row(&id, &ordinal, pack, rank);
	if (error || !found)
		return error;
	out->pack = pack;
	out->frame = index_frame_of(pack->index, ordinal);
	out->slot = ordinal - place_entry(out)->first;
	return 1;
}

int reader_find(struct place *out, const struct reader *reader, const struct oid *id)
{
	int error = 0;

	for (size_t i = reader->count; i--;) {
		int found = find_in(out, reader->packs[i], id);

		if (found == SECVC_ECORRUPT)
			error = found;
		else if (found)
			return found;
	}
	return error;
}

int reader_is_live(const struct reader *reader, size_t number, const struct oid *id)
{
	struct place place;
	int found = 0;

	while (!found && ++number < reader->count)
		found = find_in(&place, reader->packs[number], id);
	return found < 0 ? found : !found;
}

static int read_frame(struct item **out, const struct reader *reader, const struct place *place,
                      struct cache_key key)
{
	uint8_t *stored = NULL;
	int error = frame_read(&stored, place->pack, place_entry(place));

	if (!error)
		error = frame_parse(out, place_entry(place), &place->pack->info.coding, stored);
	if (!error)
		cache_put(reader->frames, key, *out);
	free(stored);
	return error;
}

int reader_load_at(struct loaded *out, const struct reader *reader, const struct place *place)
{
	const struct cache_key key = { place->pack->serial, place->frame };
	pthread_mutex_t *lock = &place->pack->frame_locks[place->frame % FRAME_LOCKS];
	struct item *item = cache_get(reader->frames, key);
	int error = 0;

	if (!item) {
		pthread_mutex_lock(lock);
		item = cache_get(reader->frames, key);
		error = item ? 0 : read_frame(&item, reader, place, key);
		pthread_mutex_unlock(lock);
	}
	*out = (struct loaded){ .place = *place, .item = item };
	if (error)
		return error;
	out->frame = (const void *)item->data;
	out->piece = &out->frame->pieces[out->place.slot];
	return 0;
}

int reader_load(struct loaded *out, const struct reader *reader, const struct oid *id)
{
	int error = 0;

	out->item = NULL;
	for (size_t i = reader->count; i--;) {
		struct place place;
		int result = find_in(&place, reader->packs[i], id);

		if (!result)
			continue;
		if (result > 0)
			result = reader_load_at(out, reader, &place);
		if (result != SECVC_ECORRUPT)
			return result;
		error = result;
	}
	return error ? error : fail(SECVC_ENOTFOUND, "%s is not in the store", oid_hex(id));
}

void loaded_release(struct loaded *loaded)
{
	item_release(loaded->item);
	loaded->item = NULL;
}

struct warming {
	const struct reader *reader;
	const struct oid *ids;
};

/* Here a failure is left for the read that needs the data to meet again. */
static int warm_index(void *context, size_t task, uint32_t worker)
{
	const struct warming *warming = context;
	size_t packs = warming->reader->count;
	struct place place;

	(void)worker;
	find_in(&place, warming->reader->packs[task % packs], &warming->ids[task / packs]);
	return 0;
}

static int warm_frame(void *context, size_t task, uint32_t worker)
{
	const struct warming *warming = context;
	struct loaded loaded;

	(void)worker;
	reader_load(&loaded, warming->reader, &warming->ids[task]);
	loaded_release(&loaded);
	return 0;
}

void reader_warm(const struct reader *reader, const struct oid *ids, size_t count,
                 const struct oid *wanted, size_t wanted_count)
{
	if (!reader->count || !pack_is_remote(reader->packs[reader->count - 1]))
		return;
	parallel_for(MIN(count, WARM_MAX) * reader->count, WORKERS_MAX, warm_index,
	             &(struct warming){ reader, ids });
	parallel_for(MIN(wanted_count, WARM_MAX), WORKERS_MAX, warm_frame,
	             &(struct warming){ reader, wanted });
}
