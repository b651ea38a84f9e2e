#include "git/work/workdir.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "git/head.h"
#include "git/pattern.h"
#include "git/walk.h"
#include "util/file.h"
#include "util/system.h"

#define PATIENCE_MS 1000 /* before saying why nothing happens */
#define TICK_MS_MAX 20

const char *path_below(const char *directory, const char *path)
{
	size_t length = strcmp(directory, "/") ? strlen(directory) : 0;

	if (strncmp(path, directory, length) != 0 || (path[length] && path[length] != '/'))
		return NULL;
	return path + length + (path[length] == '/');
}

static int note_node(struct worktree *worktree, const char *location)
{
	char *resolved = NULL;
	const char *inside;
	int error = path_resolve(&resolved, location);

	if (error)
		return error;
	inside = path_below(worktree->top, resolved);
	if (inside && *inside)
		error = ARRAY_RESERVE(worktree->nodes, worktree->node_capacity,
		                      worktree->node_count + 1);
	if (error || !inside || !*inside) {
		free(resolved);
		return error;
	}
	memmove(resolved, inside, strlen(inside) + 1);
	worktree->nodes[worktree->node_count++] = resolved;
	return 0;
}

const char *worktree_node_at(const struct worktree *worktree, const char *path)
{
	for (size_t i = 0; i < worktree->node_count; i++)
		if (*path == *worktree->nodes[i] && path_below(worktree->nodes[i], path))
			return worktree->nodes[i];
	return NULL;
}

int worktree_load_attributes(struct buf *out, void *payload, const char *path)
{
	const struct worktree *worktree = payload;

	return rules_load(out, worktree->root, path, &worktree->repo->monitor);
}

int worktree_open_at(struct worktree **out, secvc_store *repo, const char *top)
{
	struct worktree *worktree = mem_alloc(sizeof(*worktree));
	const char *location;
	int error;

	if (!worktree)
		return SECVC_ENOMEM;
	*worktree = (struct worktree){ .repo = repo,
		                       .top = top,
		                       .scratch = top == repo->workdir ? repo->metadir : top,
		                       .root = open(top, O_RDONLY | O_DIRECTORY | O_CLOEXEC),
		                       .converter = { repo, &worktree->config, NULL, top },
		                       .lock = -1 };
	error = worktree->root < 0 ? fail_errno("cannot open %s", top)
	                           : gitconfig_load(&worktree->config, repo);
	if (!error)
		error = attributes_new(&worktree->converter.attributes, repo, &worktree->config,
		                       worktree_load_attributes, worktree);
	for (size_t i = 0; !error && (location = repo_node_location(repo, i)); i++)
		if (*location == '/')
			error = note_node(worktree, location);
	if (error) {
		worktree_close(worktree);
		return error;
	}
	worktree->keeps_modes = gitconfig_bool(&worktree->config, "core.filemode", true);
	worktree->keeps_links = gitconfig_bool(&worktree->config, "core.symlinks", true);
	*out = worktree;
	return 0;
}

int worktree_open(struct worktree **out, secvc_store *repo)
{
	if (!repo->workdir)
		return fail(SECVC_EINVAL, "this needs a workspace; make one with 'secvc open'");
	return worktree_open_at(out, repo, repo->workdir);
}

static void forget_state(struct worktree *worktree)
{
	snapshot_release(&worktree->files);
	free(worktree->head.target);
	worktree->head.target = NULL;
}

void worktree_close(struct worktree *worktree)
{
	if (!worktree)
		return;
	worktree_unlock(worktree);
	forget_state(worktree);
	for (size_t i = 0; i < worktree->node_count; i++)
		free(worktree->nodes[i]);
	free(worktree->nodes);
	attributes_free(worktree->converter.attributes);
	gitconfig_release(&worktree->config);
	if (worktree->root >= 0)
		close(worktree->root);
	free(worktree);
}

uint32_t worktree_mode(const struct worktree *worktree, mode_t mode, const struct tracked *old)
{
	if (S_ISLNK(mode) || (!worktree->keeps_links && old && old->mode == MODE_LINK))
		return MODE_LINK;
	if (worktree->keeps_modes)
		return MODE_FILE | (mode & S_IXUSR ? 0755 : 0644);
	return old && (old->mode & MODE_KIND) == MODE_FILE ? old->mode : MODE_FILE | 0644;
}

/* With no clock to read, `now` is 0 and no stamp is saved. */
static void read_clock(struct worktree *worktree)
{
	struct stat status;

	worktree->now = 0;
	if (futimens(worktree->lock, NULL) || fstat(worktree->lock, &status))
		return;
	worktree->now = stamp_of(&status).changed;
	/* Where a file that nobody made executable is so for good, as on FAT, the bit says nothing.
	 */
	if (status.st_mode & S_IXUSR &&
	    (fchmod(worktree->lock, status.st_mode & 0666) || fstat(worktree->lock, &status) ||
	     status.st_mode & S_IXUSR))
		worktree->keeps_modes = false;
}

void worktree_pass_time(struct worktree *worktree)
{
	uint64_t then;

	read_clock(worktree);
	then = worktree->now;
	read_clock(worktree);
	for (int waited = 0; then && worktree->now == then && waited < TICK_MS_MAX; waited++) {
		sleep_ms(1);
		read_clock(worktree);
	}
}

static int wait_for_lock(struct worktree *worktree)
{
	for (int waited = 0; waited < PATIENCE_MS; waited += 5) {
		if (!flock(worktree->lock, LOCK_EX | LOCK_NB))
			return 0;
		if (errno != EWOULDBLOCK)
			return fail_errno("cannot lock the workspace");
		sleep_ms(5);
	}
	monitor_warn(&worktree->repo->monitor, "waiting for another secvc in this workspace");
	while (flock(worktree->lock, LOCK_EX))
		if (errno != EINTR)
			return fail_errno("cannot lock the workspace");
	return 0;
}

static int take_lock(struct worktree *worktree)
{
	int error;

	worktree->lock =
		openat(worktree->root, ".secvc/workspace.lock", O_RDWR | O_CREAT | O_CLOEXEC, 0666);
	if (worktree->lock < 0)
		return errno == EROFS || errno == EACCES ? 0
		                                         : fail_errno("cannot lock the workspace");
	error = wait_for_lock(worktree);
	if (!error)
		read_clock(worktree);
	return error;
}

int worktree_find_tip(struct worktree *worktree)
{
	const struct refs *refs;
	const struct ref *branch;
	int error;

	worktree->tip = worktree->head.id;
	if (!worktree->head.target)
		return 0;
	error = repo_refs(&refs, worktree->repo);
	branch = error ? NULL : refs_follow(refs, worktree->head.target);
	if (branch)
		worktree->tip = branch->id;
	return error;
}

/* If the last commit was published after all, the files are those of that commit. */
static int settle_proposal(struct worktree *worktree)
{
	const struct oid *commit = &worktree->base.proposed.commit;
	int published = repo_has(worktree->repo, commit);

	if (published > 0 && worktree->head.target)
		published = oid_is_zero(&worktree->tip) ? 0
		                                        : walk_is_ancestor(&worktree->repo->source,
		                                                           commit, &worktree->tip);
	if (published <= 0)
		return published;
	worktree->base.current = worktree->base.proposed;
	if (worktree->head.target || oid_equal(&worktree->head.id, commit))
		return 0;
	worktree->head.id = worktree->tip = *commit;
	return worktree->lock < 0 ? 0 : head_write(worktree->repo, &worktree->head);
}

/* The store was opened before the lock was taken, so it may not show what its last holder did. */
static int catch_up(struct worktree *worktree)
{
	bool proposed = !oid_is_zero(&worktree->base.proposed.commit);
	int error = worktree_find_tip(worktree);

	if (error || (!proposed && worktree->head.target &&
	              oid_equal(&worktree->tip, &worktree->base.current.commit)))
		return error;
	error = repo_refresh(worktree->repo);
	if (!error)
		error = worktree_find_tip(worktree);
	return error || !proposed ? error : settle_proposal(worktree);
}

static int load_files(struct worktree *worktree)
{
	struct checked_out *current = &worktree->base.current;
	struct snapshot cached;
	int error;

	if (oid_is_zero(&current->tree))
		return 0;
	error = statcache_load(&cached, worktree->repo);
	if (!error && oid_equal(&cached.tree, &current->tree)) {
		worktree->files = cached;
		return 0;
	}
	if (!error)
		error = snapshot_read(&worktree->files, worktree->repo, &current->tree, NULL);
	if (!error)
		snapshot_inherit(&worktree->files, &cached);
	worktree->files_unsaved = !error;
	snapshot_release(&cached);
	if (error != SECVC_ENOTFOUND)
		return error;
	monitor_warn(&worktree->repo->monitor, "the store no longer has the checked-out commit %s",
	             oid_hex(&current->commit));
	snapshot_release(&worktree->files);
	*current = (struct checked_out){ 0 };
	return 0;
}

int worktree_enter(struct worktree *worktree)
{
	int error = take_lock(worktree);

	forget_state(worktree);
	if (!error)
		error = head_read(&worktree->head, worktree->repo);
	if (!error)
		error = base_load(&worktree->base, worktree->repo);
	if (!error)
		error = catch_up(worktree);
	return error ? error : load_files(worktree);
}

void worktree_take_files(struct worktree *worktree, struct snapshot *files)
{
	snapshot_release(&worktree->files);
	worktree->files = *files;
	worktree->files_unsaved = true;
	*files = (struct snapshot){ 0 };
}

void worktree_unlock(struct worktree *worktree)
{
	if (worktree->lock >= 0 && worktree->files_unsaved && !oid_is_zero(&worktree->files.tree)) {
		struct saved_error saved = { 0 };

		error_save(&saved, SECVC_EIO);
		(void)statcache_save(worktree->repo, &worktree->files, worktree->now);
		(void)error_restore(&saved);
	}
	if (worktree->lock >= 0)
		close(worktree->lock);
	worktree->lock = -1;
	worktree->files_unsaved = false;
}
