/* Opening the packs and the refs that a manifest names. */
#include "store/store.h"

/*
 * Shards prove by their checksums whose they are, so a seat is worth reading from even if its
 * marker is damaged or it did not answer a listing in time.
 */
static struct holder *holder_of(const struct store *store, const struct member *member)
{
	struct site *site = store_present(store, member);

	if (site)
		return &site->holder;
	site = store_seat(store, member);
	if (!site || site->hidden || site->marking == UNMARKED ||
	    (site->marking == MARKED && site->marker.node != member->id))
		return NULL;
	site->holder.shunned = true;
	site->holder.warned = true;
	return &site->holder;
}

static bool is_opened_on(const struct pack *pack, struct holder *const *rows)
{
	for (uint32_t row = 0; row < pack->info.coding.n; row++)
		if (pack->shards[row].holder != rows[row])
			return false;
	return true;
}

/* The pack as the newest state has it open, with its index and caches, or else opened anew. */
static int share_pack(struct pack **out, struct store *store, const struct pack_info *info,
                      struct holder *const *rows)
{
	const struct state *newest = store->state;
	const struct live_pack *known =
		newest ? manifest_find_pack(&newest->manifest, info->id) : NULL;
	int error;

	*out = known ? newest->reader.packs[known - newest->manifest.packs] : NULL;
	if (*out && coding_equal(&(*out)->info.coding, &info->coding) && is_opened_on(*out, rows))
		return 0;
	if (store->pack_count == store->pack_capacity &&
	    mem_grow(&store->packs, &store->pack_capacity, store->pack_count + 1,
	             sizeof(struct pack *)))
		return SECVC_ENOMEM;
	error = pack_open(out, &store->context, info, rows);
	if (!error)
		store->packs[store->pack_count++] = *out;
	return error;
}

static int open_packs(struct state *state, struct store *store)
{
	const struct manifest *manifest = &state->manifest;
	struct placement placement;
	int error = store_placement(&placement, store, manifest);

	for (uint32_t i = 0; i < manifest->roster.count && !error; i++)
		placement.pool[i] = holder_of(store, &manifest->roster.members[i]);
	for (size_t i = 0; i < manifest->pack_count && !error; i++) {
		struct holder *rows[CODE_MAX_N];

		placement_rows(rows, &placement, manifest->packs[i].info.first);
		error = share_pack(&state->reader.packs[i], store, &manifest->packs[i].info, rows);
	}
	free(placement.pool);
	return error;
}

int state_new(struct state **out, struct store *store, struct manifest *manifest)
{
	struct state *state = mem_zalloc(1, sizeof(*state));

	if (!state) {
		manifest_release(manifest);
		return SECVC_ENOMEM;
	}
	state->manifest = *manifest;
	*manifest = (struct manifest){ 0 };
	state->older = store->states;
	*out = store->states = state;
	state->reader = (struct reader){
		.packs = mem_zalloc(state->manifest.pack_count, sizeof(struct pack *)),
		.count = state->manifest.pack_count,
		.frames = store->frames,
		.contents = store->contents,
	};
	return state->reader.packs ? open_packs(state, store) : SECVC_ENOMEM;
}

static int load_table(struct state *state)
{
	const struct manifest *manifest = &state->manifest;
	const struct live_pack *pack = manifest_find_pack(manifest, manifest->table_pack);
	struct buf record = { 0 };
	struct cursor in;
	int error = record_read(&record, state->reader.packs[pack - manifest->packs],
	                        manifest->table_frame, FRAME_REFS);

	in = cursor_over(record.data, record.size);
	if (!error)
		error = refs_decode(&state->table, &in);
	if (!error && (in.failed || in.left))
		error = fail(SECVC_ECORRUPT, "their table is malformed");
	buf_release(&record);
	return error ? fail_within(error, "cannot read the refs") : 0;
}

int state_load_refs(struct state *state)
{
	int error;

	if (state->has_refs)
		return 0;
	refs_release(&state->table);
	error = state->manifest.has_table ? load_table(state) : 0;
	if (!error)
		error = refs_overlay(&state->refs, &state->table, &state->manifest.changes, false);
	state->has_refs = !error;
	return error;
}
