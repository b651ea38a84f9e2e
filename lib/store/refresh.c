/* Finding a store's newest state. A read never falls back to an older one without saying so. */
#include "store/quorum.h"

#define REFRESH_TRIES 20

static size_t count_kin(const struct store *store, const struct site *site)
{
	size_t count = 0;

	for (size_t i = 0; i < store->site_count; i++)
		count += store->sites[i]->marking == MARKED &&
		         store_id_equal(&store->sites[i]->marker.store, &site->marker.store);
	return count;
}

static int explain_sites(const struct store *store, int error)
{
	for (size_t i = 0; i < store->site_count; i++) {
		const struct site *site = store->sites[i];

		error_append("\n  %s  %s", site_location(site),
		             site->marking_trouble ? site->marking_trouble
		             : site->trouble       ? site->trouble
		                                   : "it is a node of another store");
	}
	return error;
}

/* Settle which store this is, and fail unless some site is a node of it. */
static int identify(struct store *store)
{
	const struct site *best = NULL;
	bool unreachable = false;

	for (size_t i = 0; i < store->site_count; i++) {
		const struct site *site = store->sites[i];

		if (store->identified && store_owns(store, site) && site->listed)
			return 0;
		if (site->marking == MARKED && site->listed &&
		    (!best || count_kin(store, site) > count_kin(store, best)))
			best = site;
		unreachable |= site->marking != UNMARKED;
	}
	for (size_t i = 0; i < store->site_count; i++)
		if (store->sites[i]->marking == TOO_NEW)
			return fail(SECVC_EUNSUPPORTED, "%s", store->sites[i]->marking_trouble);
	if (!store->identified && best) {
		store->context.store = best->marker.store;
		store->identified = true;
		return 0;
	}
	if (store->identified || unreachable)
		return explain_sites(store,
		                     fail(SECVC_EQUORUM, "no node of the store is reachable"));
	return explain_sites(
		store, fail(SECVC_ENOTFOUND, "there is no store here; 'secvc init' makes one"));
}

/* Read a manifest from whichever site has a good copy, local ones first. `copies` counts the sites.
 */
static int read_any_copy(struct manifest *out, uint32_t *copies, struct store *store,
                         const struct ballot *ballot)
{
	enum {
		LOCAL,
		REMOTE,
		REMOTE_AGAIN,
		ROUNDS
	};
	bool vanished = false;

	*copies = 0;
	for (int round = LOCAL; round < ROUNDS; round++) {
		for (size_t i = 0; i < store->site_count; i++) {
			struct site *site = store->sites[i];
			int error;

			if (!store_owns(store, site) ||
			    site->holder.node->remote != (round != LOCAL) ||
			    !site_lists(site, ballot, MANIFEST_SUFFIX))
				continue;
			*copies += round != REMOTE_AGAIN;
			error = site_read_manifest(out, site, ballot, &store->context.store,
			                           round == REMOTE ? HASTY : PATIENT);
			if (!error)
				return 0;
			manifest_release(out);
			if (error == SECVC_ENOMEM || error == SECVC_EUNSUPPORTED)
				return error;
			vanished |= error == SECVC_ENOTFOUND;
			if (error == SECVC_ECORRUPT && !atomic_exchange(&site->holder.warned, true))
				monitor_warn(store->context.monitor, "%s; run 'secvc fsck'",
				             secvc_error());
		}
		if (vanished)
			return fail(SECVC_EBUSY, "the store keeps changing; try again");
	}
	return SECVC_ECORRUPT;
}

/* `skipped` is the most copies of any higher manifest, of which none could be read. */
static int read_highest(struct manifest *out, uint32_t *skipped, struct store *store)
{
	const struct state *known = store->state;
	struct ballot ballot, limit;
	bool found = store_highest(&ballot, store, MANIFEST_SUFFIX, NULL);

	for (*skipped = 0; found; found = store_highest(&ballot, store, MANIFEST_SUFFIX, &limit)) {
		uint32_t copies;
		int error;

		if (known && !ballot_compare(&known->manifest.ballot, &ballot))
			return manifest_copy(out, &known->manifest);
		error = read_any_copy(out, &copies, store, &ballot);
		if (error != SECVC_ECORRUPT)
			return error;
		*skipped = MAX(*skipped, copies);
		limit = ballot;
	}
	return fail(SECVC_ECORRUPT, "no node has a manifest that can be read; run 'secvc repair'");
}

static uint32_t count_holders(const struct store *store, const struct roster *roster)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = store_seat(store, &roster->members[i]);

		count += store_present(store, &roster->members[i]) ||
		         (site && site->marking == GARBLED);
	}
	return count;
}

static int check_readable(const struct store *store, const struct manifest *manifest,
                          uint32_t skipped)
{
	const struct roster *roster = &manifest->roster, *leaving = &manifest->leaving;
	uint32_t voters = count_voters(store, roster);
	int error = require_nodes(store, roster, count_holders(store, roster),
	                          manifest->shape.coding.k, "reading");

	if (!error)
		error = require_nodes(store, roster, voters, roster_read_quorum(roster),
		                      "finding the newest state");
	if (!error)
		error = require_nodes(store, leaving, count_voters(store, leaving),
		                      roster_read_quorum(leaving),
		                      "a store that is changing its nodes");
	if (!error && skipped && skipped + roster->count - voters >= roster->quorum)
		return fail(SECVC_ECORRUPT, "the newest manifest is damaged on every node that has "
		                            "it; run 'secvc repair'");
	return error;
}

static bool is_settled(const struct store *store, const struct manifest *manifest)
{
	const struct roster *roster = &manifest->roster, *leaving = &manifest->leaving;

	return count_votes(store, roster, &manifest->ballot, MANIFEST_SUFFIX) >= roster->quorum &&
	       count_votes(store, leaving, &manifest->ballot, MANIFEST_SUFFIX) >= leaving->quorum;
}

int store_choose_state(struct store *store)
{
	struct manifest manifest = { 0 };
	struct state *state;
	uint32_t skipped = 0;
	size_t sites;
	int error = identify(store);

	/* Members that a manifest leads to may have a higher one. */
	for (sites = 0; !error && sites < store->site_count;) {
		sites = store->site_count;
		manifest_release(&manifest);
		error = read_highest(&manifest, &skipped, store);
		if (!error)
			error = store_find_members(store, &manifest.roster);
		if (!error)
			error = store_find_members(store, &manifest.leaving);
	}
	if (error) {
		manifest_release(&manifest);
		return error;
	}
	error = state_new(&state, store, &manifest);
	if (error)
		return error;
	state->settled = is_settled(store, &state->manifest);
	store->state = state;
	return check_readable(store, &state->manifest, skipped);
}

int store_refresh(struct store *store)
{
	int error = SECVC_EBUSY;

	for (int tries = 0; tries < REFRESH_TRIES && error == SECVC_EBUSY; tries++) {
		error = store_poll(store, POLL_ALL);
		if (!error)
			error = store_choose_state(store);
		if (error == SECVC_EQUORUM) {
			error = store_poll(store, POLL_CHEAP);
			if (!error)
				error = store_choose_state(store);
		}
	}
	return error;
}
