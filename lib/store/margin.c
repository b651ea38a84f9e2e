#include "store/margin.h"

#include <inttypes.h>

#include "util/parallel.h"

struct census {
	const struct store *store;
	const struct manifest *manifest;
	struct listing *shards; /* of each member; only packs that are partial need them */
};

/* The member's site, if it took the manifest. A later writer may have deleted ours under us. */
static const struct site *taker(const struct census *census, size_t member)
{
	const struct manifest *manifest = census->manifest;
	const struct site *site = store_present(census->store, &manifest->roster.members[member]);
	struct ballot highest;

	if (!site || !site->trouble)
		return site;
	if (!site_highest(&highest, site, MANIFEST_SUFFIX, NULL))
		return NULL;
	return ballot_compare(&highest, &manifest->ballot) > 0 ? site : NULL;
}

/* Shards that cannot be listed are not counted on. */
static int list_shards(void *context, size_t member, uint32_t worker)
{
	const struct census *census = context;
	const struct site *site = taker(census, member);

	(void)worker;
	if (site)
		node_list(&census->shards[member], site->holder.node, SHARD_FOLDER, HASTY);
	return 0;
}

static bool is_listed(const struct census *census, size_t member, const struct pack_info *info,
                      uint32_t row)
{
	char name[SHARD_NAME_SIZE];

	return census->shards && listing_find(&census->shards[member],
	                                      shard_name(name, info, row) + sizeof(SHARD_FOLDER));
}

static uint32_t excess(uint32_t count, uint32_t needed)
{
	return count - MIN(count, needed);
}

static uint32_t spare_shards(const struct census *census, const struct live_pack *pack)
{
	const struct pack_info *info = &pack->info;
	uint32_t count = 0;

	for (uint32_t row = 0; row < info->coding.n; row++) {
		const size_t member = (info->first + row) % census->manifest->roster.count;

		count += pack->partial ? is_listed(census, member, info, row)
		                       : taker(census, member) != NULL;
	}
	return excess(count, info->coding.k);
}

/* The least that any pack has to spare, up to `spare`. */
static uint32_t least_spare(struct census *census, uint32_t spare)
{
	const struct manifest *manifest = census->manifest;
	const uint32_t members = manifest->roster.count;
	bool partial = false;

	for (size_t i = 0; i < manifest->pack_count; i++)
		partial |= manifest->packs[i].partial;
	census->shards = partial ? mem_zalloc(members, sizeof(*census->shards)) : NULL;
	if (census->shards)
		parallel_for(members, WORKERS_MAX, list_shards, census);
	for (size_t i = 0; i < manifest->pack_count; i++)
		spare = MIN(spare, spare_shards(census, &manifest->packs[i]));
	for (uint32_t i = 0; census->shards && i < members; i++)
		listing_release(&census->shards[i]);
	free(census->shards);
	return spare;
}

void warn_if_degraded(const struct store *store, const struct packer *packer)
{
	struct census census = { store, &store->state->manifest, NULL };
	const struct roster *roster = &census.manifest->roster;
	const struct coding *coding = &census.manifest->shape.coding;
	const uint32_t most = coding->n - coding->k;
	uint32_t takers = 0, spare = most;
	bool taken;

	if (store->quiet)
		return;
	for (uint32_t i = 0; i < roster->count; i++)
		takers += taker(&census, i) != NULL;
	/* A shard whose write failed may be listed, and yet not be durable. */
	for (size_t i = 0; packer && i < packer->count; i++)
		spare = MIN(spare, excess(packer->packs[i].shards, coding->k));
	taken = takers == roster->count && spare == most;
	spare = least_spare(&census, MIN(spare, excess(takers, roster_read_quorum(roster))));
	if (taken && spare == most)
		return;
	error_record("%s survives the loss of only %" PRIu32 " more node%s; run 'secvc repair'%s",
	             taken ? "some nodes have missed earlier changes, so this one"
	                   : "not every node took this change, so it",
	             spare, spare == 1 ? "" : "s", taken ? "" : " when they are back");
	store_explain(store, roster);
	monitor_warn(store->context.monitor, "%s", secvc_error());
}
