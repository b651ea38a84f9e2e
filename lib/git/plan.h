/* Deciding in which order the versions that a walk found are written, and which is whose base. */
#ifndef SECVC_GIT_PLAN_H
#define SECVC_GIT_PLAN_H

#include "git/walk.h"

struct step {
	uint32_t object;    /* in the walk */
	uint32_t base;      /* an earlier step of the same run, or NO_NUMBER */
	uint32_t previous;  /* without one, the known git object that it follows, or NO_NUMBER */
	uint32_t followers; /* the longest chain of steps behind it */
	uint32_t commit;
	bool latest;

	/* For whoever carries the plan out. */
	bool skipped, written;
	uint32_t depth;
};

/* A run is a range of steps that has no base outside it, and so can have a thread to itself. */
struct plan {
	struct step *steps;
	size_t count;
	struct numbers runs; /* where each ends */
};

/* Plan the new trees, or the new blobs. With `newest_first`, a base is the newer of two neighbours.
 */
int plan_versions(struct plan *out, const struct walk *walk, bool trees, bool newest_first);
/* Add the commits and tags, which have no bases, newest first. */
int plan_commits(struct plan *plan, const struct walk *walk);
void plan_release(struct plan *plan);

#endif
