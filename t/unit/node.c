/*
 * What every kind of node promises. It runs on a temporary directory, or under the location that
 * it is given: t6500 gives it a bucket.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>
#undef fail

#include "node/node.h"
#include "util/file.h"
#include "util/parallel.h"
#include "util/system.h"

#define MIB ((size_t)1 << 20)

static const char *root;
static char *location;
static struct monitor monitor;
static struct node *node;

static int open_node(struct node **out)
{
	struct node_context context = { &monitor, (const char *const *)&location, 1 };

	return node_open(out, location, &context);
}

static int set_up(void **state)
{
	static int serial;

	(void)state;
	location = mem_printf("%s/n%d/a b+c & <d> %%41 \xc3\xa9\xe6\x97\xa5", root, serial++);
	return !location || monitor_init(&monitor, NULL) || open_node(&node) || node_create(node);
}

static int tear_down(void **state)
{
	(void)state;
	node_close(node);
	monitor_release(&monitor);
	free(location);
	return 0;
}

static void check(int error)
{
	assert_string_equal(error ? secvc_error() : "", "");
	assert_int_equal(error, 0);
}

static uint8_t *random_data(size_t size, uint64_t seed)
{
	uint8_t *data = mem_alloc(size + 8);

	assert_non_null(data);
	for (size_t i = 0; i < size; i += 8)
		store_le(data + i, random_next(&seed), 8);
	return data;
}

static void assert_holds(const char *name, const void *expected, size_t size)
{
	uint8_t *data = mem_alloc(size + 1);
	size_t got;

	check(node_get(&got, node, name, 0, data, size + 1, PATIENT));
	assert_int_equal(got, size);
	assert_true(!memcmp(data, expected, size));
	free(data);
}

static void assert_absent(const char *name)
{
	uint8_t byte;
	size_t got;

	assert_int_equal(node_get(&got, node, name, 0, &byte, 1, PATIENT), SECVC_ENOTFOUND);
	assert_non_null(strstr(secvc_error(), name));
}

static void assert_lists(const char *folder, const char *expected)
{
	struct listing listing;
	struct buf text = { 0 };

	check(node_list(&listing, node, folder, PATIENT));
	for (size_t i = 0; i < listing.count; i++)
		buf_printf(&text, "%s:%zu ", listing.files[i].name, (size_t)listing.files[i].size);
	assert_string_equal(buf_text(&text), expected);
	listing_release(&listing);
	buf_release(&text);
}

static void a_new_node_is_empty(void **state)
{
	(void)state;
	assert_lists("", "");
	assert_lists("packs", "");
	assert_absent("marker");
	assert_absent("packs/a");
}

static void a_listing_has_the_sorted_files_of_one_folder(void **state)
{
	(void)state;
	check(node_put(node, "packs/b", "12", 2));
	check(node_put(node, "packs/a.1-x", "1", 1));
	check(node_put(node, "packs/empty", NULL, 0));
	check(node_put(node, "packs2/c", "123", 3));
	check(node_put(node, "marker", "1234", 4));
	assert_lists("packs", "a.1-x:1 b:2 empty:0 ");
	assert_lists("", "marker:4 packs:0 packs2:0 ");
	assert_holds("packs/empty", "", 0);
}

static void any_range_reads_up_to_the_end_of_the_file(void **state)
{
	static const size_t edges[] = { 0, 1, 4096, 69999, 70000, 70001 };
	uint8_t *file = random_data(70000, 1);

	(void)state;
	check(node_put(node, "packs/a", file, 70000));
	for (size_t i = 0; i < ARRAY_SIZE(edges) * ARRAY_SIZE(edges); i++) {
		size_t offset = edges[i / ARRAY_SIZE(edges)], size = edges[i % ARRAY_SIZE(edges)];
		size_t expected = MIN(size, 70000 - MIN(offset, 70000)), got;
		uint8_t *data = mem_alloc(size);

		check(node_get(&got, node, "packs/a", offset, data, size, PATIENT));
		assert_int_equal(got, expected);
		assert_true(!memcmp(data, file + offset, got));
		free(data);
	}
	free(file);
}

static void an_offset_that_no_file_has_is_damage(void **state)
{
	uint8_t data[4];
	size_t got;

	(void)state;
	check(node_put(node, "a", "1234", 4));
	assert_int_equal(node_get(&got, node, "a", UINT64_MAX - 1, data, 4, PATIENT),
	                 SECVC_ECORRUPT);
}

static void a_read_sees_what_another_writer_replaced_or_deleted(void **state)
{
	const char *names[] = { "packs/a", "packs/never", "nowhere/b", "packs/c" };
	struct node *other;

	(void)state;
	check(open_node(&other));
	check(node_put(other, "packs/a", "first", 5));
	check(node_put(other, "packs/b", "stays", 5));
	check(node_put(other, "packs/c", "third", 5));
	assert_holds("packs/a", "first", 5);
	check(node_put(other, "packs/a", "2nd", 3));
	assert_holds("packs/a", "2nd", 3);
	check(node_remove(other, names, ARRAY_SIZE(names)));
	check(node_remove(other, names, 1));
	assert_absent("packs/a");
	assert_lists("packs", "b:5 ");
	node_close(other);
}

static struct upload *upload_in_pieces(const char *name, const uint8_t *data, size_t size)
{
	struct upload *upload;
	uint64_t seed = size;

	check(upload_begin(&upload, node, name));
	for (size_t at = 0; at < size;) {
		size_t most = (size_t)2 << random_next(&seed) % 21;
		size_t step = random_next(&seed) % most;

		step = MIN(step, size - at);
		check(upload_append(upload, data + at, step));
		at += step;
	}
	return upload;
}

static void an_upload_of_any_size_appears_only_when_it_is_finished(void **state)
{
	static const size_t sizes[] = { 0, 300000, 8 * MIB, 8 * MIB + 1, 16 * MIB };
	uint8_t *data = random_data(16 * MIB, 2);

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct upload *upload;

		check(node_put(node, "packs/a", "old", 3));
		upload = upload_in_pieces("packs/a", data, sizes[i]);
		assert_holds("packs/a", "old", 3);
		check(upload_finish(upload));
		assert_holds("packs/a", data, sizes[i]);
	}
	assert_lists("packs", "a:16777216 ");
	free(data);
}

static void a_cancelled_upload_leaves_nothing_and_keeps_the_error(void **state)
{
	uint8_t *data = random_data(9 * MIB, 3);
	struct upload *upload = upload_in_pieces("packs/a", data, 9 * MIB);

	(void)state;
	error_record("the cause");
	upload_cancel(upload);
	upload_cancel(NULL);
	assert_string_equal(secvc_error(), "the cause");
	assert_lists("packs", "");
	free(data);
}

static int write_and_read(void *context, size_t task, uint32_t worker)
{
	char name[32], data[32];
	size_t got = 0, length = (size_t)snprintf(name, sizeof(name), "packs/%04zu", task);
	int error = node_put(node, name, name, length);

	(void)context;
	(void)worker;
	if (error || task % 16)
		return error;
	error = node_get(&got, node, name, 0, data, sizeof(data), PATIENT);
	if (!error && (got != length || memcmp(data, name, length) != 0))
		error = fail(SECVC_ECORRUPT, "%s reads wrong", name);
	return error;
}

static void many_threads_write_more_than_a_thousand_files_to_list_and_delete(void **state)
{
	enum {
		COUNT = 1010
	};
	static char names[COUNT][16];
	const char *pointers[COUNT];
	struct listing listing;

	(void)state;
	check(parallel_for(COUNT, 16, write_and_read, NULL));
	check(node_list(&listing, node, "packs", PATIENT));
	assert_int_equal(listing.count, COUNT);
	for (size_t i = 0; i < COUNT; i++) {
		snprintf(names[i], sizeof(names[i]), "packs/%04zu", i);
		pointers[i] = names[i];
		assert_ptr_equal(listing_find(&listing, names[i] + 6), &listing.files[i]);
	}
	assert_null(listing_find(&listing, "1010"));
	listing_release(&listing);
	check(node_remove(node, pointers, COUNT - 1));
	assert_lists("packs", "1009:10 ");
}

static void traffic_is_counted(void **state)
{
	const char *names[] = { "packs/a", "packs/b" };

	(void)state;
	monitor.requests = 0;
	check(node_put(node, "packs/a", "12345", 5));
	assert_holds("packs/a", "12345", 5);
	assert_lists("packs", "a:5 ");
	check(node_remove(node, names, 2));
	assert_int_equal(monitor.requests, 4);
	assert_int_equal(monitor.bytes_written, 5);
	assert_int_equal(monitor.bytes_read, 5);
}

static size_t allocations, doomed_allocation;

static bool is_doomed(void)
{
	return allocations++ == doomed_allocation;
}

/* Each round has its own folder: a delete that was given up on may still land later. */
static int do_everything(void)
{
	char folder[32], name[40];
	const char *names[] = { name, "packs/b" };
	struct listing listing = { 0 };
	struct node *own;
	uint8_t data[4];
	size_t got;
	int error = open_node(&own);

	snprintf(folder, sizeof(folder), "round%zu", doomed_allocation);
	snprintf(name, sizeof(name), "%s/a", folder);
	if (!error)
		error = node_put(own, name, "abc", 3);
	if (!error)
		error = node_list(&listing, own, folder, PATIENT);
	if (!error)
		assert_int_equal(listing.count, 1);
	if (!error)
		error = node_get(&got, own, name, 0, data, sizeof(data), PATIENT);
	if (!error)
		error = node_remove(own, names, 2);
	listing_release(&listing);
	node_close(own);
	return error;
}

static void running_out_of_memory_anywhere_is_reported(void **state)
{
	(void)state;
	for (doomed_allocation = 0;; doomed_allocation++) {
		int error;

		allocations = 0;
		mem_should_fail = is_doomed;
		error = do_everything();
		mem_should_fail = NULL;
		if (allocations <= doomed_allocation) {
			check(error);
			break;
		}
		assert_int_equal(error, SECVC_ENOMEM);
	}
	assert_true(doomed_allocation > 5);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		TEST(a_new_node_is_empty),
		TEST(a_listing_has_the_sorted_files_of_one_folder),
		TEST(any_range_reads_up_to_the_end_of_the_file),
		TEST(an_offset_that_no_file_has_is_damage),
		TEST(a_read_sees_what_another_writer_replaced_or_deleted),
		TEST(an_upload_of_any_size_appears_only_when_it_is_finished),
		TEST(a_cancelled_upload_leaves_nothing_and_keeps_the_error),
		TEST(many_threads_write_more_than_a_thousand_files_to_list_and_delete),
		TEST(traffic_is_counted),
		TEST(running_out_of_memory_anywhere_is_reported),
	};
	char directory[] = "/tmp/secvc-node.XXXXXX";
	int failed;

	root = argc > 1 ? argv[1] : mkdtemp(directory);
	if (!root)
		return 1;
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	return (root == directory && directory_remove(directory)) || failed;
}
