#include "scenes.h"

#include <fcntl.h>
#include <glob.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "rig.h"
#include "store/store.h"
#include "util/file.h"
#include "util/system.h"
#include "witness.h"

#define SOURCE "source.git"
/* Small enough for a file of a few KiB to be cut into objects. */
#define BLOCK_SIZE 512

static secvc_shape shape_on(uint32_t n, uint32_t k, uint32_t first_node)
{
	return (secvc_shape){ sizeof(secvc_shape),
		              .n = n,
		              .k = k,
		              .block_size = BLOCK_SIZE,
		              .nodes = node_paths + first_node,
		              .node_count = n };
}

static void create(secvc_shape shape)
{
	secvc_store *repo;

	require(!secvc_init(&repo, WORK, &shape, NULL));
	secvc_close(repo);
}

/* Some text that changes with each version, and a larger file that grows with every fourth. */
static void edit(uint32_t version)
{
	struct buf bytes = { 0 };
	uint64_t seed = 1;

	for (uint32_t line = 0; line < 30; line++)
		buf_printf(&bytes, "line %" PRIu32 "%s\n", line, line == version ? ", edited" : "");
	require(!directory_make(WORK "/src"));
	require(!file_replace(WORK "/src/text", bytes.data, bytes.size, true));
	for (bytes.size = 0; bytes.size < 5000 + version / 4 * 100;)
		buf_add_le(&bytes, random_next(&seed), 8);
	require(!file_replace(WORK "/data", bytes.data, bytes.size, true));
	buf_release(&bytes);
}

static int commit(const secvc_observer *observer)
{
	const secvc_commit_options options = { sizeof(options), .message = "A step" };
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, 0, observer);

	if (!error)
		error = secvc_commit(NULL, repo, &options);
	secvc_close(repo);
	return error;
}

static void commit_version(uint32_t version)
{
	edit(version);
	require(!commit(NULL));
}

static void add_history(void)
{
	secvc_store *repo;

	commit_version(3);
	require(!secvc_open(&repo, WORK, 0, NULL) && !secvc_branch_create(repo, "old", NULL));
	secvc_close(repo);
	commit_version(4);
}

void scene_of_daily_work(void)
{
	create(shape_on(3, 2, 0));
	add_history();
}

static void export_source(void)
{
	secvc_store *repo;

	require(!directory_remove(SOURCE));
	require(!secvc_open(&repo, WORK, 0, NULL) && !secvc_export(repo, SOURCE, NULL));
	secvc_close(repo);
	require(!directory_remove(WORK) && !directory_remove(NODES));
}

static int import(const secvc_observer *observer)
{
	const secvc_shape shape = shape_on(3, 2, 0);
	const secvc_import_options options = { sizeof(options), .shape = &shape,
		                               .no_checkout = true };
	int error = secvc_import(SOURCE, WORK, &options, observer);

	/* A failure that owns up to the change need not have left the old state. */
	return error && strstr(secvc_error(), "the history is imported") ? SECVC_EUNKNOWN : error;
}

static void before_first_import(void)
{
	scene_of_daily_work();
	export_source();
}

static void before_second_import(void)
{
	before_first_import();
	create(shape_on(3, 2, 0));
	commit_version(3);
}

static void before_commit(void)
{
	create(shape_on(4, 2, 0));
	commit_version(3);
	edit(4);
}

static void before_commit_on_stale_node(void)
{
	create(shape_on(4, 2, 0));
	require(!rename(NODES "/1", NODES "/away"));
	commit_version(3);
	require(!rename(NODES "/away", NODES "/1"));
	edit(4);
}

static size_t count_packs(void)
{
	secvc_store *repo;
	size_t count;

	require(!secvc_open(&repo, WORK, 0, NULL));
	count = repo->view->manifest.pack_count;
	secvc_close(repo);
	return count;
}

/* Go on until a commit merges packs, and then do it all again but for that one. */
static void before_merging_commit(void)
{
	uint32_t merging = 0;

	create(shape_on(3, 2, 0));
	while (count_packs() == merging)
		commit_version(merging++);
	require(merging > 2 && !directory_remove(WORK) && !directory_remove(NODES));
	create(shape_on(3, 2, 0));
	for (uint32_t version = 0; version + 1 < merging; version++)
		commit_version(version);
	edit(merging - 1);
}

static int gc(const secvc_observer *observer)
{
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, 0, observer);

	if (!error)
		error = secvc_gc(repo, NULL);
	secvc_close(repo);
	return error;
}

/* Its packs go to different nodes, and one of them has the refs. */
static void before_dispersed_gc(void)
{
	secvc_shape shape = shape_on(3, 2, 0);
	secvc_store *repo;

	shape.node_count = 4;
	shape.placement = SECVC_PLACEMENT_DISPERSED;
	shape.layout = SECVC_LAYOUT_PLAIN;
	create(shape);
	add_history();
	require(!secvc_open(&repo, WORK, 0, NULL) && !witness_add_table(repo));
	secvc_close(repo);
}

/* Spoil a byte of each file that matches, `eighths` of the way through it. */
static void damage(const char *pattern, off_t eighths)
{
	glob_t files;

	require(!glob(pattern, 0, NULL, &files));
	for (size_t i = 0; i < files.gl_pathc; i++) {
		int fd = open(files.gl_pathv[i], O_RDWR | O_CLOEXEC);
		off_t offset = lseek(fd, 0, SEEK_END) * eighths / 8;
		uint8_t byte;

		require(pread(fd, &byte, 1, offset) == 1);
		byte ^= 1;
		require(pwrite(fd, &byte, 1, offset) == 1 && !close(fd));
	}
	globfree(&files);
}

/* A node that has missed a commit, and whose older files are all damaged. */
static void before_repair(void)
{
	create(shape_on(4, 2, 0));
	commit_version(3);
	require(!rename(NODES "/1", NODES "/away"));
	commit_version(4);
	require(!rename(NODES "/away", NODES "/1"));
	damage(NODES "/1/" SHARD_FOLDER "/*", 4);
	damage(NODES "/1/" MARKER_NAME, 4);
}

/* No node is sound, so each of the files to be replaced has symbols that the others need. */
static void before_delicate_repair(void)
{
	create(shape_on(3, 2, 0));
	commit_version(3);
	damage(NODES "/0/" SHARD_FOLDER "/*", 1);
	damage(NODES "/1/" SHARD_FOLDER "/*", 3);
	damage(NODES "/2/" SHARD_FOLDER "/*", 5);
}

static void before_replacement(void)
{
	create(shape_on(4, 2, 0));
	commit_version(3);
	require(!directory_remove(NODES "/1"));
}

static int repair_with(const secvc_repair_options *options, const secvc_observer *observer)
{
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, SECVC_OPEN_DAMAGED, observer);

	if (!error)
		error = secvc_repair(repo, options);
	secvc_close(repo);
	return error;
}

static int repair(const secvc_observer *observer)
{
	return repair_with(NULL, observer);
}

static int replace(const secvc_observer *observer)
{
	const secvc_repair_options options = { sizeof(options), .replace = &(uint32_t){ 1 },
		                               .locations = node_paths + 4, .replace_count = 1 };

	return repair_with(&options, observer);
}

static void before_last_copy(void)
{
	create(shape_on(3, 1, 0));
	commit_version(3);
	require(!directory_remove(NODES "/0") && !directory_remove(NODES "/1"));
}

static int replace_two(const secvc_observer *observer)
{
	const secvc_repair_options options = { sizeof(options), .replace = (uint32_t[]){ 0, 1 },
		                               .locations = node_paths, .replace_count = 2 };

	return repair_with(&options, observer);
}

static int reshape(secvc_shape shape, const secvc_observer *observer)
{
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, 0, observer);

	if (!error)
		error = secvc_reshape(repo, &shape);
	secvc_close(repo);
	return error;
}

static int reshape_code(const secvc_observer *observer)
{
	secvc_shape shape = shape_on(3, 1, 0);

	shape.layout = SECVC_LAYOUT_PLAIN;
	shape.mode = SECVC_MODE_BASIC;
	return reshape(shape, observer);
}

/* One node stays, two leave and three join. */
static int reshape_nodes(const secvc_observer *observer)
{
	return reshape(shape_on(4, 2, 2), observer);
}

const struct scene scenes[] = {
	{ "import into a new store", before_first_import, import, 0, 1, 0 },
	{ "import into an existing store", before_second_import, import, 1, 1, ALL_OR_NOTHING },
	{ "commit", before_commit, commit, 2, 2, ALL_OR_NOTHING },
	{ "commit after a node has missed one", before_commit_on_stale_node, commit, 1, 2,
	  ALL_OR_NOTHING },
	{ "commit that merges packs", before_merging_commit, commit, 1, 1, ALL_OR_NOTHING },
	{ "gc", scene_of_daily_work, gc, 1, 1, 0 },
	{ "gc of dispersed packs", before_dispersed_gc, gc, 1, 1, 0 },
	{ "repair of a stale and damaged node", before_repair, repair, 1, 2, MENDS },
	{ "repair of damage on every node", before_delicate_repair, repair, 0, 1, MENDS },
	{ "repair that replaces a node", before_replacement, replace, 1, 2, MENDS },
	{ "repair that replaces most nodes", before_last_copy, replace_two, 0, 2,
	  MENDS | BELOW_QUORUM },
	{ "reshape to another code", scene_of_daily_work, reshape_code, 1, 2, 0 },
	{ "reshape to other nodes", scene_of_daily_work, reshape_nodes, 1, 2, 0 },
};
const size_t scene_count = ARRAY_SIZE(scenes);
