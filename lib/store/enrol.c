#include "store/enrol.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <time.h>
#include <xxhash.h>

#include "store/quorum.h"
#include "util/file.h"
#include "util/parallel.h"
#include "util/system.h"

/* What a file system or a desktop leaves in a directory that is empty for our purposes. */
static bool is_litter(const char *name)
{
	return !strcmp(name, "lost+found") ||
	       (name[0] == '.' && strcmp(name, ".git") != 0 && strcmp(name, ".secvc") != 0);
}

static bool is_node_file(const char *name)
{
	return !strncmp(name, MARKER_NAME, strlen(MARKER_NAME)) || !strcmp(name, BALLOT_FOLDER) ||
	       !strcmp(name, SHARD_FOLDER);
}

/* Whether a site without a good marker may be a node of ours that lost it, or never got it. */
static bool may_be_ours(struct store *store, struct site *site, bool has_shards)
{
	struct manifest manifest;
	struct ballot ballot;
	struct store_id owner = store->context.store;
	int error;

	if (!site_highest(&ballot, site, MANIFEST_SUFFIX, NULL))
		return store->state || !has_shards;
	error = site_read_manifest(&manifest, site, &ballot, &owner, PATIENT);
	manifest_release(&manifest);
	return !error ||
	       (store->state && manifest_descent(&store->state->manifest, &ballot) == DESCENDS);
}

static int check_vacant(struct store *store, struct site *site)
{
	struct listing top;
	int error = node_list(&top, site->holder.node, "", PATIENT);
	bool ours = !error && may_be_ours(store, site, listing_find(&top, SHARD_FOLDER));

	for (size_t i = 0; !error && i < top.count; i++)
		if (!is_litter(top.files[i].name) && !(ours && is_node_file(top.files[i].name)))
			error = fail(SECVC_EEXISTS,
			             "%s is not empty: it holds %s; give a node a place of its own",
			             site_location(site), top.files[i].name);
	listing_release(&top);
	return error == SECVC_ENOTFOUND ? 0 : error;
}

/*
 * Two writers may find a place vacant and both mark it, one of them after the other has filled it.
 * So they must agree on its ID, which yet differs from that of any member that was there before.
 */
static uint64_t new_node_id(const struct store *store, const struct site *site)
{
	const struct roster *roster = store->state ? &store->state->manifest.roster : NULL;
	uint64_t id = roster ? 0 : random_u64();

	for (uint32_t i = 0; roster && i < roster->count; i++)
		id = XXH3_64bits_withSeed(site_location(site), strlen(site_location(site)),
		                          id ^ roster->members[i].id);
	return id | 1;
}

int enrol_check(struct store *store, struct site *site)
{
	int error = site_read_marker(site, PATIENT);

	if (!error && site->marking != UNREACHABLE)
		error = site_list(site, PATIENT);
	if (error)
		return error;
	if (site->marking == UNREACHABLE)
		return fail(SECVC_EIO, "cannot use %s: %s", site_location(site),
		            site->marking_trouble);
	if (store_owns(store, site)) {
		site->expected = site->marker.node;
		return 0;
	}
	if (site->marking == MARKED || site->marking == TOO_NEW)
		return fail(SECVC_EEXISTS,
		            "%s is a node of another store already; 'secvc open' opens that one",
		            site_location(site));
	site->expected = new_node_id(store, site);
	return check_vacant(store, site);
}

int enrol(struct store *store, struct site *site, uint32_t position,
          const struct manifest *manifest)
{
	const struct marker marker = { store->context.store, site->expected, position };
	struct node *node = site->holder.node;
	char name[BALLOT_NAME_SIZE];
	struct buf bytes = { 0 };
	int error = site->marking == UNMARKED ? node_create(node) : 0;

	if (!error)
		error = manifest_encode(&bytes, manifest, &marker.store);
	if (!error)
		error = node_put(node, ballot_name(name, &manifest->ballot, MANIFEST_SUFFIX),
		                 bytes.data, bytes.size);
	bytes.size = 0;
	/* Another writer may have marked it since it was checked. */
	if (!error && site->marking != MARKED)
		error = site_read_marker(site, PATIENT);
	if (!error && (site->marking == UNMARKED || site->marking == GARBLED)) {
		error = marker_encode(&bytes, &marker);
		if (!error)
			error = node_put(node, MARKER_NAME, bytes.data, bytes.size);
	}
	buf_release(&bytes);
	if (!error)
		error = site_read_marker(site, PATIENT);
	if (!error)
		error = site_list(site, PATIENT);
	/* Two locations that are spelled differently may be one place. */
	if (!error &&
	    (site->marking != MARKED || !site->listed || site->marker.node != marker.node))
		return fail(SECVC_EIO, "%s does not show the marker that was just written there",
		            site_location(site));
	return error;
}

char *enrol_location(const struct site *site, const char *home)
{
	const char *location = site_location(site);
	size_t length = home ? strlen(home) : 0;

	if (home && !strncmp(location, home, length) && location[length] == '/' &&
	    !strchr(location + length + 1, '/'))
		location += length + 1;
	return mem_strdup(location);
}

static bool lies_within(const char *inner, const char *outer)
{
	size_t length = strcspn(outer, "?");

	while (length && outer[length - 1] == '/')
		length--;
	return !strncmp(inner, outer, length) && strchr("/?", inner[length]) &&
	       !strcmp(strchrnul(inner, '?'), strchrnul(outer, '?'));
}

static int check_distinct(struct site *const *sites, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		for (uint32_t j = 0; j < count; j++)
			if (i != j && lies_within(site_location(sites[i]), site_location(sites[j])))
				return fail(SECVC_EINVAL,
				            "%s is named twice, or lies within another node",
				            site_location(sites[i]));
	return 0;
}

int enrol_roster(struct roster *out, struct store *store, struct site *const *sites,
                 const struct shape *shape, const char *home)
{
	int error = check_distinct(sites, shape->nodes);

	*out = (struct roster){ mem_zalloc(shape->nodes, sizeof(*out->members)), 0,
		                shape_quorum(shape) };
	if (!out->members)
		return SECVC_ENOMEM;
	while (!error && out->count < shape->nodes) {
		struct site *site = sites[out->count];

		error = enrol_check(store, site);
		if (!error && roster_find(out, site->expected))
			error = fail(SECVC_EINVAL, "%s is a copy of another of the nodes",
			             site_location(site));
		if (error)
			break;
		out->members[out->count] =
			(struct member){ site->expected, enrol_location(site, home) };
		if (!out->members[out->count++].location)
			error = SECVC_ENOMEM;
	}
	return error;
}

struct creation {
	struct store *store;
	struct manifest manifest;
};

static int create_node(void *context, size_t position, uint32_t worker)
{
	struct creation *creation = context;

	(void)worker;
	return enrol(creation->store, creation->store->sites[position], (uint32_t)position,
	             &creation->manifest);
}

int store_create(bool *remains, struct store *store, const struct shape *shape, const char *home)
{
	char head[] = "HEAD", main_branch[] = "refs/heads/main";
	struct creation creation = {
		store,
		{ .ballot = { 1, 0 }, .time = (uint64_t)time(NULL), .shape = *shape },
	};
	struct saved_error failure = { 0 };
	struct ballot highest;
	int error;

	error = enrol_roster(&creation.manifest.roster, store, store->sites, shape, home);
	if (!error)
		error = refs_add(&creation.manifest.changes,
		                 &(struct ref){ head, main_branch, { { 0 } } });
	if (!error && store_highest(&highest, store, MANIFEST_SUFFIX, NULL) && highest.number > 1)
		error = fail(SECVC_EEXISTS,
		             "the nodes hold a store already; 'secvc open' opens it");
	if (!error) {
		error_save(&failure,
		           parallel_for(shape->nodes, WORKERS_MAX, create_node, &creation));
		if (!failure.code)
			error_save(&failure, store_choose_state(store));
		*remains = failure.code && !store_destroy(store);
		error = error_restore(&failure);
	}
	manifest_release(&creation.manifest);
	return error;
}

static int empty_folder(struct node *node, const char *folder)
{
	struct listing files;
	int error = node_list(&files, node, folder, HASTY);
	char *path;

	for (size_t i = 0; i < files.count && !error; i++) {
		path = mem_printf("%s/%s", folder, files.files[i].name);
		error = path ? node_remove(node, &(const char *){ path }, 1) : SECVC_ENOMEM;
		free(path);
	}
	listing_release(&files);
	if (error || node->remote)
		return error == SECVC_ENOTFOUND ? 0 : error;
	path = mem_printf("%s/%s", node->location, folder);
	error = path ? directory_remove(path) : SECVC_ENOMEM;
	free(path);
	return error;
}

/* The ballots go last, since they show whose files these are once the marker is gone. */
static bool destroy_node(const struct store *store, struct site *site)
{
	struct node *node = site->holder.node;

	if (site_read_marker(site, HASTY) || site->marking == UNREACHABLE)
		return false;
	if (site->marking != UNMARKED && !store_owns(store, site))
		return true;
	return (site->marking == UNMARKED ||
	        !node_remove(node, &(const char *){ MARKER_NAME }, 1)) &&
	       !empty_folder(node, SHARD_FOLDER) && !empty_folder(node, BALLOT_FOLDER);
}

bool store_destroy(struct store *store)
{
	bool gone = true;

	for (size_t i = 0; i < store->site_count; i++)
		gone &= destroy_node(store, store->sites[i]);
	return gone;
}

void warn_of_shared_devices(const struct store *store, const struct roster *roster)
{
	dev_t devices[POOL_MAX];
	uint32_t count = 0, most = 0;

	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = store_present(store, &roster->members[i]);
		struct stat status;
		uint32_t sharing = 1;

		if (!site || site->holder.node->remote || stat(site_location(site), &status))
			continue;
		for (uint32_t j = 0; j < count; j++)
			sharing += devices[j] == status.st_dev;
		devices[count++] = status.st_dev;
		most = MAX(most, sharing);
	}
	if (most > 1)
		monitor_warn(store->context.monitor,
		             "%" PRIu32 " of the %" PRIu32
		             " nodes are on the same device, and would be lost "
		             "together; 'secvc reshape --node' can move them",
		             most, roster->count);
}
