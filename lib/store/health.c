#include "store/health.h"

#include "store/quorum.h"

/* Whether a node with a damaged marker has ballots of this very store. */
static bool has_our_ballots(const struct site *site, const struct manifest *manifest)
{
	bool ours = site_lists(site, &manifest->ballot, MANIFEST_SUFFIX) && manifest->ballot.writer;

	for (uint32_t i = 0; i < manifest->lineage_count; i++)
		ours |= manifest->lineage[i].writer &&
		        site_lists(site, &manifest->lineage[i], MANIFEST_SUFFIX);
	return ours;
}

static int check_manifest(struct node_health *node, struct store *store, struct site *site,
                          const struct manifest *manifest)
{
	struct manifest copy = { 0 };
	struct ballot highest;
	int error;

	if (!site_lists(site, &manifest->ballot, MANIFEST_SUFFIX)) {
		node->bad_manifest = true;
		node->behind = site_highest(&highest, site, MANIFEST_SUFFIX, NULL);
		return 0;
	}
	error = site_read_manifest(&copy, site, &manifest->ballot, &store->context.store, PATIENT);
	manifest_release(&copy);
	if (error == SECVC_ENOTFOUND)
		store->context.vanished = true;
	node->bad_manifest = error;
	return error == SECVC_ENOMEM ? error : 0;
}

static int check_member(struct node_health *node, struct store *store, const struct member *member,
                        const struct manifest *manifest)
{
	struct site *site = store_seat(store, member);
	int error = 0;

	if (store_present(store, member) || (site && site->marking == GARBLED))
		error = check_manifest(node, store, site, manifest);
	if (store_present(store, member)) {
		node->state = !node->bad_manifest ? SECVC_NODE_OK
		              : node->behind      ? SECVC_NODE_STALE
		                                  : SECVC_NODE_DAMAGED;
	} else if (site && site->marking == GARBLED) {
		node->state = SECVC_NODE_DAMAGED;
		node->bad_marker = !node->bad_manifest || has_our_ballots(site, manifest);
		node->replace = !node->bad_marker;
	} else {
		bool foreign =
			site && (site->marking == TOO_NEW ||
		                 (site->marking == MARKED &&
		                  (!store_owns(store, site) || site->marker.node != member->id)));

		node->state = foreign ? SECVC_NODE_FOREIGN : SECVC_NODE_MISSING;
		node->replace = true;
	}
	return error;
}

int health_begin(struct health *out, struct store *store, const struct state *state)
{
	const struct manifest *manifest = &state->manifest;
	const struct roster *roster = &manifest->roster, *leaving = &manifest->leaving;
	const struct coding *coding = &manifest->shape.coding;
	int32_t voters = 0, copies = 0, present = 0;
	int error = 0;

	*out = (struct health){ .nodes = mem_zalloc(roster->count, sizeof(*out->nodes)) };
	if (!out->nodes)
		return SECVC_ENOMEM;
	for (uint32_t i = 0; i < roster->count && !error; i++) {
		error = check_member(&out->nodes[i], store, &roster->members[i], manifest);
		copies += !out->nodes[i].replace && !out->nodes[i].bad_manifest;
		present += !out->nodes[i].replace;
	}
	voters = (int32_t)count_voters(store, roster);
	out->margin = MIN((int32_t)(coding->n - coding->k), present - (int32_t)coding->k);
	out->margin =
		MIN(out->margin, MIN(copies - 1, voters - (int32_t)roster_read_quorum(roster)));
	if (leaving->count)
		out->margin = MIN(out->margin, (int32_t)count_voters(store, leaving) -
		                                       (int32_t)roster_read_quorum(leaving));
	return error;
}

void health_add_pack(struct health *health, const struct manifest *manifest, size_t number,
                     const struct survey *survey)
{
	const struct live_pack *pack = &manifest->packs[number];

	health->margin = MIN(health->margin, survey->margin);
	health->inconsistent |= survey->inconsistent;
	for (uint32_t row = 0; row < pack->info.coding.n; row++) {
		const struct shard_survey *shard = &survey->shards[row];
		struct node_health *node =
			&health->nodes[(pack->info.first + row) % manifest->roster.count];

		if (shard_is_sound(shard) || node->state == SECVC_NODE_MISSING ||
		    node->state == SECVC_NODE_FOREIGN)
			continue;
		if (!*node->first_shard)
			shard_name(node->first_shard, &pack->info, row);
		node->missing_shards += shard->missing;
		node->damaged_shards += !shard->missing;
		/* A shard that was never written is no sign of a failing disk. */
		if (!shard->missing || (!pack->partial && !node->behind))
			node->state = SECVC_NODE_DAMAGED;
		else if (node->state == SECVC_NODE_OK)
			node->state = SECVC_NODE_STALE;
	}
}

void health_release(struct health *health)
{
	free(health->nodes);
	health->nodes = NULL;
}

void monitor_packs(struct monitor *monitor, const char *phase, const struct manifest *manifest)
{
	uint64_t total = 0;

	for (size_t i = 0; i < manifest->pack_count; i++)
		total += pack_weight(&manifest->packs[i].info) >> 10;
	monitor_phase(monitor, phase, total);
}

int store_check(struct health *out, struct store *store, const struct state *state)
{
	int error = health_begin(out, store, state);

	monitor_packs(store->context.monitor, "Checking shards (KiB)", &state->manifest);
	for (size_t i = 0; i < state->reader.count && !error; i++) {
		struct survey survey;

		error = pack_survey(&survey, state->reader.packs[i]);
		if (!error)
			health_add_pack(out, &state->manifest, i, &survey);
	}
	monitor_phase(store->context.monitor, NULL, 0);
	return error;
}
