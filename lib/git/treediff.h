/*
 * The files that differ between two trees, in git's order. Equal subtrees are not read, nor are
 * those that the pathspec rules out. A NULL tree is an empty one.
 */
#ifndef SECVC_GIT_TREEDIFF_H
#define SECVC_GIT_TREEDIFF_H

#include "git/object.h"
#include "git/pathspec.h"

/* A file, link or submodule, never a tree. One that becomes a directory is deleted. */
struct file_change {
	char *path;
	struct file_state old, new;
	/* Set by renames_find(). */
	char *renamed_from;
	uint32_t similarity; /* in percent */
};

struct file_changes {
	struct file_change *items;
	size_t count, capacity;
};

/* The change is valid only during the call. Any result but 0 ends the walk, and is returned. */
typedef int (*change_fn)(void *payload, const struct file_change *change);

int treediff_each(secvc_store *repo, const struct oid *old, const struct oid *new,
                  const struct pathspec *paths, change_fn visit, void *payload);
/* Append them all to `out`. */
int treediff(struct file_changes *out, secvc_store *repo, const struct oid *old,
             const struct oid *new, const struct pathspec *paths);

/* The trees read lately, for a walk that meets each one twice. Zero it to begin. */
struct recent_trees {
	struct recent_tree {
		struct oid id;
		struct content content;
	} slots[256];
};

/* 1 if any file differs, 0 if none does, or an error. */
int treediff_any(secvc_store *repo, const struct oid *old, const struct oid *new,
                 const struct pathspec *paths, struct recent_trees *recent);
void recent_trees_release(struct recent_trees *recent);

/* Append a copy of a change that is no rename. A change_fn whose payload is a file_changes. */
int file_changes_add(void *changes, const struct file_change *change);
void file_changes_release(struct file_changes *changes);

static inline const char *change_old_path(const struct file_change *change)
{
	return change->renamed_from ? change->renamed_from : change->path;
}

#endif
