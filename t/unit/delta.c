/* Deltas between random edits of random, repetitive and textual data. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "util/system.h"
#include "version/delta.h"

static uint64_t seed;

static size_t below(size_t bound)
{
	return (size_t)(random_next(&seed) % bound);
}

static void add_noise(struct buf *out, size_t size, size_t alphabet)
{
	buf_reserve(out, size);
	while (size--)
		buf_add_byte(out, (uint8_t)below(alphabet));
}

/* Returns how many of the target's bytes the delta holds. */
static size_t round_trip(const struct buf *target, const struct buf *base)
{
	struct buf table = { 0 }, built = { 0 };
	struct delta delta = { 0 };
	size_t size = 0;

	delta_realign(&delta, &table, target->data, target->size, base->data, base->size);
	assert_int_equal(delta_gather(&delta, target->data), 0);
	for (size_t i = 0; i < delta.count; i++)
		size += delta.edits[i].size;
	assert_int_equal(size, target->size);
	assert_int_equal(delta_apply(buf_extend(&built, size), &delta, base->data, base->size), 0);
	assert_int_equal(memcmp(built.data, target->data, size), 0);
	size = delta.bytes.size;
	delta_release(&delta);
	buf_release(&table);
	buf_release(&built);
	return size;
}

static void a_delta_rebuilds_its_target(void **state)
{
	static const size_t alphabets[] = { 1, 2, 26, 256 };

	(void)state;
	for (uint64_t round = 0; round < 2000; round++) {
		const size_t alphabet = alphabets[round % ARRAY_SIZE(alphabets)];
		struct buf base = { 0 }, target = { 0 };

		seed = round;
		add_noise(&base, below((size_t)1 << below(13)), alphabet);
		add_noise(&target, 0, alphabet);
		for (size_t parts = below(8); parts; parts--) {
			const size_t from = below(3) ? below(base.size + 1) : 0;

			add_noise(&target, below((size_t)1 << below(8)), alphabet);
			buf_add(&target, base.data + from,
			        below(3) ? below(base.size - from + 1) : base.size - from);
		}
		round_trip(&target, &base);
		round_trip(&base, &target);
		buf_release(&base);
		buf_release(&target);
	}
}

static void scattered_edits_cost_little_more_than_their_new_bytes(void **state)
{
	(void)state;
	for (uint64_t round = 0; round < 20; round++) {
		struct buf base = { 0 }, target = { 0 };
		size_t fresh = 0;

		seed = round;
		add_noise(&base, 40000, 256);
		for (size_t at = 0; at < base.size; at += 2000) {
			const size_t inserted = below(50), deleted = below(50);

			add_noise(&target, inserted, 256);
			buf_add(&target, base.data + at + deleted, 2000 - deleted);
			fresh += inserted;
		}
		assert_in_range(round_trip(&target, &base), fresh / 2, fresh + 64);
		buf_release(&base);
		buf_release(&target);
	}
}

static void a_copy_from_outside_the_base_is_refused(void **state)
{
	struct delta delta = { 0 };
	uint8_t out[4];

	(void)state;
	delta_add(&delta, 1, 4);
	assert_int_equal(delta_apply(out, &delta, (const uint8_t *)"abcde", 5), 0);
	assert_memory_equal(out, "bcde", 4);
	assert_int_equal(delta_apply(out, &delta, (const uint8_t *)"abcd", 4), SECVC_ECORRUPT);
	assert_int_equal(delta_apply(out, &delta, NULL, 0), SECVC_ECORRUPT);
	delta_release(&delta);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_delta_rebuilds_its_target),
		cmocka_unit_test(scattered_edits_cost_little_more_than_their_new_bytes),
		cmocka_unit_test(a_copy_from_outside_the_base_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
