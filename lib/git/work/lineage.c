#include "git/work/lineage.h"

#define LARGE_FILE ((uint64_t)64 << 10)

/* A deleted file or a new one. */
struct party {
	const char *name;
	uint64_t size;
	const struct oid *id;    /* of a deleted file, until a new one takes it */
	const struct oid **slot; /* where a new file's predecessor goes, until it has one */
};

struct parties {
	struct party *items;
	size_t count;
};

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct party *)a)->name, ((const struct party *)b)->name);
}

static int by_size(const void *a, const void *b)
{
	uint64_t x = ((const struct party *)a)->size, y = ((const struct party *)b)->size;

	return (x > y) - (x < y);
}

static void pair_off(struct party *added, struct party *gone)
{
	*added->slot = gone->id;
	added->slot = NULL;
	gone->id = NULL;
}

static void drop_paired(struct parties *parties)
{
	size_t kept = 0;

	for (size_t i = 0; i < parties->count; i++)
		if (parties->items[i].id || parties->items[i].slot)
			parties->items[kept++] = parties->items[i];
	parties->count = kept;
}

static void pair_by_name(struct parties *added, struct parties *gone)
{
	array_sort(added->items, added->count, sizeof(struct party), by_name);
	array_sort(gone->items, gone->count, sizeof(struct party), by_name);
	for (size_t i = 0, j = 0; i < added->count && j < gone->count;) {
		int order = by_name(&added->items[i], &gone->items[j]);

		if (!order)
			pair_off(&added->items[i], &gone->items[j]);
		i += order <= 0;
		j += order >= 0;
	}
	drop_paired(added);
	drop_paired(gone);
}

static uint64_t distance(const struct party *a, const struct party *b)
{
	return a->size > b->size ? a->size - b->size : b->size - a->size;
}

/* Two are paired unless the next of either kind is nearer in size. */
static void pair_by_size(struct parties *added, struct parties *gone)
{
	array_sort(added->items, added->count, sizeof(struct party), by_size);
	array_sort(gone->items, gone->count, sizeof(struct party), by_size);
	for (size_t i = 0, j = 0; i < added->count && j < gone->count;) {
		struct party *a = &added->items[i], *b = &gone->items[j];
		uint64_t gap = distance(a, b);

		if (a->size < MAX(LARGE_FILE, b->size / 2) ||
		    (i + 1 < added->count && distance(a + 1, b) < gap)) {
			i++;
		} else if (b->size < a->size / 2 ||
		           (j + 1 < gone->count && distance(a, b + 1) < gap)) {
			j++;
		} else {
			pair_off(a, b);
			i++;
			j++;
		}
	}
}

/* A file that has lost its stamp has its size looked up, if a large file may want it. */
static int find_sizes(struct parties *gone, const struct parties *added, secvc_store *repo)
{
	bool wanted = false;

	for (size_t i = 0; i < added->count; i++)
		wanted = wanted || added->items[i].size >= LARGE_FILE;
	for (size_t i = 0; wanted && i < gone->count; i++) {
		struct content blob;
		int error;

		if (gone->items[i].size)
			continue;
		error = repo_read(&blob, repo, gone->items[i].id, 0);
		if (error == SECVC_ENOMEM)
			return error;
		if (!error) {
			gone->items[i].size = blob.size;
			free(blob.data);
		}
	}
	return 0;
}

static bool is_file(const struct tracked *file)
{
	return (file->mode & MODE_KIND) == MODE_FILE;
}

int lineage_guess(const struct oid **out, const struct lineup *lineup, secvc_store *repo)
{
	struct parties added = { mem_zalloc(lineup->count, sizeof(struct party)), 0 };
	struct parties gone = { mem_zalloc(lineup->count, sizeof(struct party)), 0 };
	int error = added.items && gone.items ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < lineup->count && !error; i++) {
		const struct tracked *now = &lineup->items[i].now, *old = lineup->items[i].old;
		const char *slash = strrchr(now->path, '/'), *name = slash ? slash + 1 : now->path;

		if (now->mode && old && old->mode != MODE_SUBMODULE)
			out[i] = &old->id;
		else if (is_file(now))
			added.items[added.count++] =
				(struct party){ name, now->stamp.size, NULL, &out[i] };
		else if (old && is_file(old))
			gone.items[gone.count++] =
				(struct party){ name, old->stamp.size, &old->id, NULL };
	}
	if (!error && added.count && gone.count) {
		pair_by_name(&added, &gone);
		error = find_sizes(&gone, &added, repo);
		pair_by_size(&added, &gone);
	}
	free(added.items);
	free(gone.items);
	return error;
}
