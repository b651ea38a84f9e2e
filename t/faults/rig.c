#include "rig.h"

#include <git2.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "disk.h"
#include "util/file.h"
#include "util/system.h"

#define NOW 1700000000

/* In full, the sweeps take minutes under a sanitizer. A prime falls on every kind of call. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define DEFAULT_STRIDE 11
#else
#define DEFAULT_STRIDE 1
#endif

void (*rig_sleep)(void);
enum passage (*node_gate)(uint32_t node, enum node_call call);

static char scratch[PATH_MAX];
static uint64_t randomness;
static const struct node_ops *real;
static struct node_ops gated;

void rig_abort(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: %s does not hold; the last error was: %s\n", file, line, condition,
	        secvc_error());
	abort();
}

void rig_seed(uint64_t seed)
{
	randomness = seed;
}

size_t rig_stride(void)
{
	const char *setting = getenv("SECVC_TEST_STRIDE");

	return setting ? MAX(strtoul(setting, NULL, 10), 1) : DEFAULT_STRIDE;
}

WRAP(ssize_t, getrandom, (void *out, size_t size, unsigned flags))
{
	(void)flags;
	for (size_t i = 0; i < size; i++)
		((uint8_t *)out)[i] = (uint8_t)random_next(&randomness);
	return (ssize_t)size;
}

WRAP(time_t, time, (time_t * out))
{
	if (out)
		*out = NOW;
	return NOW;
}

WRAP(uint64_t, clock_ms, (void))
{
	return 0;
}

WRAP(void, sleep_ms, (uint32_t milliseconds))
{
	(void)milliseconds;
	if (rig_sleep)
		rig_sleep();
}

static enum passage ask(const struct node *node, enum node_call call)
{
	const uint32_t number = (uint32_t)strtoul(strrchr(node->location, '/') + 1, NULL, 10);

	return node_gate ? node_gate(number, call) : PASS;
}

static int injected(void)
{
	return fail(SECVC_EIO, "an injected fault");
}

static int reply(enum passage passage, int error)
{
	return passage == PASS ? error : injected();
}

static int gated_create(struct node *node)
{
	const enum passage passage = ask(node, NODE_CREATE);

	return reply(passage, passage == REFUSE ? 0 : real->create(node));
}

static int gated_get(size_t *got, struct node *node, const char *name, uint64_t offset, void *data,
                     size_t size, enum patience patience)
{
	return ask(node, NODE_GET) == PASS
	               ? real->get(got, node, name, offset, data, size, patience)
	               : injected();
}

static int gated_list(struct listing *out, struct node *node, const char *folder,
                      enum patience patience)
{
	return ask(node, NODE_LIST) == PASS ? real->list(out, node, folder, patience) : injected();
}

static int gated_remove(struct node *node, const char *const *names, size_t count)
{
	const enum passage passage = ask(node, NODE_REMOVE);

	return reply(passage, passage == REFUSE ? 0 : real->remove(node, names, count));
}

static int gated_begin(struct upload **out, struct node *node, const char *name)
{
	return ask(node, NODE_BEGIN) == PASS ? real->begin(out, node, name) : injected();
}

static int gated_append(struct upload *upload, const void *data, size_t size)
{
	return ask(upload->node, NODE_APPEND) == PASS ? real->append(upload, data, size)
	                                              : injected();
}

static int gated_finish(struct upload *upload)
{
	const enum passage passage = ask(upload->node, NODE_FINISH);

	if (passage != REFUSE)
		return reply(passage, real->finish(upload));
	real->cancel(upload);
	return injected();
}

/* Every node is a directory, so one table serves them all. */
static int intercept(struct node **node)
{
	if (!real) {
		real = (*node)->ops;
		gated = *real;
		gated.create = gated_create;
		gated.get = gated_get;
		gated.list = gated_list;
		gated.remove = gated_remove;
		gated.begin = gated_begin;
		gated.append = gated_append;
		gated.finish = gated_finish;
	}
	(*node)->ops = &gated;
	return 0;
}

/* The tests make and delete millions of files, which is quickest in memory. */
static const char *scratch_parent(void)
{
	const char *chosen = getenv("TMPDIR");

	return chosen && *chosen ? chosen : access("/dev/shm", W_OK) ? "/tmp" : "/dev/shm";
}

int rig_set_up(void **state)
{
	static const char *const settings[][2] = {
		{ "SECVC_THREADS", "1" },
		{ "SECVC_NO_LOCK", "1" },
		{ "GIT_CONFIG_NOSYSTEM", "1" },
		{ "GIT_AUTHOR_NAME", "Test Author" },
		{ "GIT_AUTHOR_EMAIL", "author@example.com" },
		{ "GIT_AUTHOR_DATE", "1700000000 +0000" },
		{ "GIT_COMMITTER_NAME", "Test Committer" },
		{ "GIT_COMMITTER_EMAIL", "committer@example.com" },
		{ "GIT_COMMITTER_DATE", "1700000000 +0000" },
		{ "HOME", scratch },
		{ "XDG_CONFIG_HOME", scratch },
	};

	(void)state;
	snprintf(scratch, sizeof(scratch), "%s/secvc-faults.XXXXXX", scratch_parent());
	require(mkdtemp(scratch) && !chdir(scratch));
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
		require(!setenv(settings[i][0], settings[i][1], 1));
	/* Giving memory back after each command, only to ask for it again, is slow. */
	mallopt(M_MMAP_THRESHOLD, 32 << 20);
	mallopt(M_TRIM_THRESHOLD, 256 << 20);
	node_intercept = intercept;
	/* Else each command would start it anew. */
	require(git_libgit2_init() > 0);
	return 0;
}

int rig_tear_down(void **state)
{
	(void)state;
	disk_release();
	git_libgit2_shutdown();
	return chdir("/") || directory_remove(scratch);
}
