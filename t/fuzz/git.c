/* Git's objects and packs, and the deltas between objects: a delta must always rebuild its target.
 */
#include "fuzz.h"

#include <fcntl.h>
#include <unistd.h>

#include "git/describe.h"
#include "git/parse.h"
#include "git/transfer/unpack.h"
#include "util/file.h"

#define ENTRIES_MAX 16

static void check_delta(struct delta *delta, const struct version *target,
                        const struct version *base)
{
	uint8_t *built = mem_alloc(target->size);
	size_t size = 0;

	for (size_t i = 0; i < delta->count; i++)
		size += delta->edits[i].size;
	require(size == target->size && !delta_gather(delta, target->data));
	require(!delta_apply(built, delta, base ? base->data : NULL, base ? base->size : 0));
	require(!memcmp(built, target->data, size));
	free(built);
}

/* Give each ID that the delta marks a piece in the pack, so that it is written as a rank. */
static void rank_ids(struct lane *lane, const struct delta *delta, const struct oid *own)
{
	const uint8_t *bytes = delta->bytes.data;
	struct oidset ids = { 0 };

	require(oidset_add(&ids, own, NULL) > 0);
	for (size_t i = 0; i < delta->count; i++) {
		const struct edit *edit = &delta->edits[i];
		struct oid id = *own;

		if (edit->offset == EDIT_ID)
			memcpy(&id, bytes, OID_SIZE);
		if (edit->offset == EDIT_HEX_ID)
			require(hex_decode(id.bytes, (const char *)bytes, OID_SIZE));
		require(oidset_add(&ids, &id, NULL) >= 0);
		if (!edit_is_copy(edit))
			bytes += edit->size;
	}
	require(!packer_rank_ids(lane->packer, ids.ids, ids.count));
	for (size_t i = 1; i < ids.count; i++)
		require(!lane_add(lane, &(struct draft){ .id = ids.ids[i], .type = TYPE_COMMIT }));
	oidset_release(&ids);
}

/* Store a version that has no base, with ranks, and read it back. */
static void check_stored(const struct delta *delta, const struct version *target)
{
	struct draft draft = {
		.type = target->type, .form = FORM_EDITS, .size = target->size, .delta = delta
	};
	struct packer packer;
	struct lane lane = { .packer = &packer };
	struct content content;
	struct rig rig;

	oid_of(&draft.id, target->type, target->data, target->size);
	rig_init(&rig, &(struct coding){ 2, 1, 4096, false, true });
	rig_packer(&packer, &rig);
	rank_ids(&lane, delta, &draft.id);
	require(!lane_add(&lane, &draft) && !lane_flush(&lane));
	lane_release(&lane);
	rig_adopt(&rig, &packer);
	require(!reader_read(&content, &rig.reader, &draft.id, 0));
	free(content.data);
	rig_release(&rig);
}

static bool parse_object(const struct version *object)
{
	struct cursor tree = cursor_over(object->data, object->size);
	struct commit_links links;
	struct tree_entry entry;
	enum type type;
	struct oid id;
	int result;

	if (object->type == TYPE_TAG)
		return accepted(tag_parse(&id, &type, object->data, object->size));
	if (object->type == TYPE_COMMIT) {
		result = commit_parse(&links, object->data, object->size);
		for (size_t i = 0; !result && i < links.parent_count; i++)
			commit_parent(&id, &links, i);
		return accepted(result);
	}
	while ((result = tree_next(&entry, &tree)) > 0)
		require(strlen(entry.name) == entry.name_length &&
		        !tree_entry_compare(&entry, &entry));
	return accepted(result);
}

static struct version version_of(enum type type, const void *data, size_t size)
{
	return (struct version){ .type = type, .data = exact_copy(data, size), .size = size };
}

/* Make a target of new bytes and copies, so that it has much in common with the base. */
static struct version take_target(struct cursor *in, const struct version *base)
{
	struct buf bytes = { 0 };
	struct version target;

	while (in->left && bytes.size < 1 << 15) {
		const struct cursor fresh = take_part(in);
		const size_t offset = (size_t)(cursor_varint(in) % (base->size + 1));
		const uint64_t wanted = cursor_varint(in);

		buf_add(&bytes, fresh.at, fresh.left);
		buf_add(&bytes, base->data + offset, (size_t)MIN(wanted, base->size - offset));
	}
	target = version_of(base->type, bytes.data, bytes.size);
	buf_release(&bytes);
	return target;
}

/* A type, a base, and the makings of a target. */
bool fuzz_object(struct cursor in)
{
	static const enum type types[] = { TYPE_TREE, TYPE_COMMIT, TYPE_TAG };
	const enum type type = types[take_byte(&in) % ARRAY_SIZE(types)];
	const struct cursor first = take_part(&in);
	const struct version base = version_of(type, first.at, first.left);
	const struct version target = take_target(&in, &base);
	struct delta delta = { 0 };

	const bool taken = parse_object(&target);

	parse_object(&base);
	if (describe_git_object(&delta, &target, &base))
		check_delta(&delta, &target, &base);
	else
		require(!delta.count);
	delta_clear(&delta);
	if (describe_git_object(&delta, &target, NULL)) {
		check_delta(&delta, &target, NULL);
		check_stored(&delta, &target);
	}
	delta_release(&delta);
	free((void *)base.data);
	free((void *)target.data);
	return taken;
}

/* Write a delta as a piece, and read it back into `delta`. */
static void recode_delta(struct delta *delta, size_t size)
{
	static const struct coding coding = { 2, 1, 4096, false, true };
	const struct draft draft = {
		.type = TYPE_BLOB, .form = FORM_EDITS, .size = size, .delta = delta
	};
	struct buf streams[FRAME_STREAMS] = { 0 }, stored = { 0 };
	struct frame_entry entry = { .kind = FRAME_FILES, .pieces = 1 };
	struct cursor parts[FRAME_STREAMS];
	const struct frame *frame;
	struct item *item;

	piece_encode(streams, &draft, 0, &(struct oidset){ 0 }, &coding);
	for (size_t i = 0; i < FRAME_STREAMS; i++)
		parts[i] = cursor_over(streams[i].data, streams[i].size);
	require(!frame_compress(&stored, NULL, parts, 0));
	entry.size = (uint32_t)stored.size;
	require(!frame_parse(&item, &entry, &coding, stored.data));
	frame = (const void *)item->data;
	require(!piece_delta(delta, NULL, frame, frame->pieces));
	item_release(item);
	for (size_t i = 0; i < FRAME_STREAMS; i++)
		buf_release(&streams[i]);
	buf_release(&stored);
}

/* A seed, and the makings of a base from it and of a target from that. Returns whether any matched.
 */
bool fuzz_delta(struct cursor in)
{
	const struct cursor first = take_part(&in);
	struct cursor second = take_part(&in);
	const struct version seed = version_of(TYPE_BLOB, first.at, first.left);
	const struct version base = take_target(&second, &seed), target = take_target(&in, &base);
	struct delta delta = { 0 };
	struct buf table = { 0 };
	uint8_t *built = mem_alloc(target.size);
	bool matched;

	delta_realign(&delta, &table, target.data, target.size, base.data, base.size);
	check_delta(&delta, &target, &base);
	recode_delta(&delta, target.size);
	require(!delta_apply(built, &delta, base.data, base.size));
	require(!memcmp(built, target.data, target.size));
	matched = delta.bytes.size < target.size;
	delta_release(&delta);
	buf_release(&table);
	free(built);
	free((void *)seed.data);
	free((void *)base.data);
	free((void *)target.data);
	return matched;
}

static void add_be32(struct buf *out, size_t value)
{
	store_be32(buf_extend(out, 4), (uint32_t)value);
}

/* A zlib stream of one stored block. */
static void add_deflated(struct buf *out, struct cursor data)
{
	buf_add(out, "\x78\x01\x01", 3);
	buf_add_le(out, data.left, 2);
	buf_add_le(out, ~data.left, 2);
	buf_add(out, data.at, data.left);
	add_be32(out, adler32(1, data.at, (uInt)data.left));
}

/* The ID of entry i is the byte i and then zeros, and so is the pack's checksum with i = 0. */
static void add_id(struct buf *out, size_t i)
{
	buf_add(out, &(struct oid){ { (uint8_t)i } }, OID_SIZE);
}

static void make_index(struct buf *out, const size_t *offsets, size_t count, bool first_version)
{
	if (!first_version)
		buf_add(out, GITPACK_INDEX_SIGNATURE "\0\0\0\2", 8);
	for (size_t i = 0; i < 256; i++)
		add_be32(out, MIN(i + 1, count));
	for (size_t i = 0; i < count; i++) {
		if (first_version)
			add_be32(out, offsets[i]);
		add_id(out, i);
	}
	for (size_t i = 0; !first_version && i < 2 * count; i++)
		add_be32(out, i < count ? 0 : offsets[i - count]);
	add_id(out, 0);
	add_id(out, 0);
}

static void save(struct buf *bytes, const char *name)
{
	char *path = mem_printf("%s/pack/%s", fuzz_directory(), name);
	/* Some file systems flush a file that is emptied and written again. */
	const int fd = open(path, O_WRONLY | O_CREAT, 0600);

	require(fd >= 0 && !file_write_all(fd, bytes->data, bytes->size, path));
	require(!ftruncate(fd, (off_t)bytes->size) && !close(fd));
	free(path);
	buf_release(bytes);
}

static size_t write_gitpack(struct cursor in)
{
	const bool first_version = take_byte(&in) & 1;
	struct cursor patches = take_part(&in);
	struct buf pack = { 0 }, index = { 0 };
	size_t offsets[ENTRIES_MAX], count = 0;

	buf_add(&pack, GITPACK_SIGNATURE "\0\0\0\2\0\0\0\0", GITPACK_HEADER_SIZE);
	while (in.left && count < ENTRIES_MAX) {
		const struct cursor header = take_part(&in);

		offsets[count++] = pack.size;
		buf_add(&pack, header.at, header.left);
		add_deflated(&pack, take_part(&in));
	}
	store_be32(pack.data + 8, (uint32_t)count);
	add_id(&pack, 0);
	make_index(&index, offsets, count, first_version);
	while (patches.left) {
		const uint64_t at = cursor_varint(&patches) % index.size;

		index.data[at] = (uint8_t)take_byte(&patches);
	}
	save(&pack, "a.pack");
	save(&index, "a.idx");
	return count;
}

static bool try_entry(struct unpacker *unpacker, struct gitpack *pack, size_t number)
{
	struct buf streamed = { 0 };
	struct content content;
	uint64_t offset;
	bool read, passed;

	if (!gitpack_find(&offset, pack, &(struct oid){ { (uint8_t)number } }))
		return false;
	passed = accepted(unpack_stream(unpacker, pack, offset, bounded_sink, &streamed));
	read = accepted(unpack_read(&content, unpacker, pack, offset, FUZZ_SIZE_MAX));
	require(!passed || (read && holds(&streamed, content.data, content.size)));
	free(content.data);
	buf_release(&streamed);
	return passed;
}

/* The index's version, changes to its bytes, and entries: each a header and what it compresses. */
bool fuzz_gitpack(struct cursor in)
{
	struct gitpacks packs = { .resident = 0 };
	struct unpacker *unpacker;
	size_t count;
	bool taken;

	require(!unpacker_new(&unpacker));
	count = write_gitpack(in);
	taken = accepted(gitpacks_scan(&packs, fuzz_directory()));
	while (packs.first && count--)
		taken &= try_entry(unpacker, packs.first, count);
	unpacker_free(unpacker);
	gitpacks_release(&packs);
	return taken;
}
