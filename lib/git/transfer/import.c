/* Copying a git repository into a store. The source is checked before anything is made. */
#include <dirent.h>
#include <fnmatch.h>
#include <git2.h>
#include <unistd.h>

#include "git/head.h"
#include "git/open.h"
#include "git/transfer/download.h"
#include "git/transfer/inbound.h"
#include "secvc/transfer.h"
#include "secvc/workspace.h"
#include "util/file.h"

#define REFUSALS_SHOWN 10

struct import {
	secvc_import_options options;
	struct download download;
	struct gitdir *gitdir;
	struct inbound inbound;
	struct refs theirs; /* the source's refs, less those that the globs leave out */
	secvc_store *repo;
	bool created;
	/* Of the last attempt to publish: */
	bool first;          /* the store had no history */
	struct refs changes; /* sorted */
};

/* A glob may leave out refs/, refs/heads/ or refs/tags/, and matches all under a directory. */
static bool glob_matches(const char *glob, const char *name)
{
	static const char *const prefixes[] = { "", "refs/", BRANCH_PREFIX, TAG_PREFIX };

	for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
		size_t length = strlen(prefixes[i]);

		if (!strncmp(name, prefixes[i], length) &&
		    !fnmatch(glob, name + length, FNM_LEADING_DIR))
			return true;
	}
	return false;
}

static bool is_chosen(void *payload, const char *name)
{
	const secvc_import_options *options = payload;

	for (size_t i = 0; i < options->ref_count; i++)
		if (glob_matches(options->refs[i], name))
			return true;
	return !options->ref_count;
}

static int check_globs(const secvc_import_options *options, const struct refs *refs)
{
	for (size_t i = 0; i < options->ref_count; i++) {
		size_t at = 0;

		while (at < refs->count && !glob_matches(options->refs[i], refs->items[at].name))
			at++;
		if (at == refs->count)
			return fail(SECVC_ENOTFOUND, "no ref matches %s", options->refs[i]);
	}
	return 0;
}

/* HEAD comes with its branch. A symbolic ref that comes without its target becomes a direct one. */
static int choose_refs(struct import *import, const struct refs *all)
{
	struct gitobjects *objects = &import->gitdir->objects;
	secvc_import_options *options = &import->options;
	int error = options->prune ? 0 : check_globs(options, all);

	for (size_t i = 0; i < all->count && !error; i++) {
		struct ref ref = all->items[i];
		const struct ref *end = refs_follow(all, ref.name);
		bool has_target = ref.target && is_chosen(options, ref.target);

		if (!is_chosen(options, ref.name) && !(has_target && !strcmp(ref.name, "HEAD")))
			continue;
		if (end && !has_target)
			ref = (struct ref){ .name = ref.name, .id = end->id };
		if (end && !gitobjects_has(objects, &end->id))
			return fail(SECVC_ECORRUPT, "%s names %s, which is missing\n%s", end->name,
			            oid_hex(&end->id), objects->why_missing);
		error = refs_add(&import->theirs, &ref);
	}
	return error;
}

static int open_url(struct import *import, const char *url, const secvc_observer *observer)
{
	struct monitor monitor;
	int error = monitor_init(&monitor, observer);

	import->download.wanted = import->options.ref_count ? is_chosen : NULL;
	import->download.payload = &import->options;
	if (!error)
		error = download_run(&import->download, url, &monitor);
	monitor_release(&monitor);
	if (!error)
		error = gitdir_open(&import->gitdir, import->download.path, 0);
	if (error)
		return error;
	import->gitdir->objects.why_missing =
		"the server did not send it: its repository is shallow, partial or damaged";
	return choose_refs(import, &import->download.refs);
}

static int open_path(struct import *import, const char *source)
{
	char *path = download_local_path(source);
	int error = path ? gitdir_open(&import->gitdir, path, 0) : SECVC_ENOMEM;
	struct refs all = { 0 };

	if (!error)
		error = gitdir_refs(&all, import->gitdir);
	if (!error)
		error = choose_refs(import, &all);
	refs_release(&all);
	free(path);
	return error;
}

/* 1, 0 or an error. */
static int is_workspace(const char *dir)
{
	char *path = mem_printf("%s/.secvc", dir);
	int status = path ? !access(path, F_OK) : SECVC_ENOMEM;

	free(path);
	return status;
}

/* Set `out` to the nearest workspace at or above the current directory, if there is one. */
static int find_workspace(char **out)
{
	char *path = NULL;
	int status = path_resolve(&path, ".");

	while (!status && !(status = is_workspace(path)) && *path)
		*strrchr(path, '/') = '\0';
	if (status > 0)
		*out = path;
	else
		free(path);
	return MIN(status, 0);
}

static int open_store(struct import *import, const char *dir, const secvc_observer *observer)
{
	const secvc_shape *shape = import->options.shape;
	char *found = NULL;
	int status = dir ? 0 : find_workspace(&found);

	if (!dir)
		dir = found ? found : ".";
	if (!status)
		status = workspace_exists(dir);
	if (!status) {
		status = secvc_init(&import->repo, dir, shape, observer);
		import->created = !status;
	} else if (status > 0) {
		status = secvc_open(&import->repo, dir, 0, observer);
		if (!status && shape)
			status = repo_check_shape(import->repo, shape);
	}
	free(found);
	return status;
}

static int find_changes(struct import *import, const struct refs *ours)
{
	const struct refs *theirs = &import->theirs;
	struct refs *changes = &import->changes;
	char name[] = "HEAD";
	struct ref head = { .name = name };
	int error = 0;

	refs_release(changes);
	import->first = true;
	for (size_t i = 0; i < ours->count && !error; i++) {
		struct ref gone = { .name = ours->items[i].name };
		bool is_head = !strcmp(gone.name, name);

		import->first &= is_head && ours->items[i].target;
		if (import->options.prune && !is_head && !refs_find(theirs, gone.name) &&
		    is_chosen(&import->options, gone.name))
			error = refs_add(changes, &gone);
	}
	for (size_t i = 0; i < theirs->count && !error; i++)
		if (!ref_same(&theirs->items[i], refs_find(ours, theirs->items[i].name)))
			error = refs_add(changes, &theirs->items[i]);
	if (import->first && !refs_find(theirs, name))
		head.target = (char *)inbound_default_branch(theirs, NULL);
	if (!error && head.target)
		error = refs_add(changes, &head);
	refs_sort(changes);
	return error;
}

/* 1 if setting `ref` may leave behind history that `ours` reach, 0 if not, or an error. */
static int rewinds(struct import *import, const struct refs *ours, const struct ref *ref)
{
	const struct ref *from = refs_find(ours, ref->name);
	const struct ref *to = refs_follow(&import->theirs, ref->name);
	enum move move;
	int error;

	if (!from || from->target || (to && oid_equal(&from->id, &to->id)))
		return 0;
	if (!to)
		return 1;
	error = inbound_judge(&move, import->gitdir, &from->id, &to->id);
	return error ? error : move != MOVE_FORWARD;
}

static int judge(uint32_t *flags, struct import *import, const struct refs *ours)
{
	struct buf refused = { 0 };
	size_t count = 0;
	int error = 0;

	for (size_t i = 0; i < import->changes.count && !error; i++) {
		const struct ref *ref = &import->changes.items[i];
		int status = rewinds(import, ours, ref);

		error = MIN(status, 0);
		flags[i] = status > 0 ? REF_EXPECT | REF_REWIND : REF_EXPECT;
		if (status > 0 && ref_exists(ref) && !import->options.force &&
		    strcmp(ref->name, "HEAD") != 0 && count++ < REFUSALS_SHOWN)
			buf_printf(&refused, "\n  %.200s", ref->name);
	}
	if (count > REFUSALS_SHOWN)
		buf_printf(&refused, "\n  and %zu more", count - REFUSALS_SHOWN);
	if (!error && count)
		error = fail(SECVC_EREFUSED,
		             "these refs would move backwards or sideways:%s\nnothing has changed; "
		             "use --force to move them, or --ref to import others",
		             buf_text(&refused));
	buf_release(&refused);
	return error;
}

static int check_clashes(const struct import *import, const struct refs *ours)
{
	struct refs after = { 0 };
	int error = refs_overlay(&after, ours, &import->changes, false);

	for (size_t i = 0; i < import->changes.count && !error; i++) {
		const struct ref *ref = &import->changes.items[i];
		const struct ref *other = ref_exists(ref) ? refs_clash(&after, ref->name) : NULL;

		if (other)
			error = fail(
				SECVC_EEXISTS,
				"%s cannot exist beside %s\nnothing has changed; use --prune to "
				"delete the refs that the source no longer has",
				ref->name, other->name);
	}
	refs_release(&after);
	return error;
}

static int build(struct change *change, void *payload)
{
	struct import *import = payload;
	const struct ref *head = refs_follow(&import->theirs, "HEAD");
	const struct refs *ours;
	uint32_t *flags;
	int error = repo_refs(&ours, import->repo);

	if (!error)
		error = find_changes(import, ours);
	if (error || !import->changes.count)
		return error;
	flags = mem_zalloc(import->changes.count, sizeof(*flags));
	error = flags ? judge(flags, import, ours) : SECVC_ENOMEM;
	if (!error)
		error = check_clashes(import, ours);
	if (!error)
		error = inbound_copy(&import->inbound, change, head ? &head->id : NULL,
		                     &import->changes);
	for (size_t i = 0; i < import->changes.count && !error; i++)
		error = change_ref(change, &import->changes.items[i], flags[i]);
	free(flags);
	return error;
}

static int publish(struct import *import)
{
	int error;

	inbound_init(&import->inbound, import->gitdir);
	error = inbound_publish(import->repo, build, import);
	if (error)
		return error;
	inbound_warn(&import->inbound, &import->repo->monitor);
	for (size_t i = 0; import->options.changed && i < import->changes.count; i++) {
		const struct ref *ref = &import->changes.items[i];

		if (strcmp(ref->name, "HEAD") != 0)
			import->options.changed(import->options.payload, ref->name,
			                        !ref_exists(ref));
	}
	return 0;
}

static bool has_no_files(const char *workdir)
{
	DIR *directory = opendir(workdir);
	const struct dirent *entry;
	bool empty = directory;

	while (empty && (entry = readdir(directory)))
		empty = !strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..") ||
		        !strcmp(entry->d_name, ".secvc");
	if (directory)
		closedir(directory);
	return empty;
}

/* Whether the workspace is as secvc_init() made it, because an earlier import died too soon. */
static int is_untouched(secvc_store *repo)
{
	const struct refs *refs;
	struct ref head = { 0 };
	int result = repo_refs(&refs, repo);

	if (!result)
		result = head_read(&head, repo);
	if (!result)
		result = head.target && !refs_follow(refs, head.target) &&
		         has_no_files(repo->workdir);
	free(head.target);
	return result;
}

static int set_up_workspace(const struct import *import)
{
	const struct refs *refs;
	int error = import->first ? 1 : is_untouched(import->repo);

	if (!error)
		return 0;
	if (error > 0)
		error = repo_refs(&refs, import->repo);
	if (!error && refs_find(refs, "HEAD"))
		error = head_write(import->repo, refs_find(refs, "HEAD"));

	if (!error && !import->options.no_checkout && has_no_files(import->repo->workdir))
		error = secvc_checkout(import->repo, NULL);
	return error ? fail_within(error, "the history is imported, but not checked out") : 0;
}

static int run(struct import *import, const char *source, const char *dir,
               const secvc_observer *observer)
{
	char *name = download_public_name(source);
	int error = SECVC_ENOMEM;

	if (!name)
		return error;
	error = download_is_needed(source) ? open_url(import, source, observer)
	                                   : open_path(import, source);
	if (!error)
		error = open_store(import, dir, observer);
	if (!error)
		error = publish(import);
	if (error)
		error_prefix("cannot import %s", name);
	free(name);
	return error;
}

int secvc_import(const char *source, const char *dir, const secvc_import_options *options,
                 const secvc_observer *observer)
{
	struct saved_error saved = { 0 };
	struct import import = { 0 };
	int error = options_adopt(&import.options, sizeof(import.options), options);

	if (error)
		return error;
	/* Once, for the download, the source and the checkout. */
	if (git_libgit2_init() < 0)
		return fail(SECVC_EIO, "cannot start libgit2: %s", libgit2_message());
	error = run(&import, source, dir, observer);
	error_save(&saved, error);
	gitdir_close(import.gitdir);
	download_release(&import.download);
	if (!error)
		error_save(&saved, set_up_workspace(&import));
	if (error && import.created)
		repo_discard(import.repo);
	else
		secvc_close(import.repo);
	refs_release(&import.theirs);
	refs_release(&import.changes);
	git_libgit2_shutdown();
	return error_restore(&saved);
}
