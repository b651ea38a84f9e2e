/* The small records of a store and of a workspace. What is taken must survive being written again.
 */
#include "fuzz.h"

#include "git/head.h"
#include "git/settings.h"
#include "git/work/workstate.h"

bool fuzz_marker(struct cursor in)
{
	struct marker marker, again;
	struct buf bytes = { 0 };
	size_t size;
	uint8_t *record = sealed_copy(&size, "secvcnod", in);
	const bool taken = accepted(marker_decode(&marker, record, size));

	if (taken) {
		require(!marker_encode(&bytes, &marker));
		require(!marker_decode(&again, bytes.data, bytes.size));
		require(store_id_equal(&marker.store, &again.store) && marker.node == again.node &&
		        marker.position == again.position);
	}
	buf_release(&bytes);
	free(record);
	return taken;
}

/* What the store goes on to assume of a manifest. */
static void check_manifest(const struct manifest *manifest)
{
	const struct roster *roster = &manifest->roster;

	require(manifest->shape.coding.n <= roster->count && manifest->next_first < roster->count);
	require(roster->quorum && roster->quorum <= roster->count);
	for (size_t i = 0; i < manifest->pack_count; i++) {
		const struct pack_info *info = &manifest->packs[i].info;
		struct pack_info named;
		char name[SHARD_NAME_SIZE];
		uint32_t row;

		require(info->first < roster->count);
		require(manifest_find_pack(manifest, info->id) == &manifest->packs[i]);
		shard_name(name, info, info->coding.n - 1);
		require(shard_name_parse(&named, &row, name + strlen(SHARD_FOLDER "/")));
		require(named.epoch == info->epoch && named.id == info->id);
	}
}

bool fuzz_manifest(struct cursor in)
{
	struct manifest manifest, again = { 0 }, copy = { 0 };
	struct buf first = { 0 }, second = { 0 };
	struct store_id store;
	size_t size;
	uint8_t *record = sealed_copy(&size, "secvcman", in);
	const bool taken = accepted(manifest_decode(&manifest, &store, record, size));

	if (taken) {
		check_manifest(&manifest);
		require(!manifest_copy(&copy, &manifest));
		manifest_advance(&copy, &(struct ballot){ UINT64_MAX, 1 });
		require(!manifest_encode(&first, &copy, &store));
		require(!manifest_decode(&again, &store, first.data, first.size));
		require(!manifest_encode(&second, &again, &store));
		require(holds(&first, second.data, second.size));
	}
	manifest_release(&manifest);
	manifest_release(&again);
	manifest_release(&copy);
	buf_release(&first);
	buf_release(&second);
	free(record);
	return taken;
}

/* A table, and then changes to it. */
bool fuzz_refs(struct cursor in)
{
	struct refs table = { 0 }, changes = { 0 }, all = { 0 }, again = { 0 };
	struct buf bytes = { 0 };
	struct cursor written;

	require(!refs_decode(&table, &in) && !refs_decode(&changes, &in));
	if (!in.failed) {
		require(!refs_overlay(&all, &table, &changes, false));
		refs_encode(&bytes, &all);
		written = cursor_over(bytes.data, bytes.size);
		require(!refs_decode(&again, &written) && !written.failed && !written.left);
		for (size_t i = 0; i < table.count + changes.count; i++) {
			const struct ref *ref =
				i < table.count ? &table.items[i] : &changes.items[i - table.count];
			const struct ref *change = refs_find(&changes, ref->name);
			const struct ref *end = refs_follow(&again, ref->name);

			require(ref_same(change ? change : ref, refs_find(&again, ref->name)));
			require(!end || !end->target);
		}
	}
	refs_release(&table);
	refs_release(&changes);
	refs_release(&all);
	refs_release(&again);
	buf_release(&bytes);
	return !in.failed;
}

static bool try_config(struct cursor in)
{
	struct monitor monitor;
	struct store *store;
	bool taken;

	require(!monitor_init(&monitor, NULL));
	taken = accepted(settings_parse(&store, &monitor, fuzz_directory(), in.at, in.left));
	require((store || !taken) && !monitor.requests);
	store_free(store);
	monitor_release(&monitor);
	return taken;
}

static bool try_head(struct cursor in)
{
	struct ref head;
	const bool taken = accepted(head_parse(&head, in.at, in.left));

	require(taken == ref_exists(&head));
	free(head.target);
	return taken;
}

static bool try_base(struct cursor in)
{
	struct buf bytes = { 0 };
	struct base base, again;
	size_t size;
	uint8_t *record = sealed_copy(&size, "SVWB", in);
	const bool taken = accepted(base_parse(&base, record, size));

	if (taken) {
		base_encode(&bytes, &base);
		require(!base_parse(&again, bytes.data, bytes.size));
		require(!memcmp(&base, &again, sizeof(base)));
	}
	buf_release(&bytes);
	free(record);
	return taken;
}

static bool try_stat_cache(struct cursor in)
{
	struct snapshot files, again = { 0 };
	struct buf bytes = { 0 };
	size_t size;
	uint8_t *record = sealed_copy(&size, "SVWS", in);
	const bool taken = accepted(statcache_parse(&files, record, size));

	if (taken) {
		statcache_encode(&bytes, &files, UINT64_MAX);
		require(!statcache_parse(&again, bytes.data, bytes.size));
		require(files.count == again.count);
		for (size_t i = 0; i < files.count; i++)
			require(!strcmp(files.files[i].path, again.files[i].path));
	}
	snapshot_release(&files);
	snapshot_release(&again);
	buf_release(&bytes);
	free(record);
	return taken;
}

/* The first byte chooses the file. */
bool fuzz_workspace(struct cursor in)
{
	static const fuzz_fn files[] = { try_config, try_head, try_base, try_stat_cache };
	const fuzz_fn file = files[take_byte(&in) % ARRAY_SIZE(files)];

	return file(in);
}
