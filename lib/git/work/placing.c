/*
 * Following an itinerary. Links are made last, and after every directory above them, so nothing is
 * written through one even where the file system takes two names for the same.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>
#include <xxhash.h>

#include "git/pattern.h"
#include "git/work/itinerary.h"
#include "util/file.h"
#include "util/parallel.h"

#define FILES_PER_TASK_MAX 64

static size_t directory_length(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? (size_t)(slash + 1 - path) : 0;
}

int temporary_path(struct buf *out, const char *path)
{
	buf_add(out, path, directory_length(path));
	buf_printf(out, TEMPORARY_PREFIX "%016" PRIx64, (uint64_t)XXH3_64bits(path, strlen(path)));
	return buf_status(out);
}

/* The directory that the user stands in stays, as in git. */
static bool remove_directory(const struct worktree *worktree, const char *path, const char *here)
{
	return (here && !strcmp(path, here)) || !unlinkat(worktree->root, path, AT_REMOVEDIR) ||
	       errno == ENOENT;
}

static void prune_above(const struct worktree *worktree, char *path, const char *here)
{
	char *slash;

	while ((slash = strrchr(path, '/'))) {
		*slash = '\0';
		if (!remove_directory(worktree, path, here))
			break;
	}
}

/* A directory that still holds something stays: a submodule's files are not the store's. */
static int remove_all(struct snapshot *removals, const struct worktree *worktree)
{
	char current[PATH_MAX];
	const char *here =
		getcwd(current, sizeof(current)) ? path_below(worktree->top, current) : NULL;

	for (size_t i = removals->count; i--;) {
		char *path = removals->files[i].path;

		if (removals->files[i].mode == MODE_TREE)
			remove_directory(worktree, path, here);
		else if (removals->files[i].mode && unlinkat(worktree->root, path, 0) &&
		         errno != ENOENT)
			return fail_errno("cannot delete %s", path);
		if (!i || strncmp(path, removals->files[i - 1].path, directory_length(path)) != 0)
			prune_above(worktree, path, here);
	}
	return 0;
}

/* Make the directories above `path`, trying the nearest first. Threads may race to do so. */
static int make_parents(int root, const char *path)
{
	size_t length = directory_length(path), made = length;
	char *copy = mem_dup(path, length);
	int error = copy ? 0 : SECVC_ENOMEM;

	while (!error && made) {
		copy[made - 1] = '\0';
		if (!mkdirat(root, copy, 0777) || errno == EEXIST)
			break;
		if (errno != ENOENT)
			error = fail_errno("cannot make the directory %s", copy);
		made = directory_length(copy);
	}
	while (!error && made && made < length) {
		copy[made - 1] = '/';
		made += strlen(copy + made) + 1;
		if (mkdirat(root, copy, 0777) && errno != EEXIST)
			error = fail_errno("cannot make the directory %s", copy);
	}
	free(copy);
	return error;
}

struct output {
	const struct worktree *worktree;
	const struct placement *placement;
	const char *path;
	int fd;
	bool at_fault; /* the failure was not one of reading */
};

static int create(struct output *output, const char *path)
{
	const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, root = output->worktree->root;
	mode_t mode = output->placement->file->mode & 0100 ? 0777 : 0666;

	output->fd = openat(root, path, flags, mode);
	if (output->fd < 0 && errno == ENOENT) {
		int error = make_parents(root, path);

		if (error)
			return error;
		output->fd = openat(root, path, flags, mode);
	}
	return output->fd < 0 ? fail_errno("cannot write %s", output->path) : 0;
}

static int output_sink(void *payload, const void *data, size_t size)
{
	struct output *output = payload;
	int error = file_write_all(output->fd, data, size, output->path);

	output->at_fault = error != 0;
	return error;
}

/* Close the file, which was made as `path`, and delete it if anything has failed. */
static int finish(struct output *output, const char *path, int error)
{
	if (output->fd < 0)
		return error;
	if (close(output->fd) && !error)
		error = fail_errno("cannot write %s", output->path);
	if (error)
		unlinkat(output->worktree->root, path, 0);
	return error;
}

static int make_way(const struct output *output)
{
	if (output->placement->replaces && unlinkat(output->worktree->root, output->path, 0) &&
	    errno != ENOENT)
		return fail_errno("cannot replace %s", output->path);
	return 0;
}

/* The fast way, for content that has been checked. */
static int write_in_place(struct output *output, const struct content *blob)
{
	struct stat status;
	int error = make_way(output);

	if (!error)
		error = create(output, output->path);
	if (!error)
		error = file_write_all(output->fd, blob->data, (size_t)blob->size, output->path);
	if (!error && !fstat(output->fd, &status))
		output->placement->file->stamp = stamp_of(&status);
	return finish(output, output->path, error);
}

static int send_blob(struct output *output, const struct content *blob, secvc_sink sink,
                     void *payload)
{
	int error;

	if (blob->data)
		return sink(payload, blob->data, (size_t)blob->size);
	output->at_fault = false;
	error = repo_stream(output->worktree->repo, &output->placement->id, sink, payload);
	output->at_fault = output->at_fault || !error;
	return error;
}

static int send_converted(struct output *output, const struct content *blob)
{
	const struct placement *placement = output->placement;
	struct tape tape = tape_new(output->path, output->worktree->scratch);
	int error = send_blob(output, blob, tape_sink, &tape);

	if (!error)
		error = convert_to_workspace(&tape, &output->worktree->converter,
		                             &placement->conversion, &placement->id);
	if (!error)
		error = tape_send(&tape, output_sink, output);
	tape_release(&tape);
	return error;
}

static void take_stamp(const struct output *output)
{
	struct stat status;

	if (!fstatat(output->worktree->root, output->path, &status, AT_SYMLINK_NOFOLLOW))
		output->placement->file->stamp = stamp_of(&status);
}

static int write_aside(struct output *output, const struct content *blob)
{
	int root = output->worktree->root;
	struct buf name = { 0 };
	int error = temporary_path(&name, output->path);
	const char *temporary = buf_text(&name);

	if (!error) {
		unlinkat(root, temporary, 0);
		error = create(output, temporary);
	}
	if (!error && converts_to_workspace(&output->placement->conversion))
		error = send_converted(output, blob);
	else if (!error)
		error = send_blob(output, blob, output_sink, output);
	output->at_fault = output->at_fault || !error;
	error = finish(output, temporary, error);
	if (!error && renameat(root, temporary, root, output->path)) {
		error = fail_errno("cannot write %s", output->path);
		unlinkat(root, temporary, 0);
	}
	if (!error)
		take_stamp(output);
	buf_release(&name);
	return error;
}

static int write_link(struct output *output, const struct content *blob)
{
	int error;

	if (!blob->data)
		return fail(SECVC_ELIMIT, "the target of the link %s is too long", output->path);
	error = make_way(output);
	if (!error && symlinkat((const char *)blob->data, output->worktree->root, output->path))
		error = fail_errno("cannot make the link %s", output->path);
	if (!error)
		take_stamp(output);
	return error;
}

static int write_submodule(struct output *output)
{
	int error = make_way(output);

	output->at_fault = true;
	if (!error)
		error = make_parents(output->worktree->root, output->path);
	if (!error && mkdirat(output->worktree->root, output->path, 0777) && errno != EEXIST)
		error = fail_errno("cannot make the directory %s", output->path);
	return error;
}

static bool is_link(const struct worktree *worktree, const struct placement *placement)
{
	return placement->file->mode == MODE_LINK && worktree->keeps_links;
}

static int write_blob(struct output *output)
{
	const struct placement *placement = output->placement;
	struct content blob;
	int error = repo_read(&blob, output->worktree->repo, &placement->id, TAPE_MEMORY);

	if (error)
		return error;
	output->at_fault = blob.type == TYPE_BLOB;
	if (blob.type != TYPE_BLOB)
		error = fail(SECVC_ECORRUPT, "%s is not a blob", oid_hex(&placement->id));
	else if (is_link(output->worktree, placement))
		error = write_link(output, &blob);
	else if (blob.data && placement->resumable &&
	         !converts_to_workspace(&placement->conversion))
		error = write_in_place(output, &blob);
	else
		error = write_aside(output, &blob);
	free(blob.data);
	return error;
}

/* Attributes go first, so that a checkout that is run again judges the files as this one wrote
 * them. */
enum round {
	ROUND_ATTRIBUTES,
	ROUND_FILES,
	ROUND_LINKS,
	ROUND_COUNT
};

struct placing {
	struct itinerary *itinerary;
	struct worktree *worktree;
	struct placement **queue; /* for one round */
	size_t count, per_task;
};

static enum round round_of(const struct worktree *worktree, const struct placement *placement)
{
	const char *path = placement->file->path;

	if (is_link(worktree, placement))
		return ROUND_LINKS;
	return strcmp(path + directory_length(path), ".gitattributes") ? ROUND_FILES
	                                                               : ROUND_ATTRIBUTES;
}

static int place_one(const struct placing *placing, struct placement *placement)
{
	struct output output = { placing->worktree, placement, placement->file->path, -1, false };
	int error;

	placement->file->stamp = (struct stamp){ 0 };
	error = placement->file->mode == MODE_SUBMODULE ? write_submodule(&output)
	                                                : write_blob(&output);
	if (!error || output.at_fault || error == SECVC_ENOMEM)
		return error;
	if (!placing->itinerary->losses)
		return fail_within(error, "cannot read %s", output.path);
	placement->loss = mem_strdup(secvc_error());
	return placement->loss ? 0 : SECVC_ENOMEM;
}

static int place_task(void *context, size_t task, uint32_t worker)
{
	const struct placing *placing = context;
	size_t first = task * placing->per_task,
	       end = MIN(first + placing->per_task, placing->count);
	int error = 0;

	(void)worker;
	for (size_t i = first; i < end && !error; i++)
		error = place_one(placing, placing->queue[i]);
	monitor_advance(&placing->worktree->repo->monitor, end - first);
	return error;
}

static int place_round(struct placing *placing, enum round round)
{
	const struct itinerary *itinerary = placing->itinerary;
	uint32_t cores = parallel_cores();
	int error = 0;

	placing->count = 0;
	for (size_t i = 0; i < itinerary->count; i++)
		if (round_of(placing->worktree, &itinerary->placements[i]) == round)
			placing->queue[placing->count++] = &itinerary->placements[i];
	for (size_t i = 0; round == ROUND_LINKS && i < placing->count && !error; i++)
		error = make_parents(placing->worktree->root, placing->queue[i]->file->path);
	if (error)
		return error;
	placing->per_task = MIN(placing->count / 8 / cores + 1, FILES_PER_TASK_MAX);
	return parallel_for((placing->count + placing->per_task - 1) / placing->per_task, cores,
	                    place_task, placing);
}

/* As in git, the revision's rules count, and those on disk only where it has none. */
static int load_attributes(struct buf *out, void *payload, const char *path)
{
	const struct placing *placing = payload;
	const struct itinerary *itinerary = placing->itinerary;
	const struct tracked *file = snapshot_find(itinerary->target, path);
	struct content blob;
	int error;

	if (!file && (itinerary->elsewhere || snapshot_find(&itinerary->removals, path)))
		return 0;
	if (!file || (file->mode & MODE_KIND) != MODE_FILE)
		return file ? 0 : worktree_load_attributes(out, placing->worktree, path);
	error = repo_read(&blob, placing->worktree->repo, &file->id, RULES_SIZE_MAX);
	if (error && placing->itinerary->losses && error != SECVC_ENOMEM)
		return 0;
	if (error)
		return fail_within(error, "cannot read %s", path);
	if (blob.data)
		buf_add(out, blob.data, (size_t)blob.size);
	free(blob.data);
	return 0;
}

int itinerary_prepare(struct itinerary *itinerary, struct worktree *worktree)
{
	struct placing placing = { .itinerary = itinerary, .worktree = worktree };
	struct converter *converter = &itinerary->converter;
	int error;

	*converter = (struct converter){ worktree->repo, &worktree->config, NULL, worktree->top };
	error = attributes_new(&converter->attributes, worktree->repo, &worktree->config,
	                       load_attributes, &placing);
	for (size_t i = 0; i < itinerary->count && !error; i++) {
		struct placement *placement = &itinerary->placements[i];

		if ((placement->file->mode & MODE_KIND) == MODE_FILE)
			error = conversion_for(&placement->conversion, converter,
			                       placement->file->path);
	}
	return error;
}

static int by_path(const void *a, const void *b)
{
	return strcmp(((const struct placement *)a)->file->path,
	              ((const struct placement *)b)->file->path);
}

static void report_losses(struct itinerary *itinerary, struct loss_report *losses)
{
	array_sort(itinerary->placements, itinerary->count, sizeof(struct placement), by_path);
	for (size_t i = 0; i < itinerary->count; i++) {
		const struct placement *placement = &itinerary->placements[i];

		losses->count += placement->loss != NULL;
		if (placement->loss && losses->lost)
			losses->lost(losses->payload, placement->file->path, placement->loss);
	}
}

int itinerary_follow(struct itinerary *itinerary, struct worktree *worktree)
{
	struct placing placing = { .itinerary = itinerary, .worktree = worktree };
	struct monitor *monitor = &worktree->repo->monitor;
	int error = repo_order(worktree->repo, itinerary->placements, itinerary->count,
	                       sizeof(struct placement));

	if (error && (!itinerary->losses || error == SECVC_ENOMEM))
		return error;
	placing.queue = mem_zalloc(itinerary->count, sizeof(struct placement *));
	error = placing.queue ? remove_all(&itinerary->removals, worktree) : SECVC_ENOMEM;
	monitor_phase(monitor, "Writing files", itinerary->count);
	for (enum round round = 0; round < ROUND_COUNT && !error; round++)
		error = place_round(&placing, round);
	monitor_phase(monitor, NULL, 0);
	if (!error && itinerary->losses)
		report_losses(itinerary, itinerary->losses);
	free(placing.queue);
	return error;
}
