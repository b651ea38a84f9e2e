#include "git/care/pathlog.h"

#include "git/revision.h"
#include "git/treediff.h"
#include "util/oidset.h"

struct step {
	struct oid commit;
	bool parents_done;
};

struct traced {
	struct oid tree;
	uint64_t time;
};

struct tracer {
	secvc_store *repo;
	const struct pathspec *paths;
	struct path_logs *out;
	struct oidset names;    /* hashes of paths, which number out->items */
	struct oidset versions; /* hashes of a path and a blob */
	struct oidset commits;  /* those entered, which number `traced` */
	struct traced *traced;
	struct step *stack;
	size_t traced_capacity, depth, stack_capacity;
	struct oid commit; /* the one being compared with its first parent */
	uint64_t time;
	bool merge;
};

static int log_of(struct path_log **out, struct tracer *tracer, const struct oid *name,
                  const char *path)
{
	struct path_logs *all = tracer->out;
	uint32_t number = 0;
	int added = ARRAY_RESERVE(all->items, all->capacity, all->count + 1);

	if (!added)
		added = oidset_add(&tracer->names, name, &number);
	if (added < 0)
		return added;
	*out = &all->items[number];
	if (added)
		all->items[all->count++] = (struct path_log){ .path = mem_strdup(path) };
	return (*out)->path ? 0 : SECVC_ENOMEM;
}

static int note_change(void *payload, const struct file_change *change)
{
	struct oid pair[2] = { change->new.id }, version;
	struct tracer *tracer = payload;
	struct path_log *log;
	int result;

	if (!change->new.mode || change->new.mode == MODE_SUBMODULE ||
	    (change->old.mode && oid_equal(&change->old.id, &change->new.id)))
		return 0;
	oid_of(&pair[1], TYPE_BLOB, change->path, strlen(change->path));
	oid_of(&version, TYPE_BLOB, pair, sizeof(pair));
	result = oidset_add(&tracer->versions, &version, NULL);
	if (result < 0 || (!result && tracer->merge))
		return result;
	result = log_of(&log, tracer, &pair[1], change->path);
	if (!result)
		result = ARRAY_RESERVE(log->versions, log->capacity, log->count + 1);
	if (!result)
		log->versions[log->count++] =
			(struct path_version){ tracer->commit, change->new.id, tracer->time };
	return result;
}

static int push(struct tracer *tracer, const struct oid *commit, bool parents_done)
{
	int error = ARRAY_RESERVE(tracer->stack, tracer->stack_capacity, tracer->depth + 1);

	if (!error)
		tracer->stack[tracer->depth++] = (struct step){ *commit, parents_done };
	return error;
}

/* The first parent goes on top, so that its line comes before those that are merged into it. */
static int enter(struct tracer *tracer, const struct commit_links *links)
{
	int error =
		ARRAY_RESERVE(tracer->traced, tracer->traced_capacity, tracer->commits.count + 1);

	if (error || oidset_add(&tracer->commits, &tracer->commit, NULL) < 0)
		return SECVC_ENOMEM;
	tracer->traced[tracer->commits.count - 1] = (struct traced){ links->tree, links->time };
	error = push(tracer, &tracer->commit, true);
	for (size_t i = links->parent_count; !error && i--;) {
		struct oid parent;

		commit_parent(&parent, links, i);
		error = push(tracer, &parent, false);
	}
	return error;
}

static int leave(struct tracer *tracer, const struct commit_links *links)
{
	struct traced *own = &tracer->traced[oidset_find(&tracer->commits, &tracer->commit)];
	const struct oid *old = NULL;

	for (size_t i = links->parent_count; i--;) {
		const struct traced *parent;
		struct oid id;

		commit_parent(&id, links, i);
		parent = &tracer->traced[oidset_find(&tracer->commits, &id)];
		own->time = MAX(own->time, parent->time + 1);
		old = &parent->tree;
	}
	tracer->time = own->time;
	tracer->merge = links->parent_count > 1;
	monitor_advance(&tracer->repo->monitor, 1);
	return treediff_each(tracer->repo, old, &links->tree, tracer->paths, note_change, tracer);
}

static int take_step(struct tracer *tracer)
{
	struct step step = tracer->stack[--tracer->depth];
	struct commit_links links;
	struct content commit;
	int error;

	if (!step.parents_done && oidset_has(&tracer->commits, &step.commit))
		return 0;
	tracer->commit = step.commit;
	error = repo_read(&commit, tracer->repo, &step.commit, 0);
	if (error)
		return error;
	error = commit.type == TYPE_COMMIT
	                ? commit_parse(&links, commit.data, commit.size)
	                : fail(SECVC_ECORRUPT, "parent %s is not a commit", oid_hex(&step.commit));
	if (!error)
		error = step.parents_done ? leave(tracer, &links) : enter(tracer, &links);
	free(commit.data);
	return error;
}

static int trace_from(struct tracer *tracer, struct oid tip)
{
	int error = object_peel(&tip, tracer->repo, TYPE_COMMIT);

	if (error == SECVC_EINVAL) /* a tag on a tree or a blob */
		return 0;
	if (!error)
		error = push(tracer, &tip, false);
	while (!error && tracer->depth)
		error = take_step(tracer);
	return error;
}

static int trace_all(struct tracer *tracer)
{
	const struct refs *refs;
	struct oid head;
	int error = revision_resolve(&head, tracer->repo, "HEAD");

	if (!error)
		error = trace_from(tracer, head);
	else if (error == SECVC_ENOTFOUND)
		error = 0;
	if (!error)
		error = repo_refs(&refs, tracer->repo);
	for (size_t i = 0; !error && i < refs->count; i++)
		if (!oid_is_zero(&refs->items[i].id))
			error = trace_from(tracer, refs->items[i].id);
	return error;
}

static int oldest_first(const void *left, const void *right)
{
	const struct path_version *a = left, *b = right;

	if (a->time != b->time)
		return a->time < b->time ? -1 : 1;
	return oid_compare(&a->commit, &b->commit);
}

static int longest_first(const void *left, const void *right)
{
	const struct path_log *a = left, *b = right;

	if (a->count != b->count)
		return a->count > b->count ? -1 : 1;
	return strcmp(a->path, b->path);
}

int path_logs_find(struct path_logs *out, secvc_store *repo, const struct pathspec *paths)
{
	struct tracer tracer = { .repo = repo, .paths = paths, .out = out };
	int error;

	*out = (struct path_logs){ 0 };
	monitor_phase(&repo->monitor, "Finding versions", 0);
	error = trace_all(&tracer);
	monitor_phase(&repo->monitor, NULL, 0);
	for (size_t i = 0; i < out->count; i++)
		array_sort(out->items[i].versions, out->items[i].count, sizeof(struct path_version),
		           oldest_first);
	if (!error)
		array_sort(out->items, out->count, sizeof(*out->items), longest_first);
	oidset_release(&tracer.names);
	oidset_release(&tracer.versions);
	oidset_release(&tracer.commits);
	free(tracer.traced);
	free(tracer.stack);
	return error;
}

void path_logs_release(struct path_logs *path_logs)
{
	for (size_t i = 0; i < path_logs->count; i++) {
		free(path_logs->items[i].path);
		free(path_logs->items[i].versions);
	}
	free(path_logs->items);
}
