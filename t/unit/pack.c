/* Packs of small codes, with every pattern of lost and damaged rows. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "../rig.h"
#include "pack/survey.h"
#include "util/system.h"

#define FRAMES 4
#define NOISE_SIZE 1024

static const struct coding codings[] = {
	{ 2, 1, 16, false, true }, { 3, 2, 7, false, true }, { 5, 2, 32, false, true },
	{ 6, 4, 40, false, true }, { 5, 3, 16, true, true }, { 6, 3, 16, true, false },
};

static uint64_t seed;
static uint8_t noise[NOISE_SIZE];

static size_t below(size_t bound)
{
	return (size_t)(random_next(&seed) % bound);
}

static void fill(void *out, size_t size)
{
	for (size_t i = 0; i < size; i++)
		((uint8_t *)out)[i] = (uint8_t)random_next(&seed);
}

struct sample {
	struct rig rig;
	struct new_frame frames[FRAMES];
	struct oid ids[FRAMES];
	struct pack_info info;
	struct buf shards[RIG_NODES]; /* as they were written */
};

/* The frames are shorter than a block, and end just before, at and after the end of a codeword. */
static void sample_init(struct sample *sample, const struct coding *coding)
{
	const size_t object = coding_object_size(coding);
	const size_t sizes[FRAMES] = { 1, object - 1, 2 * object, 3 * object + 1 };

	seed = coding->n;
	fill(noise, sizeof(noise));
	fill(sample->ids, sizeof(sample->ids));
	for (size_t i = 0; i < FRAMES; i++)
		sample->frames[i] = (struct new_frame){ FRAME_FILES,     noise + i, sizes[i],
			                                &sample->ids[i], 1,         noise + 9 * i,
			                                coding->plain };
	rig_init(&sample->rig, coding);
	sample->info = rig_write(&sample->rig, sample->frames, FRAMES)->info;
	for (uint32_t row = 0; row < coding->n; row++) {
		const struct buf *shard = rig_shard(&sample->rig, &sample->info, row);

		sample->shards[row] = (struct buf){ 0 };
		buf_add(&sample->shards[row], shard->data, shard->size);
	}
}

static void sample_release(struct sample *sample)
{
	for (uint32_t row = 0; row < sample->info.coding.n; row++)
		buf_release(&sample->shards[row]);
	rig_release(&sample->rig);
}

static struct buf *restore(struct sample *sample, uint32_t row)
{
	struct buf *shard = rig_shard(&sample->rig, &sample->info, row);

	sample->rig.pool[row] = &sample->rig.holders[row];
	shard->size = 0;
	buf_add(shard, sample->shards[row].data, sample->shards[row].size);
	return shard;
}

/* Whether a frame and its codeword can be read. Whatever is read must be right. */
static bool reads_back(struct sample *sample, uint32_t number)
{
	const struct coding *coding = &sample->info.coding;
	const struct new_frame *frame = &sample->frames[number];
	uint8_t *data = NULL, blocks[NOISE_SIZE];
	struct place place;
	int result = reader_find(&place, &sample->rig.reader, frame->ids);

	if (result >= 0) {
		assert_int_equal(result, 1);
		assert_int_equal(place.frame, number);
		result = frame_read(&data, place.pack, place_entry(&place));
	}
	if (!result)
		assert_memory_equal(data, frame->data, frame->size);
	if (!result && coding->plain) {
		result = codeword_read_plain(blocks, place.pack, place_entry(&place)->offset,
		                             coding->k);
		if (!result)
			assert_memory_equal(blocks, frame->objects, coding_object_size(coding));
	}
	free(data);
	assert_true(!result || result == SECVC_ECORRUPT);
	return !result;
}

static void assert_rebuilds(struct sample *sample, uint32_t rows)
{
	struct node *targets[RIG_NODES] = { 0 };

	for (uint32_t row = 0; row < sample->info.coding.n; row++)
		if (rows >> row & 1)
			targets[row] = &sample->rig.nodes[row].node;
	assert_int_equal(pack_rebuild(sample->rig.packs[0], targets), 0);
	for (uint32_t row = 0; row < sample->info.coding.n; row++) {
		const struct buf *shard = rig_shard(&sample->rig, &sample->info, row);

		assert_int_equal(shard->size, sample->shards[row].size);
		assert_memory_equal(shard->data, sample->shards[row].data, shard->size);
	}
}

/* Each digit of `pattern` in base 3 leaves a row alone, loses it, or garbles all of it. */
static uint32_t apply_pattern(struct sample *sample, uint32_t pattern)
{
	uint32_t bad = 0;

	for (uint32_t row = 0; row < sample->info.coding.n; row++, pattern /= 3) {
		struct buf *shard = restore(sample, row);

		if (pattern % 3 == 1)
			sample->rig.pool[row] = NULL;
		if (pattern % 3) {
			fill(shard->data, shard->size);
			bad |= 1U << row;
		}
	}
	rig_reopen(&sample->rig);
	return bad;
}

static void any_k_good_rows_give_everything_and_fewer_give_an_error(void **state)
{
	(void)state;
	for (const struct coding *coding = codings; coding < codings + ARRAY_SIZE(codings);
	     coding++) {
		struct sample sample;
		uint32_t patterns = 1;

		sample_init(&sample, coding);
		for (uint32_t row = 0; row < coding->n; row++)
			patterns *= 3;
		while (patterns--) {
			const uint32_t bad = apply_pattern(&sample, patterns);
			const int margin = (int)(coding->n - coding->k) - __builtin_popcount(bad);
			struct survey survey;

			/* The first frame lies in one block, and may outlive the others. */
			assert_true(reads_back(&sample, 0) || margin < 0);
			for (uint32_t i = 1; i < FRAMES; i++)
				assert_int_equal(reads_back(&sample, i), margin >= 0);
			if (margin < 0)
				continue;
			assert_int_equal(pack_survey(&survey, sample.rig.packs[0]), 0);
			assert_int_equal(survey.margin, margin);
			for (uint32_t row = 0; row < coding->n; row++)
				assert_int_equal(shard_is_sound(&survey.shards[row]),
				                 !(bad >> row & 1));
			assert_rebuilds(&sample, bad);
		}
		sample_release(&sample);
	}
}

static void a_bad_symbol_is_an_erasure_for_its_own_codeword_only(void **state)
{
	const struct coding *coding = &codings[2];
	struct sample sample;
	struct extent extent;

	(void)state;
	sample_init(&sample, coding);
	assert_int_equal(index_load(sample.rig.packs[0]), 0);
	extent = frame_extent(coding, &sample.rig.packs[0]->index->frames[FRAMES - 1]);
	for (uint32_t i = 0; i < extent_codewords(coding, &extent); i++)
		for (uint32_t j = 0; j < coding->n - coding->k; j++)
			rig_shard(&sample.rig, &sample.info, (i + j) % coding->n)
				->data[extent_codeword(coding, &extent, i).offset] ^= 1;
	assert_true(reads_back(&sample, FRAMES - 1));
	assert_rebuilds(&sample, (1U << coding->n) - 1);
	sample_release(&sample);
}

static void a_survey_notices_a_change_to_any_byte_and_a_cut_anywhere(void **state)
{
	struct sample sample;

	(void)state;
	sample_init(&sample, &codings[1]);
	for (size_t at = 0; at < 2 * sample.shards[0].size; at++) {
		struct buf *shard = restore(&sample, 0);
		struct survey survey;

		if (at % 2)
			shard->data[at / 2] ^= (uint8_t)(1 << below(8));
		else
			shard->size = at / 2;
		rig_reopen(&sample.rig);
		assert_true(reads_back(&sample, (uint32_t)below(FRAMES)));
		assert_int_equal(pack_survey(&survey, sample.rig.packs[0]), 0);
		assert_false(shard_is_sound(&survey.shards[0]));
	}
	sample_release(&sample);
}

static void a_symbol_is_good_only_in_its_own_store_pack_row_and_place(void **state)
{
	const struct store_id store = { { 1 } }, other_store = { { 2 } };
	const struct pack_info info = { .id = 1 }, other_info = { .id = 2 };
	const struct codeword here = { 8, 4, 1 }, there = { 20, 4, 1 };
	uint8_t symbol[4 + CHECKSUM_SIZE] = { 0 };

	(void)state;
	symbol_seal(symbol, pack_seed(&store, &info), &here, 0);
	assert_true(symbol_is_good(symbol, pack_seed(&store, &info), &here, 0));
	assert_false(symbol_is_good(symbol, pack_seed(&other_store, &info), &here, 0));
	assert_false(symbol_is_good(symbol, pack_seed(&store, &other_info), &here, 0));
	assert_false(symbol_is_good(symbol, pack_seed(&store, &info), &here, 1));
	assert_false(symbol_is_good(symbol, pack_seed(&store, &info), &there, 0));
}

static void an_index_finds_what_it_has_and_nothing_else(void **state)
{
	static const uint32_t counts[] = { 1, 128, 129, 256, 257, 3000 };
	static struct oid ids[6000];

	(void)state;
	fill(ids, sizeof(ids));
	for (const uint32_t *count = counts; count < counts + ARRAY_SIZE(counts); count++) {
		const struct new_frame frames[] = {
			{ FRAME_FILES, noise, 9, ids, *count / 3, NULL, 0 },
			{ FRAME_REFS, noise, 9, NULL, 0, NULL, 0 },
			{ FRAME_FILES, noise, 9, ids + *count / 3, *count - *count / 3, NULL, 0 },
		};
		struct rig rig;

		rig_init(&rig, &(struct coding){ 6, 4, 5000, false, true });
		rig_write(&rig, frames, ARRAY_SIZE(frames));
		rig.pool[0] = rig.pool[4] = NULL;
		rig_reopen(&rig);
		for (uint32_t i = 0; i < 2 * *count; i++) {
			struct place place;

			assert_int_equal(reader_find(&place, &rig.reader, &ids[i]), i < *count);
			if (i >= *count)
				continue;
			assert_int_equal(place_ordinal(&place), i);
			assert_int_equal(place.frame, i < *count / 3 ? 0 : 2);
		}
		rig_release(&rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_k_good_rows_give_everything_and_fewer_give_an_error),
		cmocka_unit_test(a_bad_symbol_is_an_erasure_for_its_own_codeword_only),
		cmocka_unit_test(a_survey_notices_a_change_to_any_byte_and_a_cut_anywhere),
		cmocka_unit_test(a_symbol_is_good_only_in_its_own_store_pack_row_and_place),
		cmocka_unit_test(an_index_finds_what_it_has_and_nothing_else),
	};

	/* Threads would take longer to start than these packs take to check. */
	setenv("SECVC_THREADS", "1", 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
