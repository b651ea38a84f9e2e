#include "git/transfer/gitpack.h"

#include <dirent.h>
#include <errno.h>

#define FANOUT_SIZE ((size_t)256 * 4)
#define TRAILER_SIZE ((size_t)2 * OID_SIZE) /* of an index: the pack's checksum, and its own */
#define GUESSES_MAX 6
#define STRETCH_SIZE ((size_t)128 << 10)
#define RESIDENT_MAX ((size_t)48 << 20)

static bool parse_index(struct gitpack *pack)
{
	struct cursor in = cursor_over(pack->index.data, pack->index.size);
	bool first_version;

	if (in.left < FANOUT_SIZE + TRAILER_SIZE)
		return false;
	first_version = memcmp(in.at, GITPACK_INDEX_SIGNATURE, 4) != 0;
	if (!first_version && load_be32(cursor_take(&in, 8) + 4) != 2)
		return false;
	pack->fanout = cursor_take(&in, FANOUT_SIZE);
	for (size_t i = 0; i < FANOUT_SIZE; i += 4) {
		if (load_be32(pack->fanout + i) < pack->count)
			return false;
		pack->count = load_be32(pack->fanout + i);
	}
	if (first_version) {
		pack->id_stride = pack->offset_stride = 4 + OID_SIZE;
		pack->offsets = cursor_take(&in, (uint64_t)pack->count * pack->id_stride);
		pack->ids = pack->fanout + FANOUT_SIZE + 4;
		return in.left == TRAILER_SIZE;
	}
	pack->id_stride = OID_SIZE;
	pack->offset_stride = 4;
	pack->ids = cursor_take(&in, (uint64_t)pack->count * OID_SIZE);
	cursor_take(&in, (uint64_t)pack->count * 4);
	pack->offsets = cursor_take(&in, (uint64_t)pack->count * 4);
	if (in.left < TRAILER_SIZE)
		return false;
	pack->large_offsets = in.at;
	pack->large_count = (in.left - TRAILER_SIZE) / 8;
	return true;
}

static bool matches_index(const struct gitpack *pack)
{
	const struct mapping *data = &pack->data, *index = &pack->index;

	return data->size >= GITPACK_HEADER_SIZE + OID_SIZE &&
	       !memcmp(data->data, GITPACK_SIGNATURE, 4) &&
	       (load_be32(data->data + 4) == 2 || load_be32(data->data + 4) == 3) &&
	       load_be32(data->data + 8) == pack->count &&
	       !memcmp(data->data + data->size - OID_SIZE, index->data + index->size - TRAILER_SIZE,
	               OID_SIZE);
}

static int load(struct gitpack *pack, const char *index_path)
{
	int error = mapping_open(&pack->data, pack->path);

	if (!error)
		error = mapping_open(&pack->index, index_path);
	if (error)
		return error;
	if (!parse_index(pack))
		return fail(SECVC_ECORRUPT, "%s is not a whole pack index", index_path);
	if (!matches_index(pack))
		return fail(SECVC_ECORRUPT, "%s does not match its index", pack->path);
	pack->end = pack->data.size - OID_SIZE;
	pack->touched = mem_zalloc(pack->end / STRETCH_SIZE + 1, sizeof(*pack->touched));
	return pack->touched ? 0 : SECVC_ENOMEM;
}

static void gitpack_free(struct gitpack *pack)
{
	mapping_close(&pack->index);
	mapping_close(&pack->data);
	free(pack->touched);
	free(pack->path);
	free(pack);
}

static bool is_listed(const struct gitpacks *packs, const char *path)
{
	for (const struct gitpack *pack = packs->first; pack; pack = pack->next)
		if (!strcmp(pack->path, path))
			return true;
	return false;
}

static int add(struct gitpacks *packs, const char *directory, const char *name, int stem)
{
	struct gitpack *pack = mem_zalloc(1, sizeof(*pack));
	char *index_path;
	int error;

	if (!pack)
		return SECVC_ENOMEM;
	pack->path = mem_printf("%s/%.*s.pack", directory, stem, name);
	index_path = mem_printf("%s/%s", directory, name);
	if (!pack->path || !index_path)
		error = SECVC_ENOMEM;
	else
		error = is_listed(packs, pack->path) ? SECVC_EEXISTS : load(pack, index_path);
	free(index_path);
	if (error) {
		gitpack_free(pack);
		/* Half of a pair is one that git is just writing or deleting. */
		return error == SECVC_ENOTFOUND || error == SECVC_EEXISTS ? 0 : error;
	}
	pack->all = packs;
	pack->next = packs->first;
	packs->first = pack;
	return 0;
}

int gitpacks_scan(struct gitpacks *packs, const char *objects)
{
	char *path = mem_printf("%s/pack", objects);
	const struct dirent *entry;
	DIR *directory;
	int error = 0;

	if (!path)
		return SECVC_ENOMEM;
	directory = opendir(path);
	if (!directory && errno != ENOENT)
		error = fail_errno("cannot list %s", path);
	while (directory && !error && (entry = readdir(directory))) {
		const char *suffix = strrchr(entry->d_name, '.');

		/* Hidden files are git's work in progress, or another system's attributes. */
		if (suffix && !strcmp(suffix, ".idx") && entry->d_name[0] != '.')
			error = add(packs, path, entry->d_name, (int)(suffix - entry->d_name));
	}
	if (directory)
		closedir(directory);
	free(path);
	return error;
}

void gitpacks_release(struct gitpacks *packs)
{
	while (packs->first) {
		struct gitpack *pack = packs->first;

		packs->first = pack->next;
		gitpack_free(pack);
	}
}

/* A bad index yields 0, where no entry can be. */
static uint64_t offset_of(const struct gitpack *pack, size_t position)
{
	uint32_t offset = load_be32(pack->offsets + position * pack->offset_stride);
	const uint8_t *large;

	if (!pack->large_offsets || offset < GITPACK_LARGE_OFFSET)
		return offset;
	if (offset - GITPACK_LARGE_OFFSET >= pack->large_count)
		return 0;
	large = pack->large_offsets + (size_t)(offset - GITPACK_LARGE_OFFSET) * 8;
	return (uint64_t)load_be32(large) << 32 | load_be32(large + 4);
}

/* IDs are spread evenly, so the first probes go where `id` should be, and touch few cache lines. */
bool gitpack_find(uint64_t *offset, const struct gitpack *pack, const struct oid *id)
{
	const uint8_t *bucket = pack->fanout + (size_t)id->bytes[0] * 4;
	size_t low = id->bytes[0] ? load_be32(bucket - 4) : 0, high = load_be32(bucket);
	uint32_t key = load_be32(id->bytes + 1);
	uint64_t least = 0, most = UINT32_MAX; /* bounds on `key` from the IDs seen so far */

	for (uint32_t probes = 0; low < high; probes++) {
		size_t step = probes < GUESSES_MAX
		                      ? (high - low) * (key - least) / (most - least + 1)
		                      : (high - low) / 2;
		const uint8_t *other = pack->ids + (low + step) * pack->id_stride;
		uint32_t other_key = load_be32(other + 1);
		int order = key == other_key ? oid_compare(id, other) : key < other_key ? -1 : 1;

		if (!order) {
			*offset = offset_of(pack, low + step);
			return true;
		}
		if (order < 0) {
			high = low + step;
			most = other_key;
		} else {
			low += step + 1;
			least = other_key;
		}
	}
	return false;
}

static void forget_all(struct gitpacks *packs)
{
	packs->resident = 0;
	for (struct gitpack *pack = packs->first; pack; pack = pack->next) {
		for (size_t i = 0; i <= pack->end / STRETCH_SIZE; i++)
			atomic_store_explicit(&pack->touched[i], false, memory_order_relaxed);
		mapping_forget(&pack->data, 0, pack->data.size);
	}
}

void gitpack_touch(struct gitpack *pack, size_t offset, size_t size)
{
	for (size_t i = offset / STRETCH_SIZE; i <= (offset + size) / STRETCH_SIZE; i++) {
		if (pack->touched[i] || atomic_exchange(&pack->touched[i], true))
			continue;
		pack->all->resident += MIN(STRETCH_SIZE, pack->end);
		if (pack->all->resident > RESIDENT_MAX)
			forget_all(pack->all);
	}
}

/* Big-endian groups of seven bits, where each continuation also adds one. 0 if it is bad. */
static uint64_t take_distance(struct cursor *in)
{
	uint64_t byte = cursor_le(in, 1), distance = byte & 0x7f;

	while (byte & 0x80) {
		if (distance >> 56)
			return 0;
		byte = cursor_le(in, 1);
		distance = (distance + 1) << 7 | (byte & 0x7f);
	}
	return distance;
}

int gitpack_entry_at(struct gitpack_entry *out, struct gitpack *pack, uint64_t offset)
{
	struct cursor in;
	uint64_t high;
	uint8_t first, kind;
	struct oid base;

	if (offset < GITPACK_HEADER_SIZE || offset >= pack->end)
		return fail(SECVC_ECORRUPT, "an offset lies outside the pack");
	gitpack_touch(pack, (size_t)offset, 0);
	first = pack->data.data[offset];
	kind = first >> 4 & 7;
	in = cursor_over(pack->data.data + offset + 1, pack->end - (size_t)offset - 1);
	high = first & 0x80 ? cursor_varint(&in) : 0;
	*out = (struct gitpack_entry){ .size = high << 4 | (first & 15), .offset = offset };
	if (kind == GITPACK_OFFSET_DELTA) {
		out->base_offset = offset - take_distance(&in);
		in.failed |= out->base_offset >= offset;
	} else if (kind == GITPACK_ID_DELTA) {
		cursor_copy(&in, &base, OID_SIZE);
		if (!gitpack_find(&out->base_offset, pack, &base))
			return fail(SECVC_ECORRUPT, "the base %s of a delta is missing",
			            oid_hex(&base));
	} else {
		out->type = (enum type)kind;
		in.failed |= !type_is_git(out->type);
	}
	if (in.failed || high >> 59)
		return fail(SECVC_ECORRUPT, "an entry has a bad header");
	out->data_offset = pack->end - in.left;
	return 0;
}
