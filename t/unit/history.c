/* What callers of secvc/history.h can count on when memory runs out or their sink says stop. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail
#include <git2.h>
#include <stdio.h>

#include "git/change.h"
#include "secvc/history.h"
#include "util/file.h"

#define SHARED "one\ntwo\nthree\nfour\nfive\nsix\n"
#define STOP (-99)

typedef int view_fn(secvc_store *store, const secvc_query *query, const secvc_style *style,
                    secvc_sink sink, void *payload);

struct view {
	view_fn *run;
	const char *revision, *path;
	secvc_query query;
	secvc_style style;
};

struct output {
	char text[1 << 14];
	size_t size;
};

static char top[] = "/tmp/secvc-history.XXXXXX";
static secvc_store *store;
static size_t allocations, failing;

static struct oid add(struct change *change, enum type type, struct buf *content)
{
	struct oid id;

	assert_int_equal(change_add(&id, change, type, content->data, content->size, NULL), 0);
	buf_release(content);
	return id;
}

static void add_file(struct buf *tree, struct change *change, const char *name, const char *text)
{
	struct buf blob = { 0 };
	struct oid id;

	buf_add_text(&blob, text);
	id = add(change, TYPE_BLOB, &blob);
	buf_printf(tree, "100644 %s%c", name, 0);
	buf_add(tree, &id, OID_SIZE);
}

static struct oid add_commit(struct change *change, const char *name, const char *text,
                             const struct oid *parents, size_t count)
{
	struct buf tree = { 0 }, commit = { 0 };
	struct oid id;

	add_file(&tree, change, ".mailmap", "Proper <a@example.com>\n");
	add_file(&tree, change, name, text);
	id = add(change, TYPE_TREE, &tree);
	buf_printf(&commit, "tree %s\n", oid_hex(&id));
	for (size_t i = 0; i < count; i++)
		buf_printf(&commit, "parent %s\n", oid_hex(&parents[i]));
	buf_printf(&commit,
	           "author A <a@example.com> 1 +0000\ncommitter A <a@example.com> 1 +0000\n"
	           "encoding ISO-8859-1\n\nCaf\xe9 \033 %s\n",
	           name);
	return add(change, TYPE_COMMIT, &commit);
}

static void set_ref(struct change *change, const char *name, struct oid id)
{
	assert_int_equal(change_ref(change, &(struct ref){ .name = (char *)name, .id = id }, 0), 0);
}

/* Two sides edit a file and one renames it. Their merge has a note. */
static int build(struct change *change, void *payload)
{
	struct oid root = add_commit(change, "old", SHARED "seven\n", NULL, 0);
	struct oid left = add_commit(change, "new", SHARED "left\n", &root, 1);
	struct oid right = add_commit(change, "old", SHARED "right\n", &root, 1);
	struct oid merge =
		add_commit(change, "new", SHARED "both\n", (struct oid[]){ left, right }, 2);

	(void)payload;
	set_ref(change, "refs/heads/main", merge);
	set_ref(change, "refs/tags/left", left);
	set_ref(change, "refs/tags/right", right);
	set_ref(change, "refs/notes/commits",
	        add_commit(change, oid_hex(&merge), "Note\n", NULL, 0));
	return 0;
}

static int cat(secvc_store *from, const secvc_query *query, const secvc_style *style,
               secvc_sink sink, void *payload)
{
	return secvc_cat(from, *query->revisions, style, sink, payload);
}

static const struct view views[] = {
	{ secvc_log, "main", .query.author = "Proper",
	  .style = { .flags = SECVC_STYLE_GRAPH | SECVC_STYLE_DECORATE | SECVC_STYLE_TERMINAL,
	             .changes = SECVC_CHANGES_STAT | SECVC_CHANGES_SUMMARY } },
	{ secvc_log, "left...right", "*",
	  .style = { .format = "%<(20)%C(bold red)%s%d", .flags = SECVC_STYLE_COLOR } },
	{ secvc_log, "left", "new", .query.flags = SECVC_QUERY_FOLLOW | SECVC_QUERY_REVERSE },
	{ secvc_log, "new", .query = { .flags = SECVC_QUERY_GUESS_PATHS, .pickaxe = "left" } },
	{ secvc_show, "main^{commit}", .style.changes = SECVC_CHANGES_RAW | SECVC_CHANGES_PATCH },
	{ secvc_show, "main:", .style.flags = 0 },
	{ secvc_diff, "right..left", .style.flags = SECVC_STYLE_IGNORE_ALL_SPACE },
	{ cat, "main~:new", .style.flags = SECVC_STYLE_TERMINAL },
};

static int run(const struct view *view, secvc_sink sink, void *payload)
{
	secvc_query query = view->query;
	secvc_style style = view->style;

	query.size = sizeof(query);
	query.revisions = &view->revision;
	query.revision_count = 1;
	query.paths = &view->path;
	query.path_count = view->path != NULL;
	style.size = sizeof(style);
	return view->run(store, &query, &style, sink, payload);
}

static int keep(void *payload, const void *data, size_t size)
{
	struct output *output = payload;

	assert_true(size < sizeof(output->text) - output->size);
	memcpy(output->text + output->size, data, size);
	output->size += size;
	return 0;
}

static bool fail_one(void)
{
	return ++allocations == failing;
}

static void want_of_memory_is_an_error_and_never_other_text(void **state)
{
	(void)state;
	for (const struct view *view = views; view < views + ARRAY_SIZE(views); view++) {
		struct output whole = { 0 };

		assert_true(run(view, keep, &whole) >= 0);
		assert_true(whole.size > 0);
		failing = 0;
		do {
			struct output output = { 0 };
			int result;

			allocations = 0;
			failing++;
			mem_should_fail = fail_one;
			result = run(view, keep, &output);
			mem_should_fail = NULL;
			if (result < 0)
				assert_int_equal(result, SECVC_ENOMEM);
			else
				assert_string_equal(output.text, whole.text);
		} while (allocations >= failing);
		assert_true(failing > 1);
	}
}

static int refuse(void *calls, const void *data, size_t size)
{
	(void)data;
	(void)size;
	++*(int *)calls;
	return STOP;
}

static void a_sink_can_stop_the_call(void **state)
{
	(void)state;
	for (const struct view *view = views; view < views + ARRAY_SIZE(views); view++) {
		int calls = 0;

		assert_int_equal(run(view, refuse, &calls), STOP);
		assert_int_equal(calls, 1);
	}
}

static void null_stands_for_the_defaults(void **state)
{
	struct output output = { 0 };

	(void)state;
	assert_int_equal(secvc_show(store, NULL, NULL, keep, &output), 0);
	assert_non_null(strstr(output.text, "Author: Proper <a@example.com>\n"));
	assert_non_null(strstr(output.text, "    Caf\xc3\xa9 \033 new\n\nNotes:\n    Note\n"));
	assert_non_null(strstr(output.text, "- left\n -right\n++both\n"));
}

/* libgit2 is held, so that it is not started anew for each of many calls. */
static int make_store(void **state)
{
	(void)state;
	if (git_libgit2_init() < 0 || !mkdtemp(top) || secvc_init(&store, top, NULL, NULL))
		return -1;
	return change_run(store, build, NULL);
}

static int remove_store(void **state)
{
	(void)state;
	secvc_close(store);
	git_libgit2_shutdown();
	return directory_remove(top);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(null_stands_for_the_defaults),
		cmocka_unit_test(want_of_memory_is_an_error_and_never_other_text),
		cmocka_unit_test(a_sink_can_stop_the_call),
	};

	setenv("SECVC_THREADS", "1", 1);
	return cmocka_run_group_tests(tests, make_store, remove_store);
}
