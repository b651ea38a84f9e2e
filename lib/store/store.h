/*
 * A store: its sites, and the states that it has been seen in.
 *
 * A state never changes and lasts until the store is closed, so threads may go on reading one while
 * a newer is loaded. All else here is for one thread at a time.
 */
#ifndef SECVC_STORE_STORE_H
#define SECVC_STORE_STORE_H

#include "pack/packer.h"
#include "store/site.h"
#include "version/reader.h"

struct state {
	struct manifest manifest;
	struct reader reader; /* over its packs, in the manifest's order */
	/* A write quorum was seen to hold it and nothing higher, so all later states descend from
	 * it. */
	bool settled;
	bool has_refs;
	struct refs table, refs; /* see state_load_refs() */
	struct state *older;
};

struct store {
	struct pack_context context;
	bool identified; /* context.store is known */
	bool quiet;      /* about absent nodes and damage, which the caller reports itself */
	struct site **sites;
	size_t site_count, site_capacity;
	struct state *_Atomic state; /* the newest; NULL if no manifest could be read */
	struct state *states;
	struct pack **packs; /* all that any state has opened */
	size_t pack_count, pack_capacity;
	struct cache *frames, *contents;
	int lock_fd;
	uint32_t lock_depth;
};

/* `id` may be NULL: the store is then the one that most of its sites belong to. */
int store_new(struct store **out, struct monitor *monitor, const struct store_id *id);
void store_free(struct store *store);
/* Set `quiet`. */
void store_hush(struct store *store);
/* Find or add the site at `location`, without looking there. `out` may be NULL. */
int store_add_site(struct site **out, struct store *store, const char *location, uint64_t expected,
                   bool named);

/*
 * Look at every site and load the highest manifest, following it to members that are not known yet.
 * Fails with SECVC_EQUORUM if too few nodes answer to read the store and to be sure that this is
 * its newest state; store->state may have been set all the same.
 */
int store_refresh(struct store *store);
/* The same from the listings at hand. SECVC_EBUSY if they are out of date already. */
int store_choose_state(struct store *store);

enum poll {
	POLL_ALL,
	POLL_LOCAL,
	POLL_CHEAP, /* local sites, and those that failed, which are given time */
	POLL_NEW
};

/* Read markers and list ballots again. */
int store_poll(struct store *store, enum poll which);

/* The site that stands for a member, whatever is there. NULL only before it has been looked for. */
struct site *store_seat(const struct store *store, const struct member *member);
/* That site, if it has the member's marker and has answered. Only then may it be written. */
struct site *store_present(const struct store *store, const struct member *member);
/* Why a member is not present. */
const char *store_absence(const struct store *store, const struct member *member);
/* Append a line to the error message for each member that is absent or in trouble. */
void store_explain(const struct store *store, const struct roster *roster);
/* Make sure that each member has a seat. */
int store_find_members(struct store *store, const struct roster *roster);

/* Open a manifest's packs. It takes the manifest, even on failure, and the store owns the state. */
int state_new(struct state **out, struct store *store, struct manifest *manifest);
/* Fill state->table, and state->refs with all the refs, kept commits too. */
int state_load_refs(struct state *state);

/* How a manifest's next packs are to be placed, on the nodes present. The caller frees out->pool.
 */
int store_placement(struct placement *out, const struct store *store,
                    const struct manifest *manifest);

#endif
