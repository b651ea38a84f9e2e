#include "trial.h"

#include <inttypes.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#pragma push_macro("fail")
#undef fail
#include <cmocka.h>
#pragma pop_macro("fail")

#include "disk.h"
#include "rig.h"
#include "store/store.h"
#include "witness.h"

#define FAILURES_SHOWN 5
#define NEXT_REF "refs/next/change"

static void describe_layout(struct buf *out, const struct manifest *manifest)
{
	const struct shape *shape = &manifest->shape;

	buf_printf(out, "(%" PRIu32 ",%" PRIu32 "), mode %d, plain %d, on", shape->coding.n,
	           shape->coding.k, (int)shape->mode, shape->coding.plain);
	for (uint32_t i = 0; i < manifest->roster.count; i++)
		buf_printf(out, " %s", strrchr(manifest->roster.members[i].location, '/') + 1);
}

/* The refs and the shape, once all has been read. An empty store is as good as none. */
static int describe(struct buf *out, const char *location)
{
	const struct refs *refs = NULL;
	secvc_store *repo;
	int error = secvc_open(&repo, location, 0, NULL);

	out->size = 0;
	if (error)
		return error == SECVC_ENOTFOUND ? 0 : error;
	error = repo_refs(&refs, repo);
	for (size_t i = 0; !error && i < refs->count; i++) {
		const struct ref *ref = &refs->items[i];

		if (ref->target)
			continue;
		error = witness_read(NULL, repo, &ref->id);
		if (strcmp(ref->name, NEXT_REF) != 0)
			buf_printf(out, "%s %.8s, ", ref->name, oid_hex(&ref->id));
	}
	if (!error && out->size)
		describe_layout(out, &repo->view->manifest);
	secvc_close(repo);
	return error;
}

struct expectation {
	struct trial *trial;
	bool may_be_old, may_be_new;
};

static int check_state(void *context)
{
	const struct expectation *expected = context;
	struct buf state = { 0 };
	int error = describe(&state, WORK);
	const char *text = buf_text(&state);

	if (!error &&
	    !(expected->may_be_old && !strcmp(text, buf_text(&expected->trial->old_state))) &&
	    !(expected->may_be_new && !strcmp(text, buf_text(&expected->trial->new_state))))
		error = fail(SECVC_ECORRUPT, "the store is not in the %s state, but in '%s'",
		             !expected->may_be_old   ? "new"
		             : !expected->may_be_new ? "old"
		                                     : "old or the new",
		             text);
	buf_release(&state);
	return error;
}

static uint32_t existing_nodes(void)
{
	uint32_t mask = 0;

	for (uint32_t i = 0; i < NODES_MAX; i++)
		mask |= (uint32_t)!access(node_paths[i], F_OK) << i;
	return mask;
}

static int check_survival(struct trial *trial, const struct outcome *outcome)
{
	const struct scene *scene = trial->scene;
	const int result = outcome->result;
	const bool unchanged =
		(result == SECVC_EQUORUM && !(scene->traits & MENDS)) ||
		(scene->traits & ALL_OR_NOTHING && result < 0 && result != SECVC_EUNKNOWN);
	struct expectation expected = { trial, result != 0, !unchanged };
	const uint32_t nodes = existing_nodes();
	int error = check_state(&expected);

	/* What could be lost before still can, whatever the command says of its own change. */
	if (!error && result)
		return witness_losses(nodes, scene->spare_before, 0, check_state, &expected);
	/* With no warning, every node must have done its part before it failed. */
	return error ? error
	             : witness_losses(nodes, outcome->spare,
	                              outcome->spare < scene->spare_after ? outcome->broken : 0,
	                              check_state, &expected);
}

static int make_another_change(void)
{
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, 0, NULL);

	if (error)
		return error == SECVC_ENOTFOUND ? 0 : error;
	error = witness_append(repo, NEXT_REF, 0);
	secvc_close(repo);
	return error;
}

/* Another change may settle what a fault has left open, so every second case goes without. */
static int check_next_commands(struct trial *trial)
{
	struct expectation done = { trial, false, true };
	const bool writable = !(trial->scene->traits & BELOW_QUORUM);
	int error = writable && trial->judged.count % 2 ? make_another_change() : 0;

	if (error)
		return fail_within(error, "in the next change");
	error = trial->scene->run(NULL);
	/* A commit that was made has nothing left to do. */
	if (error && error != SECVC_EREFUSED)
		return fail_within(error, "when run again");
	error = check_state(&done);
	return error ? fail_within(error, "after it was run again") : witness_heal();
}

/* Many faults leave the very same files, which need to be judged only once. */
static bool is_new_case(struct trial *trial, const struct outcome *outcome, const struct buf *live,
                        const struct buf *cut)
{
	struct hasher hasher;
	struct oid id;
	int added;

	hasher_begin(&hasher, TYPE_BLOB, live->size);
	hasher_add(&hasher, live->data, live->size);
	hasher_add(&hasher, cut->data, cut->size);
	hasher_add(&hasher, outcome, sizeof(*outcome));
	hasher_end(&hasher, &id);
	added = oidset_add(&trial->judged, &id, NULL);
	require(added >= 0);
	return added;
}

static int judge(struct trial *trial, const struct outcome *outcome)
{
	struct buf live = { 0 }, cut = { 0 };
	int error = 0;

	disk_image(&live, CUT_NOTHING, 0);
	disk_image(&cut, CUT_ADDITIONS, 0);
	disk_release();
	if (!is_new_case(trial, outcome, &live, &cut))
		goto done;
	error = check_survival(trial, outcome);
	if (!error)
		error = check_next_commands(trial);
	if (error || (live.size == cut.size && !memcmp(live.data, cut.data, cut.size)))
		goto done;
	disk_load(LIVE, &cut);
	error = check_survival(trial, outcome);
	if (error)
		error_prefix("after a power cut");
done:
	buf_release(&live);
	buf_release(&cut);
	return error;
}

void trial_judge(struct trial *trial, const struct outcome *outcome, const char *format, ...)
{
	char name[200], said[400];
	va_list args;

	snprintf(said, sizeof(said), "%.300s", outcome->result < 0 ? secvc_error() : "");
	trial->cases++;
	if (!judge(trial, outcome) || trial->failures++ >= FAILURES_SHOWN)
		return;
	va_start(args, format);
	vsnprintf(name, sizeof(name), format, args);
	va_end(args);
	fprintf(stderr, "%s, %s: result %d (%s), %" PRIu32 " losses promised\n\t%s\n",
	        trial->scene->name, name, outcome->result, said, outcome->spare, secvc_error());
}

struct outcome trial_run(struct trial *trial, void (*arm)(void))
{
	struct outcome outcome = { .spare = trial->scene->spare_after };
	const secvc_observer observer = witness_promises(&outcome.spare);

	disk_load(LIVE, &trial->start);
	rig_seed(2);
	if (arm)
		arm();
	outcome.result = trial->scene->run(&observer);
	node_gate = NULL;
	disk_gate = NULL;
	mem_should_fail = NULL;
	return outcome;
}

static void trial_begin(struct trial *trial)
{
	struct outcome outcome;

	disk_load(LIVE, &trial->start);
	rig_seed(1);
	trial->scene->prepare();
	disk_image(&trial->start, CUT_NOTHING, 0);
	require(!describe(&trial->old_state, WORK));
	outcome = trial_run(trial, NULL);
	require(!outcome.result && !describe(&trial->new_state, WORK) && trial->new_state.size);
	trial_judge(trial, &outcome, "with no fault");
}

struct pairing {
	const struct scene *scene;
	const struct sweep *sweep;
	char name[160];
};

static void run_pairing(void **state)
{
	const struct pairing *pairing = *state;
	struct trial trial = { .scene = pairing->scene };

	trial_begin(&trial);
	pairing->sweep->run(&trial);
	printf("# %zu cases, %zu of them distinct\n", trial.cases, trial.judged.count);
	buf_release(&trial.start);
	buf_release(&trial.old_state);
	buf_release(&trial.new_state);
	oidset_release(&trial.judged);
	assert_int_equal(trial.failures, 0);
	assert_true(trial.cases > 1);
}

int trial_main(const struct sweep *sweeps, size_t count, int argc, char **argv)
{
	const size_t total = count * scene_count;
	struct pairing *pairings = calloc(total, sizeof(*pairings));
	struct CMUnitTest *tests = calloc(total, sizeof(*tests));
	int failed;

	require(pairings && tests);
	for (size_t i = 0; i < total; i++) {
		struct pairing *pairing = &pairings[i];

		pairing->scene = &scenes[i / count];
		pairing->sweep = &sweeps[i % count];
		snprintf(pairing->name, sizeof(pairing->name), "%s %s", pairing->scene->name,
		         pairing->sweep->name);
		tests[i] =
			(struct CMUnitTest){ pairing->name, run_pairing, .initial_state = pairing };
	}
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	failed = _cmocka_run_group_tests("sweeps", tests, total, rig_set_up, rig_tear_down);
	free(pairings);
	free(tests);
	return failed != 0;
}
