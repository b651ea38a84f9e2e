#include "store/sweep.h"

#include "util/parallel.h"

struct sweep {
	struct store *store;
	const struct manifest *manifest;
	const struct roster *former;
	const struct manifest *base;
};

/* Names to delete from one node, each ending in a NUL. */
struct doomed {
	struct buf names;
	size_t count;
};

static void doom(struct doomed *doomed, const char *folder, const char *name)
{
	buf_printf(&doomed->names, "%s%s%c", folder, name, 0);
	doomed->count++;
}

static int delete_doomed(struct doomed *doomed, const struct site *site)
{
	const char **names =
		doomed->names.failed ? NULL : mem_zalloc(doomed->count, sizeof(*names));
	int error = names ? 0 : SECVC_ENOMEM;

	for (size_t i = 0, at = 0; !error && i < doomed->count; at += strlen(names[i++]) + 1)
		names[i] = (const char *)doomed->names.data + at;
	if (!error && doomed->count)
		error = node_remove(site->holder.node, names, doomed->count);
	free(names);
	buf_release(&doomed->names);
	return error;
}

/* A node may also hold a later manifest by now, and have had ours deleted for it. */
static bool is_held_everywhere(const struct store *store, const struct manifest *manifest)
{
	for (uint32_t i = 0; i < manifest->roster.count; i++) {
		const struct site *site = store_present(store, &manifest->roster.members[i]);
		struct ballot highest;

		if (!site || site->trouble ||
		    !site_highest(&highest, site, MANIFEST_SUFFIX, NULL) ||
		    ballot_compare(&highest, &manifest->ballot) < 0)
			return false;
	}
	return manifest_is_whole(manifest);
}

static void doom_retired_shards(struct doomed *doomed, const struct sweep *sweep, uint32_t member)
{
	const struct manifest *base = sweep->base;

	for (size_t i = 0; i < base->pack_count; i++) {
		const struct pack_info *info = &base->packs[i].info;
		uint32_t row = (member + base->roster.count - info->first) % base->roster.count;
		char name[SHARD_NAME_SIZE];

		if (row < info->coding.n && !manifest_find_pack(sweep->manifest, info->id))
			doom(doomed, "", shard_name(name, info, row));
	}
}

static int sweep_member(void *context, size_t member, uint32_t worker)
{
	const struct sweep *sweep = context;
	const struct manifest *manifest = sweep->manifest;
	const struct site *site = store_present(sweep->store, &manifest->roster.members[member]);
	struct doomed doomed = { 0 };

	(void)worker;
	for (size_t i = 0; i < site->ballots.count; i++) {
		const char *name = site->ballots.files[i].name;
		struct ballot ballot;
		const char *suffix = ballot_parse(&ballot, name);
		int order = suffix ? ballot_compare(&ballot, &manifest->ballot) : 1;

		/* The manifest stands for its own claim. */
		if (order < 0 || (!order && !strcmp(suffix, CLAIM_SUFFIX)))
			doom(&doomed, BALLOT_FOLDER "/", name);
	}
	if (roster_equal(&sweep->base->roster, &manifest->roster))
		doom_retired_shards(&doomed, sweep, (uint32_t)member);
	delete_doomed(&doomed, site);
	return 0;
}

void sweep_superseded(struct store *store, const struct manifest *base)
{
	struct sweep sweep = { .store = store, .manifest = &store->state->manifest, .base = base };

	if (is_held_everywhere(store, sweep.manifest))
		parallel_for(sweep.manifest->roster.count, WORKERS_MAX, sweep_member, &sweep);
}

static int sweep_shards(void *context, size_t task, uint32_t worker)
{
	const struct sweep *sweep = context;
	const struct roster *roster = &sweep->manifest->roster;
	const struct member *member = task < roster->count
	                                      ? &roster->members[task]
	                                      : &sweep->former->members[task - roster->count];
	const struct site *site = store_present(sweep->store, member);
	struct doomed doomed = { 0 };
	struct listing shards;
	int error;

	(void)worker;
	if (!site || (task >= roster->count && roster_find(roster, member->id)))
		return 0;
	error = node_list(&shards, site->holder.node, SHARD_FOLDER, PATIENT);
	for (size_t i = 0; !error && i < shards.count; i++) {
		struct pack_info info;
		uint32_t row;

		if (shard_name_parse(&info, &row, shards.files[i].name) &&
		    info.epoch < sweep->manifest->epoch &&
		    !manifest_find_pack(sweep->manifest, info.id))
			doom(&doomed, SHARD_FOLDER "/", shards.files[i].name);
	}
	listing_release(&shards);
	return error ? error : delete_doomed(&doomed, site);
}

int sweep_orphans(struct store *store, const struct roster *former)
{
	struct sweep sweep = { .store = store,
		               .manifest = &store->state->manifest,
		               .former = former };

	if (!is_held_everywhere(store, sweep.manifest))
		return fail(SECVC_EQUORUM, "not every node holds the new state");
	return parallel_for(sweep.manifest->roster.count + former->count, WORKERS_MAX, sweep_shards,
	                    &sweep);
}
