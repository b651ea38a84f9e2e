/* The back end for refs. HEAD is the workspace's, where there is one. */
#include "git/backend.h"

#include <fnmatch.h>
#include <git2.h>
#include <git2/sys/refdb_backend.h>
#include <git2/sys/refs.h>

#include "git/head.h"

struct refdb {
	git_refdb_backend backend;
	secvc_store *repo;
};

struct iterator {
	git_reference_iterator base;
	struct refs refs; /* owned by a state, which outlives the iterator */
	size_t next;
	char glob[];
};

static int to_reference(git_reference **out, const char *name, const struct ref *ref)
{
	git_oid id;

	git_oid_fromraw(&id, ref->id.bytes);
	*out = ref->target ? git_reference__alloc_symbolic(name, ref->target)
	                   : git_reference__alloc(name, &id, NULL);
	return *out ? 0 : GIT_ERROR;
}

static int refdb_lookup(git_reference **out, git_refdb_backend *backend, const char *name)
{
	secvc_store *repo = ((struct refdb *)backend)->repo;
	const struct refs *refs;
	struct ref head = { 0 };
	const struct ref *ref = &head;
	int error = repo_refs(&refs, repo);

	if (!error && !strcmp(name, "HEAD"))
		error = head_read(&head, repo);
	else if (!error)
		ref = refs_find(refs, name);
	if (!error && !ref)
		error = fail(SECVC_ENOTFOUND, "there is no ref %s", name);
	error = error ? backend_result(error) : to_reference(out, name, ref);
	free(head.target);
	return error;
}

static int refdb_exists(int *exists, git_refdb_backend *backend, const char *name)
{
	git_reference *reference = NULL;
	int error = refdb_lookup(&reference, backend, name);

	*exists = !error;
	git_reference_free(reference);
	return error == GIT_ENOTFOUND ? 0 : error;
}

static const struct ref *advance(struct iterator *iterator)
{
	while (iterator->next < iterator->refs.count) {
		const struct ref *ref = &iterator->refs.items[iterator->next++];

		if (strcmp(ref->name, "HEAD") != 0 && !fnmatch(iterator->glob, ref->name, 0))
			return ref;
	}
	return NULL;
}

static int iterator_next(git_reference **out, git_reference_iterator *iterator)
{
	const struct ref *ref = advance((struct iterator *)iterator);

	return ref ? to_reference(out, ref->name, ref) : GIT_ITEROVER;
}

static int iterator_next_name(const char **out, git_reference_iterator *iterator)
{
	const struct ref *ref = advance((struct iterator *)iterator);

	*out = ref ? ref->name : NULL;
	return ref ? 0 : GIT_ITEROVER;
}

static void iterator_free(git_reference_iterator *iterator)
{
	free(iterator);
}

static int refdb_iterator(git_reference_iterator **out, git_refdb_backend *backend,
                          const char *glob)
{
	const char *pattern = glob ? glob : "*";
	const struct refs *refs;
	struct iterator *iterator;
	int error = repo_refs(&refs, ((struct refdb *)backend)->repo);

	if (error)
		return backend_result(error);
	iterator = mem_zalloc(1, sizeof(*iterator) + strlen(pattern) + 1);
	if (!iterator)
		return backend_result(SECVC_ENOMEM);
	iterator->base.next = iterator_next;
	iterator->base.next_name = iterator_next_name;
	iterator->base.free = iterator_free;
	iterator->refs = *refs;
	memcpy(iterator->glob, pattern, strlen(pattern) + 1);
	*out = &iterator->base;
	return 0;
}

/* libgit2 calls what follows without looking whether a back end has it. */
static int refuse(void)
{
	return backend_result(fail(SECVC_EUNSUPPORTED,
	                           "through libgit2 a store is read-only, and has no reflogs"));
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

static int refdb_write(git_refdb_backend *backend, const git_reference *ref, int force,
                       const git_signature *who, const char *message, const git_oid *old,
                       const char *old_target)
{
	return refuse();
}

static int refdb_rename(git_reference **out, git_refdb_backend *backend, const char *old_name,
                        const char *new_name, int force, const git_signature *who,
                        const char *message)
{
	return refuse();
}

static int refdb_delete(git_refdb_backend *backend, const char *name, const git_oid *old,
                        const char *old_target)
{
	return refuse();
}

static int refdb_has_log(git_refdb_backend *backend, const char *name)
{
	return 0;
}

static int refdb_change_log(git_refdb_backend *backend, const char *name)
{
	return refuse();
}

static int refdb_read_log(git_reflog **out, git_refdb_backend *backend, const char *name)
{
	return refuse();
}

static int refdb_write_log(git_refdb_backend *backend, git_reflog *reflog)
{
	return refuse();
}

static int refdb_rename_log(git_refdb_backend *backend, const char *old_name, const char *new_name)
{
	return refuse();
}

/* NOLINTEND(misc-unused-parameters) */
#pragma GCC diagnostic pop

static void refdb_free(git_refdb_backend *backend)
{
	free(backend);
}

git_refdb_backend *refdb_backend_new(secvc_store *repo)
{
	struct refdb *refdb = mem_zalloc(1, sizeof(*refdb));

	if (!refdb)
		return NULL;
	refdb->repo = repo;
	refdb->backend = (git_refdb_backend){
		.version = GIT_REFDB_BACKEND_VERSION,
		.exists = refdb_exists,
		.lookup = refdb_lookup,
		.iterator = refdb_iterator,
		.write = refdb_write,
		.rename = refdb_rename,
		.del = refdb_delete,
		.has_log = refdb_has_log,
		.ensure_log = refdb_change_log,
		.reflog_read = refdb_read_log,
		.reflog_write = refdb_write_log,
		.reflog_rename = refdb_rename_log,
		.reflog_delete = refdb_change_log,
		.free = refdb_free,
	};
	return &refdb->backend;
}
