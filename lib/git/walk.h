/* Finding what a set of tips reaches, and which versions are neighbours. */
#ifndef SECVC_GIT_WALK_H
#define SECVC_GIT_WALK_H

#include "git/source.h"
#include "util/monitor.h"
#include "util/oidset.h"

/*
 * Put in `out` all that `tips` reach in `source`, less what is reached from those `known` tips that
 * it has. Like git, it may include some files and trees that only older known commits have.
 */
int walk_reachable(struct oidset *out, struct source *source, const struct oid *tips, size_t count,
                   const struct oid *known, size_t known_count, struct monitor *monitor);

/* 1 if commit `ancestor` is `descendant` or one of its ancestors, 0 if not, or an error. */
int walk_is_ancestor(struct source *source, const struct oid *ancestor,
                     const struct oid *descendant);

#endif
