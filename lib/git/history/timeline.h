/*
 * The commits of a log, in the order that git gives them, ties and skewed dates included.
 *
 * The newest commit that has been reached comes next. With paths, a commit that has the same files
 * as one of its parents is left out, and only that parent is followed. Commits are yielded as they
 * are found, unless some are excluded or parents must follow all their children: then the whole
 * list is made first.
 */
#ifndef SECVC_GIT_TIMELINE_H
#define SECVC_GIT_TIMELINE_H

#include "git/ancestry.h"
#include "git/history/sieve.h"
#include "git/treediff.h"

/* Zero it, then fill in the first part. */
struct timeline {
	struct ancestry ancestry;
	uint32_t flags;               /* SECVC_QUERY_* */
	const struct pathspec *paths; /* NULL to simplify nothing */
	struct sieve *sieve;
	uint64_t since, until;
	bool tips_only; /* follow no parents */
	bool connected; /* for a graph: parents skip what the paths leave out; needs an order flag
	                 */

	struct recent_trees recent;
	struct commit_queue queue;
	struct commit_list list, stack;
	size_t position;
	size_t queued_wanted; /* how many in the queue are not excluded */
	bool listed, has_exclusions;
};

/* Start from a commit, or leave out all that it reaches. */
int timeline_add(struct timeline *timeline, const struct oid *id, bool excluded);
/* 1, 0 at the end, or an error. The commit lasts as long as the timeline. */
int timeline_next(struct commit **out, struct timeline *timeline);
/* 1 if a parent of the commit just yielded is to come, 0 if not, or an error. Needs `connected`. */
int timeline_will_yield(struct timeline *timeline, struct commit *commit);
void timeline_release(struct timeline *timeline);

#endif
