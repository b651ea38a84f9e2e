/* Telling a writer how many more nodes may go, whenever that is fewer than the code allows. */
#ifndef SECVC_STORE_MARGIN_H
#define SECVC_STORE_MARGIN_H

#include "store/store.h"

/*
 * Just after store->state was acknowledged. `packer` has the packs that came with it, or is NULL.
 * A change leans on older packs, so what those lack counts against it too.
 */
void warn_if_degraded(const struct store *store, const struct packer *packer);

#endif
