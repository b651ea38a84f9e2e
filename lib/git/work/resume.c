/* Finding out how far an interrupted checkout came. */
#include <unistd.h>

#include "git/work/itinerary.h"
#include "git/work/occupant.h"

/* Add to `out` the version that is on disk at a path that the interrupted checkout was to change.
 */
static int resume_path(struct snapshot *out, struct worktree *worktree, struct prober *prober,
                       const struct pairing *pair)
{
	struct tracked *version = pair->old;
	struct occupant occupant = { .worktree = worktree, .path = pair->path };
	int result = probe(prober, pair->path);

	if (result != PRESENT)
		return MIN(result, 0);
	occupant.status = prober->status;
	if (S_ISDIR(occupant.status.st_mode)) {
		if (pair->new && pair->new->mode == MODE_SUBMODULE)
			version = pair->new;
		return version && version->mode == MODE_SUBMODULE ? snapshot_add(out, version) : 0;
	}
	result = occupant_is(&occupant, version);
	if (!result && (result = occupant_is(&occupant, pair->new)))
		version = pair->new;
	if (result > 0)
		version->stamp = stamp_of(&occupant.status);
	if (!result && (result = occupant_begins(&occupant, pair->new)) > 0)
		return unlinkat(worktree->root, pair->path, 0)
		               ? fail_errno("cannot delete %s", pair->path)
		               : 0;
	return result < 0 || !version ? MIN(result, 0) : snapshot_add(out, version);
}

static int delete_temporary(struct prober *prober, const char *path)
{
	struct buf temporary = { 0 };
	int found = temporary_path(&temporary, path);

	if (!found)
		found = probe(prober, buf_text(&temporary));
	if (found == PRESENT && unlinkat(prober->root, buf_text(&temporary), 0))
		found = fail_errno("cannot delete %s", buf_text(&temporary));
	buf_release(&temporary);
	return MIN(found, 0);
}

int itinerary_resume(struct worktree *worktree, const struct oid *tree)
{
	struct snapshot aimed_at, reached = { 0 };
	struct pairing pair = { .olds = &worktree->files, .news = &aimed_at };
	struct prober prober = { .root = worktree->root };
	int error = snapshot_read(&aimed_at, worktree->repo, tree, NULL);

	while (!error && pairing_next(&pair)) {
		if (tracked_same(pair.old, pair.new)) {
			error = snapshot_add(&reached, pair.old);
		} else if (!worktree_node_at(worktree, pair.path)) {
			error = delete_temporary(&prober, pair.path);
			if (!error)
				error = resume_path(&reached, worktree, &prober, &pair);
		}
	}
	if (!error)
		worktree_take_files(worktree, &reached);
	snapshot_release(&reached);
	snapshot_release(&aimed_at);
	buf_release(&prober.directory);
	return error;
}
