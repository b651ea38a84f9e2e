#include "util/parallel.h"

#include <sched.h>
#include <stdatomic.h>

#include "util/mem.h"

struct job {
	task_fn run;
	void *context;
	size_t count;
	atomic_size_t next_task;
	atomic_uint next_worker;
	atomic_bool failed;
	struct saved_error error;
};

static uint32_t thread_limit(void)
{
	const char *setting = getenv("SECVC_THREADS");
	long limit = setting ? strtol(setting, NULL, 10) : 0;

	return limit > 0 && limit < WORKERS_MAX ? (uint32_t)limit : WORKERS_MAX;
}

uint32_t parallel_cores(void)
{
	cpu_set_t cores;
	uint32_t limit = thread_limit();

	if (sched_getaffinity(0, sizeof(cores), &cores))
		return limit;
	return MIN((uint32_t)CPU_COUNT(&cores), limit);
}

static void *work(void *argument)
{
	struct job *job = argument;
	uint32_t worker = job->next_worker++;

	while (!job->failed) {
		size_t task = job->next_task++;
		int error;

		if (task >= job->count)
			break;
		error = job->run(job->context, task, worker);
		if (error && !atomic_exchange(&job->failed, true))
			error_save(&job->error, error);
	}
	return NULL;
}

int parallel_for(size_t count, uint32_t workers, task_fn run, void *context)
{
	struct job job = { .run = run, .context = context, .count = count };
	pthread_t threads[WORKERS_MAX];
	size_t wanted = MIN(count, workers);
	size_t started = 0;

	if (wanted > 1)
		wanted = MIN(wanted, thread_limit());
	/* Where the system gives fewer threads, those that there are do all the work. */
	while (started + 1 < wanted && !pthread_create(&threads[started], NULL, work, &job))
		started++;
	work(&job);
	while (started)
		pthread_join(threads[--started], NULL);
	return error_restore(&job.error);
}

static void *run_in_background(void *argument)
{
	struct background *task = argument;

	error_save(&task->error, task->run(task->context));
	return NULL;
}

void background_start(struct background *task, int (*run)(void *context), void *context)
{
	task->run = run;
	task->context = context;
	task->running =
		thread_limit() > 1 && !pthread_create(&task->thread, NULL, run_in_background, task);
	if (!task->running)
		run_in_background(task);
}

int background_wait(struct background *task)
{
	if (task->running)
		pthread_join(task->thread, NULL);
	task->running = false;
	return error_restore(&task->error);
}
