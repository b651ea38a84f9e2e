/* Daily work through the public API, with each allocation of the workspace failing in turn. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>
#undef fail

#include "secvc.h"
#include "util/file.h"

static char top[64];
static size_t countdown; /* to the allocation that fails; 0 once it has */

static bool is_next(void)
{
	return countdown && !--countdown;
}

static void put(const char *path, const char *text)
{
	assert_int_equal(file_replace(path, text, strlen(text), false), 0);
}

static void assert_holds(const char *path, const char *text)
{
	struct buf content = { 0 };

	assert_int_equal(file_load(&content, path, 100), 0);
	assert_string_equal(buf_text(&content), text);
	buf_release(&content);
}

static int commit(secvc_store *store)
{
	secvc_commit_options options = SECVC_OPTIONS(secvc_commit_options);

	options.message = "step";
	return secvc_commit(NULL, store, &options);
}

static int check_out(secvc_store *store, const char *revision)
{
	secvc_checkout_options options = SECVC_OPTIONS(secvc_checkout_options);

	options.revision = revision;
	return secvc_checkout(store, &options);
}

/* How many changes there are, or an error. */
static int count_changes(secvc_store *store)
{
	secvc_status_report *report;
	int result = secvc_status(&report, store, NULL);

	if (!result) {
		result = (int)report->change_count;
		secvc_status_report_free(report);
	}
	return result;
}

/* Two commits, on the branches old and main, that differ in every way. */
static int set_up(void **state)
{
	secvc_shape shape = { sizeof(shape), .n = 2, .k = 1 };
	secvc_store *store;

	/* Thousands of syncs take no time in memory. */
	(void)snprintf(top, sizeof(top), "%s/secvc-workspace.XXXXXX",
	               access("/dev/shm", W_OK) ? "/tmp" : "/dev/shm");
	assert_non_null(mkdtemp(top));
	assert_int_equal(chdir(top), 0);
	assert_int_equal(secvc_init(&store, ".", &shape, NULL), 0);
	put(".secvc/gitconfig", "[user]\nname = A\nemail = a@example.com\n");
	put(".gitattributes", "text eol=crlf ident\n");
	put(".gitignore", "*.o\n");
	put("text", "old\r\n");
	put("d", "file");
	assert_int_equal(commit(store), 0);
	assert_int_equal(secvc_branch_create(store, "old", NULL), 0);
	assert_int_equal(unlink("d") || mkdir("d", 0777) || symlink("text", "link"), 0);
	put("d/inner", "inner");
	put("text", "new\r\n");
	assert_int_equal(commit(store), 0);
	*state = store;
	return 0;
}

static int tear_down(void **state)
{
	countdown = 0;
	secvc_close(*state);
	return chdir("/") || directory_remove(top);
}

/* End a try, and say whether its allocation failed, so that there is a later one to try. */
static bool was_cut_short(void)
{
	bool failed = !countdown;

	countdown = 0;
	return failed;
}

static void a_status_is_right_or_fails(void **state)
{
	bool more = true;

	put("text", "odd\r\n");
	put("d/new", "");
	for (size_t n = 1; more; n++) {
		int result;

		unlink(".secvc/stat-cache");
		countdown = n;
		result = count_changes(*state);
		more = was_cut_short();
		assert_true(result == 2 || (more && result < 0));
	}
}

static void a_failed_checkout_can_be_undone(void **state)
{
	bool more = true;

	for (size_t n = 1; more; n++) {
		int error;

		countdown = n;
		error = check_out(*state, "old");
		more = was_cut_short();
		if (!error)
			assert_holds("text", "old\r\n");
		assert_true(more || !error);
		assert_int_equal(check_out(*state, "main"), 0);
		assert_int_equal(count_changes(*state), 0);
		assert_holds("d/inner", "inner");
	}
}

static void a_commit_is_made_whole_or_leaves_the_changes(void **state)
{
	bool more = true;

	for (size_t n = 1; more; n++) {
		int error, left;

		put("text", "odd\r\n");
		countdown = n;
		error = commit(*state);
		more = was_cut_short();
		left = count_changes(*state);
		assert_true(more || !error);
		assert_true(left == (error ? 1 : 0) || (error == SECVC_EUNKNOWN && !left));
		if (!left)
			assert_int_equal(commit(*state), SECVC_EREFUSED);
		/* What failed tries leave on the nodes makes the next one longer. */
		if (!left || n % 16 == 0) {
			assert_int_equal(tear_down(state), 0);
			set_up(state);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(a_status_is_right_or_fails, set_up, tear_down),
		cmocka_unit_test_setup_teardown(a_failed_checkout_can_be_undone, set_up, tear_down),
		cmocka_unit_test_setup_teardown(a_commit_is_made_whole_or_leaves_the_changes,
		                                set_up, tear_down),
	};

	setenv("SECVC_THREADS", "1", 1);
	setenv("GIT_CONFIG_NOSYSTEM", "1", 1);
	setenv("GIT_CONFIG_GLOBAL", "/dev/null", 1);
	mem_should_fail = is_next;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
