/*
 * Writers on one machine take turns at publishing, which spares them from outbidding one another.
 * Correctness never rests on this: a writer that cannot have the lock soon goes on without it, and
 * SECVC_NO_LOCK in the environment turns it off. The kernel frees it when its holder dies.
 */
#ifndef SECVC_STORE_LOCK_H
#define SECVC_STORE_LOCK_H

#include "store/store.h"

/* Calls nest. */
void store_lock(struct store *store);
void store_unlock(struct store *store);

#endif
