/* The back end for git objects. */
#include "git/backend.h"

#include <git2.h>
#include <git2/sys/odb_backend.h>

#include "store/store.h"

struct odb {
	git_odb_backend backend;
	secvc_store *repo;
};

static secvc_store *repo_of(git_odb_backend *backend)
{
	return ((struct odb *)backend)->repo;
}

static const struct oid *ours(const git_oid *id)
{
	return (const struct oid *)id->id;
}

static int odb_read(void **data, size_t *size, git_object_t *type, git_odb_backend *backend,
                    const git_oid *id)
{
	struct content content;
	int error = repo_read(&content, repo_of(backend), ours(id), SIZE_MAX);

	if (error)
		return backend_result(error);
	*size = (size_t)content.size;
	*type = (git_object_t)content.type;
	*data = git_odb_backend_data_alloc(backend, *size + 1);
	if (*data)
		memcpy(*data, content.data, *size + 1);
	free(content.data);
	return *data ? 0 : GIT_ERROR;
}

static int odb_read_header(size_t *size, git_object_t *type, git_odb_backend *backend,
                           const git_oid *id)
{
	struct content content;
	int error = repo_read(&content, repo_of(backend), ours(id), 0);

	*size = (size_t)content.size;
	*type = (git_object_t)content.type;
	free(content.data);
	return backend_result(error);
}

/* libgit2 has no way to be told that the answer is unknown; a read then gives the reason. */
static int odb_exists(git_odb_backend *backend, const git_oid *id)
{
	return repo_has(repo_of(backend), ours(id)) != 0;
}

static int odb_exists_prefix(git_oid *out, git_odb_backend *backend, const git_oid *prefix,
                             size_t digits)
{
	struct oid found[2];
	int count =
		repo_find_prefix(found, ARRAY_SIZE(found), repo_of(backend), ours(prefix), digits);

	if (count == 1)
		return git_oid_fromraw(out, found[0].bytes);
	if (count <= 0)
		return backend_result(
			count ? count : fail(SECVC_ENOTFOUND, "no ID begins with those digits"));
	git_error_set_str(GIT_ERROR_ODB, "the short ID is ambiguous");
	return GIT_EAMBIGUOUS;
}

static int odb_read_prefix(git_oid *out, void **data, size_t *size, git_object_t *type,
                           git_odb_backend *backend, const git_oid *prefix, size_t digits)
{
	int error = odb_exists_prefix(out, backend, prefix, digits);

	return error ? error : odb_read(data, size, type, backend, out);
}

/* A git object that is in several packs is passed more than once, as libgit2's own back ends do. */
static int odb_foreach(git_odb_backend *backend, git_odb_foreach_cb each, void *payload)
{
	struct state *state;
	int result = backend_result(repo_state(&state, repo_of(backend)));

	for (size_t i = 0; !result && i < state->reader.count; i++) {
		struct pack *pack = state->reader.packs[i];

		for (uint32_t rank = 0; rank < pack->info.count && !result; rank++) {
			const struct oid *id;
			uint32_t ordinal;
			git_oid theirs;

			result = backend_result(index_row(&id, &ordinal, pack, rank));
			if (result ||
			    pack->index->frames[index_frame_of(pack->index, ordinal)].kind ==
			            FRAME_OBJECTS)
				continue;
			git_oid_fromraw(&theirs, id->bytes);
			result = each(&theirs, payload);
		}
	}
	return result;
}

static void odb_free(git_odb_backend *backend)
{
	free(backend);
}

git_odb_backend *odb_backend_new(secvc_store *repo)
{
	struct odb *odb = mem_zalloc(1, sizeof(*odb));

	if (!odb)
		return NULL;
	odb->repo = repo;
	odb->backend = (git_odb_backend){
		.version = GIT_ODB_BACKEND_VERSION,
		.read = odb_read,
		.read_prefix = odb_read_prefix,
		.read_header = odb_read_header,
		.exists = odb_exists,
		.exists_prefix = odb_exists_prefix,
		.foreach = odb_foreach,
		.free = odb_free,
	};
	return &odb->backend;
}
