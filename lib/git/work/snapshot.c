#include "git/work/snapshot.h"

#include <strings.h>

#include "git/work/tape.h"
#include "util/parallel.h"

#define TREES_AT_ONCE 1024
#define TREES_PER_TASK 32

static uint64_t nanoseconds(const struct timespec *time)
{
	return (uint64_t)time->tv_sec * 1000000000 + (uint64_t)time->tv_nsec;
}

struct stamp stamp_of(const struct stat *status)
{
	return (struct stamp){ (uint64_t)status->st_size, status->st_ino,
		               nanoseconds(&status->st_mtim), nanoseconds(&status->st_ctim) };
}

/* Windows' file systems also take ".git. ", ".git:stream" and "git~1" for ".git". */
static bool is_alias(const char *name, size_t length, const char *reserved)
{
	size_t at = strlen(reserved);

	if (length < at || strncasecmp(name, reserved, at) != 0)
		return false;
	while (at < length && (name[at] == '.' || name[at] == ' '))
		at++;
	return at == length || name[at] == ':' || name[at] == '\\';
}

static bool name_is_safe(const char *name, size_t length)
{
	if (!length || memchr(name, '/', length))
		return false;
	if (*name != '.')
		return length < 5 || !memchr(name + 3, '~', MIN(length - 3, 3)) ||
		       (!is_alias(name, length, "git~1") && !is_alias(name, length, "secvc~1"));
	return length > 1 && (length > 2 || name[1] != '.') && !is_alias(name, length, ".git") &&
	       !is_alias(name, length, ".secvc") &&
	       (length < strlen(TEMPORARY_PREFIX) ||
	        memcmp(name, TEMPORARY_PREFIX, strlen(TEMPORARY_PREFIX)) != 0);
}

bool path_is_safe(const char *path)
{
	const char *slash;

	for (; (slash = strchr(path, '/')); path = slash + 1)
		if (!name_is_safe(path, (size_t)(slash - path)))
			return false;
	return name_is_safe(path, strlen(path));
}

/* Takes `file->path` over. */
static int append(struct snapshot *snapshot, const struct tracked *file)
{
	if (!file->path ||
	    ARRAY_RESERVE(snapshot->files, snapshot->capacity, snapshot->count + 1)) {
		free(file->path);
		return SECVC_ENOMEM;
	}
	snapshot->files[snapshot->count++] = *file;
	return 0;
}

int snapshot_add(struct snapshot *snapshot, const struct tracked *file)
{
	struct tracked copy = *file;

	copy.path = mem_strdup(file->path);
	return append(snapshot, &copy);
}

void snapshot_release(struct snapshot *snapshot)
{
	for (size_t i = 0; i < snapshot->count; i++)
		free(snapshot->files[i].path);
	free(snapshot->files);
	*snapshot = (struct snapshot){ 0 };
}

/* Trees are read a level at a time: that needs no recursion, and lets the store order the reads. */
struct reading {
	secvc_store *repo;
	struct loss_report *losses;
	struct snapshot *out;
	struct snapshot next_level; /* trees, whose paths end in '/' */
	size_t entries;
	const struct tracked *trees; /* those in hand */
	size_t tree_count;
	struct content contents[TREES_AT_ONCE];
	const char **names;
	size_t name_capacity;
};

static int read_tree(struct content *out, secvc_store *repo, const struct oid *id)
{
	int error = repo_read(out, repo, id, 0);

	if (!error && out->type != TYPE_TREE) {
		free(out->data);
		error = fail(SECVC_ECORRUPT, "%s is not a tree", oid_hex(id));
	}
	if (error)
		out->data = NULL;
	return error;
}

/* A failure is met again in take_tree(), where it can be told with its path and in order. */
static int prefetch(void *context, size_t task, uint32_t worker)
{
	struct reading *reading = context;
	size_t end = MIN((task + 1) * TREES_PER_TASK, reading->tree_count);

	(void)worker;
	for (size_t i = task * TREES_PER_TASK; i < end; i++)
		if (read_tree(&reading->contents[i], reading->repo, &reading->trees[i].id))
			break;
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static int refuse_duplicates(const char **names, size_t count, const char *directory)
{
	size_t ordered = 1;

	while (ordered < count && strcmp(names[ordered - 1], names[ordered]) < 0)
		ordered++;
	if (ordered >= count)
		return 0;
	array_sort(names, count, sizeof(*names), compare_names);
	for (size_t i = 1; i < count; i++)
		if (!strcmp(names[i - 1], names[i]))
			return fail(SECVC_EREFUSED, "the tree has the path '%s%s' twice", directory,
			            names[i]);
	return 0;
}

static int take_entry(struct reading *reading, const char *directory,
                      const struct tree_entry *entry)
{
	struct tracked file = { .id = *entry->id, .mode = entry->mode };
	size_t start = strlen(directory), length = start + entry->name_length;

	if (!name_is_safe(entry->name, entry->name_length))
		return fail(SECVC_EREFUSED, "the tree has the unsafe path '%s%s'", directory,
		            entry->name);
	if (length > PATH_LENGTH_MAX)
		return fail(SECVC_ELIMIT, "the tree has a path of more than %d bytes",
		            PATH_LENGTH_MAX);
	if (++reading->entries > SNAPSHOT_FILES_MAX)
		return fail(SECVC_ELIMIT, "the tree has more than %d paths", SNAPSHOT_FILES_MAX);
	file.path = mem_alloc(length + 2);
	if (file.path)
		stpcpy(stpcpy(stpcpy(file.path, directory), entry->name),
		       entry->mode == MODE_TREE ? "/" : "");
	return append(entry->mode == MODE_TREE ? &reading->next_level : reading->out, &file);
}

static int take_tree(struct reading *reading, const struct tracked *tree, struct content *content)
{
	int more = content->data ? 0 : read_tree(content, reading->repo, &tree->id);
	struct tree_entry entry;
	struct cursor entries;
	size_t count = 0;

	if (more && reading->losses && more != SECVC_ENOMEM) {
		reading->losses->count++;
		if (reading->losses->lost)
			reading->losses->lost(reading->losses->payload,
			                      *tree->path ? tree->path : "./", secvc_error());
		return 0;
	}
	if (more)
		return fail_within(more, "cannot read the directory '%s'",
		                   *tree->path ? tree->path : ".");
	entries = cursor_over(content->data, (size_t)content->size);
	while ((more = tree_next(&entry, &entries)) > 0) {
		int error = take_entry(reading, tree->path, &entry);

		if (!error)
			error = ARRAY_RESERVE(reading->names, reading->name_capacity, count + 1);
		if (error)
			return error;
		reading->names[count++] = entry.name;
	}
	return more ? more : refuse_duplicates(reading->names, count, tree->path);
}

static int take_level(struct reading *reading, struct snapshot *level)
{
	int error = repo_order(reading->repo, level->files, level->count, sizeof(*level->files));

	if (reading->losses && error != SECVC_ENOMEM)
		error = 0;
	for (size_t first = 0; first < level->count && !error; first += TREES_AT_ONCE) {
		size_t count = MIN(level->count - first, TREES_AT_ONCE);

		reading->trees = level->files + first;
		reading->tree_count = count;
		error = parallel_for((count + TREES_PER_TASK - 1) / TREES_PER_TASK,
		                     parallel_cores(), prefetch, reading);
		for (size_t i = 0; i < count; i++) {
			if (!error)
				error = take_tree(reading, &reading->trees[i],
				                  &reading->contents[i]);
			free(reading->contents[i].data);
			reading->contents[i].data = NULL;
		}
	}
	return error;
}

static int compare_paths(const void *a, const void *b)
{
	return strcmp(((const struct tracked *)a)->path, ((const struct tracked *)b)->path);
}

void snapshot_sort(struct snapshot *snapshot)
{
	size_t kept = 0;

	array_sort(snapshot->files, snapshot->count, sizeof(*snapshot->files), compare_paths);
	for (size_t i = 0; i < snapshot->count; i++) {
		if (kept && !strcmp(snapshot->files[kept - 1].path, snapshot->files[i].path))
			free(snapshot->files[i].path);
		else
			snapshot->files[kept++] = snapshot->files[i];
	}
	snapshot->count = kept;
}

int snapshot_read(struct snapshot *out, secvc_store *repo, const struct oid *tree,
                  struct loss_report *losses)
{
	struct reading *reading = mem_zalloc(1, sizeof(*reading));
	int error;

	*out = (struct snapshot){ 0 };
	if (!reading)
		return SECVC_ENOMEM;
	reading->repo = repo;
	reading->losses = losses;
	reading->out = out;
	error = append(&reading->next_level,
	               &(struct tracked){ .id = *tree, .path = mem_strdup("") });
	for (uint32_t depth = 0; !error && reading->next_level.count; depth++) {
		struct snapshot level = reading->next_level;

		reading->next_level = (struct snapshot){ 0 };
		if (depth > TREE_DEPTH_MAX)
			error = fail(SECVC_ELIMIT, "the tree is more than %d deep", TREE_DEPTH_MAX);
		else
			error = take_level(reading, &level);
		snapshot_release(&level);
	}
	snapshot_release(&reading->next_level);
	free(reading->names);
	free(reading);
	if (!error) {
		snapshot_sort(out);
		out->tree = *tree;
	}
	return error;
}

size_t snapshot_seek(const struct snapshot *snapshot, const char *path)
{
	size_t low = 0, high = snapshot->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (strcmp(snapshot->files[middle].path, path) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct tracked *snapshot_find(const struct snapshot *snapshot, const char *path)
{
	size_t place = snapshot_seek(snapshot, path);

	if (place == snapshot->count || strcmp(snapshot->files[place].path, path) != 0)
		return NULL;
	return &snapshot->files[place];
}

bool snapshot_has_under(const struct snapshot *snapshot, const char *directory)
{
	size_t place = snapshot_seek(snapshot, directory);

	return place < snapshot->count &&
	       !strncmp(snapshot->files[place].path, directory, strlen(directory));
}

bool snapshot_has_match(const struct snapshot *snapshot, const struct pathspec_item *item)
{
	if (pathspec_item_excludes(item) || snapshot_find(snapshot, item->pattern))
		return true;
	for (size_t i = 0; i < snapshot->count; i++)
		if (pathspec_item_matches(item, snapshot->files[i].path))
			return true;
	return false;
}

bool pairing_next(struct pairing *pairing)
{
	bool more_old = pairing->old_place < pairing->olds->count;
	bool more_new = pairing->new_place < pairing->news->count;
	int order = more_old ? -1 : 1;

	if (!more_old && !more_new)
		return false;
	if (more_old && more_new)
		order = strcmp(pairing->olds->files[pairing->old_place].path,
		               pairing->news->files[pairing->new_place].path);
	pairing->old = order <= 0 ? &pairing->olds->files[pairing->old_place++] : NULL;
	pairing->new = order >= 0 ? &pairing->news->files[pairing->new_place++] : NULL;
	pairing->path = order <= 0 ? pairing->old->path : pairing->new->path;
	return true;
}

void snapshot_inherit(struct snapshot *snapshot, const struct snapshot *old)
{
	struct pairing pair = { .olds = old, .news = snapshot };

	while (pairing_next(&pair))
		if (tracked_same(pair.old, pair.new))
			pair.new->stamp = pair.old->stamp;
}
