/*
 * A git repository on disk, to read from. Nothing in it is trusted or changed. One that cannot be
 * read in full is refused, with the cause and the cure.
 */
#ifndef SECVC_GIT_GITDIR_H
#define SECVC_GIT_GITDIR_H

#include "git/transfer/gitobjects.h"
#include "store/refs.h"

struct gitdir {
	struct gitobjects objects;
	char *path;   /* where HEAD is */
	char *common; /* where all else is: the same, except for a linked work tree */
	bool from_git, shallow;
};

enum {
	/*
	 * Git has started us, and `path` is its GIT_DIR: it has settled whose repository that is,
	 * and may name object directories in the environment. A shallow or partial clone opens, and
	 * says what it is when something is missing. Broken loose refs are passed over, as git
	 * does.
	 */
	GITDIR_FROM_GIT = 1 << 0
};

/* `path` is a repository, bare or not, or a directory in one. libgit2 stays started meanwhile. */
int gitdir_open(struct gitdir **out, const char *path, uint32_t flags);
void gitdir_close(struct gitdir *gitdir);

static inline struct source *gitdir_source(struct gitdir *gitdir)
{
	return &gitdir->objects.source;
}

/* Put HEAD and every ref in `out`, sorted. A broken ref is SECVC_ECORRUPT, never left out. */
int gitdir_refs(struct refs *out, const struct gitdir *gitdir);
/* The ID of what `git rev-parse` would take. `refs` are the repository's. */
int gitdir_resolve(struct oid *out, const struct gitdir *gitdir, const struct refs *refs,
                   const char *revision);

/* Why this thread's last call into libgit2 failed. */
const char *libgit2_message(void);

#endif
