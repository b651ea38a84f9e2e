#include "store/publish.h"

#include <time.h>

#include "store/lock.h"
#include "store/margin.h"
#include "store/quorum.h"
#include "store/sweep.h"
#include "util/parallel.h"
#include "util/system.h"

#define ATTEMPTS_MAX 64
#define BACKOFF_MAX_MS 2000
/* Past this, the refs in the manifest move to a table in a pack. */
#define CHANGES_SIZE_MAX 1024

/* Not an error: another writer has a higher ballot. */
#define OUTBID 1

/* A manifest that was seen while waiting for a turn, and whether the change is in it. */
struct sighting {
	struct ballot ballot;
	bool taken_up;
};

struct publisher {
	struct store *store;
	const struct proposal *proposal;
	struct ballot ballot;
	/* The ballots under which the change has been put, and may have been taken up. */
	struct ballot exposed[ATTEMPTS_MAX];
	size_t exposed_count;
	/* Since the last of those. They bridge a wait that is longer than a lineage. */
	struct sighting sightings[ATTEMPTS_MAX];
	size_t sighting_count;
	struct saved_error refusal;

	/* What put_and_list() is to put, and where. */
	char name[BALLOT_NAME_SIZE];
	struct buf bytes;
	bool *chosen;
};

static int put_and_list(void *context, size_t task, uint32_t worker)
{
	struct publisher *publisher = context;
	struct site *site = publisher->store->sites[task];
	struct saved_error put = { 0 };
	int error;

	(void)worker;
	if (!publisher->chosen[task])
		return 0;
	error_save(&put, node_put(site->holder.node, publisher->name, publisher->bytes.data,
	                          publisher->bytes.size));
	error = site_list(site, put.code ? HASTY : PATIENT);
	return error || !put.code ? error : site_blame(site, error_restore(&put));
}

static void choose_members(struct publisher *publisher, const struct roster *roster)
{
	const struct store *store = publisher->store;

	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = store_present(store, &roster->members[i]);

		for (size_t j = 0; j < store->site_count; j++)
			publisher->chosen[j] |= store->sites[j] == site;
	}
}

/* Put publisher->bytes under the ballot on every member of `manifest` that is present, and list. */
static int canvass(struct publisher *publisher, const struct manifest *manifest, const char *suffix)
{
	int error;

	publisher->chosen = mem_zalloc(publisher->store->site_count, sizeof(bool));
	if (!publisher->chosen)
		return SECVC_ENOMEM;
	choose_members(publisher, &manifest->roster);
	choose_members(publisher, &manifest->leaving);
	ballot_name(publisher->name, &publisher->ballot, suffix);
	error = parallel_for(publisher->store->site_count, WORKERS_MAX, put_and_list, publisher);
	free(publisher->chosen);
	return error;
}

static bool is_outbid(const struct publisher *publisher)
{
	struct ballot highest;

	return store_highest(&highest, publisher->store, NULL, NULL) &&
	       ballot_compare(&highest, &publisher->ballot) > 0;
}

static int require_votes(const struct publisher *publisher, const struct roster *roster,
                         uint32_t quorum, const char *suffix)
{
	uint32_t votes = count_votes(publisher->store, roster, &publisher->ballot, suffix);

	if (votes < quorum && is_outbid(publisher))
		return OUTBID;
	return require_nodes(publisher->store, roster, votes, quorum, "a write");
}

/* Step 1. On success store->state is the base. */
static int claim(struct publisher *publisher)
{
	struct store *store = publisher->store;
	const struct manifest *known = &store->state->manifest, *base;
	struct ballot highest = known->ballot;
	int result;

	store_highest(&highest, store, NULL, NULL);
	if (highest.number == UINT64_MAX)
		return fail(SECVC_ELIMIT, "a node has a ballot that no writer can outbid");
	publisher->ballot =
		(struct ballot){ MAX(highest.number, publisher->ballot.number) + 1, random_u64() };
	publisher->bytes.size = 0;
	result = canvass(publisher, known, CLAIM_SUFFIX);
	if (!result)
		result = store_choose_state(store);
	if (result == SECVC_EBUSY || (result != SECVC_ENOMEM && is_outbid(publisher)))
		return OUTBID;
	if (result)
		return result;
	base = &store->state->manifest;
	/* The claim went to other members than the base has. */
	if (!roster_equal(&known->roster, &base->roster) ||
	    !roster_equal(&known->leaving, &base->leaving))
		return OUTBID;
	result = require_votes(publisher, &base->roster,
	                       excused_quorum(&base->roster, publisher->proposal->excused),
	                       CLAIM_SUFFIX);
	if (!result)
		result = require_votes(publisher, &base->leaving,
		                       excused_quorum(&base->leaving, publisher->proposal->excused),
		                       CLAIM_SUFFIX);
	return result;
}

int add_new_packs(struct manifest *next, size_t position, const struct packer *packer)
{
	int error = 0;

	for (size_t i = 0; i < packer->count && !error; i++)
		error = manifest_insert_pack(next, position + i, &packer->packs[i].info);
	return error;
}

/* Move the refs into a new table if they have outgrown the manifest, or their table is going. */
static int place_refs(struct manifest *next, struct state *base, struct packer *packer)
{
	struct buf record = { 0 };
	struct refs all = { 0 };
	int error;

	refs_encode(&record, &next->changes);
	error = buf_status(&record);
	if (error || (record.size <= CHANGES_SIZE_MAX &&
	              (!next->has_table || manifest_find_pack(next, next->table_pack))))
		goto done;
	error = next->has_table ? state_load_refs(base) : 0;
	if (!error)
		error = refs_overlay(&all, next->has_table ? &base->table : &(struct refs){ 0 },
		                     &next->changes, false);
	record.size = 0;
	refs_encode(&record, &all);
	if (!error)
		error = packer_add_record(&next->table_pack, &next->table_frame, packer, FRAME_REFS,
		                          &record);
	next->has_table = true;
	refs_release(&next->changes);
done:
	refs_release(&all);
	buf_release(&record);
	return error;
}

/* A pack that was written only to hold a record is of no use once there is a later record. */
static void retire_spent_records(struct manifest *next)
{
	for (size_t i = next->pack_count; i--;) {
		const struct pack_info *info = &next->packs[i].info;

		if (info->root_size && !info->count &&
		    !(next->has_table && next->table_pack == info->id))
			manifest_remove_pack(next, &next->packs[i]);
	}
}

int record_state(struct manifest *next, struct state *base, struct packer *packer)
{
	struct buf record = { 0 };
	const struct pack_info *host;
	uint64_t pack;
	uint32_t frame;
	int error = packer_prepare_records(packer);

	if (error)
		return error;
	host = &packer->packs[packer->count - 1].info;
	if (!manifest_find_pack(next, host->id))
		error = manifest_insert_pack(next, next->pack_count, host);
	if (!error)
		error = place_refs(next, base, packer);
	retire_spent_records(next);
	if (!error)
		error = manifest_encode(&record, next, &packer->context->store);
	if (!error)
		error = packer_add_record(&pack, &frame, packer, FRAME_STATE, &record);
	buf_release(&record);
	if (!error)
		error = packer_finish(packer);
	for (size_t i = 0; i < packer->count && !error; i++) {
		const struct new_pack *written = &packer->packs[i];
		struct live_pack *live = manifest_find_pack(next, written->info.id);

		if (live)
			*live = (struct live_pack){ written->info,
				                    written->shards < written->info.coding.n };
	}
	return error;
}

/* Whether an earlier attempt is in the base already: 1, 0, or an error if there is no telling. */
static int is_taken_up(const struct publisher *publisher, const struct manifest *base)
{
	bool unsure = false;

	for (size_t i = 0; i < publisher->exposed_count; i++) {
		enum descent descent = manifest_descent(base, &publisher->exposed[i]);

		if (descent == DESCENDS)
			return 1;
		unsure |= descent == MAY_DESCEND;
	}
	for (size_t i = 0; i < publisher->sighting_count && unsure; i++)
		if (manifest_descent(base, &publisher->sightings[i].ballot) == DESCENDS)
			return publisher->sightings[i].taken_up;
	return unsure ? fail(SECVC_EBUSY, "too many other changes came in between") : 0;
}

/* Ballots rise along a lineage, so no attempt of ours lies between a later manifest and its heirs.
 */
static void note_sighting(struct publisher *publisher)
{
	const struct manifest *seen = &publisher->store->state->manifest;
	const size_t exposed = publisher->exposed_count;
	int taken_up;

	if (!exposed || ballot_compare(&seen->ballot, &publisher->exposed[exposed - 1]) < 0)
		return;
	taken_up = is_taken_up(publisher, seen);
	if (taken_up >= 0)
		publisher->sightings[publisher->sighting_count++] =
			(struct sighting){ seen->ballot, taken_up };
}

static int begin_next(struct manifest *next, const struct publisher *publisher,
                      const struct state *base)
{
	int error;

	manifest_release(next);
	error = manifest_copy(next, &base->manifest);
	manifest_advance(next, &publisher->ballot);
	next->time = (uint64_t)time(NULL);
	return error;
}

/*
 * Step 2. A refusal must rest on a state that lasts, and must shut out our own earlier attempts; so
 * it leaves `next` as the unchanged base, to be published.
 */
static int prepare(struct manifest *next, bool *amended, struct publisher *publisher,
                   struct state *base)
{
	const struct proposal *proposal = publisher->proposal;
	int taken_up = is_taken_up(publisher, &base->manifest);
	int error = taken_up < 0 ? taken_up : begin_next(next, publisher, base);

	publisher->refusal.code = 0;
	*amended = false;
	if (error || taken_up || !proposal->amend)
		return error;
	error = proposal->amend(next, base, proposal->context);
	if (error && error != SECVC_ENOMEM) {
		error_save(&publisher->refusal, error);
		return begin_next(next, publisher, base);
	}
	*amended = true;
	return error || !proposal->packer ? error : record_state(next, base, proposal->packer);
}

static int attempt(struct publisher *publisher)
{
	struct store *store = publisher->store;
	struct manifest draft = { 0 };
	const struct manifest *next;
	struct state *base, *state;
	bool amended;
	int result = claim(publisher);

	if (result)
		return result;
	base = store->state;
	result = prepare(&draft, &amended, publisher, base);
	if (!result)
		result = state_new(&state, store, &draft);
	manifest_release(&draft);
	if (result)
		return result;
	next = &state->manifest;
	result = manifest_encode(&publisher->bytes, next, &store->context.store);
	if (result)
		return result;

	if (amended) {
		publisher->exposed[publisher->exposed_count++] = publisher->ballot;
		publisher->sighting_count = 0;
	}
	result = canvass(publisher, next, MANIFEST_SUFFIX);
	if (!result)
		result = require_votes(publisher, &next->roster, next->roster.quorum,
		                       MANIFEST_SUFFIX);
	if (!result)
		result = require_votes(publisher, &next->leaving, next->leaving.quorum,
		                       MANIFEST_SUFFIX);
	if (result)
		return result;

	state->settled = true;
	store->state = state;
	publisher->exposed_count = 0;
	if (!publisher->refusal.code)
		warn_if_degraded(store, publisher->proposal->packer);
	sweep_superseded(store, &base->manifest);
	return error_restore(&publisher->refusal);
}

/* A writer whose change may be out must not lose sight of it, and so waits less. */
static void back_off(struct publisher *publisher, uint32_t tries, uint64_t attempt_ms)
{
	const uint32_t doublings = MIN(tries + 1, publisher->exposed_count ? 3U : 5U);

	note_sighting(publisher);
	sleep_ms((uint32_t)(random_u64() % MIN(attempt_ms << doublings, BACKOFF_MAX_MS)));
}

int publish(struct store *store, const struct proposal *proposal)
{
	struct publisher publisher = { .store = store, .proposal = proposal };
	int result = OUTBID;

	store_lock(store);
	for (uint32_t tries = 0; tries < ATTEMPTS_MAX && result == OUTBID; tries++) {
		const uint64_t started = clock_ms();

		result = store_poll(store, tries ? POLL_ALL : POLL_LOCAL);
		if (!result)
			result = attempt(&publisher);
		if (result == OUTBID)
			back_off(&publisher, tries, clock_ms() - started + 1);
	}
	store_unlock(store);
	buf_release(&publisher.bytes);
	if (result == OUTBID)
		result = fail(SECVC_EBUSY, "other writers kept getting in first; try again");
	if (result && publisher.exposed_count)
		return fail_within(SECVC_EUNKNOWN,
		                   "the change was not acknowledged, and its outcome is unknown");
	return result;
}

int store_check_writable(struct store *store, bool all)
{
	const struct manifest *manifest = &store->state->manifest;
	const struct roster *roster = &manifest->roster, *leaving = &manifest->leaving;
	int error = store_poll(store, POLL_CHEAP);

	if (!error)
		error = require_nodes(store, roster, count_voters(store, roster),
		                      all ? roster->count : roster->quorum,
		                      all ? "deleting data" : "a write");
	if (!error)
		error = require_nodes(store, leaving, count_voters(store, leaving), leaving->quorum,
		                      "a store that is changing its nodes");
	return error;
}

int store_confirm(struct store *store)
{
	int error;

	if (store->state->settled)
		return 0;
	error = store_check_writable(store, false);
	return error ? error : publish(store, &(struct proposal){ 0 });
}

/* Only members that were on their way out in a settled state may be let go. */
static int drop_leaving(struct manifest *next, struct state *base, void *context)
{
	const struct manifest *settled = context;

	if (roster_equal(&base->manifest.roster, &settled->roster) &&
	    roster_equal(&base->manifest.leaving, &settled->leaving))
		roster_release(&next->leaving);
	return 0;
}

int store_finish_move(struct store *store)
{
	int error = store->state->manifest.leaving.count ? store_confirm(store) : 0;

	if (error || !store->state->manifest.leaving.count)
		return error;
	return publish(store, &(struct proposal){ .amend = drop_leaving,
	                                          .context = &store->state->manifest });
}
