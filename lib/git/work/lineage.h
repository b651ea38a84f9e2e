/*
 * Guessing which deleted file a new one was renamed from, without reading either, so that it can be
 * stored as a later version of that. A wrong guess costs space until the next gc, and nothing else.
 */
#ifndef SECVC_GIT_LINEAGE_H
#define SECVC_GIT_LINEAGE_H

#include "git/work/lineup.h"

/*
 * Set `out[i]` to the blob that suspect i follows, or leave it NULL. That is the blob at its path,
 * or a deleted one of the same name or, for a large file, of nearly the same size.
 */
int lineage_guess(const struct oid **out, const struct lineup *lineup, secvc_store *repo);

#endif
