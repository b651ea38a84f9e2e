#include "git/treediff.h"

#define RECENT_SIZE_MAX ((size_t)128 << 10)

struct side {
	uint8_t *data;
	struct cursor rest;
};

/* A directory that is being compared. */
struct level {
	struct side old, new;
	size_t path_length;
};

struct treediff {
	secvc_store *repo;
	const struct pathspec *paths;
	change_fn visit;
	void *payload;
	struct recent_trees *recent; /* may be NULL */
	struct buf path;
	struct level *levels;
	size_t depth, capacity;
};

static int read_tree(struct content *out, struct treediff *diff, const struct oid *id)
{
	struct recent_tree *slot = diff->recent ? &diff->recent->slots[*id->bytes] : NULL;
	int error;

	if (slot && slot->content.data && oid_equal(&slot->id, id)) {
		/* It has had its second turn. */
		*out = slot->content;
		slot->content.data = NULL;
		return 0;
	}
	error = object_read_as(out, diff->repo, id, TYPE_TREE);
	if (error || !slot || out->size > RECENT_SIZE_MAX)
		return error;
	free(slot->content.data);
	*slot = (struct recent_tree){ *id,
		                      { TYPE_TREE, out->size, mem_dup(out->data, out->size) } };
	return slot->content.data ? 0 : SECVC_ENOMEM;
}

static int open_side(struct side *side, struct treediff *diff, const struct oid *id)
{
	struct content tree = { 0 };
	int error = id ? read_tree(&tree, diff, id) : 0;

	*side = (struct side){ tree.data, cursor_over(tree.data, tree.size) };
	return error;
}

static int enter(struct treediff *diff, const struct oid *old, const struct oid *new)
{
	struct level *level;
	int error;

	if (diff->depth == TREE_DEPTH_MAX)
		return fail(SECVC_ELIMIT, "directories are nested more than %d deep",
		            TREE_DEPTH_MAX);
	error = ARRAY_RESERVE(diff->levels, diff->capacity, diff->depth + 1);
	if (error)
		return error;
	level = &diff->levels[diff->depth++];
	*level = (struct level){ .path_length = diff->path.size };
	error = open_side(&level->old, diff, old);
	return error ? error : open_side(&level->new, diff, new);
}

static void leave(struct treediff *diff)
{
	struct level *level = &diff->levels[--diff->depth];

	free(level->old.data);
	free(level->new.data);
}

/* Take the next name that differs: 1, with a mode of 0 on a side that lacks it, or 0 at the end. */
static int next_difference(struct tree_entry *old, struct tree_entry *new, struct level *level)
{
	for (;;) {
		struct cursor old_rest = level->old.rest, new_rest = level->new.rest;
		int has_old = tree_next(old, &old_rest), has_new, order;
		size_t length = level->old.rest.left - old_rest.left;

		/* Most entries are the same bytes, and need to be parsed only once. */
		if (has_old > 0 && length <= new_rest.left &&
		    !memcmp(level->old.rest.at, new_rest.at, length)) {
			level->old.rest = old_rest;
			level->new.rest = cursor_over(new_rest.at + length, new_rest.left - length);
			continue;
		}
		has_new = tree_next(new, &new_rest);
		if (has_old < 0 || has_new < 0 || (!has_old && !has_new))
			return MIN(has_old, has_new);
		order = has_old && has_new ? tree_entry_compare(old, new) : has_new - has_old;
		if (order <= 0)
			level->old.rest = old_rest;
		else
			*old = (struct tree_entry){ 0 };
		if (order >= 0)
			level->new.rest = new_rest;
		else
			*new = (struct tree_entry){ 0 };
		if (order || old->mode != new->mode || !oid_equal(old->id, new->id))
			return 1;
	}
}

static struct file_state state_of(const struct tree_entry *entry)
{
	return entry->id ? (struct file_state){ entry->mode, *entry->id }
	                 : (struct file_state){ 0 };
}

static int step(struct treediff *diff)
{
	struct level *level = &diff->levels[diff->depth - 1];
	struct tree_entry old = { 0 }, new = { 0 };
	const struct tree_entry *entry;
	int result = next_difference(&old, &new, level);
	char *path;

	if (result <= 0) {
		leave(diff);
		return result;
	}
	entry = new.id ? &new : &old;
	diff->path.size = level->path_length;
	if (diff->path.size)
		buf_add_byte(&diff->path, '/');
	buf_add(&diff->path, entry->name, entry->name_length);
	buf_text(&diff->path);
	if (diff->path.failed)
		return buf_status(&diff->path);
	if (diff->path.size > PATH_LENGTH_MAX)
		return fail(SECVC_ELIMIT, "a path is longer than %d bytes", PATH_LENGTH_MAX);
	path = (char *)diff->path.data;
	if (entry->mode == MODE_TREE)
		return pathspec_may_contain(diff->paths, path) ? enter(diff, old.id, new.id) : 0;
	if (!pathspec_matches(diff->paths, path))
		return 0;
	return diff->visit(diff->payload, &(struct file_change){ .path = path,
	                                                         .old = state_of(&old),
	                                                         .new = state_of(&new) });
}

static int run(struct treediff diff, const struct oid *old, const struct oid *new)
{
	int result;

	if (old && new &&oid_equal(old, new))
		return 0;
	result = enter(&diff, old, new);
	while (!result && diff.depth)
		result = step(&diff);
	while (diff.depth)
		leave(&diff);
	free(diff.levels);
	buf_release(&diff.path);
	return result;
}

int treediff_each(secvc_store *repo, const struct oid *old, const struct oid *new,
                  const struct pathspec *paths, change_fn visit, void *payload)
{
	return run(
		(struct treediff){
			.repo = repo, .paths = paths, .visit = visit, .payload = payload },
		old, new);
}

static int stop_at_once(void *payload, const struct file_change *change)
{
	(void)payload;
	(void)change;
	return 1;
}

int treediff_any(secvc_store *repo, const struct oid *old, const struct oid *new,
                 const struct pathspec *paths, struct recent_trees *recent)
{
	return run(
		(struct treediff){
			.repo = repo, .paths = paths, .visit = stop_at_once, .recent = recent },
		old, new);
}

void recent_trees_release(struct recent_trees *recent)
{
	for (size_t i = 0; i < ARRAY_SIZE(recent->slots); i++)
		free(recent->slots[i].content.data);
}

int treediff(struct file_changes *out, secvc_store *repo, const struct oid *old,
             const struct oid *new, const struct pathspec *paths)
{
	return treediff_each(repo, old, new, paths, file_changes_add, out);
}

int file_changes_add(void *changes, const struct file_change *change)
{
	struct file_changes *list = changes;
	struct file_change copy = { .old = change->old, .new = change->new };
	int error = ARRAY_RESERVE(list->items, list->capacity, list->count + 1);

	if (error)
		return error;
	copy.path = mem_strdup(change->path);
	if (!copy.path)
		return SECVC_ENOMEM;
	list->items[list->count++] = copy;
	return 0;
}

void file_changes_release(struct file_changes *changes)
{
	for (size_t i = 0; i < changes->count; i++) {
		free(changes->items[i].path);
		free(changes->items[i].renamed_from);
	}
	free(changes->items);
	*changes = (struct file_changes){ 0 };
}
