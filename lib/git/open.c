/* Finding a store from a workspace or a node, and closing it. */
#include "git/open.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "git/backend.h"
#include "git/head.h"
#include "git/settings.h"
#include "store/quorum.h"
#include "util/file.h"

void secvc_close(secvc_store *repo)
{
	if (!repo)
		return;
	backend_close(repo);
	store_free(repo->store);
	monitor_release(&repo->monitor);
	pthread_mutex_destroy(&repo->reloading);
	buf_release(&repo->created);
	free(repo->workdir);
	free(repo->metadir);
	free(repo);
}

const char *secvc_workdir(const secvc_store *repo)
{
	return repo->workdir;
}

int repo_set_workdir(secvc_store *repo, const char *dir)
{
	char *resolved = NULL;
	int error = path_resolve(&resolved, dir);

	free(repo->workdir);
	free(repo->metadir);
	repo->workdir = resolved;
	repo->metadir = error ? NULL : mem_printf("%s/" META_FOLDER, resolved[1] ? resolved : "");
	return error || repo->metadir ? error : SECVC_ENOMEM;
}

static void warn_of_trouble(secvc_store *repo)
{
	const struct store *store = repo->store;
	const struct manifest *manifest = &store->state->manifest;
	const struct roster *roster = &manifest->roster;
	uint32_t present = 0, holding = 0;

	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = store_present(store, &roster->members[i]);

		present += site != NULL;
		holding += site && site_lists(site, &manifest->ballot, MANIFEST_SUFFIX);
	}
	if (present < roster->count) {
		error_record("only %" PRIu32 " of %" PRIu32
		             " nodes are reachable; run 'secvc fsck'",
		             present, roster->count);
		store_explain(store, roster);
		monitor_warn(&repo->monitor, "%s", secvc_error());
	}
	if (holding + roster->count - present < roster->quorum)
		monitor_warn(
			&repo->monitor,
			"the newest change is on only %" PRIu32 " of %" PRIu32
			" nodes: its writer has not finished or has died, and it may yet be undone",
			holding, roster->count);
}

static int load_state(secvc_store *repo, uint32_t flags)
{
	struct store *store = repo->store;
	int error;

	if (flags & SECVC_OPEN_DAMAGED)
		store_hush(store);
	error = store_refresh(store);
	repo->view = store->state;
	if (!error && !store->quiet)
		warn_of_trouble(repo);
	if (!store->quiet || !store->identified ||
	    (error != SECVC_EQUORUM && error != SECVC_ECORRUPT))
		return error;
	error_save(&repo->trouble, error);
	return 0;
}

static bool holds(const char *directory, const char *name)
{
	char path[2 * LOCATION_MAX];

	return snprintf(path, sizeof(path), "%s/%s", directory, name) < (int)sizeof(path) &&
	       !access(path, F_OK);
}

bool workspace_exists(const char *dir)
{
	return holds(dir, META_FOLDER "/" SETTINGS_FILE) ||
	       (holds(dir, META_FOLDER "/HEAD") && !holds(dir, META_FOLDER "/" CREATING_FILE));
}

/* Set the workdir to the nearest workspace, if there is one. */
static int find_workspace(secvc_store *repo, const char *location, bool search)
{
	char *path = NULL;
	int error = path_resolve(&path, location);

	while (!error && !holds(path, META_FOLDER "/" SETTINGS_FILE)) {
		char *slash = strrchr(path, '/');

		if (!search || !path[1] || holds(path, META_FOLDER)) {
			if (holds(path, META_FOLDER) && !holds(path, META_FOLDER "/" CREATING_FILE))
				error = fail(SECVC_ENOTFOUND,
				             "%s/" META_FOLDER
				             " names no store; 'secvc open' attaches it to "
				             "one, and 'secvc init' makes one",
				             path);
			free(path);
			return error;
		}
		slash[slash == path] = '\0';
	}
	if (!error)
		error = repo_set_workdir(repo, path);
	free(path);
	return error;
}

static int add_named_sites(secvc_store *repo, const char *const *nodes, size_t count)
{
	int error = store_new(&repo->store, &repo->monitor, NULL);

	for (size_t i = 0; i < count && !error; i++)
		error = store_add_site(NULL, repo->store, nodes[i], 0, true);
	return error;
}

static int open_location(secvc_store *repo, const char *location, uint32_t flags)
{
	const bool search = flags & SECVC_OPEN_SEARCH, remote = location_is_remote(location);
	int error = remote ? 0 : find_workspace(repo, location, search);
	size_t listed;

	if (error)
		return error;
	if (!repo->workdir && search && !remote && !holds(location, MARKER_NAME))
		return fail(SECVC_ENOTFOUND,
		            "not in a secvc workspace; 'secvc init' or 'secvc import' makes "
		            "one, and 'secvc open' finds an existing store");
	error = repo->workdir ? settings_load(repo) : add_named_sites(repo, &location, 1);
	if (error)
		return error;
	listed = repo->store->site_count;
	error = load_state(repo, flags);
	/* Another workspace has changed the members. Should this fail, they are found again next
	 * time. */
	if (!error && repo->workdir && repo->store->site_count > listed && !repo->trouble.code &&
	    repo->view->settled)
		settings_save(repo);
	return error;
}

int secvc_open(secvc_store **out, const char *location, uint32_t flags,
               const secvc_observer *observer)
{
	secvc_store *repo;
	int error = repo_new(&repo, observer);

	if (!error)
		error = open_location(repo, location, flags);
	if (error)
		secvc_close(repo);
	*out = error ? NULL : repo;
	return error;
}

static void warn_of_strangers(secvc_store *repo, size_t named)
{
	const struct store *store = repo->store;

	for (size_t i = 0; i < named && store->state; i++) {
		const struct site *site = store->sites[i];
		const struct member *member =
			roster_find(&store->state->manifest.roster, site->marker.node);
		const char *why = NULL;

		if (site->marking != MARKED)
			why = site->marking_trouble;
		else if (!store_owns(store, site))
			why = "it is a node of another store";
		else if (!member)
			why = "it has been replaced, or has left the store";
		else if (store_seat(store, member) != site)
			why = "it is a copy of another of the nodes";
		if (why)
			monitor_warn(&repo->monitor, "%s is not used: %s", site_location(site),
			             why);
	}
}

/* A workspace may be told again where its nodes are, but not be given another store. */
static int check_same_store(bool *existing, secvc_store *repo)
{
	struct store *wanted = repo->store;
	int error = settings_load(repo);

	*existing = error != SECVC_ENOTFOUND;
	if (!error && !store_id_equal(&repo->store->context.store, &wanted->context.store))
		error = fail(SECVC_EEXISTS, "%s is a workspace on another store", repo->workdir);
	if (repo->store != wanted)
		store_free(repo->store);
	repo->store = wanted;
	return error == SECVC_ENOTFOUND || error == SECVC_ECORRUPT ? 0 : error;
}

static int attach(secvc_store *repo, const char *dir, const char *const *nodes, size_t count,
                  uint32_t flags)
{
	struct ref head = { 0 };
	bool existing;
	size_t named;
	int error = count ? add_named_sites(repo, nodes, count)
	                  : fail(SECVC_EINVAL, "name at least one of the store's nodes");

	if (error)
		return error;
	named = repo->store->site_count;
	error = load_state(repo, flags);
	if (!error)
		warn_of_strangers(repo, named);
	if (!error && !repo->trouble.code)
		error = head_read(&head, repo);
	/* With the refs unreadable there is no HEAD to give it, but it can still be checked and
	 * repaired. */
	if (error == SECVC_ECORRUPT && flags & SECVC_OPEN_DAMAGED)
		error = 0;
	if (!error)
		error = repo_set_workdir(repo, dir);
	if (!error)
		error = check_same_store(&existing, repo);
	if (!error)
		error = directory_make(repo->metadir);
	if (!error && !existing && ref_exists(&head) && !holds(repo->metadir, "HEAD"))
		error = head_write(repo, &head);
	free(head.target);
	return error ? error : settings_save(repo);
}

int secvc_attach(secvc_store **out, const char *dir, const char *const *nodes, size_t node_count,
                 uint32_t flags, const secvc_observer *observer)
{
	secvc_store *repo;
	int error = repo_new(&repo, observer);

	if (!error)
		error = attach(repo, dir, nodes, node_count, flags);
	if (error)
		secvc_close(repo);
	*out = error ? NULL : repo;
	return error;
}
