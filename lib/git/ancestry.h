/* The commits that a walk has met, each read once, and a queue that yields the newest first. */
#ifndef SECVC_GIT_ANCESTRY_H
#define SECVC_GIT_ANCESTRY_H

#include "git/object.h"
#include "util/oidset.h"

struct commit {
	struct oid id;
	uint32_t marks;    /* for the walk's own use */
	uint32_t children; /* the same */
	/* The rest is zero until the commit is loaded. A walk may prune the parents. */
	bool loaded;
	struct oid tree;
	uint64_t time;
	char *text; /* may be freed early, and set to NULL */
	size_t parent_count;
	struct commit **parents;
};

/* Zero all but `repo` to begin. */
struct ancestry {
	secvc_store *repo;
	struct oidset ids;
	struct commit **commits;
	size_t count, capacity;
};

/* The one record for `id`, which is not loaded yet if it is new. */
int ancestry_find(struct commit **out, struct ancestry *ancestry, const struct oid *id);
int ancestry_load(struct ancestry *ancestry, struct commit *commit);
void ancestry_release(struct ancestry *ancestry);

/* Zero it to begin, and free `items`. */
struct commit_list {
	struct commit **items;
	size_t count, capacity;
};

int commit_list_add(struct commit_list *list, struct commit *commit);

/* Of commits with one date, the first in is the first out. Zero it to begin, and free `heap`. */
struct commit_queue {
	struct queued {
		struct commit *commit;
		uint64_t time, ticket;
	} * heap;
	size_t count, capacity;
	uint64_t tickets;
};

/* `commit` is loaded. */
int commit_queue_put(struct commit_queue *queue, struct commit *commit);
/* NULL if it is empty. */
struct commit *commit_queue_take(struct commit_queue *queue);

/* Add to `out` the common ancestors of two commits that are behind no other, the newest first. */
int ancestry_merge_bases(struct oidset *out, secvc_store *repo, const struct oid *a,
                         const struct oid *b);

#endif
