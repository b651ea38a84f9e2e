/*
 * Writing a store's git objects as a git pack, on all cores. A stored delta becomes a git delta if
 * its base goes into the pack too, so no delta is searched for and the pack stands on its own.
 */
#ifndef SECVC_GIT_OUTBOUND_H
#define SECVC_GIT_OUTBOUND_H

#include "git/repo.h"
#include "util/oidset.h"

/*
 * Add a pack of exactly `wanted` to the object directory `objects`, or fail and add nothing. No
 * empty pack is written. If `keep` is not NULL, the pack gets a .keep file, whose path that is.
 */
int outbound_write(char **keep, secvc_store *repo, const char *objects,
                   const struct oidset *wanted);

/* The same for every git object that can be read, whether a ref reaches it or not. */
int outbound_salvage(secvc_store *repo, const char *objects);

#endif
