#include "store/repair.h"

#include <inttypes.h>

#include "store/enrol.h"
#include "store/health.h"
#include "store/publish.h"
#include "store/quorum.h"

#define ROUNDS_MAX 8

struct repair {
	struct store *store;
	const struct repair_request *request;
	struct state *state;
	struct roster roster; /* as it is to be */
	bool new_members, moved;
	uint32_t excused;

	struct health health;
	struct survey *surveys;
	struct pack **sources;
	bool *whole;   /* for each pack: every shard is now good */
	bool cautious; /* something is lost, so what looks useless may yet be someone's last hope */
	struct saved_error failure;
};

static void report(const struct repair *repair, uint32_t member, const char *name)
{
	const secvc_repair_options *options = repair->request->options;

	if (options->mended)
		options->mended(options->payload, member, name);
}

static bool is_replaced(const struct repair *repair, uint32_t member)
{
	return repair->roster.members[member].id !=
	       repair->state->manifest.roster.members[member].id;
}

static int check_replacement(struct site **out, struct repair *repair, uint32_t index,
                             const char *location)
{
	const struct roster *current = &repair->state->manifest.roster;
	const struct member *holder;
	struct member *member;
	int error;

	if (index >= current->count)
		return fail(SECVC_EINVAL,
		            "there is no node %" PRIu32 ": the nodes are 0 to %" PRIu32, index,
		            current->count - 1);
	member = &repair->roster.members[index];
	error = store_add_site(out, repair->store, location, 0, true);
	for (uint32_t i = 0; i < current->count && !error; i++)
		if (i != index && (*out)->marking != MARKED &&
		    store_seat(repair->store, &repair->roster.members[i]) == *out)
			error = fail(SECVC_EINVAL, "%s is the place of node %" PRIu32,
			             site_location(*out), i);
	if (!error && is_replaced(repair, index))
		error = fail(SECVC_EINVAL, "node %" PRIu32 " is replaced twice", index);
	if (!error)
		error = enrol_check(repair->store, *out);
	if (error)
		return error;
	holder = roster_find(&repair->roster, (*out)->expected);
	if (!holder)
		holder = roster_find(current, (*out)->expected) ? current->members : member;
	if (holder != member)
		return fail(SECVC_EEXISTS,
		            "%s holds another node of this store, or a copy of one; empty it first",
		            site_location(*out));
	repair->excused += !store_present(repair->store, &current->members[index]);
	repair->new_members |= member->id != (*out)->expected;
	repair->moved = true;
	free(member->location);
	*member = (struct member){ (*out)->expected, enrol_location(*out, repair->request->home) };
	return member->location ? 0 : SECVC_ENOMEM;
}

/* Every replacement is checked before the first is written. */
static int enrol_replacements(struct repair *repair)
{
	const secvc_repair_options *options = repair->request->options;
	struct site **sites = mem_zalloc(options->replace_count, sizeof(struct site *));
	int error = sites ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < options->replace_count && !error; i++)
		error = check_replacement(&sites[i], repair, options->replace[i],
		                          options->locations[i]);
	for (size_t i = 0; i < options->replace_count && !error; i++) {
		const bool unmarked = sites[i]->marking != MARKED;

		error = enrol(repair->store, sites[i], options->replace[i],
		              &repair->state->manifest);
		if (!error && unmarked)
			report(repair, options->replace[i], MARKER_NAME);
	}
	free(sites);
	return error;
}

/* A writer that brings a node up to date deletes older manifests, those being written too. */
static bool has_moved_past(struct site *site, const struct manifest *manifest)
{
	struct saved_error failure = { 0 };
	struct ballot highest;
	bool past;

	error_save(&failure, SECVC_EIO);
	past = !site_list(site, PATIENT) && site_highest(&highest, site, MANIFEST_SUFFIX, NULL) &&
	       ballot_compare(&highest, &manifest->ballot) > 0;
	error_restore(&failure);
	return past;
}

/* Give members that have a damaged marker or have lost their manifest their votes back. */
static int mend_members(struct repair *repair)
{
	const struct manifest *manifest = &repair->state->manifest;
	int error = 0;

	for (uint32_t i = 0; i < repair->roster.count && error != SECVC_ENOMEM; i++) {
		const struct node_health *node = &repair->health.nodes[i];
		struct site *site = store_seat(repair->store, &manifest->roster.members[i]);
		char name[BALLOT_NAME_SIZE];

		if (node->replace || is_replaced(repair, i) ||
		    (!node->bad_marker && !node->bad_manifest))
			continue;
		site->expected = manifest->roster.members[i].id;
		error = enrol(repair->store, site, i, manifest);
		if (error == SECVC_EIO && !node->bad_marker && has_moved_past(site, manifest))
			continue;
		error_save(&repair->failure, error);
		if (!error && node->bad_marker)
			report(repair, i, MARKER_NAME);
		if (!error && node->bad_manifest)
			report(repair, i, ballot_name(name, &manifest->ballot, MANIFEST_SUFFIX));
	}
	return error == SECVC_ENOMEM ? error : 0;
}

static uint32_t member_of(const struct repair *repair, const struct pack_info *info, uint32_t row)
{
	return (info->first + row) % repair->roster.count;
}

/* The node that is to hold a row, or NULL if it may not be written. */
static struct site *target_of(const struct repair *repair, const struct pack_info *info,
                              uint32_t row)
{
	return store_present(repair->store, &repair->roster.members[member_of(repair, info, row)]);
}

/* A node that is being replaced is still read from, if it can be. */
static int open_source(struct pack **out, const struct repair *repair, size_t number,
                       bool targets_only)
{
	const struct pack *pack = repair->state->reader.packs[number];
	const struct roster *before = &repair->state->manifest.roster;
	struct holder *rows[CODE_MAX_N];

	for (uint32_t row = 0; row < pack->info.coding.n; row++) {
		const uint32_t member = member_of(repair, &pack->info, row);
		struct site *site =
			targets_only ? NULL
				     : store_present(repair->store, &before->members[member]);

		if (!site)
			site = target_of(repair, &pack->info, row);
		rows[row] = site ? &site->holder : targets_only ? NULL : pack->shards[row].holder;
	}
	return pack_open(out, &repair->store->context, &pack->info, rows);
}

static int survey_packs(struct repair *repair)
{
	const size_t count = repair->state->reader.count;
	int error = 0;

	repair->surveys = mem_zalloc(count, sizeof(*repair->surveys));
	repair->sources = mem_zalloc(count, sizeof(struct pack *));
	repair->whole = mem_zalloc(count, sizeof(bool));
	if (!repair->surveys || !repair->sources || !repair->whole)
		return SECVC_ENOMEM;
	monitor_packs(repair->store->context.monitor, "Checking shards (KiB)",
	              &repair->state->manifest);
	for (size_t i = 0; i < count && !error; i++) {
		error = open_source(&repair->sources[i], repair, i, false);
		if (!error)
			error = pack_survey(&repair->surveys[i], repair->sources[i]);
		repair->cautious |= repair->surveys[i].margin < 0;
		repair->health.inconsistent |= repair->surveys[i].inconsistent;
	}
	return error;
}

static bool needs_rebuilding(const struct repair *repair, size_t number, uint32_t row)
{
	const struct pack *source = repair->sources[number];
	const struct shard_survey *shard = &repair->surveys[number].shards[row];
	const struct site *target = target_of(repair, &source->info, row);

	if (!target || repair->surveys[number].unindexed)
		return false;
	if (source->shards[row].holder != &target->holder || shard->missing)
		return true;
	/* A file with no good symbol at all may be a misplaced shard of something that is lost. */
	if (repair->cautious && !shard->good)
		return false;
	return shard->misshapen || shard->bad > shard->hopeless;
}

/* Read back what was written, from the new nodes alone. */
static int verify_pack(struct repair *repair, size_t number, struct node *const *targets)
{
	const struct pack_info *info = &repair->sources[number]->info;
	struct survey found;
	struct pack *written = NULL;
	char name[SHARD_NAME_SIZE];
	int error = open_source(&written, repair, number, true);

	if (!error)
		error = pack_check_rows(&found, written, targets);
	pack_close(written);
	for (uint32_t row = 0; row < info->coding.n && !error; row++) {
		struct shard_survey *shard = &repair->surveys[number].shards[row];

		if (!targets[row])
			continue;
		found.shards[row].hopeless = shard->hopeless;
		*shard = found.shards[row];
		shard->misshapen |= found.unindexed;
		if (!shard->missing && !shard->misshapen && shard->bad <= shard->hopeless)
			report(repair, member_of(repair, info, row), shard_name(name, info, row));
		else
			error_save(&repair->failure,
			           fail(SECVC_EIO, "%s does not read back what was written to it",
			                targets[row]->location));
	}
	return error;
}

static int mend_pack(struct repair *repair, size_t number)
{
	struct pack *source = repair->sources[number];
	struct node *targets[CODE_MAX_N] = { 0 };
	bool any = false;
	int error = 0;

	for (uint32_t row = 0; row < source->info.coding.n; row++) {
		if (needs_rebuilding(repair, number, row))
			targets[row] = target_of(repair, &source->info, row)->holder.node;
		any |= targets[row] != NULL;
	}
	if (any) {
		error = pack_rebuild(source, targets);
		error_save(&repair->failure, error);
		if (error != SECVC_ENOMEM)
			error = verify_pack(repair, number, targets);
	}
	repair->whole[number] = !repair->surveys[number].unindexed;
	for (uint32_t row = 0; row < source->info.coding.n; row++)
		repair->whole[number] &= shard_is_sound(&repair->surveys[number].shards[row]) &&
		                         target_of(repair, &source->info, row);
	return error;
}

/* Packs that were added since the survey have no shards on new members, and are marked so. */
static int amend(struct manifest *next, struct state *base, void *context)
{
	const struct repair *repair = context;
	const struct manifest *surveyed = &repair->state->manifest;

	if (!roster_equal(&base->manifest.roster, &surveyed->roster) ||
	    (repair->new_members && base->manifest.leaving.count))
		return fail(SECVC_EBUSY,
		            "the store's nodes were changed meanwhile; run the repair again");
	for (size_t i = 0; i < next->pack_count; i++) {
		const struct live_pack *pack = manifest_find_pack(surveyed, next->packs[i].info.id);

		if (pack)
			next->packs[i].partial = !repair->whole[pack - surveyed->packs];
		else
			next->packs[i].partial |= repair->new_members;
	}
	if (!repair->moved)
		return 0;
	if (repair->new_members) {
		roster_release(&next->leaving);
		next->leaving = next->roster;
		if (repair->excused)
			next->leaving.quorum = roster_read_quorum(&next->leaving);
	} else {
		roster_release(&next->roster);
	}
	return roster_copy(&next->roster, &repair->roster);
}

static bool needs_publishing(const struct repair *repair)
{
	const struct manifest *manifest = &repair->state->manifest;
	bool needed = repair->moved || !repair->state->settled;

	for (size_t i = 0; i < manifest->pack_count; i++)
		needed |= manifest->packs[i].partial == repair->whole[i];
	for (uint32_t i = 0; i < repair->roster.count; i++)
		needed |= repair->health.nodes[i].behind;
	return needed;
}

/* New members get a record in a pack as well, so that they can be found if every manifest is lost.
 */
static int publish_repair(struct repair *repair)
{
	struct proposal proposal = { amend, repair, NULL, repair->excused };
	struct manifest layout = repair->state->manifest;
	struct placement placement;
	struct packer packer;
	int error;

	layout.roster = repair->roster;
	error = store_placement(&placement, repair->store, &layout);
	packer_init(&packer, &repair->store->context, &placement);
	if (repair->new_members && layout.pack_count)
		proposal.packer = &packer;
	if (!error)
		error = publish(repair->store, &proposal);
	if (error && error != SECVC_EUNKNOWN)
		packer_withdraw(&packer);
	packer_release(&packer);
	free(placement.pool);
	return error;
}

static int verdict(const struct repair *repair)
{
	const struct roster *roster = &repair->roster;
	const uint32_t voters = count_voters(repair->store, roster);

	if (repair->cautious)
		return fail(SECVC_ECORRUPT,
		            "some data is damaged beyond repair; 'secvc fsck' names it, and "
		            "'secvc export --salvage' writes the rest");
	if (repair->failure.code || voters == roster->count)
		return error_restore(&repair->failure);
	error_record("%" PRIu32 " of %" PRIu32
	             " nodes could not be repaired; bring each back, or rebuild it "
	             "with 'secvc repair --replace INDEX=LOCATION'",
	             roster->count - voters, roster->count);
	store_explain(repair->store, roster);
	return SECVC_EQUORUM;
}

static int run_round(struct repair *repair)
{
	struct store *store = repair->store;
	int error = roster_copy(&repair->roster, &repair->state->manifest.roster);

	if (!error)
		error = health_begin(&repair->health, store, repair->state);
	if (!error)
		error = enrol_replacements(repair);
	if (!error)
		error = mend_members(repair);
	if (!error)
		error = survey_packs(repair);
	if (!error && repair->health.inconsistent)
		error = repair->request->check_content(repair->request->context);
	monitor_packs(store->context.monitor, "Rebuilding shards (KiB)", &repair->state->manifest);
	for (size_t i = 0; !error && i < repair->state->reader.count; i++)
		error = mend_pack(repair, i);
	monitor_phase(store->context.monitor, NULL, 0);
	if (!error && needs_publishing(repair))
		error = publish_repair(repair);
	if (!error)
		error = store_finish_move(store);
	/* Too few nodes to publish is no news to someone who is told which are absent. */
	return error && (error != SECVC_EQUORUM || repair->moved) ? error : verdict(repair);
}

static void repair_release(struct repair *repair)
{
	for (size_t i = 0; repair->sources && i < repair->state->reader.count; i++)
		pack_close(repair->sources[i]);
	free(repair->sources);
	free(repair->surveys);
	free(repair->whole);
	health_release(&repair->health);
	roster_release(&repair->roster);
}

/* Whether other writers have added or removed packs in a way that calls for another round. */
static bool was_disturbed(const struct repair *repair, int error)
{
	const struct manifest *surveyed = &repair->state->manifest;
	struct store *store = repair->store;
	struct saved_error outcome = { 0 };
	const struct manifest *now;
	bool disturbed = false;

	error_save(&outcome, error);
	if (error != SECVC_ENOMEM && !store_refresh(store)) {
		now = &store->state->manifest;
		/* A sound pack that holds only a record may have been retired by this very round.
		 */
		for (size_t i = 0; i < surveyed->pack_count && error && repair->whole; i++)
			disturbed |= (surveyed->packs[i].info.count || !repair->whole[i]) &&
			             !manifest_find_pack(now, surveyed->packs[i].info.id);
		disturbed |= !error && !manifest_is_whole(now);
	}
	error_restore(&outcome);
	return disturbed;
}

int store_repair(struct store *store, const struct repair_request *request)
{
	int error = store_poll(store, POLL_CHEAP);
	bool again = !error;

	/* A change of members that was interrupted may lack its quorum until the repair is done. */
	if (again && request->options->replace_count && store_finish_move(store) == SECVC_ENOMEM)
		return SECVC_ENOMEM;
	for (int round = 0; round < ROUNDS_MAX && again; round++) {
		struct repair repair = { .store = store,
			                 .request = request,
			                 .state = store->state };

		error = run_round(&repair);
		again = was_disturbed(&repair, error);
		repair_release(&repair);
	}
	return error;
}
