/*
 * gc, which reshape builds on: copying all that the refs reach into new packs, which then take the
 * place of the old. The copy is read back before it is published, and raises the epoch, so that no
 * writer can go on leaning on what it dropped.
 */
#ifndef SECVC_GIT_GC_H
#define SECVC_GIT_GC_H

#include "git/repo.h"
#include "store/manifest.h"

#define REWRITE_TRIES 8

/* Get a state to start from that lasts and whose members are not changing. With `all`, need every
 * node. */
int rewrite_prepare(secvc_store *repo, bool all);
/* `roster` must be enrolled. If another gc gets in first, it fails with `overtaken` set. */
int rewrite_store(bool *overtaken, secvc_store *repo, const struct shape *shape,
                  const struct roster *roster, bool prune_now);

#endif
