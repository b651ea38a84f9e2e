/*
 * Running a scene with a fault in it, and judging what is left. After any fault:
 *
 * 1. The store is in the old state or the new one: the new if the command succeeded, and the old if
 *    its error says that nothing has changed. All that its refs reach can be read.
 * 2. That holds after the loss of as many nodes as could be lost before. After a success it is
 *    n - k, or as many as a warning said.
 * 3. Both hold after a power cut as well.
 * 4. The next commands work: another change, the same command again, and a repair.
 */
#ifndef SECVC_T_TRIAL_H
#define SECVC_T_TRIAL_H

#include "scenes.h"
#include "util/oidset.h"

/* In place of a result, for a command that never returned. */
#define INTERRUPTED 1

struct outcome {
	int result;
	uint32_t spare;  /* the further losses that the command promised */
	uint32_t broken; /* a mask of the nodes that failed for good, and count as lost already */
};

struct trial {
	const struct scene *scene;
	struct buf start; /* an image */
	struct buf old_state, new_state;
	struct oidset judged;
	size_t cases, failures;
};

/* Run the scene on the disk as it was at the start, with `arm` called just before. */
struct outcome trial_run(struct trial *trial, void (*arm)(void));
/* Judge the disk as it is, and note a failure under the name of the case. Changes the disk. */
void trial_judge(struct trial *trial, const struct outcome *outcome, const char *format, ...)
	PRINTF_LIKE(3, 4);

struct sweep {
	const char *name; /* follows the scene's, in the name of the test */
	void (*run)(struct trial *trial);
};

/* Run each sweep on each scene as a test. An argument is a pattern that chooses among them. */
int trial_main(const struct sweep *sweeps, size_t count, int argc, char **argv);

#endif
