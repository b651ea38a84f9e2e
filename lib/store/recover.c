#include "store/recover.h"

#include "store/quorum.h"
#include "util/system.h"

/* A pack, as the listings and its footers show it. */
struct found {
	struct pack_info info;
	bool described;
	struct holder *rows[CODE_MAX_N];
};

struct search {
	struct store *store;
	struct candidates *candidates;
	struct oidset names; /* numbers the packs */
	struct found *packs;
	size_t capacity;
};

/* Damage only makes for fewer states. But one that is too new to read must not be passed over. */
static int unless_damage(int error)
{
	return error == SECVC_ENOMEM || error == SECVC_EUNSUPPORTED ? error : 0;
}

static struct oid name_of(const struct pack_info *info)
{
	struct oid name = { { 0 } };

	store_le(name.bytes, info->id, 8);
	return name;
}

static int read_footer(struct found *pack, const struct store *store, uint32_t row, uint64_t size)
{
	const size_t wanted = (size_t)MIN(size, FOOTER_MAX);
	char name[SHARD_NAME_SIZE];
	uint8_t tail[FOOTER_MAX];
	struct store_id owner;
	struct pack_info info;
	size_t got = 0;
	int error =
		wanted ? node_get(&got, pack->rows[row]->node, shard_name(name, &pack->info, row),
	                          size - wanted, tail, wanted, PATIENT)
		       : 0;

	if (!error)
		error = footer_decode(&owner, &info, &row, tail, got);
	if (!error && store_id_equal(&owner, &store->context.store) && info.id == pack->info.id &&
	    info.epoch == pack->info.epoch) {
		pack->info = info;
		pack->described = true;
	}
	return unless_damage(error);
}

static int note_shard(struct search *search, struct site *site, const struct node_file *file)
{
	struct pack_info info = { 0 };
	uint32_t row, number = 0;
	const char *rest = shard_name_parse(&info, &row, file->name);
	const struct oid name = name_of(&info);
	struct found *pack;
	int added;

	if (!rest || *rest || row >= CODE_MAX_N)
		return 0;
	added = ARRAY_RESERVE(search->packs, search->capacity, search->names.count + 1);
	if (!added)
		added = oidset_add(&search->names, &name, &number);
	if (added < 0)
		return added;
	pack = &search->packs[number];
	if (added)
		*pack = (struct found){ .info = info };
	pack->rows[row] = &site->holder;
	return pack->described ? 0 : read_footer(pack, search->store, row, file->size);
}

static int find_packs(struct search *search, struct site *site)
{
	struct listing shards;
	int error = unless_damage(node_list(&shards, site->holder.node, SHARD_FOLDER, PATIENT));

	for (size_t i = 0; i < shards.count && !error; i++)
		error = note_shard(search, site, &shards.files[i]);
	listing_release(&shards);
	return error;
}

/* Takes the manifest. */
static int add_candidate(struct search *search, struct manifest *manifest)
{
	struct candidates *list = search->candidates;
	struct candidate candidate = { .complete = true };
	int error = store_find_members(search->store, &manifest->roster);

	for (size_t i = 0; i < list->count && !error; i++)
		if (!ballot_compare(&list->items[i].state->manifest.ballot, &manifest->ballot))
			error = SECVC_EEXISTS;
	if (!error)
		error = state_new(&candidate.state, search->store, manifest);
	manifest_release(manifest);
	if (!error)
		error = state_load_refs(candidate.state);
	for (size_t i = 0; !error && i < candidate.state->reader.count && candidate.complete; i++) {
		int loading = index_load(candidate.state->reader.packs[i]);

		candidate.complete = !loading;
		error = unless_damage(loading);
	}
	if (!error)
		error = ARRAY_RESERVE(list->items, list->capacity, list->count + 1);
	if (!error)
		list->items[list->count++] = candidate;
	return unless_damage(error);
}

static int find_manifests(struct search *search, struct site *site)
{
	struct ballot ballot, limit;
	int error = 0;

	for (bool found = site_highest(&ballot, site, MANIFEST_SUFFIX, NULL); found && !error;
	     found = site_highest(&ballot, site, MANIFEST_SUFFIX, &limit)) {
		struct manifest manifest;

		error = site_read_manifest(&manifest, site, &ballot, &search->store->context.store,
		                           PATIENT);
		error = error ? unless_damage(error) : add_candidate(search, &manifest);
		manifest_release(&manifest);
		limit = ballot;
	}
	return error;
}

/* A record was written before its own packs were finished, so their footers know better. */
static void describe_packs(struct manifest *manifest, const struct search *search)
{
	for (size_t i = 0; i < manifest->pack_count; i++) {
		struct pack_info *info = &manifest->packs[i].info;
		const struct oid name = name_of(info);
		uint32_t number = oidset_find(&search->names, &name);

		if (number != OIDSET_NONE && search->packs[number].described &&
		    coding_equal(&search->packs[number].info.coding, &info->coding))
			*info = search->packs[number].info;
	}
}

static int read_record(struct search *search, const struct found *found)
{
	struct manifest manifest = { 0 };
	struct buf record = { 0 };
	struct pack *pack = NULL;
	struct store_id owner;
	int error = pack_open(&pack, &search->store->context, &found->info, found->rows);

	if (!error)
		error = index_load(pack);
	if (!error)
		error = record_read(&record, pack, pack->index->frame_count - 1, FRAME_STATE);
	if (!error)
		error = manifest_decode(&manifest, &owner, record.data, record.size);
	if (!error) {
		describe_packs(&manifest, search);
		error = add_candidate(search, &manifest);
	}
	manifest_release(&manifest);
	buf_release(&record);
	pack_close(pack);
	return unless_damage(error);
}

static int compare_candidates(const void *a, const void *b)
{
	return ballot_compare(&((const struct candidate *)b)->state->manifest.ballot,
	                      &((const struct candidate *)a)->state->manifest.ballot);
}

int store_find_states(struct candidates *out, struct store *store)
{
	struct search search = { .store = store, .candidates = out };
	int error = 0;

	*out = (struct candidates){ 0 };
	for (size_t i = 0; i < store->site_count && !error; i++) {
		struct site *site = store->sites[i];

		if (!store_owns(store, site) && site->marking != GARBLED)
			continue;
		error = find_manifests(&search, site);
		if (!error)
			error = find_packs(&search, site);
	}
	for (size_t i = 0; i < search.names.count && !error; i++)
		if (search.packs[i].described)
			error = read_record(&search, &search.packs[i]);
	array_sort(out->items, out->count, sizeof(*out->items), compare_candidates);
	oidset_release(&search.names);
	free(search.packs);
	return error;
}

/* A ballot above that of every manifest and record, so that none of them can come back. */
static struct ballot next_ballot(const struct store *store)
{
	struct ballot highest = { 0 };

	store_highest(&highest, store, NULL, NULL);
	for (const struct state *state = store->states; state; state = state->older)
		highest.number = MAX(highest.number, state->manifest.ballot.number);
	return (struct ballot){ highest.number + 1, random_u64() };
}

int store_reinstate(struct store *store, const struct state *state)
{
	const struct ballot ballot = next_ballot(store);
	char name[BALLOT_NAME_SIZE];
	struct manifest manifest;
	struct buf bytes = { 0 };
	int error = manifest_copy(&manifest, &state->manifest);

	manifest_advance(&manifest, &ballot);
	roster_release(&manifest.leaving);
	if (!error)
		error = manifest_encode(&bytes, &manifest, &store->context.store);
	for (uint32_t i = 0; !error && i < manifest.roster.count; i++) {
		const struct site *site = store_present(store, &manifest.roster.members[i]);

		if (site)
			error = node_put(site->holder.node,
			                 ballot_name(name, &ballot, MANIFEST_SUFFIX), bytes.data,
			                 bytes.size);
	}
	buf_release(&bytes);
	manifest_release(&manifest);
	return error;
}
