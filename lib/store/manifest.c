#include "store/manifest.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/oidset.h"

#define MANIFEST_MAGIC "secvcman"

int ballot_compare(const struct ballot *a, const struct ballot *b)
{
	if (a->number != b->number)
		return a->number < b->number ? -1 : 1;
	return (a->writer > b->writer) - (a->writer < b->writer);
}

char *ballot_name(char *out, const struct ballot *ballot, const char *suffix)
{
	snprintf(out, BALLOT_NAME_SIZE, BALLOT_FOLDER "/%016" PRIx64 "-%016" PRIx64 "%s",
	         ballot->number, ballot->writer, suffix);
	return out;
}

const char *ballot_parse(struct ballot *out, const char *name)
{
	static const char digits[] = "0123456789abcdef";

	if (strspn(name, digits) != 16 || name[16] != '-' || strspn(name + 17, digits) != 16)
		return NULL;
	out->number = strtoull(name, NULL, 16);
	out->writer = strtoull(name + 17, NULL, 16);
	return name + BALLOT_TEXT_LENGTH;
}

int roster_copy(struct roster *out, const struct roster *roster)
{
	*out = (struct roster){ .members = mem_zalloc(roster->count, sizeof(*out->members)) };
	if (!out->members)
		return SECVC_ENOMEM;
	out->quorum = roster->quorum;
	for (; out->count < roster->count; out->count++) {
		struct member *member = &out->members[out->count];

		member->id = roster->members[out->count].id;
		member->location = mem_strdup(roster->members[out->count].location);
		if (!member->location)
			return SECVC_ENOMEM;
	}
	return 0;
}

bool roster_equal(const struct roster *a, const struct roster *b)
{
	bool equal = a->count == b->count && a->quorum == b->quorum;

	for (uint32_t i = 0; i < a->count && equal; i++)
		equal = a->members[i].id == b->members[i].id;
	return equal;
}

const struct member *roster_find(const struct roster *roster, uint64_t id)
{
	for (uint32_t i = 0; i < roster->count; i++)
		if (roster->members[i].id == id)
			return &roster->members[i];
	return NULL;
}

void roster_release(struct roster *roster)
{
	for (uint32_t i = 0; i < roster->count; i++)
		free(roster->members[i].location);
	free(roster->members);
	*roster = (struct roster){ 0 };
}

static void roster_encode(struct buf *out, const struct roster *roster)
{
	buf_add_varint(out, roster->count);
	buf_add_varint(out, roster->quorum);
	for (uint32_t i = 0; i < roster->count; i++) {
		buf_add_le(out, roster->members[i].id, 8);
		buf_add_string(out, roster->members[i].location);
	}
}

static int roster_decode(struct roster *out, struct cursor *in)
{
	uint32_t count = cursor_bounded(in, POOL_MAX);

	out->quorum = cursor_bounded(in, count);
	out->members = mem_zalloc(count, sizeof(*out->members));
	if (!out->members)
		return SECVC_ENOMEM;
	for (; out->count < count; out->count++) {
		struct member *member = &out->members[out->count];

		member->id = cursor_le(in, 8);
		if (cursor_string(&member->location, in, LOCATION_MAX))
			return SECVC_ENOMEM;
		if (!out->quorum || !member->id || roster_find(out, member->id) ||
		    !*member->location || strchr(member->location, '\n'))
			in->failed = true;
	}
	return 0;
}

int manifest_encode(struct buf *out, const struct manifest *manifest, const struct store_id *store)
{
	uint64_t number = manifest->ballot.number;

	if (manifest->pack_count > PACKS_MAX)
		return fail(SECVC_ELIMIT,
		            "a store can have at most %d packs; run 'secvc repair' and 'secvc gc'",
		            PACKS_MAX);
	out->size = 0;
	envelope_begin(out, MANIFEST_MAGIC, store);
	buf_add_varint(out, number);
	buf_add_le(out, manifest->ballot.writer, 8);
	buf_add_varint(out, manifest->lineage_count);
	for (uint32_t i = 0; i < manifest->lineage_count; i++) {
		buf_add_varint(out, number - manifest->lineage[i].number);
		buf_add_le(out, manifest->lineage[i].writer, 8);
		number = manifest->lineage[i].number;
	}
	buf_add_varint(out, manifest->time);
	buf_add_varint(out, manifest->epoch);
	coding_encode(out, &manifest->shape.coding);
	buf_add_varint(out, manifest->shape.mode);
	buf_add_varint(out, manifest->shape.dispersed);
	roster_encode(out, &manifest->roster);
	roster_encode(out, &manifest->leaving);
	buf_add_varint(out, manifest->next_first);
	buf_add_varint(out, manifest->pack_count);
	for (size_t i = 0; i < manifest->pack_count; i++) {
		pack_info_encode(out, &manifest->packs[i].info);
		buf_add_varint(out, manifest->packs[i].partial);
	}
	buf_add_varint(out, manifest->has_table);
	if (manifest->has_table) {
		buf_add_le(out, manifest->table_pack, 8);
		buf_add_varint(out, manifest->table_frame);
	}
	refs_encode(out, &manifest->changes);
	return envelope_seal(out);
}

static void decode_ballots(struct manifest *out, struct cursor *in)
{
	uint64_t number = cursor_varint(in);

	out->ballot = (struct ballot){ number, cursor_le(in, 8) };
	out->lineage_count = cursor_bounded(in, LINEAGE_MAX);
	for (uint32_t i = 0; i < out->lineage_count; i++) {
		number -= cursor_varint(in);
		out->lineage[i] = (struct ballot){ number, cursor_le(in, 8) };
	}
}

static int decode_packs(struct manifest *out, struct cursor *in)
{
	struct oidset seen = { 0 };
	int added = 0;

	for (uint32_t count = cursor_bounded(in, PACKS_MAX); count && !in->failed; count--) {
		struct pack_info info;
		struct oid name = { { 0 } };

		pack_info_decode(&info, in);
		store_le(name.bytes, info.id, 8);
		added = manifest_insert_pack(out, out->pack_count, &info);
		if (!added)
			added = oidset_add(&seen, &name, NULL);
		if (added < 0)
			break;
		out->packs[out->pack_count - 1].partial = cursor_bounded(in, 1);
		if (!added || !coding_equal(&info.coding, &out->shape.coding) ||
		    info.first >= out->roster.count)
			in->failed = true;
	}
	oidset_release(&seen);
	return MIN(added, 0);
}

int manifest_decode(struct manifest *out, struct store_id *store, const uint8_t *data, size_t size)
{
	struct shape *shape = &out->shape;
	struct cursor in;
	int error = envelope_open(&in, store, MANIFEST_MAGIC, data, size);

	*out = (struct manifest){ 0 };
	if (error)
		return error;
	decode_ballots(out, &in);
	out->time = cursor_varint(&in);
	out->epoch = cursor_bounded(&in, UINT32_MAX);
	coding_decode(&shape->coding, &in);
	shape->mode = (secvc_mode)cursor_bounded(&in, SECVC_MODE_FULL);
	shape->dispersed = cursor_bounded(&in, 1);
	if (roster_decode(&out->roster, &in) || roster_decode(&out->leaving, &in))
		return SECVC_ENOMEM;
	shape->nodes = out->roster.count;
	out->next_first = cursor_bounded(&in, shape->nodes - 1);
	if (decode_packs(out, &in))
		return SECVC_ENOMEM;
	out->has_table = cursor_bounded(&in, 1);
	if (out->has_table) {
		out->table_pack = cursor_le(&in, 8);
		out->table_frame = cursor_bounded(&in, UINT32_MAX);
	}
	if (refs_decode(&out->changes, &in))
		return SECVC_ENOMEM;
	if (in.failed || in.left || !shape->mode || out->roster.quorum <= shape->nodes / 2 ||
	    shape->nodes < shape->coding.n ||
	    (out->has_table && !manifest_find_pack(out, out->table_pack)))
		return fail(SECVC_ECORRUPT, "it is malformed");
	return 0;
}

int manifest_copy(struct manifest *out, const struct manifest *manifest)
{
	*out = *manifest;
	out->roster = out->leaving = (struct roster){ 0 };
	out->changes = (struct refs){ 0 };
	out->packs = mem_dup(manifest->packs, manifest->pack_count * sizeof(*out->packs));
	out->pack_capacity = manifest->pack_count;
	if (!out->packs || roster_copy(&out->roster, &manifest->roster) ||
	    roster_copy(&out->leaving, &manifest->leaving))
		return SECVC_ENOMEM;
	return manifest_change_refs(out, &manifest->changes);
}

void manifest_release(struct manifest *manifest)
{
	roster_release(&manifest->roster);
	roster_release(&manifest->leaving);
	refs_release(&manifest->changes);
	free(manifest->packs);
	*manifest = (struct manifest){ 0 };
}

void manifest_advance(struct manifest *manifest, const struct ballot *ballot)
{
	memmove(manifest->lineage + 1, manifest->lineage, (LINEAGE_MAX - 1) * sizeof(*ballot));
	manifest->lineage[0] = manifest->ballot;
	manifest->lineage_count = MIN(manifest->lineage_count + 1, LINEAGE_MAX);
	manifest->ballot = *ballot;
}

enum descent manifest_descent(const struct manifest *manifest, const struct ballot *from)
{
	int order = ballot_compare(&manifest->ballot, from);

	for (uint32_t i = 0; i < manifest->lineage_count && order > 0; i++)
		order = ballot_compare(&manifest->lineage[i], from);
	return order > 0 ? MAY_DESCEND : order ? DOES_NOT_DESCEND : DESCENDS;
}

struct live_pack *manifest_find_pack(const struct manifest *manifest, uint64_t id)
{
	for (size_t i = manifest->pack_count; i--;)
		if (manifest->packs[i].info.id == id)
			return &manifest->packs[i];
	return NULL;
}

int manifest_insert_pack(struct manifest *manifest, size_t position, const struct pack_info *info)
{
	if (ARRAY_RESERVE(manifest->packs, manifest->pack_capacity, manifest->pack_count + 1))
		return SECVC_ENOMEM;
	memmove(manifest->packs + position + 1, manifest->packs + position,
	        (manifest->pack_count++ - position) * sizeof(*manifest->packs));
	manifest->packs[position] = (struct live_pack){ *info, false };
	return 0;
}

void manifest_remove_pack(struct manifest *manifest, struct live_pack *pack)
{
	const struct live_pack *end = manifest->packs + manifest->pack_count--;

	memmove(pack, pack + 1, (size_t)(end - pack - 1) * sizeof(*pack));
}

bool manifest_is_whole(const struct manifest *manifest)
{
	for (size_t i = 0; i < manifest->pack_count; i++)
		if (manifest->packs[i].partial)
			return false;
	return !manifest->leaving.count;
}

int manifest_change_refs(struct manifest *manifest, const struct refs *changes)
{
	struct refs merged;
	int error = refs_overlay(&merged, &manifest->changes, changes, manifest->has_table);

	if (error)
		return error;
	refs_release(&manifest->changes);
	manifest->changes = merged;
	return 0;
}
