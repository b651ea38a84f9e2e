/* What only a node in a directory can meet: absent disks, odd files and failing system calls. */
#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cmocka.h>
#undef fail

#include "node/node.h"
#include "util/file.h"

static char directory[32];
static struct monitor monitor;
static struct node *node;

/* The calls that make a file durable are these three, which take the C library's place. */
static struct buf trace;
static int tracing, calls, doomed_call;

static bool fails(const char *call)
{
	if (!tracing)
		return false;
	buf_printf(&trace, "%s; ", call);
	if (++calls != doomed_call)
		return false;
	errno = EIO;
	return true;
}

static bool is_open_on(int fd, const char *path)
{
	struct stat opened, named;

	return !fstat(fd, &opened) && !stat(path, &named) && opened.st_ino == named.st_ino;
}

int fsync(int fd)
{
	const char *call = "sync file";

	if (is_open_on(fd, "disk/node"))
		call = "sync node";
	else if (is_open_on(fd, "disk/node/packs"))
		call = "sync folder";
	return fails(call) ? -1 : 0;
}

int rename(const char *old, const char *new)
{
	return fails("rename") ? -1 : renameat(AT_FDCWD, old, AT_FDCWD, new);
}

int close(int fd)
{
	bool for_writing = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_WRONLY;
	int result = (int)syscall(SYS_close, fd);

	return for_writing && fails("close") ? -1 : result;
}

static int traced_put(const char *name, const char *text, int doomed)
{
	int error;

	trace.size = 0;
	calls = 0;
	doomed_call = doomed;
	tracing = true;
	error = node_put(node, name, text, strlen(text));
	tracing = false;
	return error;
}

static int set_up(void **state)
{
	struct node_context context = { .monitor = &monitor };

	(void)state;
	snprintf(directory, sizeof(directory), "/tmp/secvc-node.XXXXXX");
	return !mkdtemp(directory) || chdir(directory) || monitor_init(&monitor, NULL) ||
	       node_open(&node, "disk/node", &context) || node_create(node);
}

static int tear_down(void **state)
{
	(void)state;
	node_close(node);
	monitor_release(&monitor);
	buf_release(&trace);
	return directory_remove(directory);
}

static void assert_only_file(const char *expected)
{
	struct listing listing;
	char text[16] = "";
	size_t got;

	assert_int_equal(node_list(&listing, node, "packs", PATIENT), 0);
	assert_int_equal(listing.count, 1);
	listing_release(&listing);
	assert_int_equal(node_get(&got, node, "packs/a", 0, text, sizeof(text) - 1, PATIENT), 0);
	assert_string_equal(text, expected);
}

static void a_file_is_synced_before_it_gets_its_name_and_its_folder_after(void **state)
{
	(void)state;
	assert_int_equal(traced_put("marker", "m", 0), 0);
	assert_string_equal(buf_text(&trace), "sync file; close; rename; sync node; ");
	assert_int_equal(traced_put("packs/a", "a", 0), 0);
	assert_string_equal(buf_text(&trace), "sync node; sync file; close; rename; sync folder; ");
	assert_int_equal(traced_put("packs/b", "b", 0), 0);
	assert_string_equal(buf_text(&trace), "sync file; close; rename; sync folder; ");
}

static void a_folder_whose_maker_failed_is_synced_by_the_next_writer(void **state)
{
	(void)state;
	assert_int_equal(traced_put("packs/a", "a", 1), SECVC_EIO);
	assert_int_equal(traced_put("packs/a", "a", 0), 0);
	assert_string_equal(buf_text(&trace), "sync node; sync file; close; rename; sync folder; ");
}

static void a_failed_sync_close_or_rename_is_reported_and_leaves_a_whole_file(void **state)
{
	(void)state;
	assert_int_equal(node_put(node, "packs/a", "old", 3), 0);
	for (int doomed = 1; doomed <= 4; doomed++) {
		assert_int_equal(traced_put("packs/a", "new", doomed), SECVC_EIO);
		assert_non_null(strstr(secvc_error(), strerror(EIO)));
		assert_only_file(doomed < 4 ? "old" : "new");
	}
}

static void an_upload_that_met_a_full_disk_cannot_be_finished(void **state)
{
	static const uint8_t data[1 << 20];
	struct rlimit usual, small;
	struct upload *upload;
	int small_put, large_append;

	(void)state;
	assert_int_equal(node_put(node, "packs/a", "old", 3), 0);
	assert_int_equal(upload_begin(&upload, node, "packs/a"), 0);
	signal(SIGXFSZ, SIG_IGN);
	getrlimit(RLIMIT_FSIZE, &usual);
	small = (struct rlimit){ 1000, usual.rlim_max };
	setrlimit(RLIMIT_FSIZE, &small);
	small_put = node_put(node, "packs/a", data, 2000);
	large_append = upload_append(upload, data, sizeof(data));
	setrlimit(RLIMIT_FSIZE, &usual);
	assert_int_equal(small_put, SECVC_EIO);
	assert_int_equal(large_append, SECVC_EIO);
	assert_int_equal(upload_finish(upload), SECVC_EIO);
	assert_only_file("old");
}

static void an_absent_disk_is_not_empty_and_is_never_written(void **state)
{
	struct listing listing;

	(void)state;
	assert_int_equal(rmdir("disk/node"), 0);
	assert_int_equal(node_list(&listing, node, "", PATIENT), SECVC_ENOTFOUND);
	assert_int_equal(node_list(&listing, node, "packs", PATIENT), SECVC_ENOTFOUND);
	assert_int_equal(node_put(node, "marker", "m", 1), SECVC_EIO);
	assert_int_equal(node_put(node, "packs/a", "a", 1), SECVC_EIO);
	assert_int_equal(directory_is_vacant("disk"), 1);
}

static void what_is_not_a_file_or_not_a_folder_is_an_error(void **state)
{
	static const char *const names[] = { "fifo", "folder", "fifo/a" };
	struct listing listing;
	uint8_t byte;
	size_t got;

	(void)state;
	assert_int_equal(mkfifo("disk/node/fifo", 0666) || mkdir("disk/node/folder", 0777), 0);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		assert_int_equal(node_get(&got, node, names[i], 0, &byte, 1, PATIENT), SECVC_EIO);
	assert_int_equal(node_list(&listing, node, "fifo", PATIENT), SECVC_EIO);
	assert_int_equal(node_put(node, "fifo/a", "a", 1), SECVC_EIO);
	assert_int_equal(node_put(node, "folder", "a", 1), SECVC_EIO);
}

static void an_upload_is_listed_as_a_leftover_and_fails_if_that_is_deleted(void **state)
{
	struct listing listing;
	struct upload *upload;
	char name[64];

	(void)state;
	assert_int_equal(upload_begin(&upload, node, "packs/abc"), 0);
	assert_int_equal(node_list(&listing, node, "packs", PATIENT), 0);
	assert_int_equal(listing.count, 1);
	snprintf(name, sizeof(name), "packs/%s", listing.files[0].name);
	listing_release(&listing);
	assert_memory_equal(name, "packs/abc", 9);
	assert_string_equal(strrchr(name, '.'), ".tmp");
	assert_int_equal(node_remove(node, &(const char *){ name }, 1), 0);
	assert_int_equal(upload_finish(upload), SECVC_EIO);
	assert_int_equal(directory_is_vacant("disk/node/packs"), 1);
}

static void a_url_is_never_taken_for_a_directory(void **state)
{
	struct node_context context = { .monitor = &monitor };
	struct node *other;

	(void)state;
	assert_int_equal(node_open(&other, "gs://bucket/h", &context), SECVC_EUNSUPPORTED);
	assert_int_equal(node_open(&other, "", &context), SECVC_EINVAL);
	assert_false(location_is_remote("/mnt/s3://odd"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_file_is_synced_before_it_gets_its_name_and_its_folder_after),
		TEST(a_folder_whose_maker_failed_is_synced_by_the_next_writer),
		TEST(a_failed_sync_close_or_rename_is_reported_and_leaves_a_whole_file),
		TEST(an_upload_that_met_a_full_disk_cannot_be_finished),
		TEST(an_absent_disk_is_not_empty_and_is_never_written),
		TEST(what_is_not_a_file_or_not_a_folder_is_an_error),
		TEST(an_upload_is_listed_as_a_leftover_and_fails_if_that_is_deleted),
		TEST(a_url_is_never_taken_for_a_directory),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
