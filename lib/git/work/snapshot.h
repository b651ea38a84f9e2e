/*
 * The files of a tree as a flat list, with what each looked like on disk when it was last known to
 * hold its blob. Every path in one is safe to write under a directory: it cannot lead out of it,
 * nor into .git or .secvc, and no two paths name one file.
 */
#ifndef SECVC_GIT_SNAPSHOT_H
#define SECVC_GIT_SNAPSHOT_H

#include <sys/stat.h>

#include "git/parse.h"
#include "git/pathspec.h"
#include "git/repo.h"

#define SNAPSHOT_FILES_MAX 10000000

/* A file that keeps its stamp has kept its content. Times are in nanoseconds. */
struct stamp {
	uint64_t size, inode, modified;
	uint64_t changed; /* 0 for no stamp */
};

struct stamp stamp_of(const struct stat *status);

static inline bool stamp_equal(const struct stamp *a, const struct stamp *b)
{
	return a->changed && !memcmp(a, b, sizeof(*a));
}

/* A file, link or submodule. */
struct tracked {
	struct oid id;
	uint32_t mode;
	char *path;
	struct stamp stamp;
};

static inline bool tracked_same(const struct tracked *a, const struct tracked *b)
{
	return a && b && a->mode == b->mode && oid_equal(&a->id, &b->id);
}

struct snapshot {
	struct oid tree;       /* zero if the files are those of no tree */
	struct tracked *files; /* by path, which is git's order */
	size_t count, capacity;
};

/* Told of a path that cannot be read, with secvc_error() set. */
struct loss_report {
	void (*lost)(void *payload, const char *path, const char *reason);
	void *payload;
	size_t count;
};

/*
 * List `tree`, or fail with SECVC_EREFUSED if a path in it is not safe. With `losses`, a subtree
 * that cannot be read is reported and left out. Release `out` even if this fails.
 */
int snapshot_read(struct snapshot *out, secvc_store *repo, const struct oid *tree,
                  struct loss_report *losses);
/* Append a copy of `file`. */
int snapshot_add(struct snapshot *snapshot, const struct tracked *file);
/* Put the files in order, and keep one of each path. */
void snapshot_sort(struct snapshot *snapshot);
void snapshot_release(struct snapshot *snapshot);

/* The place of the first file whose path is not before `path`. */
size_t snapshot_seek(const struct snapshot *snapshot, const char *path);
struct tracked *snapshot_find(const struct snapshot *snapshot, const char *path);
/* `directory` ends in '/'. */
bool snapshot_has_under(const struct snapshot *snapshot, const char *directory);
/* Whether a path that a user gave names any of the files. An exclusion always does. */
bool snapshot_has_match(const struct snapshot *snapshot, const struct pathspec_item *item);

/* A walk over two snapshots at once. Set the first two members and zero the rest. */
struct pairing {
	const struct snapshot *olds, *news;
	size_t old_place, new_place;
	const char *path;
	struct tracked *old, *new; /* at `path`; one may be NULL */
};

bool pairing_next(struct pairing *pairing);
/* Take over the stamps of the files that are the same in `old`. */
void snapshot_inherit(struct snapshot *snapshot, const struct snapshot *old);

/* Whether a checkout may write to `path`. */
bool path_is_safe(const char *path);

#endif
