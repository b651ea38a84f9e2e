/*
 * Writing a small history and reading it back, for tests that must know what a store holds. Each
 * commit has a number, and one file in one of a few versions, so that versions keep coming back.
 */
#ifndef SECVC_T_WITNESS_H
#define SECVC_T_WITNESS_H

#include "git/repo.h"
#include "secvc.h"

#define NUMBERS_MAX 256

/* The locations of nodes 0 and up. */
extern const char *const node_paths[];

/* Add commit `number` to a branch. SECVC_EMOVED if another writer gets to the branch first. */
int witness_append(secvc_store *repo, const char *ref, uint32_t number);

/* Add so many refs, all to one blob, that the manifest must keep them in a table in a pack. */
int witness_add_table(secvc_store *repo);

/*
 * Read all that `id` reaches, and hash it to see that it is right. Unless `counts` is NULL, add one
 * to counts[number] for each commit that witness_append() made.
 */
int witness_read(uint8_t *counts, secvc_store *repo, const struct oid *id);

/* Repair the store in WORK, and fail unless fsck then finds that any n - k nodes may go. */
int witness_heal(void);

/* An observer that lowers `*spare` to each number of further losses that a warning promises. */
secvc_observer witness_promises(uint32_t *spare);

/* Call `check` with each choice of `count` of the nodes in `among` gone, and those in `gone`. */
int witness_losses(uint32_t among, uint32_t count, uint32_t gone, int (*check)(void *context),
                   void *context);

#endif
