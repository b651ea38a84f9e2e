/* Rebuilding content: down a chain to something known, then up again, applying each delta. */
#include "version/reader.h"

/* Of the versions that a read passes on its way, one in this many is cached. */
#define CACHE_EVERY 16

struct chain {
	const struct reader *reader;
	struct place *places; /* from the one wanted to the one at the bottom */
	size_t count, capacity;
	struct item *content; /* of the base of the last place, if it has one */
	uint32_t bottom_links;
};

static struct cache_key content_key(const struct place *place)
{
	return (struct cache_key){ place->pack->serial, place_ordinal(place) };
}

static struct oid spool_key(const struct place *place)
{
	struct cache_key key = content_key(place);
	struct oid id = { { 0 } };

	memcpy(&id, &key, sizeof(key));
	return id;
}

static int recall(struct item **out, const struct reader *reader, const struct loaded *loaded)
{
	struct oid key;
	uint32_t note;

	*out = cache_get(reader->contents, content_key(&loaded->place));
	if (*out || !reader->spool || loaded->piece->form != FORM_CODED)
		return 0;
	key = spool_key(&loaded->place);
	return spool_get(out, &note, reader->spool, &key);
}

static int remember(const struct reader *reader, const struct loaded *loaded, struct item *content)
{
	struct oid key = spool_key(&loaded->place);

	cache_put(reader->contents, content_key(&loaded->place), content);
	if (!reader->spool || loaded->piece->form != FORM_CODED)
		return 0;
	return spool_put(reader->spool, &key, content->data, content->size, 0);
}

int reader_step_down(struct loaded *at, const struct reader *reader)
{
	struct loaded base;
	int error;

	if (at->piece->distance) {
		at->place.slot -= at->piece->distance;
		at->piece -= at->piece->distance;
		return 0;
	}
	error = reader_load(&base, reader, at->piece->base);
	loaded_release(at);
	*at = base;
	if (error == SECVC_ENOTFOUND)
		return fail_within(SECVC_ECORRUPT, "the base of a delta is missing");
	return error;
}

/* Floyd's test, which sees a cycle within two rounds of it. Each step may cost a whole frame. */
static bool has_looped(const struct chain *chain, const struct place *next)
{
	const struct place *halfway = chain->count ? &chain->places[chain->count / 2] : NULL;

	return halfway && halfway->pack == next->pack &&
	       place_ordinal(halfway) == place_ordinal(next);
}

static int descend(struct chain *chain, const struct loaded *top, bool use_cache)
{
	struct loaded at = *top;
	int error = 0;

	at.item = NULL;
	while (!error) {
		if (at.piece->form == FORM_CUT || at.piece->type != top->piece->type)
			error = fail(SECVC_ECORRUPT, "a delta has a base of the wrong kind");
		else if (chain->count > CHAIN_LIMIT || has_looped(chain, &at.place))
			error = fail(SECVC_ECORRUPT, "a chain has a cycle, or more than %d deltas",
			             CHAIN_LIMIT);
		else if (use_cache)
			error = recall(&chain->content, chain->reader, &at);
		if (error || chain->content)
			break;
		error = ARRAY_RESERVE(chain->places, chain->capacity, chain->count + 1);
		if (error)
			break;
		chain->places[chain->count++] = at.place;
		chain->bottom_links = at.piece->links;
		if (!piece_has_base(at.piece))
			break;
		error = reader_step_down(&at, chain->reader);
	}
	loaded_release(&at);
	return error;
}

static int apply_coded(struct item *out, const struct loaded *at, const struct item *base)
{
	uint8_t *blocks = mem_alloc(coding_object_size(&at->place.pack->info.coding));
	int error = blocks ? piece_blocks(blocks, at->place.pack, place_entry(&at->place),
	                                  at->frame, at->piece)
	                   : SECVC_ENOMEM;

	if (!error) {
		memcpy(out->data, blocks, out->size);
		for (size_t i = 0; base && i < MIN(base->size, out->size); i++)
			out->data[i] ^= base->data[i];
	}
	free(blocks);
	return error;
}

/* Replace `*content`, which is the base of `at` or NULL, with the content of `at`. */
static int apply(struct item **content, const struct loaded *at, struct delta *delta)
{
	struct item *base = *content, *built = item_new((size_t)at->piece->size);
	int error = 0;

	if (!built)
		return SECVC_ENOMEM;
	if (at->piece->form == FORM_WHOLE) {
		memcpy(built->data, piece_data(at->frame, at->piece, STREAM_BYTES), built->size);
	} else if (at->piece->form == FORM_CODED) {
		error = apply_coded(built, at, base);
	} else {
		error = piece_delta(delta, at->place.pack, at->frame, at->piece);
		if (!error)
			error = delta_apply(built->data, delta, base ? base->data : NULL,
			                    base ? base->size : 0);
	}
	item_release(base);
	*content = built;
	return error;
}

/* Whether a version is likely to be wanted again, and costs more to rebuild than to keep. */
static bool worth_keeping(const struct piece *piece, size_t steps_left)
{
	if (piece->form == FORM_CODED || piece->type == TYPE_TREE)
		return true;
	return piece_has_base(piece) && steps_left % CACHE_EVERY == 0;
}

int reader_build(struct item **out, const struct reader *reader, const struct loaded *loaded)
{
	struct chain chain = { .reader = reader };
	struct delta delta = { 0 };
	int error = descend(&chain, loaded, true);

	while (!error && chain.count--) {
		struct loaded at = *loaded;

		at.item = NULL;
		if (chain.count)
			error = reader_load_at(&at, reader, &chain.places[chain.count]);
		if (!error)
			error = apply(&chain.content, &at, &delta);
		if (!error && worth_keeping(at.piece, chain.count))
			error = remember(reader, &at, chain.content);
		loaded_release(&at);
	}
	delta_release(&delta);
	free(chain.places);
	if (error)
		item_release(chain.content);
	*out = error ? NULL : chain.content;
	return error;
}

int reader_build_checked(struct item **out, const struct reader *reader,
                         const struct loaded *loaded, const struct oid *id)
{
	int error = reader_build(out, reader, loaded);

	if (!error && !reader->unchecked)
		error = oid_check(
			id, &(struct content){ loaded->piece->type, (*out)->size, (*out)->data });
	if (error) {
		item_release(*out);
		*out = NULL;
	}
	return error;
}

int reader_height(uint32_t *out, const struct reader *reader, const struct loaded *loaded)
{
	struct chain chain = { .reader = reader };
	int error = descend(&chain, loaded, false);

	*out = chain.bottom_links - (uint32_t)MIN(chain.count - 1, chain.bottom_links);
	free(chain.places);
	return error;
}
