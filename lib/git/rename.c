#include "git/rename.h"

#include "git/similarity.h"

#define BINARY_PROBE 8000
#define RENAME_SCORE (SCORE_MAX / 2)
/* A pair with one file name, in different directories, is taken at once if it is this alike. */
#define SAME_NAME_SCORE (SCORE_MAX * 3 / 4)
/* Past this many deleted times added files, they are not all compared with each other. */
#define PAIRS_MAX ((uint64_t)1000 * 1000)
#define IDENTICAL_TRIES_MAX 100
#define MATCHES_PER_FILE 4

struct candidate {
	struct file_change *change;
	const char *name; /* without its directory */
	bool paired, measured;
	struct fingerprint print;
};

struct candidates {
	struct candidate *items;
	size_t count;
};

struct match {
	struct candidate *deleted, *added;
	uint32_t score;
	bool same_name;
	size_t position;
};

int change_read(struct content *out, const struct change_reader *reader,
                const struct file_change *change, bool new_side)
{
	const struct file_state *state = new_side ? &change->new : &change->old;
	char *text;

	*out = (struct content){ 0 };
	if (state->mode && state->mode != MODE_SUBMODULE) {
		if (new_side && reader->read_new)
			return reader->read_new(out, reader->payload, change->path,
			                        COMPARED_SIZE_MAX);
		return object_read(out, reader->repo, &state->id, COMPARED_SIZE_MAX);
	}
	text = state->mode ? mem_printf("Subproject commit %s\n", oid_hex(&state->id))
	                   : mem_strdup("");
	if (!text)
		return SECVC_ENOMEM;
	*out = (struct content){ TYPE_BLOB, strlen(text), (uint8_t *)text };
	return 0;
}

bool content_is_binary(const struct content *content)
{
	return !content->data || memchr(content->data, 0, MIN(content->size, BINARY_PROBE));
}

static const struct file_state *state_of(const struct candidate *file)
{
	return file->change->new.mode ? &file->change->new : &file->change->old;
}

static bool is_regular(const struct candidate *file)
{
	return (state_of(file)->mode & MODE_KIND) == MODE_FILE;
}

static int by_position(const void *a, const void *b)
{
	const struct candidate *x = a, *y = b;

	return (x->change > y->change) - (x->change < y->change);
}

static int by_id(const void *a, const void *b)
{
	int order = oid_compare(&state_of(a)->id, &state_of(b)->id);

	return order ? order : by_position(a, b);
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct candidate *)a)->name, ((const struct candidate *)b)->name);
}

static int gather(struct candidates *out, struct file_changes *changes, bool added)
{
	out->items = mem_zalloc(changes->count, sizeof(*out->items));
	if (!out->items)
		return SECVC_ENOMEM;
	for (size_t i = 0; i < changes->count; i++) {
		struct file_change *change = &changes->items[i];
		const char *slash = strrchr(change->path, '/');

		if (!(added ? change->old.mode : change->new.mode))
			out->items[out->count++] =
				(struct candidate){ .change = change,
				                    .name = slash ? slash + 1 : change->path };
	}
	return 0;
}

/* Drop the files that have been paired, and sort the others. */
static void regroup(struct candidates *files, int (*order)(const void *, const void *))
{
	size_t kept = 0;

	for (size_t i = 0; i < files->count; i++) {
		if (files->items[i].paired)
			fingerprint_release(&files->items[i].print);
		else
			files->items[kept++] = files->items[i];
	}
	files->count = kept;
	array_sort(files->items, kept, sizeof(*files->items), order);
}

static void release(struct candidates *files)
{
	for (size_t i = 0; i < files->count; i++)
		fingerprint_release(&files->items[i].print);
	free(files->items);
}

/* The deleted file's change is left without a path, to be dropped at the end. */
static void pair(struct candidate *deleted, struct candidate *added, uint32_t score)
{
	added->change->old = deleted->change->old;
	added->change->renamed_from = deleted->change->path;
	added->change->similarity = score * 100 / SCORE_MAX;
	deleted->change->path = NULL;
	deleted->paired = added->paired = true;
}

/* The first of the deleted files from `first` on that is the same as `added`, by name if any is. */
static struct candidate *find_identical(struct candidates *deleted, size_t first,
                                        const struct candidate *added)
{
	struct candidate *best = NULL;

	for (size_t i = first; i < MIN(deleted->count, first + IDENTICAL_TRIES_MAX); i++) {
		struct candidate *file = &deleted->items[i];

		if (!oid_equal(&state_of(file)->id, &state_of(added)->id))
			break;
		if ((state_of(file)->mode & MODE_KIND) != (state_of(added)->mode & MODE_KIND))
			continue;
		if (!by_name(file, added))
			return file;
		if (!best)
			best = file;
	}
	return best;
}

static void pair_identical(struct candidates *deleted, struct candidates *added)
{
	size_t first = 0;

	regroup(deleted, by_id);
	regroup(added, by_id);
	for (size_t i = 0; i < added->count; i++) {
		struct candidate *file = &added->items[i], *found, *front, taken;

		while (first < deleted->count &&
		       oid_compare(&state_of(&deleted->items[first])->id, &state_of(file)->id) < 0)
			first++;
		found = find_identical(deleted, first, file);
		if (!found)
			continue;
		pair(found, file, SCORE_MAX);
		/* Move it out of the way of later searches, and keep the others in order. */
		front = &deleted->items[first++];
		taken = *found;
		memmove(front + 1, front, (size_t)(found - front) * sizeof(*front));
		*front = taken;
	}
}

static int measure(struct candidate *file, const struct change_reader *reader)
{
	struct content content;
	int error;

	if (file->measured)
		return 0;
	error = change_read(&content, reader, file->change, file->change->new.mode);
	if (!error && content.data)
		error = fingerprint_take(&file->print, content.data, content.size,
		                         !content_is_binary(&content));
	free(content.data);
	file->measured = true;
	return error;
}

static int compare(uint32_t *score, struct candidate *deleted, struct candidate *added,
                   const struct change_reader *reader, uint32_t least)
{
	int error;

	*score = 0;
	if (!is_regular(deleted) || !is_regular(added))
		return 0;
	error = measure(deleted, reader);
	if (!error)
		error = measure(added, reader);
	if (!error)
		*score = fingerprint_score(&deleted->print, &added->print, least);
	return error;
}

static bool name_is_unique(const struct candidates *files, const struct candidate *file)
{
	return (file == files->items || by_name(file - 1, file)) &&
	       (file + 1 == files->items + files->count || by_name(file + 1, file));
}

static int pair_by_name(struct candidates *deleted, struct candidates *added,
                        const struct change_reader *reader)
{
	regroup(deleted, by_name);
	regroup(added, by_name);
	for (size_t i = 0; i < deleted->count; i++) {
		struct candidate *old = &deleted->items[i];
		struct candidate *new =
			bsearch(old, added->items, added->count, sizeof(*old), by_name);
		uint32_t score;
		int error;

		if (!new || !name_is_unique(deleted, old) || !name_is_unique(added, new))
			continue;
		error = compare(&score, old, new, reader, SAME_NAME_SCORE);
		if (error)
			return error;
		if (score < SAME_NAME_SCORE)
			continue;
		pair(old, new, score);
		fingerprint_release(&old->print);
		fingerprint_release(&new->print);
	}
	return 0;
}

/* Negative if `a` is the better. An unused match is the worst. */
static int by_merit(const struct match *a, const struct match *b)
{
	if (!a->added || !b->added)
		return !a->added - !b->added;
	if (a->score != b->score)
		return a->score > b->score ? -1 : 1;
	return b->same_name - a->same_name;
}

static int by_merit_then_position(const void *a, const void *b)
{
	const struct match *x = a, *y = b;
	int order = by_merit(x, y);

	return order ? order : (x->position > y->position) - (x->position < y->position);
}

static int find_best_matches(struct match *best, struct candidates *deleted,
                             struct candidate *added, const struct change_reader *reader)
{
	for (size_t i = 0; i < deleted->count; i++) {
		struct match match = { .deleted = &deleted->items[i], .added = added };
		struct match *worst = best;
		int error = compare(&match.score, match.deleted, added, reader, RENAME_SCORE);

		if (error)
			return error;
		match.same_name = !by_name(match.deleted, added);
		for (size_t j = 1; j < MATCHES_PER_FILE; j++)
			if (by_merit(&best[j], worst) > 0)
				worst = &best[j];
		if (by_merit(&match, worst) < 0)
			*worst = match;
	}
	fingerprint_release(&added->print);
	return 0;
}

static int pair_by_content(struct candidates *deleted, struct candidates *added,
                           const struct change_reader *reader)
{
	struct match *matches;
	size_t count;
	int error = 0;

	regroup(deleted, by_position);
	regroup(added, by_position);
	if ((uint64_t)deleted->count * added->count > PAIRS_MAX)
		return 0;
	count = added->count * MATCHES_PER_FILE;
	matches = mem_zalloc(count, sizeof(*matches));
	if (!matches)
		return SECVC_ENOMEM;
	for (size_t i = 0; !error && i < added->count; i++)
		error = find_best_matches(&matches[i * MATCHES_PER_FILE], deleted, &added->items[i],
		                          reader);
	for (size_t i = 0; i < count; i++)
		matches[i].position = i;
	array_sort(matches, count, sizeof(*matches), by_merit_then_position);
	for (size_t i = 0; !error && i < count && matches[i].score >= RENAME_SCORE; i++)
		if (!matches[i].deleted->paired && !matches[i].added->paired)
			pair(matches[i].deleted, matches[i].added, matches[i].score);
	free(matches);
	return error;
}

int renames_find(struct file_changes *changes, const struct change_reader *reader)
{
	struct candidates deleted = { 0 }, added = { 0 };
	size_t kept = 0;
	int error = gather(&deleted, changes, false);

	if (!error && deleted.count)
		error = gather(&added, changes, true);
	if (!error && added.count) {
		pair_identical(&deleted, &added);
		error = pair_by_name(&deleted, &added, reader);
		if (!error)
			error = pair_by_content(&deleted, &added, reader);
	}
	release(&deleted);
	release(&added);
	for (size_t i = 0; i < changes->count; i++)
		if (changes->items[i].path)
			changes->items[kept++] = changes->items[i];
	changes->count = kept;
	return error;
}
