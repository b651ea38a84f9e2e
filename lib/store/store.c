/* A store's sites, and which of them stands for which member. */
#include "store/store.h"

#include <inttypes.h>

#include "util/file.h"
#include "util/parallel.h"

#define LAG_MS 200
#define PAGE_CACHE_SIZE (64U << 20)
#define FRAME_CACHE_SIZE (48U << 20)
#define CONTENT_CACHE_SIZE (24U << 20)

int store_new(struct store **out, struct monitor *monitor, const struct store_id *id)
{
	struct store *store = mem_zalloc(1, sizeof(*store));

	*out = store;
	if (!store)
		return SECVC_ENOMEM;
	store->lock_fd = -1;
	store->identified = id != NULL;
	if (id)
		store->context.store = *id;
	store->context.monitor = monitor;
	store->context.read_sparse = piece_blocks_at;
	store->context.pages = cache_new(PAGE_CACHE_SIZE);
	store->frames = cache_new(FRAME_CACHE_SIZE);
	store->contents = cache_new(CONTENT_CACHE_SIZE);
	if (store->context.pages && store->frames && store->contents)
		return 0;
	store_free(store);
	*out = NULL;
	return SECVC_ENOMEM;
}

void store_free(struct store *store)
{
	if (!store)
		return;
	while (store->states) {
		struct state *state = store->states;

		store->states = state->older;
		manifest_release(&state->manifest);
		refs_release(&state->table);
		refs_release(&state->refs);
		free(state->reader.packs);
		free(state);
	}
	for (size_t i = 0; i < store->pack_count; i++)
		pack_close(store->packs[i]);
	for (size_t i = 0; i < store->site_count; i++)
		site_free(store->sites[i]);
	cache_free(store->context.pages);
	cache_free(store->frames);
	cache_free(store->contents);
	free(store->packs);
	free(store->sites);
	free(store);
}

void store_hush(struct store *store)
{
	store->quiet = true;
	for (size_t i = 0; i < store->site_count; i++)
		store->sites[i]->holder.warned = true;
}

static int open_node(struct node **out, const struct store *store, const char *location, bool named)
{
	const char **names = mem_zalloc(store->site_count + 1, sizeof(*names));
	struct node_context context = { store->context.monitor, names, 0 };
	int error;

	if (!names)
		return SECVC_ENOMEM;
	for (size_t i = 0; i < store->site_count; i++)
		if (store->sites[i]->named)
			names[context.named_count++] = site_location(store->sites[i]);
	if (named)
		names[context.named_count++] = location;
	error = node_open(out, location, &context);
	free(names);
	return error;
}

static int add_resolved(struct site **out, struct store *store, const char *location, bool named)
{
	struct site *site;
	int error;

	for (size_t i = 0; i < store->site_count; i++) {
		*out = store->sites[i];
		/* A remote node that was opened without being named may have been denied its keys.
		 */
		if (!strcmp(site_location(*out), location) &&
		    (!named || (*out)->named || !(*out)->holder.node->remote))
			return 0;
	}
	if (store->site_count >= (size_t)4 * POOL_MAX)
		return fail(SECVC_ELIMIT, "the store names too many places");
	if (store->site_count == store->site_capacity &&
	    mem_grow(&store->sites, &store->site_capacity, store->site_count + 1,
	             sizeof(struct site *)))
		return SECVC_ENOMEM;
	site = mem_zalloc(1, sizeof(*site));
	error = site ? open_node(&site->holder.node, store, location, named) : SECVC_ENOMEM;
	if (error) {
		free(site);
		return error;
	}
	site->holder.warned = store->quiet;
	*out = store->sites[store->site_count++] = site;
	return 0;
}

int store_add_site(struct site **out, struct store *store, const char *location, uint64_t expected,
                   bool named)
{
	struct site *site = NULL;
	char *path = NULL;
	int error = 0;

	if (!*location || strchr(location, '\n') || strlen(location) > LOCATION_MAX)
		return fail(SECVC_EINVAL, "a node's location must be one line of at most %d bytes",
		            LOCATION_MAX);
	if (!location_is_remote(location) && strstr(location, "://"))
		return fail(SECVC_EINVAL,
		            "a node is a directory or s3://BUCKET/PREFIX, and no other URL");
	if (!location_is_remote(location))
		error = path_resolve(&path, location);
	if (!error)
		error = add_resolved(&site, store, path ? path : location, named);
	free(path);
	if (error)
		return error;
	site->named |= named;
	if (expected)
		site->expected = expected;
	if (out)
		*out = site;
	return 0;
}

struct polling {
	struct store *store;
	enum poll which;
	bool *chosen;
};

static bool answered(const struct site *site)
{
	return site->marking != UNREACHABLE && (site->listed || site->marking != MARKED);
}

static int poll_task(void *context, size_t task, uint32_t worker)
{
	const struct polling *polling = context;
	struct site *site = polling->store->sites[task / 2];
	enum patience patience = polling->which == POLL_CHEAP ? PATIENT : HASTY;

	(void)worker;
	if (!polling->chosen[task / 2])
		return 0;
	if (task % 2)
		return site_list(site, patience);
	/* A disk can be unmounted at any time, but a bucket stays what it is. */
	if (site->holder.node->remote && site->marking == MARKED)
		return 0;
	return site_read_marker(site, patience);
}

/* A node that answers, but far later than most, would hold up every read that it had a part in. */
static void shun_laggards(const struct store *store)
{
	for (size_t i = 0; i < store->site_count; i++) {
		struct site *site = store->sites[i];
		size_t faster = 0;

		for (size_t j = 0; j < store->site_count && site->listing_ms > LAG_MS; j++)
			faster += store->sites[j]->listed &&
			          4 * store->sites[j]->listing_ms + LAG_MS < site->listing_ms;
		if (2 * faster >= store->site_count)
			site->holder.shunned = true;
	}
}

int store_poll(struct store *store, enum poll which)
{
	struct polling polling = { store, which, mem_zalloc(store->site_count, sizeof(bool)) };
	uint32_t workers = 1;
	int error;

	if (!polling.chosen)
		return SECVC_ENOMEM;
	for (size_t i = 0; i < store->site_count; i++) {
		const struct site *site = store->sites[i];
		bool remote = site->holder.node->remote;

		if (which == POLL_NEW)
			polling.chosen[i] = site->marking == UNREACHABLE && !site->marking_trouble;
		else
			polling.chosen[i] = which == POLL_ALL || !remote ||
			                    (which == POLL_CHEAP && !answered(site));
		if (polling.chosen[i] && remote)
			workers = WORKERS_MAX;
	}
	error = parallel_for(2 * store->site_count, workers, poll_task, &polling);
	free(polling.chosen);
	shun_laggards(store);
	return error;
}

static bool bears_marker(const struct store *store, const struct site *site, uint64_t node)
{
	return site->marking == MARKED && site->marker.node == node &&
	       store_id_equal(&site->marker.store, &store->context.store);
}

/* Of two copies of one node, the one that is further on wins, and then the one in its own place. */
static bool is_better_copy(const struct site *site, const struct site *best)
{
	struct ballot ours, theirs;
	int order;

	if (!site_highest(&ours, site, NULL, NULL))
		return false;
	order = site_highest(&theirs, best, NULL, NULL) ? ballot_compare(&ours, &theirs) : 1;
	return order > 0 || (!order && site->expected == site->marker.node);
}

struct site *store_seat(const struct store *store, const struct member *member)
{
	struct site *marked = NULL, *expected = NULL;

	for (size_t i = 0; i < store->site_count; i++) {
		struct site *site = store->sites[i];

		if (bears_marker(store, site, member->id) &&
		    (!marked || is_better_copy(site, marked)))
			marked = site;
		if (site->expected == member->id)
			expected = site;
	}
	return marked ? marked : expected;
}

struct site *store_present(const struct store *store, const struct member *member)
{
	struct site *site = store_seat(store, member);

	return site && site->listed && bears_marker(store, site, member->id) ? site : NULL;
}

const char *store_absence(const struct store *store, const struct member *member)
{
	const struct site *site = store_seat(store, member);

	if (!site)
		return "not found: name it to 'secvc open' if it has moved";
	if (site->marking != MARKED)
		return site->marking_trouble ? site->marking_trouble : "no answer";
	if (!store_id_equal(&site->marker.store, &store->context.store))
		return "it is a node of another store";
	if (site->marker.node != member->id)
		return "it holds another node of this store, or a copy of one";
	return site->trouble ? site->trouble : "it has no manifest: run 'secvc repair'";
}

void store_explain(const struct store *store, const struct roster *roster)
{
	for (uint32_t i = 0; i < roster->count; i++) {
		const struct member *member = &roster->members[i];
		const struct site *site = store_seat(store, member);
		struct ballot ballot;

		if (!store_present(store, member) || site->trouble ||
		    !site_highest(&ballot, site, MANIFEST_SUFFIX, NULL))
			error_append("\n  node %" PRIu32 "  %s  %s", i,
			             site ? site_location(site) : member->location,
			             store_absence(store, member));
	}
}

static bool is_sibling(const struct member *member)
{
	return !strchr(member->location, '/');
}

/* Where a member is said to be. NULL if that is beside other nodes, and none of those is known. */
static int locate(char **out, const struct store *store, const struct roster *roster,
                  const struct member *member)
{
	const struct site *sibling = NULL;
	char *parent;

	*out = NULL;
	if (!is_sibling(member)) {
		*out = mem_strdup(member->location);
		return *out ? 0 : SECVC_ENOMEM;
	}
	for (uint32_t i = 0; i < roster->count && !sibling; i++)
		if (is_sibling(&roster->members[i]))
			sibling = store_seat(store, &roster->members[i]);
	if (!sibling || sibling->holder.node->remote)
		return 0;
	parent = path_parent(site_location(sibling));
	*out = parent ? mem_printf("%s/%s", parent, member->location) : NULL;
	free(parent);
	return *out ? 0 : SECVC_ENOMEM;
}

int store_find_members(struct store *store, const struct roster *roster)
{
	int error = 0;

	for (uint32_t i = 0; i < roster->count && !error; i++) {
		const struct member *member = &roster->members[i];
		char *location;

		if (store_seat(store, member))
			continue;
		error = locate(&location, store, roster, member);
		if (!error && location)
			error = store_add_site(NULL, store, location, member->id, false);
		/* A location that cannot be opened leaves its member absent. */
		if (error != SECVC_ENOMEM)
			error = 0;
		free(location);
	}
	return error ? error : store_poll(store, POLL_NEW);
}

int store_placement(struct placement *out, const struct store *store,
                    const struct manifest *manifest)
{
	const struct roster *roster = &manifest->roster;

	*out = (struct placement){
		.coding = manifest->shape.coding,
		.epoch = manifest->epoch,
		.pool = mem_zalloc(roster->count, sizeof(struct holder *)),
		.pool_size = roster->count,
		.first = manifest->next_first,
		.by_version = manifest->shape.dispersed && manifest->shape.coding.plain,
	};
	for (uint32_t i = 0; out->pool && i < roster->count; i++) {
		struct site *site = store_present(store, &roster->members[i]);

		out->pool[i] = site ? &site->holder : NULL;
	}
	return out->pool ? 0 : SECVC_ENOMEM;
}
