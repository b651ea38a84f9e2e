/*
 * Publishing a change: the one way in which a store gets a new manifest. It needs no lock and no
 * clock, only nodes whose lists show what was put.
 *
 * 1. Claim a ballot above all that were seen: on each node put the claim, then list. With a quorum
 *    that shows nothing higher, the highest manifest is the base.
 * 2. Let the caller amend a copy of the base, and make the new packs durable with a record of it.
 * 3. On each node put the manifest, then list again. A quorum that shows nothing higher
 * acknowledges it: any later claim comes after those puts, and so finds this manifest or a
 * descendant.
 * 4. Once every node holds it and all its shards, delete lower ballots and the packs that it
 * retired.
 *
 * A manifest that was not acknowledged may still become another writer's base. So a writer that is
 * outbid looks for its own ballots in the lineage of the next base, and makes its change only once.
 */
#ifndef SECVC_STORE_PUBLISH_H
#define SECVC_STORE_PUBLISH_H

#include "store/store.h"

struct proposal {
	/*
	 * Make `next`, a copy of `base`, into the new state, or refuse with an error. It is called
	 * for each attempt. NULL publishes the base again.
	 */
	int (*amend)(struct manifest *next, struct state *base, void *context);
	void *context;
	/* Has the new packs, which `amend` adds with add_new_packs(). NULL writes no record. */
	struct packer *packer;
	/* This many absent members are being replaced, and count as having voted. */
	uint32_t excused;
};

/*
 * On success store->state is the new state. On SECVC_EUNKNOWN the change may yet prove to be made.
 * After any other failure it certainly is not, and its packs may be withdrawn.
 */
int publish(struct store *store, const struct proposal *proposal);

/*
 * Finish a packer's packs with a record of `next`, and bring `next` up to date with them. publish()
 * does this itself when it is given a packer. `base` has the table that `next` names, if any.
 */
int record_state(struct manifest *next, struct state *base, struct packer *packer);
/* Insert all of a packer's packs at `position`. */
int add_new_packs(struct manifest *next, size_t position, const struct packer *packer);

/* Fail with SECVC_EQUORUM unless enough nodes are present to write, or with `all`, every one. */
int store_check_writable(struct store *store, bool all);
/* Make sure that store->state is settled, publishing it again if need be. */
int store_confirm(struct store *store);
/* If the members are changing, complete that. */
int store_finish_move(struct store *store);

#endif
