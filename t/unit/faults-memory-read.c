/*
 * Each allocation of a command that reads fails in turn, with a node gone so that it must decode.
 * The command gives the right result or an error, and never mistakes the failure for damage. A
 * build with AddressSanitizer finds the leaks.
 */
#include <inttypes.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>
#undef fail

#include <git2.h>

#include "../faults/disk.h"
#include "../faults/rig.h"
#include "../faults/scenes.h"
#include "util/file.h"

#define EXPORTED LIVE "/exported.git"

struct command {
	int (*run)(FILE *out, secvc_store *repo);
	/* Add what it has left on the disk to its output. May be NULL. */
	void (*inspect)(FILE *out);
};

static size_t countdown;

static bool is_next(void)
{
	return countdown && !--countdown;
}

static int print(void *out, const void *data, size_t size)
{
	require(fwrite(data, 1, size, out) == size);
	return 0;
}

static int print_ref(void *out, const secvc_ref *ref)
{
	fprintf(out, "%s %s\n", ref->id, ref->name);
	return 0;
}

static int attach(FILE *out, secvc_store *unused)
{
	secvc_store *repo;
	int error = secvc_attach(&repo, LIVE "/second", &(const char *){ NODES "/1" }, 1, 0, NULL);

	(void)unused;
	if (!error)
		error = secvc_list_refs(repo, 0, print_ref, out);
	secvc_close(repo);
	return error;
}

static int check_out(FILE *out, secvc_store *repo)
{
	(void)out;
	return secvc_checkout(repo, &(secvc_checkout_options){ sizeof(secvc_checkout_options),
	                                                       .revision = "old" });
}

static void print_files(FILE *out)
{
	static const char *const paths[] = { WORK "/data", WORK "/src/text", WORK "/.secvc/HEAD" };
	struct buf content = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		require(!file_load(&content, paths[i], SIZE_MAX));
	print(out, content.data, content.size);
	buf_release(&content);
}

static int show_log(FILE *out, secvc_store *repo)
{
	const secvc_query query = { sizeof(query), .flags = SECVC_QUERY_ALL };
	const secvc_style style = { sizeof(style),
		                    .flags = SECVC_STYLE_DECORATE | SECVC_STYLE_GRAPH,
		                    .changes = SECVC_CHANGES_PATCH | SECVC_CHANGES_STAT };

	return secvc_log(repo, &query, &style, print, out);
}

static int export(FILE *out, secvc_store *repo)
{
	(void)out;
	return secvc_export(repo, EXPORTED, NULL);
}

static int print_object(const git_oid *id, void *out)
{
	return print(out, id->id, sizeof(id->id));
}

static int print_reference(git_reference *reference, void *out)
{
	fputs(git_reference_name(reference), out);
	print_object(git_reference_target(reference), out);
	git_reference_free(reference);
	return 0;
}

static void print_exported(FILE *out)
{
	git_repository *git;
	git_odb *odb;

	require(!git_repository_open_bare(&git, EXPORTED) && !git_repository_odb(&odb, git));
	require(!git_odb_foreach(odb, print_object, out));
	require(!git_reference_foreach(git, print_reference, out));
	git_odb_free(odb);
	git_repository_free(git);
}

static int check_with(FILE *out, secvc_store *repo, const secvc_fsck_options *options)
{
	secvc_fsck_report *report;
	int error = secvc_fsck(&report, repo, options);

	if (error)
		return error;
	fprintf(out, "%d %" PRIu32 " %" PRIu64 " %" PRIu64 " %zu %s\n", (int)report->health,
	        report->tolerance, report->git_objects, report->lost_git_objects,
	        report->loss_count, report->problem);
	for (size_t i = 0; i < report->node_count; i++)
		fprintf(out, "%d %s\n", (int)report->nodes[i]->state, report->nodes[i]->detail);
	secvc_fsck_report_free(report);
	return 0;
}

static int check(FILE *out, secvc_store *repo)
{
	return check_with(out, repo, NULL);
}

static int check_past_tolerance(FILE *out, secvc_store *repo)
{
	return check_with(out, repo,
	                  &(secvc_fsck_options){ sizeof(secvc_fsck_options),
	                                         .lose = &(uint32_t){ 1 }, .lose_count = 1 });
}

struct output {
	char *text;
	size_t size;
};

static int run(struct output *output, const struct command *command, const struct buf *start)
{
	FILE *out = open_memstream(&output->text, &output->size);
	secvc_store *repo;
	int error;

	require(out);
	disk_load(LIVE, start);
	rig_seed(2);
	mem_should_fail = is_next;
	error = secvc_open(&repo, WORK, 0, NULL);
	if (!error)
		error = command->run(out, repo);
	secvc_close(repo);
	mem_should_fail = NULL;
	if (!error && command->inspect)
		command->inspect(out);
	require(!fclose(out));
	return error;
}

static void sweep(void **state)
{
	struct output right, output;
	struct buf start = { 0 };
	size_t wrong = 0, refused = 0;

	disk_load(LIVE, &start);
	rig_seed(1);
	scene_of_daily_work();
	require(!directory_remove(NODES "/0"));
	disk_image(&start, CUT_NOTHING, 0);
	countdown = 0;
	require(!run(&right, *state, &start) && right.size);
	for (size_t allocation = 1; !countdown; allocation += rig_stride()) {
		int error;

		countdown = allocation;
		error = run(&output, *state, &start);
		refused += error == SECVC_ENOMEM;
		if (error ? error != SECVC_ENOMEM
		          : output.size != right.size ||
		                    memcmp(output.text, right.text, right.size)) {
			print_error("allocation %zu: result %d: %.300s\n", allocation, error,
			            error ? secvc_error() : output.text);
			wrong++;
		}
		free(output.text);
	}
	free(right.text);
	buf_release(&start);
	assert_int_equal(wrong, 0);
	assert_true(refused > 0);
}

#define SWEEP(name, ...)                                                                           \
	{                                                                                          \
		name " survives the failure of any allocation", sweep,                             \
			.initial_state = &(struct command)                                         \
		{                                                                                  \
			__VA_ARGS__                                                                \
		}                                                                                  \
	}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		SWEEP("open", attach, NULL),
		SWEEP("checkout", check_out, print_files),
		SWEEP("log", show_log, NULL),
		SWEEP("export", export, print_exported),
		SWEEP("fsck", check, NULL),
		SWEEP("fsck past the tolerance", check_past_tolerance, NULL),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, rig_set_up, rig_tear_down) != 0;
}
