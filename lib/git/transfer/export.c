/* A store written out as a bare git repository. HEAD comes last: without it, git sees none. */
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "git/head.h"
#include "git/transfer/missing.h"
#include "git/transfer/outbound.h"
#include "git/walk.h"
#include "util/file.h"

struct export_job {
	secvc_store *repo;
	secvc_export_options options;
	char *path, *objects;
	char *outermost; /* of the directories that were made for `path`, if any */
	bool claimed;
	struct refs refs;
	size_t missing;
};

static int set_head(struct refs *refs, struct ref head)
{
	char name[] = "HEAD";
	struct refs changes = { &head, 1, 1 }, old = *refs;
	int error;

	head.name = name;
	*refs = (struct refs){ 0 };
	error = refs_overlay(refs, &old, &changes, false);
	refs_release(&old);
	return error;
}

/* The store's HEAD is the one that a clone gets. The workspace's stands in while that is unborn. */
static int choose_head(struct export_job *job)
{
	struct ref own = { 0 };
	int error;

	if (refs_follow(&job->refs, "HEAD"))
		return 0;
	error = head_read(&own, job->repo);
	if (!error &&
	    (!refs_find(&job->refs, "HEAD") || !own.target || refs_follow(&job->refs, own.target)))
		error = set_head(&job->refs, own);
	free(own.target);
	return error;
}

static int load_refs(struct export_job *job)
{
	const struct refs *refs;
	int error = job->options.salvage ? repo_salvage(job->repo) : 0;

	if (!error)
		error = repo_refs(&refs, job->repo);
	for (size_t i = 0; !error && i < refs->count; i++) {
		const struct ref *ref = &refs->items[i];

		/* These become paths. */
		if (ref_name_is_valid(ref->name) &&
		    (!ref->target || ref_name_is_valid(ref->target)))
			error = refs_add(&job->refs, ref);
		else
			error = fail(SECVC_ECORRUPT, "git would not accept the ref %s", ref->name);
	}
	return error ? error : choose_head(job);
}

static int find_outermost(struct export_job *job)
{
	char *path = mem_strdup(job->path);

	while (path && access(path, F_OK)) {
		free(job->outermost);
		job->outermost = path;
		path = path_parent(path);
	}
	if (!path)
		return SECVC_ENOMEM;
	free(path);
	return 0;
}

static int check_vacant(struct export_job *job, const char *destination)
{
	int status = path_resolve(&job->path, destination);

	if (!status)
		status = directory_is_vacant(job->path);
	if (status < 0)
		return status;
	if (!status)
		return fail(SECVC_EEXISTS,
		            "it exists and is not an empty directory: name a new one");
	job->objects = mem_printf("%s/objects", job->path);
	return job->objects ? find_outermost(job) : SECVC_ENOMEM;
}

/* Of two exports to one place, only one makes `objects`, and only that one may clean up. */
static int claim(struct export_job *job)
{
	int error = directory_make(job->path);

	if (!error && mkdir(job->objects, 0777))
		error = fail_errno("cannot make the directory %s", job->objects);
	job->claimed = !error;
	return error;
}

/* It allocates nothing, as it may be run for want of memory. */
static void undo(const struct export_job *job)
{
	static const char *const names[] = { "HEAD", "config", "packed-refs", "refs", "objects" };
	char path[PATH_MAX + 16];

	for (size_t i = 0; i < ARRAY_SIZE(names) && job->claimed; i++) {
		(void)snprintf(path, sizeof(path), "%s/%s", job->path, names[i]);
		directory_remove(path);
	}
	if (!job->outermost)
		return;
	(void)snprintf(path, sizeof(path), "%s", job->path);
	for (; strlen(path) >= strlen(job->outermost); *strrchr(path, '/') = '\0')
		rmdir(path);
}

static int write_reachable(struct export_job *job)
{
	struct oidset tips = { 0 }, wanted = { 0 };
	int error = 0;

	for (size_t i = 0; i < job->refs.count && error >= 0; i++)
		if (!job->refs.items[i].target)
			error = oidset_add(&tips, &job->refs.items[i].id, NULL);
	if (error >= 0)
		error = walk_reachable(&wanted, &job->repo->source, tips.ids, tips.count, NULL, 0,
		                       &job->repo->monitor);
	if (!error)
		error = outbound_write(NULL, job->repo, job->objects, &wanted);
	oidset_release(&tips);
	oidset_release(&wanted);
	return error;
}

/* Git refuses to work beside a ref to nothing, so those are cleared, and then not written. */
static int write_intact(struct export_job *job)
{
	struct gitobjects written;
	int error = outbound_salvage(job->repo, job->objects);

	if (error)
		return error;
	error = gitobjects_init(&written, job->objects, NULL);
	if (!error)
		error = missing_report(&job->missing, &written, &job->refs, &job->options);
	for (size_t i = 0; i < job->refs.count && !error; i++) {
		struct ref *ref = &job->refs.items[i];

		if (ref->target || gitobjects_has(&written, &ref->id))
			continue;
		monitor_warn(&job->repo->monitor, "%s is left out: it names %s, which is lost",
		             ref->name, oid_hex(&ref->id));
		ref->id = (struct oid){ { 0 } };
	}
	gitobjects_release(&written);
	return error;
}

/* Write `text` at `name` in the repository, and empty it. */
static int write_file(const struct export_job *job, const char *name, struct buf *text)
{
	char *path = mem_printf("%s/%s", job->path, name);
	char *parent = path ? path_parent(path) : NULL;
	int error = parent ? buf_status(text) : SECVC_ENOMEM;

	if (!error)
		error = directory_make(parent);
	if (!error)
		error = file_replace(path, text->data, text->size, true);
	buf_release(text);
	free(parent);
	free(path);
	return error;
}

static int write_loose_ref(const struct export_job *job, const struct ref *ref)
{
	struct buf text = { 0 };

	if (ref->target || !ref_exists(ref))
		buf_printf(&text, "ref: %s\n", ref->target ? ref->target : "refs/heads/main");
	else
		buf_printf(&text, "%s\n", oid_hex(&ref->id));
	return write_file(job, ref->name, &text);
}

static int write_refs(const struct export_job *job)
{
	struct buf packed = { 0 };
	int error = 0;

	buf_add_text(&packed, "# pack-refs with: sorted \n");
	for (size_t i = 0; i < job->refs.count && !error; i++) {
		const struct ref *ref = &job->refs.items[i];

		if (!ref_exists(ref) || !strcmp(ref->name, "HEAD"))
			continue;
		if (ref->target)
			error = write_loose_ref(job, ref);
		else
			buf_printf(&packed, "%s %s\n", oid_hex(&ref->id), ref->name);
	}
	if (!error)
		error = write_file(job, "packed-refs", &packed);
	buf_release(&packed);
	return error ? error : write_loose_ref(job, refs_find(&job->refs, "HEAD"));
}

static int write_frame(const struct export_job *job)
{
	static const char *const directories[] = { "objects/info", "objects/pack", "refs/heads",
		                                   "refs/tags" };
	struct buf config = { 0 };
	int error = 0;

	for (size_t i = 0; i < ARRAY_SIZE(directories) && !error; i++) {
		char *path = mem_printf("%s/%s", job->path, directories[i]);

		error = path ? directory_make(path) : SECVC_ENOMEM;
		free(path);
	}
	if (error)
		return error;
	buf_add_text(&config, "[core]\n\trepositoryformatversion = 0\n\tfilemode = true\n"
	                      "\tbare = true\n");
	return write_file(job, "config", &config);
}

static int run(struct export_job *job, const char *destination)
{
	struct saved_error saved = { 0 };
	int error = check_vacant(job, destination);

	if (!error)
		error = load_refs(job);
	if (error)
		return error;
	error = claim(job);
	if (!error)
		error = write_frame(job);
	if (!error)
		error = job->options.salvage ? write_intact(job) : write_reachable(job);
	if (!error)
		error = write_refs(job);
	error_save(&saved, error);
	if (error)
		undo(job);
	return error_restore(&saved);
}

int secvc_export(secvc_store *store, const char *destination, const secvc_export_options *options)
{
	struct export_job job = { .repo = store };
	int error = options_adopt(&job.options, sizeof(job.options), options);

	if (!error)
		error = *destination ? run(&job, destination)
		                     : fail(SECVC_EINVAL, "the path is empty");
	if (error)
		error_prefix("cannot export to %s", destination);
	if (!error && job.missing)
		error = fail(SECVC_ECORRUPT,
		             "%s holds all that is intact, and lacks %zu git object%s", destination,
		             job.missing, job.missing == 1 ? "" : "s");
	else if (!error && store->rolled_back)
		error = fail(SECVC_ECORRUPT,
		             "%s holds an older state, and lacks the changes made since",
		             destination);
	refs_release(&job.refs);
	free(job.outermost);
	free(job.objects);
	free(job.path);
	return error;
}
