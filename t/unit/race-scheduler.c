/*
 * Writers, readers, gc, repair and reshape on one store, with no lock. Each actor is a thread, but
 * only one runs at a time, and a seed decides at each call of the node table who goes next, which
 * nodes an actor cannot reach, and whether it dies there. So a seed that fails does so every time.
 *
 * The arguments are a pattern that chooses tests, and one seed to try, for which each command is
 * shown as it ends. SECVC_TEST_SEED_FACTOR multiplies the number of seeds.
 */
#include <inttypes.h>
#include <semaphore.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#pragma push_macro("fail")
#undef fail
#include <cmocka.h>
#pragma pop_macro("fail")

#include "../faults/disk.h"
#include "../faults/rig.h"
#include "../faults/witness.h"
#include "store/store.h"
#include "util/system.h"

#define ACTORS 4
#define COMMANDS 3
#define FAILURES_SHOWN 5

static const char *const branches[] = { "refs/heads/main", "refs/heads/side" };

/* A letter for each actor: Writer, Reader, Gc, Mender (repair) or Shaper. */
struct play {
	const char *cast;
	bool faulty; /* nodes come and go, and actors die */
	size_t seeds;
};

struct actor {
	char role;
	pthread_t thread;
	sem_t turn;
	bool done, dead;
	uint32_t unreachable; /* a mask of nodes */
};

enum fate {
	UNBORN,
	OPEN, /* under way, or never answered */
	ACKNOWLEDGED,
	REFUSED
};

static struct race {
	const struct play *play;
	uint64_t random;
	secvc_shape shape;
	uint32_t burst; /* how many calls an actor makes in a row, on average */
	struct actor actors[ACTORS], *running;
	sem_t ended;
	enum fate fates[NUMBERS_MAX];
	uint32_t numbers;
	struct saved_error violation;
} race;

static const char *only_seed;

static uint32_t roll(uint32_t sides)
{
	return (uint32_t)(random_next(&race.random) % sides);
}

static uint32_t node_count(void)
{
	return (uint32_t)race.shape.node_count;
}

static void wait_for(sem_t *semaphore)
{
	while (sem_wait(semaphore))
		;
}

static void pass_turn(void)
{
	struct actor *self = race.running;
	const bool leaving = self && self->done;
	struct actor *ready[ACTORS];
	uint32_t count = 0;

	for (size_t i = 0; i < ACTORS; i++)
		if (!race.actors[i].done)
			ready[count++] = &race.actors[i];
	race.running = count ? ready[roll(count)] : NULL;
	if (race.running == self)
		return;
	sem_post(count ? &race.running->turn : &race.ended);
	if (self && !leaving)
		wait_for(&self->turn);
}

static enum passage gate(uint32_t node, enum node_call call)
{
	struct actor *actor = race.running;

	/* Nobody else can see what these two do. */
	if (!actor->dead && call != NODE_BEGIN && call != NODE_APPEND && !roll(race.burst))
		pass_turn();
	if (!race.play->faulty)
		return PASS;
	if (!roll(80))
		actor->unreachable =
			roll(2) ? 0 : 1U << roll(node_count()) | 1U << roll(2 * node_count());
	actor->dead |= !roll(call == NODE_FINISH ? 60 : 1000);
	if (actor->dead || actor->unreachable >> node & 1)
		return REFUSE;
	return call == NODE_FINISH && !roll(60) ? LOSE_REPLY : PASS;
}

static void back_off(void)
{
	if (!race.running->dead)
		pass_turn();
}

/* `before` is what was known when the store was opened. */
static int check_history(secvc_store *repo, const enum fate *before)
{
	uint8_t counts[NUMBERS_MAX] = { 0 };
	const struct refs *refs;
	int error = repo_refs(&refs, repo);

	for (size_t i = 0; !error && i < refs->count; i++)
		if (!refs->items[i].target)
			error = witness_read(counts, repo, &refs->items[i].id);
	for (uint32_t i = 0; !error && i < race.numbers; i++)
		if (counts[i] > (before[i] != REFUSED) || counts[i] < (before[i] == ACKNOWLEDGED))
			error = fail(SECVC_EINVAL,
			             "commit %" PRIu32 " was %s, and is there %d times", i,
			             before[i] == REFUSED        ? "refused"
			             : before[i] == ACKNOWLEDGED ? "acknowledged"
			                                         : "not answered",
			             counts[i]);
	return error;
}

/* A reader may be shown a change that is then undone, and lose it if a gc follows at once. */
static int read_history(secvc_store *repo, const enum fate *before)
{
	const struct state *shown = repo->view;
	int error = check_history(repo, before);
	bool undone = !shown->settled && manifest_descent(&repo->store->state->manifest,
	                                                  &shown->manifest.ballot) != DESCENDS;

	return error == SECVC_ENOTFOUND && undone && strpbrk(race.play->cast, "GS") ? 0 : error;
}

static int add_commit(secvc_store *repo)
{
	const uint32_t number = race.numbers++;
	int error;

	race.fates[number] = OPEN;
	error = witness_append(repo, branches[roll(2)], number);
	if (!race.running || (!race.running->dead && error != SECVC_EUNKNOWN))
		race.fates[number] = error ? REFUSED : ACKNOWLEDGED;
	return error;
}

static int reshape(secvc_store *repo)
{
	secvc_shape shape = race.shape;

	shape.nodes += roll(NODES_MAX - node_count() + 1);
	return secvc_reshape(repo, &shape);
}

static int run_command(char role)
{
	enum fate before[NUMBERS_MAX];
	secvc_store *repo;
	int error;

	memcpy(before, race.fates, sizeof(before));
	error = secvc_open(&repo, WORK, role == 'M' ? SECVC_OPEN_DAMAGED : 0, NULL);
	if (error)
		return error;
	if (role == 'W')
		error = add_commit(repo);
	else if (role == 'R')
		error = read_history(repo, before);
	else if (role == 'G')
		error = secvc_gc(repo, &(secvc_gc_options){ sizeof(secvc_gc_options), true });
	else if (role == 'M')
		error = secvc_repair(repo, NULL);
	else
		error = reshape(repo);
	secvc_close(repo);
	return error;
}

/* With no faults, the one way to fail is to lose a race for a branch. */
static bool is_excusable(int error)
{
	return !error || error == SECVC_EMOVED || (race.play->faulty && error != SECVC_EINVAL);
}

static void *act(void *argument)
{
	struct actor *actor = argument;

	wait_for(&actor->turn);
	for (int i = 0; i < COMMANDS; i++) {
		int error;

		actor->dead = false;
		error = run_command(actor->role);
		if (only_seed)
			printf("# %c%td%s: %d %s\n", actor->role, actor - race.actors,
			       actor->dead ? " (dead)" : "", error, error ? secvc_error() : "");
		if (!is_excusable(error))
			error_save(&race.violation, fail_within(error, "actor %c", actor->role));
	}
	actor->done = true;
	pass_turn();
	return NULL;
}

static secvc_store *create_store(void)
{
	secvc_store *repo;

	race.shape.size = sizeof(race.shape);
	race.shape.nodes = node_paths;
	disk_load(LIVE, &(struct buf){ 0 });
	disk_release();
	require(!secvc_init(&repo, WORK, &race.shape, NULL));
	return repo;
}

/* With enough commits, some of the race's own will merge packs. */
static void set_stage(void)
{
	static const secvc_shape shapes[] = {
		{ .n = 3, .k = 2, .node_count = 3 },
		{ .n = 3, .k = 2, .node_count = 3, .mode = SECVC_MODE_BASIC },
		{ .n = 4, .k = 2, .node_count = 4, .mode = SECVC_MODE_BASIC },
		{ .n = 6, .k = 4, .node_count = 6 },
		{ .n = 3, .k = 2, .node_count = 5, .placement = SECVC_PLACEMENT_DISPERSED },
		{ .n = 3,
		  .k = 2,
		  .node_count = 4,
		  .placement = SECVC_PLACEMENT_DISPERSED,
		  .layout = SECVC_LAYOUT_PLAIN,
		  .block_size = 128 },
	};
	secvc_store *repo;

	race.shape = shapes[roll(ARRAY_SIZE(shapes))];
	race.burst = 2U << roll(6);
	repo = create_store();
	require(roll(3) || !witness_add_table(repo));
	for (uint32_t count = roll(2) ? roll(2) : 6; count; count--)
		require(!add_commit(repo));
	secvc_close(repo);
}

static void perform(void)
{
	require(!sem_init(&race.ended, 0, 0));
	for (size_t i = 0; i < ACTORS; i++) {
		struct actor *actor = &race.actors[i];

		actor->role = race.play->cast[i];
		require(!sem_init(&actor->turn, 0, 0));
		require(!pthread_create(&actor->thread, NULL, act, actor));
	}
	node_gate = gate;
	rig_sleep = back_off;
	pass_turn();
	wait_for(&race.ended);
	for (size_t i = 0; i < ACTORS; i++) {
		require(!pthread_join(race.actors[i].thread, NULL));
		sem_destroy(&race.actors[i].turn);
	}
	sem_destroy(&race.ended);
	node_gate = NULL;
	rig_sleep = NULL;
}

static int read_back(void *context)
{
	(void)context;
	return run_command('R');
}

/* Every choice of n - k among eight places would take too long, so each seed tries a few. */
static int read_back_after_losses(void)
{
	const uint32_t places = strchr(race.play->cast, 'S') ? NODES_MAX : node_count();
	const uint32_t spare = race.shape.n - race.shape.k;
	uint32_t among = 0;

	while ((uint32_t)__builtin_popcount(among) <= spare)
		among |= 1U << roll(places);
	return witness_losses(among, spare, 0, read_back, NULL);
}

static int run_race(const struct play *play, uint64_t seed)
{
	int error;

	race = (struct race){ .play = play, .random = seed };
	rig_seed(~seed);
	set_stage();
	perform();
	error = error_restore(&race.violation);
	if (!error)
		error = play->faulty ? read_back(NULL) : read_back_after_losses();
	if (!error)
		error = run_command('W');
	if (!error)
		error = witness_heal();
	if (!error)
		error = run_command('G');
	return error ? error : read_back_after_losses();
}

static void explore(void **state)
{
	const struct play *play = *state;
	const char *factor = getenv("SECVC_TEST_SEED_FACTOR");
	const uint64_t first = only_seed ? strtoull(only_seed, NULL, 10) : 0;
	const uint64_t end =
		only_seed ? first + 1 : play->seeds * (factor ? strtoull(factor, NULL, 10) : 1);
	size_t failures = 0;

	for (uint64_t seed = first; seed < end; seed += rig_stride())
		if (run_race(play, seed) && failures++ < FAILURES_SHOWN)
			fprintf(stderr, "%s, seed %" PRIu64 ": %s\n", play->cast, seed,
			        secvc_error());
	assert_int_equal(failures, 0);
}

/*
 * A rival makes a run of commits when the writer has put its manifest on `published` nodes, and
 * again at each of its next claims. Before the manifest come its claims and its shards.
 */
static struct rivalry {
	uint32_t published, puts, rounds;
} rivalry;

static enum passage let_rival_in(uint32_t node, enum node_call call)
{
	if (call != NODE_FINISH || ++rivalry.puts <= 2 * node_count() ||
	    node != rivalry.published || !rivalry.rounds)
		return PASS;
	rivalry.rounds--;
	node_gate = NULL;
	for (int i = 0; i < LINEAGE_MAX / 4; i++) {
		secvc_store *repo;

		require(!secvc_open(&repo, WORK, 0, NULL));
		require(!witness_append(repo, "refs/heads/rival", race.numbers++));
		secvc_close(repo);
	}
	node_gate = let_rival_in;
	return PASS;
}

static void outwait_lineage(void **state)
{
	(void)state;
	for (uint32_t published = 0; published < 2; published++) {
		race = (struct race){ .shape = { .n = 3, .k = 2, .node_count = 3 } };
		secvc_close(create_store());
		rivalry = (struct rivalry){ .published = published, .rounds = 6 };
		node_gate = let_rival_in;
		assert_int_equal(run_command('W'), 0);
		node_gate = NULL;
		assert_int_equal(rivalry.rounds, 0);
		assert_int_equal(run_command('R'), 0);
	}
}

static secvc_store *onlooker;

static int append_to_main(void *context)
{
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, 0, NULL);

	(void)context;
	if (!error)
		error = witness_append(repo, branches[0], race.numbers++);
	secvc_close(repo);
	return error;
}

/* Once node 0 has the writer's manifest, a reader looks, and a rival that cannot see it wins. */
static enum passage undo_after_a_look(uint32_t node, enum node_call call)
{
	(void)node;
	if (call != NODE_FINISH || ++rivalry.puts != 2 * node_count() + 2)
		return PASS;
	node_gate = NULL;
	require(!secvc_open(&onlooker, WORK, 0, NULL) && !onlooker->view->settled);
	require(!witness_losses(0, 0, 1, append_to_main, NULL));
	return PASS;
}

static void read_undone_change(void **state)
{
	const enum fate open[] = { OPEN, OPEN };

	(void)state;
	race = (struct race){ .shape = { .n = 3, .k = 2, .node_count = 3 } };
	secvc_close(create_store());
	rivalry = (struct rivalry){ 0 };
	node_gate = undo_after_a_look;
	assert_int_equal(append_to_main(NULL), SECVC_EMOVED);
	assert_int_equal(check_history(onlooker, open), 0);
	secvc_close(onlooker);
}

#define PLAY(name, ...)                                                                            \
	{                                                                                          \
		name, explore, .initial_state = &(struct play)                                     \
		{                                                                                  \
			__VA_ARGS__                                                                \
		}                                                                                  \
	}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		{ "a writer that is outbid for long still makes its commit just once",
		  .test_func = outwait_lineage },
		{ "a read finishes although the change that it saw is refused",
		  .test_func = read_undone_change },
		PLAY("racing writers lose no commit and make none twice", "WWWW", false, 40),
		PLAY("readers finish while writers race", "WWRR", false, 40),
		PLAY("gc during uploads and reads lets all finish", "WWGR", false, 60),
		PLAY("two gcs and a repair let a writer finish", "WGGM", false, 60),
		PLAY("a reshape lets writers and readers finish", "WWSR", false, 40),
		PLAY("writers lose nothing to absent nodes and deaths", "WWWR", true, 60),
		PLAY("gc and repair lose nothing to absent nodes and deaths", "WWGM", true, 60),
		PLAY("reshapes lose nothing to absent nodes and deaths", "WSSR", true, 40),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	only_seed = argc > 2 ? argv[2] : NULL;
	return cmocka_run_group_tests(tests, rig_set_up, rig_tear_down) != 0;
}
