#include "git/work/lineup.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <git2.h>
#include <unistd.h>

#include "git/work/ignore.h"
#include "util/parallel.h"

#define DIRECTORIES_PER_TASK 8

struct directory {
	struct directory *next; /* in its level */
	const struct ignore_rules *rules;
	struct ignore_rules own;
	bool ignored; /* it is searched only for what is tracked */
	bool holds_tracked;
	struct tracked *old; /* what was at its path, other than a directory */
	char path[];         /* "", or ending in '/' */
};

/* Each worker has its own. */
struct searcher {
	struct lineup found;
	struct directory *subdirectories;
	struct buf names; /* of one directory: for each, its d_type, its bytes and a NUL */
	struct buf path;
};

struct search {
	struct worktree *worktree;
	bool *seen;                     /* for each tracked file */
	struct directory **directories; /* all so far, level by level */
	size_t count, capacity, level_start;
	struct searcher searchers[WORKERS_MAX];
};

static int add_suspect(struct lineup *lineup, const char *path, struct suspect suspect)
{
	if (ARRAY_RESERVE(lineup->items, lineup->capacity, lineup->count + 1))
		return SECVC_ENOMEM;
	suspect.now.path = mem_strdup(path);
	if (!suspect.now.path)
		return SECVC_ENOMEM;
	lineup->items[lineup->count++] = suspect;
	return 0;
}

static void mark_seen(struct search *search, const struct tracked *file)
{
	if (file)
		search->seen[file - search->worktree->files.files] = true;
}

/* What cannot be looked at is taken to be as it was, never to be deleted. */
static void leave_alone(struct search *search, const char *directory)
{
	const struct snapshot *files = &search->worktree->files;
	size_t length = strlen(directory);

	for (size_t i = snapshot_seek(files, directory);
	     i < files->count && !strncmp(files->files[i].path, directory, length); i++)
		search->seen[i] = true;
}

static struct directory *directory_new(const char *path)
{
	size_t length = strlen(path);
	struct directory *directory = mem_zalloc(1, sizeof(*directory) + length + 2);

	if (directory && length)
		stpcpy(stpcpy(directory->path, path), "/");
	return directory;
}

static int meet_directory(struct search *search, struct searcher *searcher,
                          const struct directory *parent, const char *path)
{
	const struct snapshot *files = &search->worktree->files;
	struct directory *directory = directory_new(path);
	bool wanted;

	if (!directory)
		return SECVC_ENOMEM;
	directory->rules = parent->rules;
	directory->holds_tracked =
		parent->holds_tracked && snapshot_has_under(files, directory->path);
	if (parent->holds_tracked && !directory->holds_tracked)
		directory->old = snapshot_find(files, path);
	directory->ignored = parent->ignored || ignore_matches(parent->rules, path, true);
	wanted = !directory->ignored || directory->holds_tracked || directory->old;
	if (worktree_node_at(search->worktree, path)) {
		leave_alone(search, directory->path);
		wanted = false;
	}
	if (!wanted) {
		free(directory);
		return 0;
	}
	directory->next = searcher->subdirectories;
	searcher->subdirectories = directory;
	return 0;
}

/* `entry` is a d_type and a name. */
static int meet_entry(struct search *search, struct searcher *searcher,
                      const struct directory *parent, int fd, const uint8_t *entry)
{
	const struct worktree *worktree = search->worktree;
	const char *path = (const char *)searcher->path.data;
	struct suspect suspect = { 0 };
	struct stat status;

	if (*entry == DT_DIR)
		return meet_directory(search, searcher, parent, path);
	suspect.old = parent->holds_tracked ? snapshot_find(&worktree->files, path) : NULL;
	if (fstatat(fd, (const char *)entry + 1, &status, AT_SYMLINK_NOFOLLOW))
		return errno == ENOENT ? 0 : fail_errno("cannot look at %s", path);
	if (S_ISDIR(status.st_mode))
		return meet_directory(search, searcher, parent, path);
	suspect.special = !S_ISREG(status.st_mode) && !S_ISLNK(status.st_mode);
	if (!suspect.old &&
	    (suspect.special || parent->ignored || ignore_matches(parent->rules, path, false)))
		return 0;
	mark_seen(search, suspect.old);
	suspect.now.mode = worktree_mode(worktree, status.st_mode, suspect.old);
	suspect.now.stamp = stamp_of(&status);
	if (suspect.old && suspect.old->mode == suspect.now.mode &&
	    stamp_equal(&suspect.old->stamp, &suspect.now.stamp))
		return 0;
	return add_suspect(&searcher->found, path, suspect);
}

/* 1 if `path` holds a git repository, with its HEAD in `out` if that is a commit; else 0. */
static int read_nested_head(struct oid *out, const struct worktree *worktree, const char *path)
{
	char *location = mem_printf("%s/%s/.git", worktree->top, path);
	git_repository *nested = NULL;
	struct stat status;
	git_oid head;
	int result;

	if (!location)
		return SECVC_ENOMEM;
	git_libgit2_init();
	result = git_repository_open_ext(
		&nested, location, GIT_REPOSITORY_OPEN_NO_SEARCH | GIT_REPOSITORY_OPEN_NO_DOTGIT,
		NULL);
	if (!result && !git_reference_name_to_id(&head, nested, "HEAD"))
		memcpy(out, head.id, OID_SIZE);
	if (result && result != GIT_ENOTFOUND && !stat(location, &status) &&
	    S_ISDIR(status.st_mode))
		result = fail(SECVC_EIO, "cannot read the git repository in %s: %s", path,
		              git_error_last() ? git_error_last()->message : "unknown error");
	else
		result = !result;
	git_repository_free(nested);
	git_libgit2_shutdown();
	free(location);
	return result;
}

/* 1 if the directory stands for a commit of another repository, and so is not to be searched. */
static int meet_submodule(struct search *search, struct searcher *searcher,
                          const struct directory *directory, bool has_git)
{
	struct suspect suspect = { .now.mode = MODE_SUBMODULE, .old = directory->old };
	bool was_one = suspect.old && suspect.old->mode == MODE_SUBMODULE;
	int result = 0;
	char *path;

	if (!*directory->path || directory->holds_tracked || (!has_git && !was_one))
		return 0;
	path = mem_dup(directory->path, strlen(directory->path) - 1);
	if (!path)
		return SECVC_ENOMEM;
	if (has_git)
		result = read_nested_head(&suspect.now.id, search->worktree, path);
	if (was_one && oid_is_zero(&suspect.now.id))
		suspect.now.id = suspect.old->id;
	if (result > 0 || (!result && was_one)) {
		mark_seen(search, suspect.old);
		result = tracked_same(suspect.old, &suspect.now)
		                 ? 0
		                 : add_suspect(&searcher->found, path, suspect);
		result = result ? result : 1;
	}
	free(path);
	return result;
}

struct landmarks {
	bool git, gitignore;
};

static void note_name(struct buf *names, struct landmarks *marks, const struct dirent64 *entry)
{
	const char *name = entry->d_name;

	if (*name == '.') {
		marks->git = marks->git || !strcmp(name, ".git");
		marks->gitignore = marks->gitignore || !strcmp(name, ".gitignore");
		if (!name[1] || !strcmp(name, "..") || !strcmp(name, ".git") ||
		    !strcmp(name, ".secvc") ||
		    !strncmp(name, TEMPORARY_PREFIX, strlen(TEMPORARY_PREFIX)))
			return;
	}
	buf_add_byte(names, entry->d_type);
	buf_add(names, name, strlen(name) + 1);
}

/* fdopendir() would make three more calls to the kernel for each directory. */
static int list_names(struct buf *names, struct landmarks *marks, int fd, const char *path)
{
	struct dirent64 entries[64];
	ssize_t size;

	names->size = 0;
	while ((size = getdents64(fd, entries, sizeof(entries))) > 0) {
		for (ssize_t at = 0; at < size;) {
			const struct dirent64 *entry = (const void *)((const char *)entries + at);

			note_name(names, marks, entry);
			at += entry->d_reclen;
		}
	}
	return size && errno != ENOENT ? fail_errno("cannot list %s", *path ? path : ".")
	                               : buf_status(names);
}

static int set_path(struct buf *path, const struct directory *directory, const char *name)
{
	path->size = 0;
	buf_add_text(path, directory->path);
	buf_add(path, name, strlen(name) + 1);
	return buf_status(path);
}

static int load_own_rules(struct search *search, struct buf *path, struct directory *directory)
{
	struct worktree *worktree = search->worktree;
	int error = set_path(path, directory, ".gitignore");

	directory->own.outer = directory->rules;
	directory->own.directory_length = strlen(directory->path);
	directory->rules = &directory->own;
	if (!error)
		error = rules_load(&directory->own.text, worktree->root, (const char *)path->data,
		                   &worktree->repo->monitor);
	return error ? error : ignore_parse(&directory->own);
}

static int search_open(struct search *search, struct searcher *searcher,
                       struct directory *directory, int fd)
{
	struct landmarks marks = { 0 };
	int error = list_names(&searcher->names, &marks, fd, directory->path);

	if (!error)
		error = meet_submodule(search, searcher, directory, marks.git);
	if (!error && marks.gitignore && !directory->ignored)
		error = load_own_rules(search, &searcher->path, directory);
	for (size_t at = 0; !error && at < searcher->names.size;) {
		const uint8_t *entry = searcher->names.data + at;

		at += strlen((const char *)entry + 1) + 2;
		error = set_path(&searcher->path, directory, (const char *)entry + 1);
		if (!error)
			error = meet_entry(search, searcher, directory, fd, entry);
	}
	return MIN(error, 0);
}

static int search_directory(struct search *search, struct searcher *searcher,
                            struct directory *directory)
{
	const char *path = *directory->path ? directory->path : ".";
	int fd = openat(search->worktree->root, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error;

	if (fd >= 0) {
		error = search_open(search, searcher, directory, fd);
		close(fd);
		return error;
	}
	error = errno == ENOENT ? 0 : fail_errno("cannot list %s", path);
	if (error && errno == EACCES) {
		monitor_warn(&search->worktree->repo->monitor, "%s", secvc_error());
		leave_alone(search, directory->path);
		if (directory->old && directory->old->mode == MODE_SUBMODULE)
			mark_seen(search, directory->old);
		error = 0;
	}
	return error;
}

static int search_task(void *context, size_t task, uint32_t worker)
{
	struct search *search = context;
	size_t first = search->level_start + task * DIRECTORIES_PER_TASK;
	int error = 0;

	for (size_t i = first; i < MIN(first + DIRECTORIES_PER_TASK, search->count) && !error; i++)
		error = search_directory(search, &search->searchers[worker],
		                         search->directories[i]);
	return error;
}

/* Make a level of the subdirectories found, or after a failure free them. */
static int gather_level(struct search *search, int error)
{
	search->level_start = search->count;
	for (size_t i = 0; i < WORKERS_MAX; i++) {
		struct directory *directory;

		while ((directory = search->searchers[i].subdirectories)) {
			search->searchers[i].subdirectories = directory->next;
			/* NOLINTNEXTLINE(bugprone-sizeof-expression): an array of pointers */
			if (error || (error = ARRAY_RESERVE(search->directories, search->capacity,
			                                    search->count + 1)))
				free(directory);
			else
				search->directories[search->count++] = directory;
		}
	}
	return error;
}

static int search_all(struct search *search, const struct ignore_rules *rules)
{
	struct directory *top = directory_new("");
	int error;

	if (!top)
		return SECVC_ENOMEM;
	top->rules = rules;
	top->holds_tracked = true;
	search->searchers[0].subdirectories = top;
	for (error = gather_level(search, 0); !error && search->level_start < search->count;) {
		size_t count = search->count - search->level_start;

		error = parallel_for((count + DIRECTORIES_PER_TASK - 1) / DIRECTORIES_PER_TASK,
		                     parallel_cores(), search_task, search);
		error = gather_level(search, error);
	}
	return error;
}

static int compare_suspects(const void *a, const void *b)
{
	return strcmp(((const struct suspect *)a)->now.path, ((const struct suspect *)b)->now.path);
}

static int collect(struct lineup *out, struct search *search)
{
	struct snapshot *files = &search->worktree->files;
	int error = 0;

	for (size_t i = 0; i < WORKERS_MAX; i++) {
		struct lineup *found = &search->searchers[i].found;

		if (ARRAY_RESERVE(out->items, out->capacity, out->count + found->count))
			return SECVC_ENOMEM;
		while (found->count)
			out->items[out->count++] = found->items[--found->count];
	}
	for (size_t i = 0; i < files->count && !error; i++)
		if (!search->seen[i])
			error = add_suspect(out, files->files[i].path,
			                    (struct suspect){ .old = &files->files[i] });
	array_sort(out->items, out->count, sizeof(*out->items), compare_suspects);
	return error;
}

/* `rules` are the user's own, and over them those of the workspace. */
static int load_outer_rules(struct ignore_rules rules[2], const struct worktree *worktree)
{
	struct monitor *monitor = &worktree->repo->monitor;
	struct buf path = { 0 };
	int error = gitconfig_user_file(&path, &worktree->config, "core.excludesfile", "ignore");

	rules[1].outer = &rules[0];
	if (!error)
		error = rules_load(&rules[0].text, AT_FDCWD, buf_text(&path), monitor);
	if (!error)
		error = rules_load(&rules[1].text, worktree->root, ".secvc/info/exclude", monitor);
	for (size_t i = 0; i < 2 && !error; i++)
		error = ignore_parse(&rules[i]);
	buf_release(&path);
	return error;
}

int lineup_take(struct lineup *out, struct worktree *worktree)
{
	struct search search = { worktree,
		                 .seen = mem_zalloc(worktree->files.count, sizeof(bool)) };
	struct ignore_rules rules[2] = { { 0 } };
	int error = search.seen ? load_outer_rules(rules, worktree) : SECVC_ENOMEM;

	*out = (struct lineup){ 0 };
	if (!error)
		error = search_all(&search, &rules[1]);
	if (!error)
		error = collect(out, &search);
	for (size_t i = 0; i < WORKERS_MAX; i++) {
		lineup_release(&search.searchers[i].found);
		buf_release(&search.searchers[i].names);
		buf_release(&search.searchers[i].path);
	}
	for (size_t i = 0; i < search.count; i++) {
		ignore_release(&search.directories[i]->own);
		free(search.directories[i]);
	}
	free(search.directories);
	free(search.seen);
	ignore_release(&rules[0]);
	ignore_release(&rules[1]);
	return error;
}

void lineup_release(struct lineup *lineup)
{
	for (size_t i = 0; i < lineup->count; i++)
		free(lineup->items[i].now.path);
	free(lineup->items);
	*lineup = (struct lineup){ 0 };
}

void lineup_filter(struct lineup *lineup, bool (*keep)(void *payload, const struct suspect *),
                   void *payload)
{
	size_t kept = 0;

	for (size_t i = 0; i < lineup->count; i++) {
		if (keep(payload, &lineup->items[i]))
			lineup->items[kept++] = lineup->items[i];
		else
			free(lineup->items[i].now.path);
	}
	lineup->count = kept;
}
