/* A sparse delta in a real store, read with few nodes, with a wrong gamma, and by stats. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>
#undef fail

#include "git/repo.h"
#include "secvc/analysis.h"
#include "secvc/workspace.h"
#include "store/store.h"
#include "util/file.h"
#include "util/system.h"

enum {
	N = 12,
	K = 7,
	GAMMA = 2,
	BLOCK = 64
};

struct fixture {
	char *directory;
	secvc_store *store;
	uint8_t delta[K * BLOCK];
	struct loaded loaded; /* its piece; with that, the index and the frame have been read */
};

static void commit_file(struct fixture *fixture, const uint8_t *data)
{
	secvc_commit_options options = { .size = sizeof(options), .message = "A version" };
	char *path = mem_printf("%s/data", fixture->directory);

	assert_int_equal(file_replace(path, data, sizeof(fixture->delta), false), 0);
	assert_int_equal(secvc_commit(NULL, fixture->store, &options), 0);
	free(path);
}

static void make_store(struct fixture *fixture, secvc_generator generator)
{
	const secvc_shape shape = {
		sizeof(shape),         N, K, BLOCK, SECVC_MODE_BASIC, SECVC_LAYOUT_PLAIN,
		.generator = generator
	};
	const char *scratch = getenv("TMPDIR");

	fixture->directory = mem_printf("%s/secvc-plain.XXXXXX", scratch ? scratch : "/tmp");
	assert_non_null(mkdtemp(fixture->directory));
	setenv("HOME", fixture->directory, 1);
	assert_int_equal(secvc_init(&fixture->store, fixture->directory, &shape, NULL), 0);
}

static void set_up(struct fixture *fixture, secvc_generator generator, const uint8_t *delta)
{
	uint8_t data[K * BLOCK];
	uint64_t seed = 1;
	struct oid id;

	make_store(fixture, generator);
	memcpy(fixture->delta, delta, sizeof(data));
	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = (uint8_t)random_next(&seed);
	commit_file(fixture, data);
	for (size_t i = 0; i < sizeof(data); i++)
		data[i] ^= delta[i];
	commit_file(fixture, data);
	oid_of(&id, TYPE_OBJECT, data, sizeof(data));
	assert_int_equal(reader_load(&fixture->loaded, &fixture->store->store->state->reader, &id),
	                 0);
}

static void tear_down(struct fixture *fixture)
{
	loaded_release(&fixture->loaded);
	secvc_close(fixture->store);
	assert_int_equal(directory_remove(fixture->directory), 0);
	free(fixture->directory);
}

/* Whether the delta can be read as one of `gamma` blocks. If it can, it must be right. */
static bool reads(const struct fixture *fixture, uint32_t gamma)
{
	const struct loaded *loaded = &fixture->loaded;
	struct piece piece = *loaded->piece;
	uint8_t blocks[K * BLOCK];
	int error;

	piece.gamma = (uint8_t)gamma;
	error = piece_blocks(blocks, loaded->place.pack, place_entry(&loaded->place), loaded->frame,
	                     &piece);
	if (error)
		assert_int_equal(error, SECVC_ECORRUPT);
	else
		assert_memory_equal(blocks, fixture->delta, sizeof(blocks));
	return !error;
}

/* Of all the ways to leave `alive` nodes, how many leave the delta readable. */
static uint32_t survivals(secvc_generator generator, int alive)
{
	const uint8_t delta[K * BLOCK] = { [3] = 1, [5 * BLOCK + 9] = 2 };
	struct fixture fixture;
	struct shard *shards;
	uint32_t count = 0;

	set_up(&fixture, generator, delta);
	shards = fixture.loaded.place.pack->shards;
	assert_int_equal(fixture.loaded.piece->gamma, GAMMA);
	for (uint32_t pattern = 0; pattern < 1U << N; pattern++) {
		if (__builtin_popcount(pattern) != alive)
			continue;
		for (uint32_t row = 0; row < N; row++)
			shards[row].gone = !(pattern >> row & 1);
		count += reads(&fixture, GAMMA);
	}
	tear_down(&fixture);
	return count;
}

static void a_sparse_delta_is_read_from_2_gamma_live_nodes(void **state)
{
	(void)state;
	assert_int_equal(survivals(SECVC_GENERATOR_NON_SYSTEMATIC, 2 * GAMMA),
	                 495); /* any 4 of 12 */
	assert_int_equal(survivals(SECVC_GENERATOR_SYSTEMATIC, 2 * GAMMA),
	                 5); /* of 5 parity rows */
	assert_int_equal(survivals(SECVC_GENERATOR_NON_SYSTEMATIC, 2 * GAMMA - 1), 0);
}

/* Make a delta of two blocks whose first two parity symbols are those of block 6 alone. */
static void disguise(uint8_t *delta)
{
	uint8_t one = 1, zero = 0, parity[N], *symbols[N];
	const uint8_t *blocks[K];
	struct code *code;

	assert_int_equal(code_new(&code, N, K, true), 0);
	for (size_t i = 0; i < N; i++)
		symbols[i] = &parity[i];
	for (size_t i = 0; i < K; i++)
		blocks[i] = i == 6 ? &one : &zero;
	code_encode(symbols, code, blocks, K, 1);
	assert_int_equal(code_decode((uint8_t *[]){ delta, delta + BLOCK }, code, NULL, 2,
	                             (uint32_t[]){ K, K + 1 }, (const uint8_t **)symbols + K, 1),
	                 0);
	code_free(code);
}

static void a_wrong_gamma_never_yields_wrong_content(void **state)
{
	uint8_t delta[K * BLOCK] = { 0 };
	struct fixture fixture;

	(void)state;
	disguise(delta);
	set_up(&fixture, SECVC_GENERATOR_SYSTEMATIC, delta);
	assert_int_equal(fixture.loaded.piece->gamma, GAMMA);
	for (uint32_t gamma = 0; gamma <= K; gamma++) {
		assert_int_equal(reads(&fixture, gamma), gamma >= GAMMA);
		if (gamma < GAMMA)
			assert_non_null(strstr(secvc_error(), "checksum"));
	}
	tear_down(&fixture);
}

static atomic_int allocations_left;

static bool last_allocation(void)
{
	return atomic_fetch_sub(&allocations_left, 1) == 0;
}

static void stats_reports_each_failed_allocation(void **state)
{
	const uint8_t delta[K * BLOCK] = { 1 };
	secvc_stats_report *report = NULL;
	struct fixture fixture;

	(void)state;
	set_up(&fixture, SECVC_GENERATOR_SYSTEMATIC, delta);
	/* With the caches warm, every round makes the same allocations. */
	assert_int_equal(secvc_stats(&report, fixture.store, NULL), 0);
	secvc_stats_report_free(report);
	for (int allowed = 0; allocations_left < 1; allowed++) {
		int error;

		allocations_left = allowed;
		mem_should_fail = last_allocation;
		error = secvc_stats(&report, fixture.store, NULL);
		mem_should_fail = NULL;
		if (error)
			assert_int_equal(error, SECVC_ENOMEM);
		else
			assert_int_equal(report->history->together, K + 2);
		secvc_stats_report_free(report);
	}
	tear_down(&fixture);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_sparse_delta_is_read_from_2_gamma_live_nodes),
		cmocka_unit_test(a_wrong_gamma_never_yields_wrong_content),
		cmocka_unit_test(stats_reports_each_failed_allocation),
	};

	setenv("GIT_AUTHOR_NAME", "Test", 1);
	setenv("GIT_AUTHOR_EMAIL", "test@example.com", 1);
	setenv("GIT_COMMITTER_NAME", "Test", 1);
	setenv("GIT_COMMITTER_EMAIL", "test@example.com", 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
