#include "git/work/treeedit.h"

/* The name points into a tree or a path, and need not end in a NUL. */
struct slot {
	struct tree_entry entry; /* its `id` is not used */
	struct oid id;           /* zero for an entry that is to go */
};

struct slots {
	struct slot *items; /* in git's order */
	size_t count, capacity;
};

/* A directory on the way to the edit in hand. */
struct level {
	const char *path; /* begins with the directory's path and a '/' */
	size_t length;    /* of those */
	struct oid old_id;
	struct content old;
	struct slots entries, edits;
};

struct editor {
	struct change *change;
	secvc_store *repo;
	struct level *levels;
	size_t depth, capacity;
	struct buf tree;
};

static int compare_slots(const void *a, const void *b)
{
	return tree_entry_compare(a, b);
}

static int add_slot(struct slots *slots, struct tree_entry entry, const struct oid *id)
{
	if (ARRAY_RESERVE(slots->items, slots->capacity, slots->count + 1))
		return SECVC_ENOMEM;
	slots->items[slots->count++] = (struct slot){ entry, *id };
	return 0;
}

static int load_level(struct level *level, secvc_store *repo)
{
	int more = repo_read(&level->old, repo, &level->old_id, 0);
	struct tree_entry entry;
	struct cursor tree;

	if (more) {
		level->old.data = NULL;
		return more;
	}
	if (level->old.type != TYPE_TREE)
		return fail(SECVC_ECORRUPT, "%s is not a tree", oid_hex(&level->old_id));
	tree = cursor_over(level->old.data, (size_t)level->old.size);
	while ((more = tree_next(&entry, &tree)) > 0)
		if (add_slot(&level->entries, entry, entry.id))
			return SECVC_ENOMEM;
	array_sort(level->entries.items, level->entries.count, sizeof(struct slot), compare_slots);
	return more;
}

static int open_level(struct editor *editor, const char *path, size_t length, struct oid old_id)
{
	struct level *level;

	if (editor->depth > TREE_DEPTH_MAX)
		return fail(SECVC_ELIMIT, "%s is more than %d deep", path, TREE_DEPTH_MAX);
	if (ARRAY_RESERVE(editor->levels, editor->capacity, editor->depth + 1))
		return SECVC_ENOMEM;
	level = &editor->levels[editor->depth++];
	*level = (struct level){ .path = path, .length = length, .old_id = old_id };
	return oid_is_zero(&old_id) ? 0 : load_level(level, editor->repo);
}

static void drop_level(struct editor *editor)
{
	struct level *level = &editor->levels[--editor->depth];

	free(level->old.data);
	free(level->entries.items);
	free(level->edits.items);
}

static void encode_slot(struct buf *tree, const struct slot *slot, const struct oid *empty_tree)
{
	if (oid_is_zero(&slot->id) ||
	    (slot->entry.mode == MODE_TREE && oid_equal(&slot->id, empty_tree)))
		return;
	buf_printf(tree, "%o ", slot->entry.mode);
	buf_add(tree, slot->entry.name, slot->entry.name_length);
	buf_add_byte(tree, 0);
	buf_add(tree, &slot->id, OID_SIZE);
}

static void encode_level(struct buf *tree, const struct level *level)
{
	const struct slots *entries = &level->entries, *edits = &level->edits;
	size_t old = 0, next = 0;
	struct oid empty_tree;

	oid_of(&empty_tree, TYPE_TREE, "", 0);
	tree->size = 0;
	while (old < entries->count || next < edits->count) {
		int order = old < entries->count ? -1 : 1;

		if (old < entries->count && next < edits->count)
			order = compare_slots(&entries->items[old], &edits->items[next]);
		encode_slot(tree, order < 0 ? &entries->items[old] : &edits->items[next],
		            &empty_tree);
		old += order <= 0;
		next += order >= 0;
	}
	buf_text(tree);
}

/* The entry by which `parent` names the directory that ends `length` bytes into `path`. */
static struct tree_entry subtree_entry(const struct level *parent, const char *path, size_t length)
{
	return (struct tree_entry){ .mode = MODE_TREE,
		                    .name = path + parent->length,
		                    .name_length = length - parent->length - 1 };
}

/* Store the innermost directory as `out`, which is zero if that is to go, and tell its parent. */
static int close_level(struct oid *out, struct editor *editor)
{
	struct level *level = &editor->levels[editor->depth - 1];
	int error;

	*out = (struct oid){ { 0 } };
	encode_level(&editor->tree, level);
	error = buf_status(&editor->tree);
	if (!error && (editor->tree.size || editor->depth == 1))
		error = change_add(out, editor->change, TYPE_TREE, editor->tree.data,
		                   editor->tree.size,
		                   oid_is_zero(&level->old_id) ? NULL : &level->old_id);
	if (!error && editor->depth > 1)
		error = add_slot(&level[-1].edits,
		                 subtree_entry(&level[-1], level->path, level->length), out);
	drop_level(editor);
	return error;
}

static int descend(struct editor *editor, const char *path, size_t length)
{
	const struct level *parent = &editor->levels[editor->depth - 1];
	struct slot key = { .entry = subtree_entry(parent, path, length) };
	const struct slot *old = NULL;

	if (parent->entries.count)
		old = bsearch(&key, parent->entries.items, parent->entries.count, sizeof(key),
		              compare_slots);
	return open_level(editor, path, length, old ? old->id : key.id);
}

static int take_edit(struct editor *editor, const struct tracked *file)
{
	const char *path = file->path;

	for (;;) {
		struct level *level = &editor->levels[editor->depth - 1];
		const char *name, *slash;
		struct oid id = { { 0 } };
		int error;

		if (strncmp(path, level->path, level->length) != 0) {
			error = close_level(&id, editor);
		} else if ((slash = strchr(name = path + level->length, '/'))) {
			error = descend(editor, path, (size_t)(slash + 1 - path));
		} else {
			struct tree_entry entry = { file->mode, name, strlen(name), NULL };

			return add_slot(&level->edits, entry, file->mode ? &file->id : &id);
		}
		if (error)
			return error;
	}
}

int tree_edit(struct oid *out, struct change *change, secvc_store *repo, const struct oid *base,
              const struct lineup *edits)
{
	struct editor editor = { .change = change, .repo = repo };
	int error = open_level(&editor, "", 0, *base);

	for (size_t i = 0; i < edits->count && !error; i++)
		error = take_edit(&editor, &edits->items[i].now);
	while (editor.depth) {
		if (error)
			drop_level(&editor);
		else
			error = close_level(out, &editor);
	}
	free(editor.levels);
	buf_release(&editor.tree);
	return error;
}
