/* Finding states other than the newest manifest's: in older manifests, and in the packs' records.
 */
#ifndef SECVC_STORE_RECOVER_H
#define SECVC_STORE_RECOVER_H

#include "store/store.h"

struct candidate {
	struct state *state; /* the store's */
	bool complete;       /* the index of every pack that it names can be read */
};

struct candidates {
	struct candidate *items; /* the newest first */
	size_t count, capacity;
};

/* Every state whose refs can be read. The caller frees out->items, even after a failure. */
int store_find_states(struct candidates *out, struct store *store);

/* Make `state` the newest by writing its manifest, under a new ballot, to the members present. */
int store_reinstate(struct store *store, const struct state *state);

#endif
