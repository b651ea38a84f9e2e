/* Two trees or blobs against each other, or a tree against the workspace. */
#include "git/history/differ.h"
#include "git/history/range.h"
#include "git/revision.h"
#include "git/work/worktree.h"

struct diff {
	secvc_query query;
	struct printer printer;
	struct differ differ;
	struct range range;
	struct worktree *worktree;
	struct file_changes changes;
};

static int peel_tip(struct oid *out, secvc_store *repo, const struct tip *tip, enum type type)
{
	int error;

	*out = tip->id;
	error = object_peel(out, repo, type);
	return error ? fail_within(error, "cannot compare '%s'", tip->word) : 0;
}

static int read_from_workspace(struct content *out, void *payload, const char *path, uint64_t limit)
{
	return worktree_read(out, payload, path, limit);
}

static int compare_with_workspace(struct diff *diff)
{
	secvc_store *repo = diff->printer.repo;
	struct worktree_changes found = { 0 };
	struct oid tree;
	int error = diff->range.count ? peel_tip(&tree, repo, diff->range.tips, TYPE_TREE) : 0;

	if (!error)
		error = worktree_open(&diff->worktree, repo);
	if (!error)
		error = worktree_compare(&found, diff->worktree, diff->range.count ? &tree : NULL);
	for (size_t i = 0; !error && i < found.count; i++) {
		const struct worktree_change *file = &found.items[i];
		struct file_change change = { .path = file->path };

		if (file->old_mode)
			change.old = (struct file_state){ file->old_mode, file->old_id };
		if (file->new_mode)
			change.new = (struct file_state){ file->new_mode, file->new_id };
		if (pathspec_matches(&diff->range.paths, file->path))
			error = file_changes_add(&diff->changes, &change);
	}
	worktree_changes_release(&found);
	diff->differ.reader.read_new = read_from_workspace;
	diff->differ.reader.payload = diff->worktree;
	return error;
}

static const char *blob_name(const struct tip *tip)
{
	const char *colon = strchr(tip->word, ':');

	return colon ? colon + 1 : tip->word;
}

static int compare_blobs(struct diff *diff, const struct tip *old, const struct tip *new)
{
	struct file_change change = { .path = (char *)blob_name(new) };
	int error = peel_tip(&change.old.id, diff->printer.repo, old, TYPE_BLOB);

	if (!error)
		error = peel_tip(&change.new.id, diff->printer.repo, new, TYPE_BLOB);
	if (error || oid_equal(&change.old.id, &change.new.id))
		return error;
	change.old.mode = change.new.mode = MODE_FILE | 0644;
	error = file_changes_add(&diff->changes, &change);
	if (error || !strcmp(blob_name(old), change.path))
		return error;
	diff->changes.items->renamed_from = mem_strdup(blob_name(old));
	return diff->changes.items->renamed_from ? 0 : SECVC_ENOMEM;
}

static int compare_tips(struct diff *diff, const struct tip *old, const struct tip *new)
{
	secvc_store *repo = diff->printer.repo;
	struct oid old_tree, new_tree;
	enum type type;
	int error = object_type(&type, repo, &old->id);

	if (!error && type == TYPE_BLOB)
		return compare_blobs(diff, old, new);
	if (!error)
		error = peel_tip(&old_tree, repo, old, TYPE_TREE);
	if (!error)
		error = peel_tip(&new_tree, repo, new, TYPE_TREE);
	return error ? error
	             : treediff(&diff->changes, repo, &old_tree, &new_tree, &diff->range.paths);
}

static int find_changes(struct diff *diff)
{
	const struct tip *tips = diff->range.tips;
	size_t count = diff->range.count;

	if (count < 2)
		return compare_with_workspace(diff);
	if (diff->range.symmetric && tips->word == tips[count - 1].word) {
		if (!tips->excluded)
			return fail(SECVC_EINVAL, "the ends of '%s' have no common ancestor",
			            tips->word);
		return compare_tips(diff, tips, &tips[count - 1]);
	}
	if (count > 2)
		return fail(SECVC_EINVAL, "only two revisions can be compared, and %zu were named",
		            count);
	return tips[1].excluded ? compare_tips(diff, &tips[1], tips)
	                        : compare_tips(diff, tips, &tips[1]);
}

int secvc_diff(secvc_store *store, const secvc_query *query, const secvc_style *style,
               secvc_sink sink, void *payload)
{
	struct diff diff = { 0 };
	int different = 0;
	int error = printer_init(&diff.printer, store, style, sink, payload);

	if (!error)
		error = options_adopt(&diff.query, sizeof(diff.query), query);
	if (!error)
		error = range_parse(&diff.range, store, &diff.query);
	if (!error)
		error = differ_init(&diff.differ, &diff.printer, &diff.query, SECVC_CHANGES_PATCH);
	if (!error)
		error = find_changes(&diff);
	if (!error)
		error = differ_refine(&diff.differ, &diff.changes);
	if (!error)
		error = differ_write(&diff.differ, &diff.changes, diff.differ.forms);
	if (!error)
		different = differ_any_matters(&diff.differ, &diff.changes);
	file_changes_release(&diff.changes);
	worktree_close(diff.worktree);
	range_release(&diff.range);
	differ_release(&diff.differ);
	error = printer_finish(&diff.printer, different < 0 ? different : error);
	return error ? error : different;
}
