/* Making a tree from another and the changes to it. Only trees on changed paths are touched. */
#ifndef SECVC_GIT_TREEEDIT_H
#define SECVC_GIT_TREEEDIT_H

#include "git/change.h"
#include "git/work/lineup.h"

/*
 * Add to `change` the trees that differ once `edits`, whose IDs are all known, are laid over the
 * tree `base`, which may be zero. As in git, a directory that is left without files goes.
 */
int tree_edit(struct oid *out, struct change *change, secvc_store *repo, const struct oid *base,
              const struct lineup *edits);

#endif
