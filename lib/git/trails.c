/*
 * The second half of a walk: trees, a path at a time. Each version of a tree is compared with the
 * one before it, which finds just the entries that changed, and reads both from a warm chain of
 * deltas.
 */
#include "git/walk.h"

#include <xxhash.h>

#include "git/parse.h"

static struct oid trail_key(uint32_t parent, const struct tree_entry *entry)
{
	XXH128_hash_t hash =
		XXH3_128bits_withSeed(entry->name, entry->name_length,
	                              (uint64_t)parent << 1 | (entry->mode == MODE_TREE));
	struct oid key = { { 0 } };

	memcpy(&key, &hash, sizeof(hash));
	return key;
}

static int find_trail(uint32_t *out, struct walk *walk, uint32_t parent,
                      const struct tree_entry *entry)
{
	const struct oid key = trail_key(parent, entry);
	struct trail trail = { .parent = parent,
		               .is_tree = entry->mode == MODE_TREE,
		               .ended = NO_NUMBER };
	size_t length = entry->name_length;

	*out = oidset_find(&walk->trail_keys, &key);
	if (*out != OIDSET_NONE)
		return 0;
	if (parent != NO_NUMBER) {
		trail.depth = walk->trails[parent].depth + 1;
		length += walk->trails[parent].length + (trail.depth > 1);
	}
	if (trail.depth > TREE_DEPTH_MAX)
		return fail(SECVC_ELIMIT, "trees are nested deeper than the limit of %d",
		            TREE_DEPTH_MAX);
	if (length > PATH_LENGTH_MAX)
		return fail(SECVC_ELIMIT, "a path is longer than the limit of %d bytes",
		            PATH_LENGTH_MAX);
	trail.length = (uint32_t)length;
	if (ARRAY_RESERVE(walk->trails, walk->trail_capacity, walk->trail_count + 1) ||
	    oidset_add(&walk->trail_keys, &key, out) < 0)
		return SECVC_ENOMEM;
	trail.name = mem_dup(entry->name, entry->name_length);
	walk->trails[walk->trail_count++] = trail;
	return trail.name ? 0 : SECVC_ENOMEM;
}

static int add_sighting(struct walk *walk, uint32_t number, uint32_t object, uint32_t commit)
{
	struct trail *trail = &walk->trails[number];

	trail->ended = NO_NUMBER;
	if (walk->objects[object].detail == number)
		return 0;
	walk->objects[object].detail = number;
	/* Most paths have one version for ever. */
	if (!trail->capacity) {
		trail->versions = mem_alloc(sizeof(*trail->versions));
		trail->capacity = trail->versions != NULL;
	}
	if (ARRAY_RESERVE(trail->versions, trail->capacity, trail->count + 1))
		return SECVC_ENOMEM;
	trail->versions[trail->count++] = (struct sighting){ object, commit };
	return 0;
}

int walk_add_root(struct walk *walk, uint32_t object, uint32_t commit)
{
	const struct tree_entry root = {
		.mode = walk->objects[object].type == TYPE_TREE ? MODE_TREE : MODE_FILE,
		.name = "",
	};
	uint32_t trail;
	int error = find_trail(&trail, walk, NO_NUMBER, &root);

	return error ? error : add_sighting(walk, trail, object, commit);
}

/* One version of a tree, being compared with the one before. */
struct comparison {
	struct walk *walk;
	uint32_t trail, commit;
	bool known;
	bool began_known; /* so an entry that changes for the first time was known until now */
};

static int sight_entry(const struct comparison *step, uint32_t trail,
                       const struct tree_entry *entry, bool known)
{
	uint32_t object;
	int error = walk_meet(&object, step->walk, entry->id,
	                      entry->mode == MODE_TREE ? TYPE_TREE : TYPE_BLOB);

	if (error)
		return error;
	step->walk->objects[object].known |= known;
	return add_sighting(step->walk, trail, object, known ? NO_NUMBER : step->commit);
}

/* Either entry may be NULL, where it was added or removed. */
static int note_change(const struct comparison *step, const struct tree_entry *before,
                       const struct tree_entry *after)
{
	uint32_t trail;
	int error;

	if (before && before->mode == MODE_SUBMODULE)
		before = NULL;
	if (after && after->mode == MODE_SUBMODULE)
		after = NULL;
	if (!before && !after)
		return 0;
	error = find_trail(&trail, step->walk, step->trail, after ? after : before);
	if (!error && before && step->began_known && !step->walk->trails[trail].count)
		error = sight_entry(step, trail, before, true);
	if (!error && !after)
		step->walk->trails[trail].ended = step->commit;
	return error || !after ? error : sight_entry(step, trail, after, step->known);
}

static int compare_trees(const struct comparison *step, const struct content *old,
                         const struct content *new)
{
	struct tree_pair pair = { cursor_over(old->data, (size_t)old->size),
		                  cursor_over(new->data, (size_t) new->size) };
	struct tree_entry before, after;
	int result;

	while ((result = tree_next_change(&before, &after, &pair)) > 0) {
		result =
			note_change(step, before.name ? &before : NULL, after.name ? &after : NULL);
		if (result)
			break;
	}
	return result;
}

static bool has_new_versions(const struct walk *walk, const struct trail *trail)
{
	for (size_t i = trail->count; i--;)
		if (!walk->objects[trail->versions[i].object].known)
			return true;
	return false;
}

static int follow_trail(struct walk *walk, uint32_t number)
{
	struct comparison step = { .walk = walk, .trail = number, .known = true };
	struct content old = { 0 }, new;
	int error = 0;

	for (size_t i = 0; i < walk->trails[number].count && !error; i++) {
		const struct sighting version = walk->trails[number].versions[i];
		const struct met met = walk->objects[version.object];

		/* A known tree is only of use as something for the new ones after it to differ
		 * from. */
		step.known &= met.known;
		if (met.known ? !step.known : met.read)
			continue;
		error = walk_read(&new, walk, version.object);
		if (!new.data)
			continue;
		walk->objects[version.object].read = true;
		step.commit = version.commit;
		if (!old.data && met.known)
			step.began_known = true;
		else
			error = compare_trees(&step, &old, &new);
		if (error == SECVC_ECORRUPT)
			error_prefix("cannot follow %s", oid_hex(&walk->ids.ids[version.object]));
		free(old.data);
		old = new;
	}
	free(old.data);
	return error;
}

int walk_trees(struct walk *walk)
{
	int error = 0;

	for (uint32_t i = 0; i < walk->trail_count && !error; i++)
		if (walk->trails[i].is_tree && has_new_versions(walk, &walk->trails[i]))
			error = follow_trail(walk, i);
	return error;
}

static int mark_entries(struct walk *walk, struct numbers *trees, const struct content *tree)
{
	struct cursor entries = cursor_over(tree->data, (size_t)tree->size);
	struct tree_entry entry;
	int result;

	while ((result = tree_next(&entry, &entries)) > 0) {
		uint32_t number = oidset_find(&walk->ids, entry.id);

		if (number == OIDSET_NONE || walk->objects[number].latest)
			continue;
		walk->objects[number].latest = true;
		if (entry.mode == MODE_TREE && numbers_add(trees, number))
			return SECVC_ENOMEM;
	}
	return result;
}

int walk_mark_latest(struct walk *walk)
{
	struct numbers trees = { 0 };
	int error = walk->first_tree == NO_NUMBER ? 0 : numbers_add(&trees, walk->first_tree);

	while (!error && trees.count) {
		const uint32_t number = trees.items[--trees.count];
		struct content tree = { 0 };

		walk->objects[number].latest = true;
		if (!walk->objects[number].known)
			error = walk_read(&tree, walk, number);
		if (tree.data)
			error = mark_entries(walk, &trees, &tree);
		free(tree.data);
	}
	free(trees.items);
	return error;
}

void walk_append_path(struct buf *out, const struct walk *walk, uint32_t trail)
{
	uint8_t *path = buf_extend(out, walk->trails[trail].length);

	for (const struct trail *at = &walk->trails[trail]; path && at->depth;
	     at = &walk->trails[at->parent]) {
		size_t start = at->length - strlen(at->name);

		memcpy(path + start, at->name, at->length - start);
		if (start)
			path[start - 1] = '/';
	}
}
