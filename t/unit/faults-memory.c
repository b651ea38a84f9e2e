/*
 * Each allocation of a command that writes fails in turn. trial.h says what must hold afterwards,
 * and a build with AddressSanitizer finds the leaks.
 */
#include "../faults/rig.h"
#include "../faults/trial.h"

static size_t countdown;

static bool is_next(void)
{
	return countdown && !--countdown;
}

static void arm(void)
{
	mem_should_fail = is_next;
}

static void sweep(struct trial *trial)
{
	for (size_t allocation = 1;; allocation += rig_stride()) {
		struct outcome outcome;

		countdown = allocation;
		outcome = trial_run(trial, arm);
		if (countdown)
			return;
		trial_judge(trial, &outcome, "allocation %zu", allocation);
	}
}

int main(int argc, char **argv)
{
	return trial_main(&(struct sweep){ "survives the failure of any allocation", sweep }, 1,
	                  argc, argv);
}
