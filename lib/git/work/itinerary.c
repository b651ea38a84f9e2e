#include "git/work/itinerary.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include "git/work/occupant.h"

#define OBSTACLES_SHOWN 20

struct planner {
	struct itinerary *itinerary;
	struct worktree *worktree;
	struct prober prober;
	struct snapshot obstacles;
};

static int note(struct snapshot *list, const char *path, uint32_t mode)
{
	if (list->count && !strcmp(list->files[list->count - 1].path, path))
		return 0;
	return snapshot_add(list, &(struct tracked){ .mode = mode, .path = (char *)path });
}

/* Remove a file or link that must go, if that loses nothing. */
static int clear_file(struct planner *planner, const char *path, const struct stat *status)
{
	struct occupant occupant = { planner->worktree, path, *status, { { 0 } } };
	int saved = planner->itinerary->force;

	if (!saved)
		saved = occupant_is(&occupant, snapshot_find(&planner->worktree->files, path));
	if (saved < 0)
		return saved;
	return note(saved ? &planner->itinerary->removals : &planner->obstacles, path, MODE_FILE);
}

static int refuse_node(const struct worktree *worktree, const char *path)
{
	const char *node = worktree_node_at(worktree, path);

	if (!node)
		return 0;
	return fail(SECVC_EREFUSED,
	            "%s is a node of the store, and the revision has files in its place; "
	            "use --to DIR",
	            node);
}

static int clear_entry(struct planner *planner, struct snapshot *directories, const char *directory,
                       const char *name)
{
	char *path = mem_printf("%s/%s", directory, name);
	int result = path ? refuse_node(planner->worktree, path) : SECVC_ENOMEM;

	if (!result && (!strcmp(name, ".git") || !strcmp(name, ".secvc")))
		result = fail(SECVC_EREFUSED, "the repository in %s/ is in the way; move it",
		              directory);
	if (!result)
		result = probe_directly(&planner->prober, path);
	if (result == PRESENT && S_ISDIR(planner->prober.status.st_mode))
		result = note(directories, path, MODE_TREE);
	else if (result == PRESENT)
		result = clear_file(planner, path, &planner->prober.status);
	free(path);
	return result;
}

static int clear_entries(struct planner *planner, struct snapshot *directories, const char *path)
{
	int fd = openat(planner->worktree->root, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	DIR *stream = fd < 0 ? NULL : fdopendir(fd);
	const struct dirent *entry;
	int error = 0;

	if (!stream) {
		error = fail_errno("cannot list %s", path);
		if (fd >= 0)
			close(fd);
		return error;
	}
	while (!error && (entry = readdir(stream)))
		if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
			error = clear_entry(planner, directories, path, entry->d_name);
	closedir(stream);
	return error ? error : note(&planner->itinerary->removals, path, MODE_TREE);
}

/* Remove a directory that stands where a file must go. */
static int clear_directory(struct planner *planner, const char *path)
{
	struct snapshot directories = { 0 };
	int error = note(&directories, path, MODE_TREE);

	for (size_t i = 0; i < directories.count && !error; i++)
		error = clear_entries(planner, &directories, directories.files[i].path);
	snapshot_release(&directories);
	return error;
}

static int plan_removal(struct planner *planner, const struct tracked *old)
{
	const struct stat *status = &planner->prober.status;
	int found;

	if (worktree_node_at(planner->worktree, old->path))
		return 0;
	found = probe(&planner->prober, old->path);
	if (found < 0 || found == BLOCKED)
		return MIN(found, 0);
	if (found == ABSENT) /* its directory may be left empty */
		return note(&planner->itinerary->removals, old->path, 0);
	if (!S_ISDIR(status->st_mode))
		return clear_file(planner, old->path, status);
	if (old->mode == MODE_SUBMODULE)
		return note(&planner->itinerary->removals, old->path, MODE_TREE);
	return 0;
}

static int place(struct planner *planner, const struct pairing *pair, bool replaces)
{
	struct itinerary *itinerary = planner->itinerary;
	bool announced = !itinerary->paths && !tracked_same(pair->old, pair->new);

	if (ARRAY_RESERVE(itinerary->placements, itinerary->capacity, itinerary->count + 1))
		return SECVC_ENOMEM;
	itinerary->placements[itinerary->count++] =
		(struct placement){ .id = pair->new->id,
		                    .file = pair->new,
		                    .replaces = replaces,
		                    .resumable = announced || itinerary->elsewhere };
	return 0;
}

/* A forced checkout reads nothing: it writes every file that its stamp does not vouch for. */
static int plan_replacement(struct planner *planner, const struct pairing *pair)
{
	struct occupant occupant = {
		planner->worktree, pair->path, planner->prober.status, { { 0 } }
	};
	struct stamp stamp = stamp_of(&occupant.status);
	bool old_stamp = pair->old && stamp_equal(&pair->old->stamp, &stamp);
	bool force = planner->itinerary->force;
	int result = 0;

	if (old_stamp ? tracked_same(pair->old, pair->new) : !force)
		result = occupant_is(&occupant, pair->new);
	if (result) {
		pair->new->stamp = stamp;
		return MIN(result, 0);
	}
	result = force ? 1 : occupant_is(&occupant, pair->old);
	if (!result && planner->itinerary->elsewhere)
		result = occupant_begins(&occupant, pair->new);
	if (result < 0)
		return result;
	return result ? place(planner, pair, true)
	              : note(&planner->obstacles, pair->path, MODE_FILE);
}

static int plan_writing(struct planner *planner, const struct pairing *pair)
{
	struct prober *prober = &planner->prober;
	int found = refuse_node(planner->worktree, pair->path), error = 0;

	if (!found)
		found = probe(prober, pair->path);
	if (found < 0)
		return found;
	if (found == PRESENT && !S_ISDIR(prober->status.st_mode))
		return plan_replacement(planner, pair);
	if (found == BLOCKED)
		error = clear_file(planner, buf_text(&prober->directory), &prober->status);
	else if (found == PRESENT && pair->new->mode != MODE_SUBMODULE)
		error = clear_directory(planner, pair->path);
	return error ? error : place(planner, pair, false);
}

static int plan_path(struct planner *planner, const struct pairing *pair)
{
	const struct itinerary *itinerary = planner->itinerary;

	if (itinerary->paths)
		return pair->new != NULL &&pathspec_matches(itinerary->paths, pair->path)
		               ? plan_writing(planner, pair)
		               : 0;
	if (!pair->new)
		return plan_removal(planner, pair->old);
	if (tracked_same(pair->old, pair->new) &&
	    (!itinerary->force || worktree_node_at(planner->worktree, pair->path)))
		return 0;
	return plan_writing(planner, pair);
}

static int refuse_obstacles(const struct planner *planner)
{
	const struct snapshot *obstacles = &planner->obstacles;

	error_record("unsaved work would be lost:");
	for (size_t i = 0; i < MIN(obstacles->count, OBSTACLES_SHOWN); i++)
		error_append("\n  %.150s", obstacles->files[i].path);
	if (obstacles->count > OBSTACLES_SHOWN)
		error_append("\n  and %zu more", obstacles->count - OBSTACLES_SHOWN);
	error_append(planner->itinerary->elsewhere
	                     ? "\nChoose another directory, or use --force to overwrite it"
	                     : "\nCommit it, move it away, or use --force to discard it");
	return SECVC_EREFUSED;
}

int itinerary_plan(struct itinerary *itinerary, struct worktree *worktree)
{
	struct planner planner = { itinerary, worktree, .prober.root = worktree->root };
	struct pairing pair = { .olds = &worktree->files, .news = itinerary->target };
	int error = 0;

	snapshot_inherit(itinerary->target, &worktree->files);
	while (!error && pairing_next(&pair))
		error = plan_path(&planner, &pair);
	snapshot_sort(&itinerary->removals);
	snapshot_sort(&planner.obstacles);
	if (!error && planner.obstacles.count)
		error = refuse_obstacles(&planner);
	snapshot_release(&planner.obstacles);
	buf_release(&planner.prober.directory);
	return error;
}

void itinerary_release(struct itinerary *itinerary)
{
	for (size_t i = 0; i < itinerary->count; i++)
		free(itinerary->placements[i].loss);
	free(itinerary->placements);
	attributes_free(itinerary->converter.attributes);
	snapshot_release(&itinerary->removals);
}
