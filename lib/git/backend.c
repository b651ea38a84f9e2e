#include "git/backend.h"

#include <git2.h>
#include <git2/sys/odb_backend.h>
#include <git2/sys/refdb_backend.h>
#include <git2/sys/repository.h>

int backend_result(int error)
{
	if (error >= 0)
		return error;
	git_error_set_str(error == SECVC_ENOMEM ? GIT_ERROR_NOMEMORY : GIT_ERROR_ODB,
	                  secvc_error());
	return error == SECVC_ENOTFOUND ? GIT_ENOTFOUND : GIT_ERROR;
}

static int attach_objects(git_repository *git, secvc_store *repo)
{
	git_odb_backend *backend = odb_backend_new(repo);
	git_odb *odb = NULL;
	int error = backend ? git_odb_new(&odb) : backend_result(SECVC_ENOMEM);

	if (!error)
		error = git_odb_add_backend(odb, backend, 1);
	if (error)
		free(backend);
	else
		error = git_repository_set_odb(git, odb);
	git_odb_free(odb);
	return error;
}

static int attach_refs(git_repository *git, secvc_store *repo)
{
	git_refdb_backend *backend = refdb_backend_new(repo);
	git_refdb *refdb = NULL;
	int error = backend ? git_refdb_new(&refdb, git) : backend_result(SECVC_ENOMEM);

	if (!error)
		error = git_refdb_set_backend(refdb, backend);
	if (error)
		free(backend);
	else
		error = git_repository_set_refdb(git, refdb);
	git_refdb_free(refdb);
	return error;
}

/* Given none, libgit2 would look for its config and index in a git directory, which there is not.
 */
static int attach_surroundings(git_repository *git, const secvc_store *repo)
{
	git_config *config = NULL;
	git_index *index = NULL;
	int error = git_config_open_default(&config);

	if (!error)
		error = git_repository_set_config(git, config);
	if (!error)
		error = git_index_new(&index);
	if (!error)
		error = git_repository_set_index(git, index);
	if (!error && repo->workdir)
		error = git_repository_set_workdir(git, repo->workdir, 0);
	git_config_free(config);
	git_index_free(index);
	return error;
}

int secvc_repository(git_repository **out, secvc_store *repo)
{
	if (!repo->git) {
		if (git_libgit2_init() < 0)
			return fail(SECVC_EIO, "cannot start libgit2");
		if (git_repository_new(&repo->git) || attach_objects(repo->git, repo) ||
		    attach_refs(repo->git, repo) || attach_surroundings(repo->git, repo)) {
			const git_error *cause = git_error_last();
			int error = !cause || cause->klass == GIT_ERROR_NOMEMORY
			                    ? fail_memory()
			                    : fail(SECVC_EIO, "cannot set up libgit2: %s",
			                           cause->message);

			git_repository_free(repo->git);
			repo->git = NULL;
			git_libgit2_shutdown();
			return error;
		}
	}
	*out = repo->git;
	return 0;
}

void backend_close(secvc_store *repo)
{
	if (!repo->git)
		return;
	git_repository_free(repo->git);
	git_libgit2_shutdown();
}
