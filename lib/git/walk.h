/* Finding what a set of tips reaches, and which versions are neighbours. */
#ifndef SECVC_GIT_WALK_H
#define SECVC_GIT_WALK_H

#include "git/source.h"
#include "util/buf.h"
#include "util/monitor.h"
#include "util/oidset.h"

#define NO_NUMBER UINT32_MAX

/* A git object that was met. Its number is that of its ID in walk.ids. */
struct met {
	uint8_t type;
	bool known : 1;  /* the known tips reach it */
	bool latest : 1; /* it is in the tree of the first tip */
	bool read : 1;   /* its links have been followed */
	bool queued : 1;
	uint32_t detail; /* for a commit its links; for a tree or blob the last path that it was
	                    seen at */
};

struct sighting {
	uint32_t object;
	uint32_t commit; /* the first that has it at this path, in walk.commits, or NO_NUMBER */
};

/* What has stood under one name, as files or as trees. */
struct trail {
	uint32_t parent; /* NO_NUMBER for a root */
	uint32_t depth, length;
	bool is_tree;
	char *name;
	uint32_t ended;            /* the commit that last removed it, or NO_NUMBER */
	struct sighting *versions; /* the oldest first, and known ones before all others */
	size_t count, capacity;
};

struct numbers {
	uint32_t *items;
	size_t count, capacity;
};

/* Set the first three members, and zero the rest. */
struct walk {
	struct source *source;
	struct monitor *monitor;
	bool lenient; /* go round what is missing or damaged, which is then met but not `read` */

	struct oidset ids;
	struct met *objects;
	size_t capacity;
	struct numbers commits; /* those that are not known: parents first */
	struct numbers tags;
	struct trail *trails; /* parents first */
	size_t trail_count, trail_capacity;
	struct oidset trail_keys;
	uint32_t first_tree; /* that of the first tip, or NO_NUMBER */
};

/*
 * Meet all that `tips` reach, less what is reached from those `known` tips that the source has.
 * Like git, it may take for new some files and trees that only older known commits have.
 */
int walk_run(struct walk *walk, const struct oid *tips, size_t count, const struct oid *known,
             size_t known_count);
/* Set `latest` on what is in the new trees of the first tip. */
int walk_mark_latest(struct walk *walk);
void walk_release(struct walk *walk);
void walk_append_path(struct buf *out, const struct walk *walk, uint32_t trail);

/* Put in `out` what walk_run() finds to be new. */
int walk_reachable(struct oidset *out, struct source *source, const struct oid *tips, size_t count,
                   const struct oid *known, size_t known_count, struct monitor *monitor);

/* 1 if commit `ancestor` is `descendant` or one of its ancestors, 0 if not, or an error. */
int walk_is_ancestor(struct source *source, const struct oid *ancestor,
                     const struct oid *descendant);

/* Shared by the halves of the walk. */
int numbers_add(struct numbers *numbers, uint32_t number);
int walk_meet(uint32_t *number, struct walk *walk, const struct oid *id, enum type type);
/* `out->data` is NULL if the git object cannot be read and the walk can do without it. */
int walk_read(struct content *out, struct walk *walk, uint32_t number);
/* Note a version of the root tree, or a tree or blob that a ref or tag names. */
int walk_add_root(struct walk *walk, uint32_t object, uint32_t commit);
int walk_trees(struct walk *walk);

#endif
