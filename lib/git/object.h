/*
 * Git objects as git shows them to a user: refs/replace/ID stands in for ID, unless
 * GIT_NO_REPLACE_OBJECTS is set. Whatever copies or checks a history uses repo.h instead.
 */
#ifndef SECVC_GIT_OBJECT_H
#define SECVC_GIT_OBJECT_H

#include "git/parse.h"
#include "git/repo.h"

/* The ID whose content is shown for `id`. */
int object_replacement(struct oid *out, secvc_store *repo, const struct oid *id);

/* As repo_read(). */
int object_read(struct content *out, secvc_store *repo, const struct oid *id, uint64_t limit);
/* Read a commit, tree or tag, and fail if it is of another type. `out->data` is NULL on failure. */
int object_read_as(struct content *out, secvc_store *repo, const struct oid *id, enum type type);
int object_type(enum type *out, secvc_store *repo, const struct oid *id);

/*
 * Follow tags, and a commit to its tree, until `id` is of this type; SECVC_EINVAL if it never is.
 * TYPE_NONE stops at the first git object that is no tag.
 */
int object_peel(struct oid *id, secvc_store *repo, enum type type);

/* One side of a change, or what a tree has at a path. A mode of 0 means nothing. */
struct file_state {
	uint32_t mode;
	struct oid id;
};

/* What `tree` has at `path`, where "" is the tree itself. */
int tree_find(struct file_state *out, secvc_store *repo, const struct oid *tree, const char *path);

#endif
