/*
 * Finding the links in git objects. Whatever git itself can follow is accepted: odd modes, unsorted
 * trees, authors without an address. Nothing here allocates, and all input is untrusted.
 */
#ifndef SECVC_GIT_PARSE_H
#define SECVC_GIT_PARSE_H

#include "util/buf.h"
#include "util/oid.h"

#define TREE_DEPTH_MAX 2048
#define PATH_LENGTH_MAX 65535

#define MODE_KIND 0170000U
#define MODE_TREE 0040000U
#define MODE_FILE 0100000U
#define MODE_LINK 0120000U
#define MODE_SUBMODULE 0160000U

/* Points into the tree. */
struct tree_entry {
	uint32_t mode;    /* as git reads it: 040000, 0100644, 0100755, 0120000 or 0160000 */
	const char *name; /* ends in a NUL */
	size_t name_length;
	const struct oid *id;
};

/* Take the next entry: 1, 0 at the end, or SECVC_ECORRUPT. */
int tree_next(struct tree_entry *entry, struct cursor *tree);
/* Git's order of entries, in which a tree's name counts as ending in '/'. */
int tree_entry_compare(const struct tree_entry *a, const struct tree_entry *b);

/* Two versions of a tree. */
struct tree_pair {
	struct cursor before, after;
};

/*
 * Step over equal entries and take the next that differ: 1, 0 at the end, or SECVC_ECORRUPT. Where
 * an entry was added or removed, the other's `name` is NULL. Unsorted trees only seem to differ
 * more.
 */
int tree_next_change(struct tree_entry *before, struct tree_entry *after, struct tree_pair *pair);

/* Points into the commit. */
struct commit_links {
	struct oid tree;
	const char *parents; /* the first "parent" line */
	size_t parent_count;
	uint64_t time; /* the committer's, or 0 if git could not read it either */
};

int commit_parse(struct commit_links *out, const uint8_t *data, size_t size);
void commit_parent(struct oid *out, const struct commit_links *commit, size_t index);

/* What an annotated tag points at. */
int tag_parse(struct oid *target, enum type *type, const uint8_t *data, size_t size);

#endif
