/*
 * At each system call that changes the disk, in turn: an error, a full disk, the death of the
 * process or a power cut. trial.h says what must hold afterwards.
 */
#include <errno.h>

#include "../faults/disk.h"
#include "../faults/rig.h"
#include "../faults/trial.h"

static size_t countdown;

static int fail_one_call(enum disk_call call)
{
	(void)call;
	return countdown && !--countdown ? EIO : 0;
}

/* Deleting takes no space. */
static int run_out_of_space(enum disk_call call)
{
	if (call == DISK_UNLINK)
		return 0;
	return countdown && --countdown ? 0 : ENOSPC;
}

static void arm_error(void)
{
	disk_gate = fail_one_call;
}

static void arm_full_disk(void)
{
	disk_gate = run_out_of_space;
}

static void sweep_failures(struct trial *trial, void (*arm)(void))
{
	for (size_t call = 1;; call += rig_stride()) {
		struct outcome outcome;

		countdown = call;
		outcome = trial_run(trial, arm);
		if (countdown)
			return;
		trial_judge(trial, &outcome, "call %zu", call);
	}
}

static void sweep_errors(struct trial *trial)
{
	sweep_failures(trial, arm_error);
}

static void sweep_full_disks(struct trial *trial)
{
	sweep_failures(trial, arm_full_disk);
}

/* What is on the disk when a call begins is all that a death there leaves, so one run shows all. */
static struct film {
	enum cut cut;
	size_t calls;
	struct buf *images;
	size_t count, capacity;
} film;

static void take_image(void)
{
	require(!ARRAY_RESERVE(film.images, film.capacity, film.count + 1));
	film.images[film.count] = (struct buf){ 0 };
	disk_image(&film.images[film.count++], film.cut, film.calls);
}

static int take_image_at_call(enum disk_call call)
{
	(void)call;
	if (film.calls++ % rig_stride() == 0)
		take_image();
	return 0;
}

static void arm_film(void)
{
	disk_gate = take_image_at_call;
}

/* The last image is from after the command has returned, so that its promise binds. */
static void sweep_cut(struct trial *trial, enum cut cut)
{
	const struct outcome interrupted = { .result = INTERRUPTED };
	struct outcome finished;

	film = (struct film){ .cut = cut };
	finished = trial_run(trial, arm_film);
	require(!finished.result);
	take_image();
	for (size_t i = 0; i < film.count; i++) {
		disk_load(LIVE, &film.images[i]);
		trial_judge(trial, i + 1 < film.count ? &interrupted : &finished,
		            "cut %d at call %zu", (int)cut, i * rig_stride() + 1);
		buf_release(&film.images[i]);
	}
	free(film.images);
}

static void sweep_deaths(struct trial *trial)
{
	sweep_cut(trial, CUT_NOTHING);
}

static void sweep_power_cuts(struct trial *trial)
{
	for (enum cut cut = CUT_ALL; cut < CUT_COUNT; cut++)
		sweep_cut(trial, cut);
}

int main(int argc, char **argv)
{
	static const struct sweep sweeps[] = {
		{ "survives an error from any system call", sweep_errors },
		{ "survives a disk that fills up at any call", sweep_full_disks },
		{ "survives its death at any call", sweep_deaths },
		{ "survives a power cut at any call", sweep_power_cuts },
	};

	return trial_main(sweeps, ARRAY_SIZE(sweeps), argc, argv);
}
