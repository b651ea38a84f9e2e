/* Making a store and its first workspace, and unmaking them. */
#include "git/open.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "git/head.h"
#include "git/settings.h"
#include "store/enrol.h"
#include "store/quorum.h"
#include "util/file.h"
#include "util/system.h"

/* Remember the directories on the way to `path` that do not exist yet, the outermost first. */
static int note_absent(secvc_store *repo, const char *path)
{
	char *prefix = mem_strdup(path);

	for (size_t i = 1; prefix && path[i - 1]; i++) {
		if (path[i] && path[i] != '/')
			continue;
		prefix[i] = '\0';
		if (access(prefix, F_OK))
			buf_add(&repo->created, prefix, i + 1);
		prefix[i] = path[i];
	}
	free(prefix);
	return prefix ? buf_status(&repo->created) : SECVC_ENOMEM;
}

/* Returns whether the file is gone. */
static bool remove_in(const char *directory, const char *name)
{
	char path[2 * LOCATION_MAX];

	return snprintf(path, sizeof(path), "%s/%s", directory, name) < (int)sizeof(path) &&
	       (!unlink(path) || errno == ENOENT);
}

/* Directories go only if they are empty, except the workspace's own. */
static void remove_created(secvc_store *repo)
{
	const char *paths = (const char *)repo->created.data;

	for (size_t end = repo->created.size; end;) {
		const char *previous = memrchr(paths, 0, end - 1);
		const char *path = previous ? previous + 1 : paths;

		if (!strcmp(path, repo->metadir))
			directory_remove(path);
		else
			rmdir(path);
		end = (size_t)(path - paths);
	}
}

static int note_creation(const secvc_store *repo, const struct store_id *id)
{
	char *path = mem_printf("%s/" CREATING_FILE, repo->metadir);
	int error = path ? file_replace(path, id, sizeof(*id), true) : SECVC_ENOMEM;

	free(path);
	return error;
}

/* Someone else may have found the store and written to it already, on any quorum of its nodes. */
static bool is_certainly_empty(struct store *store)
{
	const struct manifest *manifest;

	if (store_refresh(store))
		return false;
	manifest = &store->state->manifest;
	return !manifest->pack_count &&
	       count_voters(store, &manifest->roster) == manifest->roster.count;
}

/* Whatever cannot be deleted stays as a store, or as a creation that can be done again. */
void repo_discard(secvc_store *repo)
{
	struct saved_error reason = { 0 };

	error_save(&reason, SECVC_EIO);
	if (is_certainly_empty(repo->store)) {
		/* On a full disk there is no room for the note, and the store should go all the
		 * more. */
		(void)note_creation(repo, &repo->store->context.store);
		if (remove_in(repo->metadir, SETTINGS_FILE) && store_destroy(repo->store))
			remove_created(repo);
	}
	secvc_close(repo);
	error_restore(&reason);
}

/* Take the ID of a creation that was interrupted here, or note a new one. */
static int choose_id(struct store_id *id, const secvc_store *repo)
{
	char *path = mem_printf("%s/" CREATING_FILE, repo->metadir);
	struct buf earlier = { 0 };
	int error = path ? file_load(&earlier, path, sizeof(*id)) : SECVC_ENOMEM;

	if (!error && earlier.size == sizeof(*id)) {
		memcpy(id, earlier.data, sizeof(*id));
	} else if (error != SECVC_ENOMEM) {
		random_fill(id, sizeof(*id));
		error = note_creation(repo, id);
	}
	buf_release(&earlier);
	free(path);
	return error;
}

static int add_sites(secvc_store *repo, const secvc_shape *wanted, const struct shape *shape,
                     const char *home)
{
	int error = 0;

	for (uint32_t i = 0; i < shape->nodes && !error; i++) {
		char *own = wanted->node_count ? NULL : mem_printf("%s/%" PRIu32, home, i);
		struct site *site;

		error = own || wanted->node_count
		                ? store_add_site(&site, repo->store, own ? own : wanted->nodes[i],
		                                 0, true)
		                : SECVC_ENOMEM;
		if (!error && repo->store->site_count == i)
			error = fail(SECVC_EINVAL, "the node %s is named twice",
			             site_location(site));
		if (!error && !strcmp(site_location(site), repo->workdir))
			error = fail(SECVC_EINVAL, "a node cannot be the workspace itself");
		if (!error && !site->holder.node->remote)
			error = note_absent(repo, site_location(site));
		free(own);
	}
	return error;
}

static int make_nodes(bool *remains, secvc_store *repo, const secvc_shape *wanted,
                      const struct shape *shape)
{
	char *home = mem_printf("%s/" NODES_FOLDER, repo->metadir);
	struct store_id id;
	int error = home ? note_absent(repo, repo->metadir) : SECVC_ENOMEM;

	if (!error)
		error = directory_make(repo->metadir);
	if (!error)
		error = choose_id(&id, repo);
	if (!error)
		error = store_new(&repo->store, &repo->monitor, &id);
	if (!error)
		error = add_sites(repo, wanted, shape, home);
	if (!error)
		error = store_create(remains, repo->store, shape, home);
	free(home);
	return error;
}

static int make_workspace(secvc_store *repo)
{
	char branch[] = "refs/heads/main";
	int error = head_write(repo, &(struct ref){ .target = branch });

	repo->view = repo->store->state;
	if (!error)
		error = settings_save(repo);
	if (error)
		return error;
	remove_in(repo->metadir, CREATING_FILE);
	warn_of_shared_devices(repo->store, &repo->view->manifest.roster);
	return 0;
}

static int check_unused(secvc_store *repo)
{
	int error = settings_load(repo);

	if (error == SECVC_ENOTFOUND)
		return 0;
	return error == SECVC_ENOMEM
	               ? error
	               : fail(SECVC_EEXISTS, "%s is a workspace already", repo->workdir);
}

int secvc_init(secvc_store **out, const char *dir, const secvc_shape *options,
               const secvc_observer *observer)
{
	struct saved_error failure = { 0 };
	secvc_shape wanted;
	struct shape shape;
	bool remains = false;
	secvc_store *repo;
	int error = repo_new(&repo, observer);

	*out = NULL;
	if (!error)
		error = options_adopt(&wanted, sizeof(wanted), options);
	if (!error)
		error = shape_resolve(&shape, &wanted, NULL);
	if (!error)
		error = repo_set_workdir(repo, dir);
	if (!error)
		error = check_unused(repo);
	if (!error)
		error = make_nodes(&remains, repo, &wanted, &shape);
	if (error) {
		error_save(&failure, error);
		if (repo && !remains)
			remove_created(repo);
		secvc_close(repo);
		return error_restore(&failure);
	}
	error = make_workspace(repo);
	if (error)
		repo_discard(repo);
	else
		*out = repo;
	return error;
}

static bool is_seated_at(const secvc_store *repo, const char *location)
{
	char *path = NULL;
	bool seated = false;

	if (!location_is_remote(location) && !path_resolve(&path, location))
		location = path;
	for (size_t i = 0; i < repo->store->site_count; i++)
		seated |= !strcmp(site_location(repo->store->sites[i]), location);
	free(path);
	return seated;
}

int repo_check_shape(secvc_store *repo, const secvc_shape *options)
{
	struct state *state;
	secvc_shape wanted;
	struct shape shape;
	bool same;
	int error = repo_state(&state, repo);

	if (!error)
		error = options_adopt(&wanted, sizeof(wanted), options);
	if (!error)
		error = shape_resolve(&shape, &wanted, &state->manifest.shape);
	if (error)
		return error;
	same = shape_equal(&shape, &state->manifest.shape);
	for (size_t i = 0; i < wanted.node_count && same; i++)
		same = is_seated_at(repo, wanted.nodes[i]);
	return same ? 0
	            : fail(SECVC_EINVAL,
	                   "the store exists, with other settings; 'secvc reshape' changes them");
}
