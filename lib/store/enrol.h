/* Turning places into nodes: for a new store, a replaced disk or a reshape. */
#ifndef SECVC_STORE_ENROL_H
#define SECVC_STORE_ENROL_H

#include "store/store.h"

/*
 * Decide who a site is going to be, and set site->expected to its ID: the one that it has if it is
 * a node of this store already, else a new one. Writes nothing. Refuses a place that holds anything
 * else.
 */
int enrol_check(struct store *store, struct site *site);

/*
 * Give a checked site a copy of `manifest` and then, if it has none, its marker. In that order a
 * node never has a marker without a vote.
 */
int enrol(struct store *store, struct site *site, uint32_t position,
          const struct manifest *manifest);

/* Check `sites`, and make a roster of them. Those directly in `home` move with it. */
int enrol_roster(struct roster *out, struct store *store, struct site *const *sites,
                 const struct shape *shape, const char *home);
/* The location to record for a site. */
char *enrol_location(const struct site *site, const char *home);

/*
 * Make a store on all the sites of `store`, with HEAD pointing at main. Its ID has been chosen, and
 * a creation that was interrupted can be done again with the same one. So can one that failed and
 * could not delete what it wrote, which sets `remains`.
 */
int store_create(bool *remains, struct store *store, const struct shape *shape, const char *home);
/* Delete the files of a store that has just been created. Returns whether they are all gone. */
bool store_destroy(struct store *store);

/* Warn if nodes that are directories share a device, and so may be lost together. */
void warn_of_shared_devices(const struct store *store, const struct roster *roster);

#endif
