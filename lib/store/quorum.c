#include "store/quorum.h"

#include <inttypes.h>

static const struct site *voter(const struct store *store, const struct member *member)
{
	const struct site *site = store_present(store, member);
	struct ballot ballot;

	return site && site_highest(&ballot, site, MANIFEST_SUFFIX, NULL) ? site : NULL;
}

uint32_t count_voters(const struct store *store, const struct roster *roster)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < roster->count; i++)
		count += voter(store, &roster->members[i]) != NULL;
	return count;
}

uint32_t count_votes(const struct store *store, const struct roster *roster,
                     const struct ballot *ballot, const char *suffix)
{
	uint32_t count = 0;

	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = voter(store, &roster->members[i]);
		struct ballot highest;

		/* A file whose write failed may be listed, and yet not be durable. */
		count += site && !site->trouble && site_lists(site, ballot, suffix) &&
		         site_highest(&highest, site, NULL, NULL) &&
		         !ballot_compare(&highest, ballot);
	}
	return count;
}

uint32_t excused_quorum(const struct roster *roster, uint32_t excused)
{
	const uint32_t least = MIN(roster->quorum, roster_read_quorum(roster));

	return MAX(roster->quorum - MIN(excused, roster->quorum), least);
}

bool store_owns(const struct store *store, const struct site *site)
{
	return site->marking == MARKED &&
	       store_id_equal(&site->marker.store, &store->context.store);
}

bool store_highest(struct ballot *out, const struct store *store, const char *suffix,
                   const struct ballot *limit)
{
	bool found = false;

	for (size_t i = 0; i < store->site_count; i++) {
		struct ballot ballot;

		if (store_owns(store, store->sites[i]) &&
		    site_highest(&ballot, store->sites[i], suffix, limit) &&
		    (!found || ballot_compare(&ballot, out) > 0)) {
			*out = ballot;
			found = true;
		}
	}
	return found;
}

int require_nodes(const struct store *store, const struct roster *roster, uint32_t count,
                  uint32_t needed, const char *purpose)
{
	if (count >= needed)
		return 0;
	error_record("only %" PRIu32 " of %" PRIu32 " nodes are reachable, and %s needs %" PRIu32,
	             count, roster->count, purpose, needed);
	store_explain(store, roster);
	return SECVC_EQUORUM;
}
