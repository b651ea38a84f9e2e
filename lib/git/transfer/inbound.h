/* What import and push share: judging a move of a ref, and copying history into a change. */
#ifndef SECVC_GIT_INBOUND_H
#define SECVC_GIT_INBOUND_H

#include "git/change.h"
#include "git/transfer/gitdir.h"

#define BRANCH_PREFIX "refs/heads/"
#define TAG_PREFIX "refs/tags/"

static inline bool is_branch(const char *name)
{
	return !strncmp(name, BRANCH_PREFIX, strlen(BRANCH_PREFIX));
}

static inline bool is_tag(const char *name)
{
	return !strncmp(name, TAG_PREFIX, strlen(TAG_PREFIX));
}

int source_type(enum type *out, struct source *source, const struct oid *id);
/* Follow tags from `id` to the first git object that is none. */
int source_peel(struct oid *id, enum type *type, struct source *source);

enum move {
	MOVE_FORWARD,
	MOVE_REWIND,      /* backwards or sideways */
	MOVE_FROM_UNSEEN, /* the git repository does not have the old value */
	MOVE_NOT_COMMITS
};

/* Decided in the git repository alone, so that it costs the nodes nothing. */
int inbound_judge(enum move *out, struct gitdir *gitdir, const struct oid *from,
                  const struct oid *to);

/* A ref of `refs`, which are sorted, that `name` cannot exist beside, as with a and a/b; or NULL.
 */
const struct ref *inbound_clash(const struct refs *refs, const char *name);

/* The branch of `refs` that a store's HEAD is best pointed at, or NULL if there is none. */
const char *inbound_default_branch(const struct refs *refs, const char *preferred);

/*
 * change_run(), begun again while other writers move the refs that `build` expects. Whatever
 * `build` has decided last, even to change nothing, rests on an acknowledged state.
 */
int inbound_publish(secvc_store *repo, int (*build)(struct change *change, void *payload),
                    void *payload);

/* A git repository as a source that notices Git LFS pointers. */
struct inbound {
	struct source source;
	struct gitdir *gitdir;
	atomic_bool saw_lfs;
};

void inbound_init(struct inbound *inbound, struct gitdir *gitdir);
/* Copy what `refs` reach. The files of `latest`, which may be NULL, count as the latest versions.
 */
int inbound_copy(struct inbound *inbound, struct change *change, const struct oid *latest,
                 const struct refs *refs);
/* Once the change is published, tell the user what it does not hold. */
void inbound_warn(const struct inbound *inbound, struct monitor *monitor);

#endif
