/*
 * The only code that deletes what was ever published. Nothing goes unless every member holds the
 * current manifest and every shard that it names was written. What cannot be deleted just stays.
 */
#ifndef SECVC_STORE_SWEEP_H
#define SECVC_STORE_SWEEP_H

#include "store/store.h"

/* Just after store->state was acknowledged: delete lower ballots, and the packs of `base` it lacks.
 */
void sweep_superseded(struct store *store, const struct manifest *base);

/*
 * Delete every shard of an earlier epoch than that of store->state, which must be settled. Those of
 * its own epoch or a later one may be another writer's, on their way to being published; the others
 * never can be. `former` are the members of before, whose shards go too.
 */
int sweep_orphans(struct store *store, const struct roster *former);

#endif
