/* The commands that the sweeps put faults into, each with a small store to run on. */
#ifndef SECVC_T_SCENES_H
#define SECVC_T_SCENES_H

#include "secvc.h"
#include "util/buf.h"

enum {
	/* Any failure but SECVC_EUNKNOWN leaves the old state. */
	ALL_OR_NOTHING = 1 << 0,
	/* It fails with SECVC_EQUORUM for an absent node after doing what it can. */
	MENDS = 1 << 1,
	/* Until it has succeeded, too few nodes are there for any other change. */
	BELOW_QUORUM = 1 << 2
};

struct scene {
	const char *name;
	/* Fill LIVE, which is empty. */
	void (*prepare)(void);
	/* The whole command, from opening the store to closing it. */
	int (*run)(const secvc_observer *observer);
	/* How many nodes may be lost before the command, and after it. */
	uint32_t spare_before, spare_after;
	uint32_t traits;
};

extern const struct scene scenes[];
extern const size_t scene_count;

/* Fill LIVE with a workspace that has main checked out, and a branch "old" with other files. */
void scene_of_daily_work(void);

#endif
