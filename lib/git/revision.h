/*
 * From what a user calls a git object to its ID, as `git rev-parse` does it. HEAD is the
 * workspace's. libgit2 is started only for the rare forms, such as ":/text".
 */
#ifndef SECVC_GIT_REVISION_H
#define SECVC_GIT_REVISION_H

#include "git/object.h"

/* SECVC_ENOTFOUND if `text` names nothing, as HEAD does on a branch without commits. */
int revision_resolve(struct oid *out, secvc_store *repo, const char *text);
/* The same, then object_peel(). */
int revision_resolve_as(struct oid *out, secvc_store *repo, const char *text, enum type type);

/* The ref that git would take `name` for, tags before branches, if it leads to an ID. Or NULL. */
const struct ref *revision_find_ref(const struct refs *refs, const char *name);

#endif
