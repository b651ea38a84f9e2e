/* Git's packs, written entry by entry and read back: sound ones, forged ones and damaged ones. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail
#include <glob.h>
#include <stdio.h>

#include "git/transfer/gitobjects.h"
#include "git/transfer/packout.h"
#include "util/file.h"
#include "util/system.h"

#define MIB ((size_t)1 << 20)

static char objects_path[64], packs_path[80];
static struct packout pack;
static uint64_t seed;

struct version {
	struct oid id;
	struct buf content, delta;
	const struct version *base;
};

static int set_up(void **state)
{
	(void)state;
	seed = 1;
	(void)snprintf(objects_path, sizeof(objects_path), "/tmp/secvc-gitpack-XXXXXX");
	if (!mkdtemp(objects_path))
		return -1;
	(void)snprintf(packs_path, sizeof(packs_path), "%s/pack", objects_path);
	return directory_make(packs_path) || packout_init(&pack, packs_path);
}

static int tear_down(void **state)
{
	(void)state;
	packout_release(&pack);
	return directory_remove(objects_path);
}

static size_t below(size_t bound)
{
	return (size_t)(random_next(&seed) % bound);
}

static void add_entry(const struct oid *id, const struct oid *base, const void *data, size_t size,
                      uint64_t claimed_size)
{
	uLongf length = compressBound(size);
	uint8_t *compressed = malloc(length);

	assert_int_equal(compress2(compressed, &length, data, size, size < MIB), Z_OK);
	assert_int_equal(packout_begin(&pack, id, TYPE_BLOB, claimed_size, base), 0);
	assert_int_equal(packout_sink(&pack, compressed, length), 0);
	assert_int_equal(packout_end(&pack), 0);
	free(compressed);
}

static void add_version(const struct version *version)
{
	const struct buf *bytes = version->base ? &version->delta : &version->content;

	add_entry(&version->id, version->base ? &version->base->id : NULL, bytes->data, bytes->size,
	          bytes->size);
}

static void add_noise(struct buf *out, size_t size)
{
	size_t end = out->size + size;

	while (out->size < end)
		buf_add_le(out, random_next(&seed), MIN(end - out->size, 8));
}

/* About `size` bytes: noise, or else random copies from `base` with noise between them. */
static void make_version(struct version *out, const struct version *base, size_t size)
{
	struct buf steps = { 0 };

	*out = (struct version){ .base = base };
	add_noise(&out->content, base ? 0 : size);
	while (base && out->content.size < size) {
		size_t offset = below(base->content.size), fresh = 1 + below(127);
		size_t length = 1 + below(MIN(base->content.size - offset, size / 4 + 1));

		buf_add_byte(&steps, 0xff);
		buf_add_le(&steps, offset, 4);
		buf_add_le(&steps, length, 3);
		buf_add(&out->content, base->content.data + offset, length);
		add_noise(&out->content, fresh);
		buf_add_byte(&steps, (uint8_t)fresh);
		buf_add(&steps, out->content.data + out->content.size - fresh, fresh);
	}
	buf_add_varint(&out->delta, base ? base->content.size : 0);
	buf_add_varint(&out->delta, out->content.size);
	buf_add(&out->delta, steps.data, steps.size);
	buf_release(&steps);
	oid_of(&out->id, TYPE_BLOB, out->content.data, out->content.size);
}

static void release_versions(struct version *versions, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		buf_release(&versions[i].content);
		buf_release(&versions[i].delta);
	}
}

static void open_pack(struct gitobjects *objects)
{
	assert_int_equal(packout_install(NULL, &pack), 0);
	assert_int_equal(gitobjects_init(objects, objects_path, NULL), 0);
}

static bool holds(const struct version *version, const uint8_t *data, uint64_t size)
{
	return size == version->content.size && !memcmp(data, version->content.data, size);
}

static void assert_reads_back(struct gitobjects *objects, const struct version *version)
{
	struct source *source = &objects->source;
	struct buf streamed = { 0 };
	struct content content;

	assert_int_equal(source->read(&content, source, 0, &version->id, version->content.size - 1),
	                 0);
	assert_null(content.data);
	assert_int_equal(content.type, TYPE_BLOB);
	assert_int_equal(content.size, version->content.size);
	assert_int_equal(source->read(&content, source, 0, &version->id, content.size), 0);
	assert_true(holds(version, content.data, content.size));
	assert_int_equal(source->stream(source, 1, &version->id, buf_sink, &streamed), 0);
	assert_true(holds(version, streamed.data, streamed.size));
	free(content.data);
	buf_release(&streamed);
}

static void assert_refused(struct gitobjects *objects, const struct oid *id, const char *cause)
{
	struct source *source = &objects->source;
	struct buf streamed = { 0 };
	struct content content;

	assert_int_equal(source->read(&content, source, 0, id, UINT64_MAX), SECVC_ECORRUPT);
	assert_non_null(strstr(secvc_error(), cause));
	assert_int_equal(source->stream(source, 1, id, buf_sink, &streamed), SECVC_ECORRUPT);
	buf_release(&streamed);
}

/* More content than the cache holds, with bases both before and after their deltas. */
static void random_deltas_read_back_in_any_order(void **state)
{
	static struct version versions[300];
	const size_t count = ARRAY_SIZE(versions);
	struct gitobjects objects;

	(void)state;
	for (size_t i = 0; i < count; i++)
		make_version(&versions[i], i ? &versions[i - 1 - below(MIN(i, 40))] : NULL,
		             1 + below(250000));
	for (size_t i = 0; i < count; i++)
		add_version(&versions[i * 7 % count]);
	open_pack(&objects);
	for (size_t i = 0; i < count; i++)
		assert_reads_back(&objects, &versions[i * 101 % count]);
	gitobjects_release(&objects);
	release_versions(versions, count);
}

static void a_very_long_chain_reads_back(void **state)
{
	static struct version versions[20000];
	const size_t count = ARRAY_SIZE(versions);
	struct gitobjects objects;

	(void)state;
	for (size_t i = 0; i < count; i++) {
		make_version(&versions[i], i ? &versions[i - 1] : NULL, 20);
		add_version(&versions[i]);
	}
	open_pack(&objects);
	assert_reads_back(&objects, &versions[count - 1]);
	gitobjects_release(&objects);
	release_versions(versions, count);
}

static void large_and_small_objects_are_bases_of_each_other(void **state)
{
	static const size_t sizes[] = { 9 * MIB, 9 * MIB, 1000, 9 * MIB, 500 };
	static const size_t order[] = { 4, 1, 2, 0, 3 };
	struct version versions[ARRAY_SIZE(sizes)];
	struct gitobjects objects;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		make_version(&versions[i], i ? &versions[i - 1] : NULL, sizes[i]);
		add_version(&versions[i]);
	}
	open_pack(&objects);
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		assert_reads_back(&objects, &versions[order[i]]);
	gitobjects_release(&objects);
	release_versions(versions, ARRAY_SIZE(sizes));
}

static void forged_entries_are_refused(void **state)
{
	static const struct {
		const char *bytes;
		size_t size;
	} deltas[] = {
		{ "\5\1\1x", 4 },                   /* the base has another size */
		{ "\4\5\x90\5", 4 },                /* a copy from past its end */
		{ "\4\2\1x", 4 },                   /* too few bytes */
		{ "\4\1\2xy", 5 },                  /* too many */
		{ "\4\3\3x", 4 },                   /* new bytes that are not there */
		{ "\4\1\x91", 3 },                  /* half a copy */
		{ "\4\0\0", 3 },                    /* the reserved instruction */
		{ "\4\x80", 2 },                    /* half a size */
		{ "\4\xff\xff\xff\xff\x7f\1x", 8 }, /* a vast size */
	};
	const struct oid base = { { 1 } }, a = { { 2 } }, b = { { 3 } }, orphan = { { 4 } };
	const struct oid longer = { { 5 } }, vast = { { 6 } }, absent = { { 7 } };
	struct gitobjects objects;

	(void)state;
	add_entry(&base, NULL, "base", 4, 4);
	add_entry(&a, &b, "\4\4\x90\4", 4, 4);
	add_entry(&b, &a, "\4\4\x90\4", 4, 4);
	add_entry(&orphan, &absent, "\4\4\x90\4", 4, 4);
	add_entry(&longer, NULL, "longer", 6, 5);
	add_entry(&vast, NULL, "small", 5, (uint64_t)1 << 50);
	for (size_t i = 0; i < ARRAY_SIZE(deltas); i++)
		add_entry(&(struct oid){ { 9, (uint8_t)i } }, &base, deltas[i].bytes,
		          deltas[i].size, deltas[i].size);
	open_pack(&objects);
	assert_refused(&objects, &a, "cycle");
	assert_refused(&objects, &orphan, "is missing");
	assert_refused(&objects, &longer, "damaged");
	assert_refused(&objects, &vast, "wrong length");
	for (size_t i = 0; i < ARRAY_SIZE(deltas); i++)
		assert_refused(&objects, &(struct oid){ { 9, (uint8_t)i } }, "does not fit");
	gitobjects_release(&objects);
}

/* Open the pack and read all of `versions`. Returns the first error, or 1 for wrong bytes. */
static int read_all(const struct version *versions, size_t count)
{
	struct gitobjects objects;
	int error = gitobjects_init(&objects, objects_path, NULL);

	for (size_t i = count; i-- && !error;) {
		struct content content;

		error = objects.source.read(&content, &objects.source, 0, &versions[i].id,
		                            SIZE_MAX);
		if (!error)
			error = !holds(&versions[i], content.data, content.size);
		free(content.data);
	}
	gitobjects_release(&objects);
	return error;
}

static void write_small_chain(struct version *versions, size_t count)
{
	for (size_t i = 0; i < count; i++)
		make_version(&versions[i], i ? &versions[i - 1] : NULL, 40);
	for (size_t i = 0; i < count; i++)
		add_version(&versions[i * 2 % count]);
	assert_int_equal(packout_install(NULL, &pack), 0);
}

static void damage_in_turn(const char *path, const struct version *versions, size_t count)
{
	struct buf bytes = { 0 };

	assert_int_equal(file_load(&bytes, path, MIB), 0);
	for (size_t i = 0; i < bytes.size; i += 1 + below(4)) {
		uint8_t bit = (uint8_t)(1 << below(8));
		int error;

		bytes.data[i] ^= bit;
		assert_int_equal(file_replace(path, bytes.data, bytes.size, false), 0);
		error = read_all(versions, count);
		assert_true(!error || error == SECVC_ECORRUPT || error == SECVC_ENOTFOUND);
		bytes.data[i] ^= bit;
		assert_int_equal(file_replace(path, bytes.data, i, false), 0);
		assert_int_equal(read_all(versions, count), SECVC_ECORRUPT);
	}
	assert_int_equal(file_replace(path, bytes.data, bytes.size, false), 0);
	buf_release(&bytes);
}

static void damaged_files_give_the_right_bytes_or_an_error(void **state)
{
	struct version versions[3];
	char pattern[sizeof(packs_path) + 2];
	glob_t files;

	(void)state;
	write_small_chain(versions, ARRAY_SIZE(versions));
	(void)snprintf(pattern, sizeof(pattern), "%s/*", packs_path);
	assert_int_equal(glob(pattern, 0, NULL, &files), 0);
	assert_int_equal(files.gl_pathc, 2);
	for (size_t i = 0; i < files.gl_pathc; i++)
		damage_in_turn(files.gl_pathv[i], versions, ARRAY_SIZE(versions));
	globfree(&files);
	release_versions(versions, ARRAY_SIZE(versions));
}

static size_t allocations_left;

static bool count_down(void)
{
	return !allocations_left--;
}

static void any_allocation_may_fail(void **state)
{
	struct version versions[3];
	int error = SECVC_ENOMEM;
	size_t failures = 0;

	(void)state;
	write_small_chain(versions, ARRAY_SIZE(versions));
	for (; error == SECVC_ENOMEM; failures++) {
		allocations_left = failures;
		mem_should_fail = count_down;
		error = read_all(versions, ARRAY_SIZE(versions));
		mem_should_fail = NULL;
	}
	assert_int_equal(error, 0);
	assert_true(allocations_left < failures);
	release_versions(versions, ARRAY_SIZE(versions));
}

static void a_pack_that_git_adds_meanwhile_is_found(void **state)
{
	struct gitobjects objects;
	struct version version;

	(void)state;
	assert_int_equal(gitobjects_init(&objects, objects_path, NULL), 0);
	write_small_chain(&version, 1);
	assert_reads_back(&objects, &version);
	gitobjects_release(&objects);
	release_versions(&version, 1);
}

static void a_cancelled_entry_leaves_no_trace(void **state)
{
	struct version versions[2];
	struct gitobjects objects;

	(void)state;
	make_version(&versions[0], NULL, 2 * MIB);
	make_version(&versions[1], NULL, 100);
	assert_int_equal(packout_begin(&pack, &versions[0].id, TYPE_BLOB, 3 * MIB, NULL), 0);
	assert_int_equal(packout_sink(&pack, versions[0].content.data, 2 * MIB), 0);
	assert_int_equal(packout_cancel(&pack), 0);
	add_version(&versions[1]);
	open_pack(&objects);
	assert_false(gitobjects_has(&objects, &versions[0].id));
	assert_reads_back(&objects, &versions[1]);
	assert_true(objects.packs.first->data.size < 200);
	gitobjects_release(&objects);
	release_versions(versions, 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(random_deltas_read_back_in_any_order),
		TEST(a_very_long_chain_reads_back),
		TEST(large_and_small_objects_are_bases_of_each_other),
		TEST(forged_entries_are_refused),
		TEST(damaged_files_give_the_right_bytes_or_an_error),
		TEST(any_allocation_may_fail),
		TEST(a_pack_that_git_adds_meanwhile_is_found),
		TEST(a_cancelled_entry_leaves_no_trace),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
