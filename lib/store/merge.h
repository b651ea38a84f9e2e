/*
 * Keeping the number of packs logarithmic. Packs fall into tiers by size, and when a tier is full
 * its live pieces are copied into one pack as they are: no chain changes, and no ID is dropped.
 */
#ifndef SECVC_STORE_MERGE_H
#define SECVC_STORE_MERGE_H

#include "store/store.h"

/*
 * Merge whatever is due, after a change has been acknowledged. It does nothing while a node is
 * absent, and a failure is only a warning: the store is as good without.
 */
void store_merge(struct store *store);

#endif
