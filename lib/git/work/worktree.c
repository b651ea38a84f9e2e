/* Telling which of a lineup's suspects have changed, and how. */
#include "git/work/lineup.h"
#include "util/parallel.h"

struct inquiry {
	struct suspect *suspect;
	struct conversion conversion;
};

struct settling {
	const struct worktree *worktree;
	struct inquiry *inquiries;
};

static int identify(void *context, size_t task, uint32_t worker)
{
	const struct settling *settling = context;
	const struct inquiry *inquiry = &settling->inquiries[task];
	struct tracked *now = &inquiry->suspect->now;
	struct workfile_request request = { now->path, inquiry->suspect->old, &inquiry->conversion,
		                            false };

	(void)worker;
	return workfile_identify(&now->id, &now->stamp, settling->worktree, &request);
}

/* What cannot be read counts as changed, as in git. */
static int try_to_identify(void *context, size_t task, uint32_t worker)
{
	const struct settling *settling = context;
	int error = identify(context, task, worker);

	if (error != SECVC_EIO && error != SECVC_EBUSY)
		return error;
	settling->inquiries[task].suspect->now.id = (struct oid){ { 0 } };
	return 0;
}

/* 1 if the file must be read, with the conversion for that in `inquiry`. */
static int needs_reading(struct inquiry *inquiry, const struct worktree *worktree, bool every_id)
{
	const struct tracked *old = inquiry->suspect->old, *now = &inquiry->suspect->now;
	int error = 0;

	if (!now->mode || now->mode == MODE_SUBMODULE || (!every_id && inquiry->suspect->special))
		return 0;
	if (!every_id && (!old || old->mode != now->mode))
		return 0;
	inquiry->conversion = (struct conversion){ 0 };
	if (now->mode != MODE_LINK)
		error = conversion_for(&inquiry->conversion, &worktree->converter, now->path);
	if (error)
		return error;
	return every_id || !old->stamp.changed || old->stamp.size == now->stamp.size ||
	       converts_to_store(&inquiry->conversion);
}

static bool has_changed(void *payload, const struct suspect *suspect)
{
	struct worktree *worktree = payload;

	if (!tracked_same(suspect->old, &suspect->now))
		return true;
	suspect->old->stamp = suspect->now.stamp;
	worktree->files_unsaved = true;
	return false;
}

void lineup_drop_unchanged(struct lineup *lineup, struct worktree *worktree)
{
	lineup_filter(lineup, has_changed, worktree);
}

int lineup_settle(struct lineup *lineup, struct worktree *worktree, bool every_id)
{
	struct settling settling = { worktree, mem_zalloc(lineup->count, sizeof(struct inquiry)) };
	size_t count = 0;
	int error = settling.inquiries ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < lineup->count && !error; i++) {
		int needed;

		settling.inquiries[count].suspect = &lineup->items[i];
		needed = needs_reading(&settling.inquiries[count], worktree, every_id);
		error = MIN(needed, 0);
		count += needed > 0;
	}
	if (!error)
		error = parallel_for(count, parallel_cores(), every_id ? identify : try_to_identify,
		                     &settling);
	if (!error)
		lineup_drop_unchanged(lineup, worktree);
	free(settling.inquiries);
	return error;
}

int lineup_apply(struct snapshot *out, const struct lineup *lineup, const struct snapshot *files)
{
	size_t next = 0;
	int error = 0;

	*out = (struct snapshot){ 0 };
	for (size_t i = 0; i <= lineup->count && !error; i++) {
		const struct suspect *suspect = i < lineup->count ? &lineup->items[i] : NULL;
		size_t end = suspect ? snapshot_seek(files, suspect->now.path) : files->count;

		while (next < end && !error)
			error = snapshot_add(out, &files->files[next++]);
		if (suspect && suspect->old)
			next++;
		if (suspect && suspect->now.mode && !error)
			error = snapshot_add(out, &suspect->now);
	}
	return error;
}

static int add_change(struct worktree_changes *out, const struct pairing *pair, bool untracked)
{
	struct worktree_change change = { .untracked = untracked };

	if (pair->old) {
		change.old_mode = pair->old->mode;
		change.old_id = pair->old->id;
	}
	if (pair->new) {
		change.new_mode = pair->new->mode;
		change.new_id = pair->new->id;
	}
	if (ARRAY_RESERVE(out->items, out->capacity, out->count + 1))
		return SECVC_ENOMEM;
	change.path = mem_strdup(pair->path);
	if (!change.path)
		return SECVC_ENOMEM;
	out->items[out->count++] = change;
	return 0;
}

/* A nested repository without a commit is nothing that could be stored. */
static bool is_storable(void *payload, const struct suspect *suspect)
{
	(void)payload;
	return suspect->now.mode != MODE_SUBMODULE || !oid_is_zero(&suspect->now.id);
}

static int compare(struct worktree_changes *out, struct worktree *worktree,
                   const struct snapshot *old)
{
	struct snapshot now = { 0 };
	struct pairing pair = { .olds = old, .news = &now };
	struct lineup lineup;
	int error = lineup_take(&lineup, worktree);

	if (!error) {
		lineup_filter(&lineup, is_storable, NULL);
		error = lineup_settle(&lineup, worktree, true);
	}
	if (!error)
		error = lineup_apply(&now, &lineup, &worktree->files);
	while (!error && pairing_next(&pair))
		if (!tracked_same(pair.old, pair.new))
			error = add_change(out, &pair,
			                   pair.new && !snapshot_find(&worktree->files, pair.path));
	snapshot_release(&now);
	lineup_release(&lineup);
	return error;
}

int worktree_compare(struct worktree_changes *out, struct worktree *worktree,
                     const struct oid *tree)
{
	const struct snapshot *old = &worktree->files;
	struct snapshot other = { 0 };
	int error = worktree_enter(worktree);

	if (!error && tree && !oid_equal(tree, &worktree->files.tree)) {
		error = snapshot_read(&other, worktree->repo, tree, NULL);
		old = &other;
	}
	if (!error)
		error = compare(out, worktree, old);
	snapshot_release(&other);
	worktree_unlock(worktree);
	return error;
}

void worktree_changes_release(struct worktree_changes *changes)
{
	for (size_t i = 0; i < changes->count; i++)
		free(changes->items[i].path);
	free(changes->items);
	*changes = (struct worktree_changes){ 0 };
}

int worktree_read(struct content *out, struct worktree *worktree, const char *path, uint64_t limit)
{
	struct workfile_request request = { path, snapshot_find(&worktree->files, path), NULL,
		                            false };
	struct buf blob = { 0 };
	struct workfile file;
	int error = workfile_open(&file, worktree, &request);

	*out = (struct content){ .type = TYPE_BLOB, .size = file.blob.size };
	if (!error && out->size <= limit) {
		buf_reserve(&blob, (size_t)out->size);
		error = workfile_send(&file, buf_sink, &blob);
		buf_text(&blob);
	}
	if (!error)
		error = buf_status(&blob);
	if (error)
		buf_release(&blob);
	else
		out->data = blob.data;
	workfile_close(&file);
	return error;
}
