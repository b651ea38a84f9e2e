/* The files in which a workspace remembers its state. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <xxhash.h>

#include <cmocka.h>
#undef fail

#include "git/head.h"
#include "git/work/workstate.h"

static void encode_paths(struct buf *out, const char *first, const char *second, uint64_t now)
{
	struct tracked files[] = { { { { 1 } }, MODE_FILE | 0644, (char *)first, { 5, 6, 7, 100 } },
		                   { { { 2 } }, MODE_LINK, (char *)second, { 5, 6, 7, 200 } } };
	struct snapshot snapshot = { { { 3 } }, files, 2, 2 };

	statcache_encode(out, &snapshot, now);
	assert_int_equal(buf_status(out), 0);
}

static int parse_cache(const struct buf *bytes, size_t size)
{
	struct snapshot parsed;
	int error = statcache_parse(&parsed, bytes->data, size);

	snapshot_release(&parsed);
	return error;
}

static void seal(struct buf *bytes)
{
	store_le(bytes->data + bytes->size - 8, XXH3_64bits(bytes->data, bytes->size - 8), 8);
}

static void a_stamp_from_the_current_tick_is_not_kept(void **state)
{
	const struct stamp old = { 5, 6, 7, 100 }, racy = { 5, 6, 7, 200 };
	struct buf bytes = { 0 };
	struct snapshot parsed;

	(void)state;
	encode_paths(&bytes, "a", "d/b", 200);
	assert_int_equal(statcache_parse(&parsed, bytes.data, bytes.size), 0);
	assert_int_equal(parsed.count, 2);
	assert_string_equal(parsed.files[1].path, "d/b");
	assert_true(stamp_equal(&parsed.files[0].stamp, &old));
	assert_false(stamp_equal(&parsed.files[1].stamp, &racy));
	snapshot_release(&parsed);
	buf_release(&bytes);
}

static void any_flipped_bit_or_cut_is_noticed(void **state)
{
	struct buf bytes = { 0 };

	(void)state;
	encode_paths(&bytes, "a", "d/b", 300);
	for (size_t i = 0; i < bytes.size; i++) {
		assert_int_equal(parse_cache(&bytes, i), SECVC_ECORRUPT);
		bytes.data[i] ^= 4;
		assert_int_equal(parse_cache(&bytes, bytes.size), SECVC_ECORRUPT);
		bytes.data[i] ^= 4;
	}
	buf_release(&bytes);
}

static void a_cache_cannot_name_unsafe_or_unordered_paths(void **state)
{
	static const char *const seconds[] = { "b/../../x", "b//c", "b/", "b/.Git/x",
		                               "b/.secvc",  "a",    "A",  "" };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(seconds); i++) {
		struct buf bytes = { 0 };

		encode_paths(&bytes, "a", seconds[i], 300);
		assert_int_equal(parse_cache(&bytes, bytes.size), SECVC_ECORRUPT);
		buf_release(&bytes);
	}
}

static void a_base_reads_back_and_a_forged_one_is_refused(void **state)
{
	struct base base = { .current = { { { 1 } }, { { 2 } } }, .unfinished_count = 1 }, parsed;
	const size_t version = 4, count = 6 + 4 * OID_SIZE;
	struct buf bytes = { 0 };

	(void)state;
	base.unfinished[0].bytes[19] = 9;
	base_encode(&bytes, &base);
	assert_int_equal(base_parse(&parsed, bytes.data, bytes.size), 0);
	assert_memory_equal(&parsed.current, &base.current, sizeof(base.current));
	assert_int_equal(parsed.unfinished_count, 1);
	assert_true(oid_equal(parsed.unfinished, base.unfinished));
	bytes.data[count] = BASE_UNFINISHED_MAX + 1;
	seal(&bytes);
	assert_int_equal(base_parse(&parsed, bytes.data, bytes.size), SECVC_ECORRUPT);
	bytes.data[version]++;
	seal(&bytes);
	assert_int_equal(base_parse(&parsed, bytes.data, bytes.size), SECVC_EUNSUPPORTED);
	buf_release(&bytes);
}

static void a_head_names_a_branch_or_a_commit(void **state)
{
	static const char *const bad[] = {
		"",          "ref: ",
		"ref: HEAD", "ref: refs/heads/a..b",
		"abc",       "0000000000000000000000000000000000000000"
	};
	const char *branch = "ref: refs/heads/main\r\n";
	const char *commit = "ab00000000000000000000000000000000000000\n";
	struct ref head;

	(void)state;
	assert_int_equal(head_parse(&head, (const uint8_t *)branch, strlen(branch)), 0);
	assert_string_equal(head.target, "refs/heads/main");
	free(head.target);
	assert_int_equal(head_parse(&head, (const uint8_t *)commit, strlen(commit)), 0);
	assert_int_equal(head.id.bytes[0], 0xab);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(head_parse(&head, (const uint8_t *)bad[i], strlen(bad[i])),
		                 SECVC_ECORRUPT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_stamp_from_the_current_tick_is_not_kept),
		cmocka_unit_test(any_flipped_bit_or_cut_is_noticed),
		cmocka_unit_test(a_cache_cannot_name_unsafe_or_unordered_paths),
		cmocka_unit_test(a_base_reads_back_and_a_forged_one_is_refused),
		cmocka_unit_test(a_head_names_a_branch_or_a_commit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
