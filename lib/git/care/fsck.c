/* The whole check of a store, with real or simulated losses, and its report. */
#include "git/care/audit.h"

#include <inttypes.h>

#include "store/enrol.h"
#include "store/health.h"
#include "store/quorum.h"
#include "util/system.h"

#define PATTERNS_MAX 100
#define RECHECKS_MAX 5

/* The report and everything that it points at. */
struct report {
	secvc_fsck_report shown;
	void **owned;
	size_t count, capacity;
	bool failed;
};

void secvc_fsck_report_free(secvc_fsck_report *shown)
{
	struct report *report = (struct report *)shown;

	if (!report)
		return;
	for (size_t i = 0; i < report->count; i++)
		free(report->owned[i]);
	free(report->owned);
	free(report);
}

static void *own(struct report *report, void *memory)
{
	if (!memory || ARRAY_RESERVE(report->owned, report->capacity, report->count + 1)) {
		free(memory);
		report->failed = true;
		return NULL;
	}
	return report->owned[report->count++] = memory;
}

static const char *own_text(struct report *report, const char *text)
{
	return text && *text ? own(report, mem_strdup(text)) : "";
}

static void add_count(struct buf *text, uint64_t count, const char *what)
{
	if (count)
		buf_printf(text, "%s%" PRIu64 " shard%s %s", text->size ? ", " : "", count,
		           count == 1 ? " is" : "s are", what);
}

static const char *detail_of(struct report *report, const struct store *store,
                             const struct member *member, const struct node_health *node)
{
	struct buf text = { 0 };
	const char *detail;

	if (!store_present(store, member))
		buf_add_text(&text, store_absence(store, member));
	else if (node->bad_manifest)
		buf_add_text(&text, node->behind ? "it has missed a change"
		                                 : "its manifest is lost or damaged");
	add_count(&text, node->missing_shards, "missing");
	add_count(&text, node->damaged_shards, "damaged");
	if (*node->first_shard)
		buf_printf(&text, ": %s%s", node->first_shard,
		           node->missing_shards + node->damaged_shards > 1 ? " and others" : "");
	detail = own_text(report, buf_text(&text));
	report->failed |= text.failed;
	buf_release(&text);
	return detail;
}

static secvc_fsck_node *make_nodes(struct report *report, size_t count)
{
	secvc_fsck_node *nodes = own(report, mem_zalloc(count, sizeof(*nodes)));
	const secvc_fsck_node **list =
		own(report, mem_zalloc(count, sizeof(const secvc_fsck_node *)));

	if (!nodes || !list)
		return NULL;
	for (size_t i = 0; i < count; i++)
		list[i] = &nodes[i];
	report->shown.nodes = list;
	report->shown.node_count = count;
	return nodes;
}

static void report_members(struct report *report, const struct store *store,
                           const struct roster *roster, const struct health *health)
{
	secvc_fsck_node *nodes = make_nodes(report, roster->count);

	for (uint32_t i = 0; nodes && i < roster->count; i++) {
		const struct member *member = &roster->members[i];
		const struct site *site = store_seat(store, member);

		nodes[i].location = own_text(report, site ? site_location(site) : member->location);
		nodes[i].state = health->nodes[i].state;
		nodes[i].detail = detail_of(report, store, member, &health->nodes[i]);
		nodes[i].replace = health->nodes[i].replace;
		if (nodes[i].state != SECVC_NODE_OK)
			report->shown.health = MAX(report->shown.health, SECVC_DEGRADED);
	}
}

/* With no manifest there are no members, only the places that the workspace names. */
static void report_sites(struct report *report, const struct store *store)
{
	secvc_fsck_node *nodes = make_nodes(report, store->site_count);

	for (size_t i = 0; nodes && i < store->site_count; i++) {
		const struct site *site = store->sites[i];
		const bool ours = store_owns(store, site);

		nodes[i].location = own_text(report, site_location(site));
		nodes[i].state = ours || site->marking == GARBLED ? SECVC_NODE_DAMAGED
		                 : site->marking >= TOO_NEW       ? SECVC_NODE_FOREIGN
		                                                  : SECVC_NODE_MISSING;
		nodes[i].detail =
			own_text(report, ours ? "it has no good manifest" : site->marking_trouble);
		nodes[i].replace = !ours;
	}
}

static void report_losses(struct report *report, const struct audit *audit)
{
	secvc_fsck_loss *losses = own(report, mem_zalloc(audit->loss_count, sizeof(*losses)));
	const secvc_fsck_loss **list =
		own(report, mem_zalloc(audit->loss_count, sizeof(const secvc_fsck_loss *)));

	for (size_t i = 0; losses && list && i < audit->loss_count; i++) {
		const struct loss *loss = &audit->losses[i];

		losses[i].id = own_text(report, oid_hex(&loss->id));
		losses[i].type = type_name(loss->type);
		losses[i].name = own_text(report, loss->name);
		losses[i].commit =
			own_text(report, oid_is_zero(&loss->commit) ? "" : oid_hex(&loss->commit));
		list[i] = &losses[i];
	}
	report->shown.losses = list;
	report->shown.loss_count = audit->loss_count;
}

static void summarize(struct report *report, secvc_store *repo, const struct health *health,
                      const struct audit *audit, const struct saved_error *trouble)
{
	const struct manifest *manifest = &repo->view->manifest;
	const struct saved_error *problem = trouble->code ? trouble : &audit->problem;
	secvc_fsck_report *shown = &report->shown;

	shown->n = manifest->shape.coding.n;
	shown->k = manifest->shape.coding.k;
	shown->git_objects = audit->intact + audit->loss_count;
	/* What a lost index held is known only by its number. */
	if (problem->code)
		shown->git_objects = MAX(shown->git_objects, repo_object_count(repo));
	shown->lost_git_objects = shown->git_objects - audit->intact;
	shown->problem = own_text(report, problem->code ? problem->message : "");
	if (problem->code || audit->loss_count)
		shown->health = SECVC_LOST;
	else
		shown->tolerance = (uint32_t)MAX(health->margin, 0);
	report_members(report, repo->store, &manifest->roster, health);
	report_losses(report, audit);
}

/* With too few nodes to be sure of the state, what there is still tells which files are lost. */
static int check_state(struct report *report, secvc_store *repo)
{
	const struct saved_error trouble = repo->trouble;
	struct health health = { 0 };
	struct audit audit = { 0 };
	int error;

	repo->view = repo->store->state;
	if (!repo->view) {
		report->shown.health = SECVC_LOST;
		report->shown.problem = own_text(report, trouble.message);
		report_sites(report, repo->store);
		return 0;
	}
	repo->trouble.code = 0;
	error = store_check(&health, repo->store, repo->view);
	if (!error)
		error = audit_run(&audit, repo);
	if (!error)
		summarize(report, repo, &health, &audit, &trouble);
	repo->trouble = trouble;
	health_release(&health);
	audit_release(&audit);
	return error;
}

/* A writer that is at work makes nodes look stale, and a gc makes shards look missing. */
static bool has_moved_on(secvc_store *repo, const struct state *checked)
{
	if (repo->trouble.code)
		return false;
	if (!checked->settled)
		sleep_ms(50);
	return !store_refresh(repo->store) &&
	       (ballot_compare(&repo->store->state->manifest.ballot, &checked->manifest.ballot) ||
	        repo->store->state->settled != checked->settled);
}

static int check(struct report **out, secvc_store *repo, bool real)
{
	for (int checks = 1;; checks++) {
		const struct state *state = repo->store->state;
		struct report *report = *out = mem_zalloc(1, sizeof(*report));
		int error = report ? check_state(report, repo) : SECVC_ENOMEM;

		if (error || report->failed)
			return error ? error : fail_memory();
		if (!real || report->shown.health == SECVC_HEALTHY || checks == RECHECKS_MAX ||
		    !has_moved_on(repo, state))
			return 0;
		secvc_fsck_report_free(&report->shown);
	}
}

/* Open the store again, blind to the members in `hidden`, so that nothing comes from a cache. */
static int open_double(secvc_store **out, secvc_store *repo, const bool *hidden)
{
	const struct store *store = repo->store;
	const struct roster *roster = &store->state->manifest.roster;
	int error = repo_new(out, NULL);

	if (!error)
		error = store_new(&(*out)->store, &repo->monitor, &store->context.store);
	if (!error)
		(*out)->store->quiet = true;
	for (size_t i = 0; i < store->site_count && !error; i++) {
		const struct site *original = store->sites[i];
		const struct member *member = store_owns(store, original)
		                                      ? roster_find(roster, original->marker.node)
		                                      : NULL;
		struct site *site;

		if (!member)
			member = roster_find(roster, original->expected);
		error = store_add_site(&site, (*out)->store, site_location(original),
		                       member ? member->id : original->expected, original->named);
		if (!error)
			site->hidden = member && hidden[member - roster->members];
	}
	if (!error)
		error = store_refresh((*out)->store);
	if (error != SECVC_EQUORUM && error != SECVC_ECORRUPT)
		return error;
	error_save(&(*out)->trouble, error);
	return 0;
}

static uint64_t hide_shards(const struct state *state, double probability, uint64_t seed)
{
	uint64_t count = 0;

	for (size_t i = 0; state && i < state->reader.count; i++) {
		struct pack *pack = state->reader.packs[i];

		for (uint32_t row = 0; row < pack->info.coding.n; row++) {
			bool lost = (double)(random_next(&seed) >> 11) * 0x1p-53 < probability;

			pack->shards[row].gone = lost;
			count += lost;
		}
	}
	return count;
}

static int check_without(struct report **out, secvc_store *repo, const bool *hidden,
                         const secvc_fsck_options *options)
{
	secvc_store *twin;
	uint64_t hidden_shards;
	int error = open_double(&twin, repo, hidden);

	*out = NULL;
	if (!error) {
		hidden_shards =
			hide_shards(twin->store->state, options->lose_shards, options->seed);
		error = check(out, twin, false);
	}
	if (!error)
		(*out)->shown.hidden_shards = hidden_shards;
	secvc_close(twin);
	return error;
}

/* How many ways there are to choose, or anything past PATTERNS_MAX if there are more. */
static uint64_t count_patterns(uint32_t nodes, uint32_t lost)
{
	uint64_t count = 1;

	for (uint32_t i = 0; i < MIN(lost, nodes - lost) && count <= PATTERNS_MAX; i++)
		count = count * (nodes - i) / (i + 1);
	return count;
}

/* Make `chosen`, which is in rising order, the next choice. */
static void next_pattern(uint32_t *chosen, uint32_t nodes, uint32_t lost)
{
	uint32_t i = lost - 1;

	while (i && chosen[i] == nodes - lost + i)
		i--;
	for (chosen[i++]++; i < lost; i++)
		chosen[i] = chosen[i - 1] + 1;
}

/* `chosen` holds every node, and its first `lost` become a random choice. */
static void random_pattern(uint32_t *chosen, uint32_t nodes, uint32_t lost, uint64_t *seed)
{
	for (uint32_t i = 0; i < lost; i++) {
		uint32_t other = i + (uint32_t)(random_next(seed) % (nodes - i)),
			 node = chosen[other];

		chosen[other] = chosen[i];
		chosen[i] = node;
	}
}

/* The report is that of the first pattern that loses data, or else of the store as it is. */
static int check_patterns(struct report **out, secvc_store *repo, const bool *always,
                          const secvc_fsck_options *options)
{
	const uint32_t nodes = repo->store->state->manifest.roster.count, lost = options->lose_any;
	const uint64_t possible = count_patterns(nodes, lost),
		       patterns = MIN(possible, PATTERNS_MAX);
	uint64_t seed = options->seed, survived = 0;
	uint32_t chosen[POOL_MAX];
	int error = 0;

	for (uint32_t i = 0; i < POOL_MAX; i++)
		chosen[i] = i;
	for (uint64_t pattern = 0; pattern < patterns && !error; pattern++) {
		struct report *report;
		bool hidden[POOL_MAX];

		if (possible > patterns)
			random_pattern(chosen, nodes, lost, &seed);
		else if (pattern)
			next_pattern(chosen, nodes, lost);
		memcpy(hidden, always, sizeof(hidden));
		for (uint32_t i = 0; i < lost; i++)
			hidden[chosen[i]] = true;
		error = check_without(&report, repo, hidden, options);
		survived += !error && report->shown.health != SECVC_LOST;
		if (!error && report->shown.health == SECVC_LOST && !*out)
			*out = report;
		else
			secvc_fsck_report_free(report ? &report->shown : NULL);
	}
	if (!error && !*out)
		error = check_without(out, repo, always, options);
	if (error)
		return error;
	(*out)->shown.patterns = patterns;
	(*out)->shown.survived = survived;
	(*out)->shown.sampled = possible > patterns;
	return 0;
}

static int simulate(struct report **out, secvc_store *repo, const secvc_fsck_options *options)
{
	const uint32_t nodes = repo->store->state->manifest.roster.count;
	bool hidden[POOL_MAX] = { 0 };

	if (options->lose_any > nodes || !(options->lose_shards >= 0 && options->lose_shards <= 1))
		return fail(SECVC_EINVAL, "cannot lose more than all of the %" PRIu32 " nodes",
		            nodes);
	for (size_t i = 0; i < options->lose_count; i++) {
		if (options->lose[i] >= nodes)
			return fail(SECVC_EINVAL,
			            "there is no node %" PRIu32 ": the nodes are 0 to %" PRIu32,
			            options->lose[i], nodes - 1);
		hidden[options->lose[i]] = true;
	}
	return options->lose_any ? check_patterns(out, repo, hidden, options)
	                         : check_without(out, repo, hidden, options);
}

/* Whatever was read before may have been damaged since, so the packs are opened anew. */
static int look_again(secvc_store *repo)
{
	struct store *store = repo->store;
	int error;

	store_hush(store);
	store->state = NULL;
	error = store_poll(store, POLL_CHEAP);
	if (!error)
		error = store_refresh(store);
	repo->trouble.code = 0;
	repo->rolled_back = false;
	error_save(&repo->trouble, error);
	return error == SECVC_EQUORUM || error == SECVC_ECORRUPT ? 0 : error;
}

int secvc_fsck(secvc_fsck_report **out, secvc_store *repo, const secvc_fsck_options *given)
{
	const bool quiet = repo->store->quiet;
	struct report *report = NULL;
	secvc_fsck_options options;
	int error = options_adopt(&options, sizeof(options), given);

	if (!error)
		error = look_again(repo);
	if (!error && repo->store->state &&
	    (options.lose_count || options.lose_any || options.lose_shards != 0))
		error = simulate(&report, repo, &options);
	else if (!error)
		error = check(&report, repo, true);
	if (!error && repo->store->state)
		warn_of_shared_devices(repo->store, &repo->store->state->manifest.roster);
	repo->store->quiet = quiet;
	*out = report ? &report->shown : NULL;
	if (error) {
		secvc_fsck_report_free(*out);
		*out = NULL;
	}
	return error;
}
