/* Moving a store to another shape: a gc, onto nodes that may be new. */
#include "git/care/gc.h"

#include <inttypes.h>

#include "git/settings.h"
#include "secvc/care.h"
#include "store/enrol.h"
#include "store/quorum.h"
#include "util/file.h"

static void forget_latest(const secvc_store *repo)
{
	char *latest = repo->metadir ? mem_printf("%s/" LATEST_FOLDER, repo->metadir) : NULL;

	if (latest)
		directory_remove(latest);
	free(latest);
}

/* Find the site of each node of the new shape: those named, or the present ones and more beside
 * them. */
static int choose_sites(struct site **sites, secvc_store *repo, const secvc_shape *wanted,
                        uint32_t count, const char *home)
{
	const struct roster *current = &repo->store->state->manifest.roster;
	int error = 0;

	for (uint32_t i = 0; i < current->count && !wanted->node_count && count != current->count;
	     i++)
		if (!home || strchr(current->members[i].location, '/'))
			return fail(SECVC_EINVAL,
			            "the new shape has %" PRIu32 " nodes: name each with --node",
			            count);
	for (uint32_t i = 0; i < count && !error; i++) {
		char *beside = NULL;

		if (wanted->node_count) {
			error = store_add_site(&sites[i], repo->store, wanted->nodes[i], 0, true);
		} else if (i < current->count) {
			sites[i] = store_seat(repo->store, &current->members[i]);
			error = sites[i] ? 0
			                 : require_nodes(repo->store, current, 0, count,
			                                 "a reshape");
		} else {
			beside = mem_printf("%s/%" PRIu32, home, i);
			error = beside ? store_add_site(&sites[i], repo->store, beside, 0, true)
			               : SECVC_ENOMEM;
		}
		free(beside);
	}
	return error;
}

/* The empty directory where a member should be may be the mount point of its absent disk. */
static int check_not_absent(const struct store *store, struct site *const *sites, uint32_t count)
{
	const struct roster *current = &store->state->manifest.roster;

	for (uint32_t i = 0; i < current->count; i++) {
		const struct member *member = &current->members[i];

		for (uint32_t j = 0; j < count && !store_present(store, member); j++)
			if (sites[j] == store_seat(store, member))
				return fail(SECVC_EQUORUM,
				            "node %" PRIu32
				            " at %s is absent (%s); repair it, or leave it out",
				            i, site_location(sites[j]),
				            store_absence(store, member));
	}
	return 0;
}

static int enrol_sites(struct roster *out, secvc_store *repo, const secvc_shape *wanted,
                       const struct shape *shape)
{
	struct store *store = repo->store;
	const struct manifest *current = &store->state->manifest;
	struct site **sites = mem_zalloc(shape->nodes, sizeof(struct site *));
	char *home = repo->metadir ? mem_printf("%s/" NODES_FOLDER, repo->metadir) : NULL;
	int error = sites && (home || !repo->metadir) ? 0 : SECVC_ENOMEM;

	if (!error)
		error = choose_sites(sites, repo, wanted, shape->nodes, home);
	if (!error)
		error = check_not_absent(store, sites, shape->nodes);
	if (!error)
		error = enrol_roster(out, store, sites, shape, home);
	for (uint32_t i = 0; i < shape->nodes && !error; i++)
		if (!roster_find(&current->roster, out->members[i].id))
			error = enrol(store, sites[i], i, current);
	free(sites);
	free(home);
	return error;
}

static int try_reshape(bool *overtaken, secvc_store *repo, const secvc_shape *wanted)
{
	const struct manifest *before;
	struct roster roster = { 0 };
	struct shape shape;
	int error = rewrite_prepare(repo, false);

	if (error)
		return error;
	before = &repo->store->state->manifest;
	error = shape_resolve(&shape, wanted, &before->shape);
	if (!error)
		error = enrol_sites(&roster, repo, wanted, &shape);
	if (!error)
		error = rewrite_store(overtaken, repo, &shape, &roster, false);
	if (!error) {
		forget_latest(repo);
		if (wanted->node_count)
			warn_of_shared_devices(repo->store, &roster);
	}
	roster_release(&roster);
	return error;
}

int secvc_reshape(secvc_store *repo, const secvc_shape *given)
{
	secvc_shape wanted;
	int error = options_adopt(&wanted, sizeof(wanted), given);
	bool overtaken = !error;

	for (int tries = 0; tries < REWRITE_TRIES && overtaken; tries++) {
		overtaken = false;
		error = try_reshape(&overtaken, repo, &wanted);
	}
	return error;
}
