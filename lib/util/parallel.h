/*
 * Work on several threads. Threads last for one call, so the library keeps none between calls.
 *
 * SECVC_THREADS in the environment caps their number. With 1, all work is done in order on the
 * calling thread, which makes the sequence of calls to the nodes repeatable.
 */
#ifndef SECVC_UTIL_PARALLEL_H
#define SECVC_UTIL_PARALLEL_H

#include <pthread.h>

#include "util/error.h"

#define WORKERS_MAX 32

/* How many workers to give work that computes: one for each core. */
uint32_t parallel_cores(void);

/* `worker` is below the number of workers asked for, and no two running tasks share it. */
typedef int (*task_fn)(void *context, size_t task, uint32_t worker);

/*
 * Run tasks 0 to count - 1, started in that order, on the calling thread and up to workers - 1
 * others. After a failure no more are started; the first failure is returned, with its message.
 */
int parallel_for(size_t count, uint32_t workers, task_fn run, void *context);

/* One task that runs while its caller goes on. Zero it to begin. */
struct background {
	int (*run)(void *context);
	void *context;
	pthread_t thread;
	bool running;
	struct saved_error error;
};

/* The task before must have been waited for. */
void background_start(struct background *task, int (*run)(void *context), void *context);
/* Wait, if a task is running. Returns the first failure of any task so far, with its message. */
int background_wait(struct background *task);

#endif
