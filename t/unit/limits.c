/* Forged lengths, cycles and bombs are refused as damage, in little memory and with little work. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail
#include <sys/resource.h>

#include "../rig.h"
#include "store/manifest.h"
#include "version/list.h"

#define MIB ((size_t)1 << 20)
/* With the libraries in it, this has no room for the largest frame. */
#define MEMORY_CAP (192 * MIB)

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SANITIZED
#endif
#endif

static const struct coding coding = { 3, 2, 4096, false, true };
static struct rig rig;
static struct packer packer;
static struct lane lane;
static size_t allocations;

static bool count_allocation(void)
{
	allocations++;
	return false;
}

static int set_up(void **state)
{
	(void)state;
	rig_init(&rig, &coding);
	rig.reader.unchecked = true;
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	rig_release(&rig);
	return 0;
}

static struct oid id_of(uint32_t number)
{
	struct oid id = { { 0 } };

	store_le(id.bytes, number, 4);
	return id;
}

static int try_read(uint32_t number)
{
	const struct oid id = id_of(number);

	return reader_stream(&rig.reader, &id, NULL, NULL);
}

static void assert_refused(int result, const char *why)
{
	assert_int_equal(result, SECVC_ECORRUPT);
	if (!strstr(secvc_error(), why))
		assert_string_equal(secvc_error(), why);
}

static void begin_pack(void)
{
	rig_packer(&packer, &rig);
	lane = (struct lane){ .packer = &packer };
}

static void end_pack(void)
{
	assert_int_equal(lane_flush(&lane), 0);
	lane_release(&lane);
	rig_adopt(&rig, &packer);
}

static void add_whole(uint32_t number, enum type type, const void *data, size_t size)
{
	const struct draft draft = { id_of(number), type, FORM_WHOLE, size, .bytes = data };

	assert_int_equal(lane_add(&lane, &draft), 0);
}

/* A blob that is one copy from the start of another. */
static void add_copy(uint32_t number, uint32_t base_number, uint64_t size)
{
	const struct oid base = id_of(base_number);
	const struct delta delta = { &(struct edit){ 0, 1 }, .count = 1 };
	const struct draft draft = { id_of(number), TYPE_BLOB, FORM_EDITS,
		                     size,          &base,     .delta = &delta };

	assert_int_equal(lane_add(&lane, &draft), 0);
}

/* Make the only pack hold piece 0, in a frame whose last stream claims `size` bytes. */
static void write_frame(uint64_t size, struct buf *stream)
{
	const struct oid id = id_of(0);
	struct buf stored = { 0 };

	while (rig.reader.count)
		pack_close(rig.packs[--rig.reader.count]);
	buf_add(&stored, "\2\2\3\0\0\0", 6);
	buf_add_varint(&stored, size);
	buf_add_varint(&stored, stream->size);
	buf_add(&stored, stream->data, stream->size);
	rig_write(&rig,
	          &(struct new_frame){ FRAME_FILES, stored.data, stored.size, &id, 1, NULL, 0 }, 1);
	buf_release(&stored);
	buf_release(stream);
}

/* A Zstandard frame that states `stated` bytes and holds `size` zeros, in run-length blocks. */
static struct buf *bomb(struct buf *out, uint64_t stated, uint64_t size)
{
	const uint64_t block = 128 << 10;

	buf_add(out, "\x28\xb5\x2f\xfd\xc0\x38", 6);
	buf_add_le(out, stated, 8);
	for (; size; size -= block)
		buf_add_le(out, block << 3 | 2 | (size == block), 4);
	return out;
}

static void a_bomb_is_refused_whatever_size_it_admits_to(void **state)
{
	struct buf stream = { 0 };

	(void)state;
	write_frame(MIB, bomb(&stream, MIB, MIB));
	assert_refused(try_read(0), "malformed piece"); /* so the stream itself is sound */
	write_frame(4096 * MIB, bomb(&stream, 4096 * MIB, 4096 * MIB));
	assert_refused(try_read(0), "frame is malformed");
	write_frame(MIB, bomb(&stream, 4096 * MIB, 4096 * MIB));
	assert_refused(try_read(0), "frame is malformed");
	write_frame(MIB, bomb(&stream, MIB, 4096 * MIB));
	assert_refused(try_read(0), "does not decompress");
}

static void a_frame_cannot_claim_more_than_its_bytes_could_hold(void **state)
{
	struct buf stream = { 0 };

	(void)state;
	write_frame(256 * MIB, bomb(&stream, 256 * MIB, MIB));
	assert_refused(try_read(0), "frame is malformed");
}

static void a_piece_cannot_claim_more_than_its_base_or_the_limit(void **state)
{
	(void)state;
	begin_pack();
	add_whole(0, TYPE_BLOB, "base", 4);
	add_copy(1, 0, 4);
	add_copy(2, 0, DELTA_SIZE_MAX);
	assert_int_equal(lane_flush(&lane), 0);
	add_copy(3, 0, UINT64_C(1) << 40);
	end_pack();
	assert_int_equal(try_read(1), 0);
	assert_refused(try_read(2), "outside its base");
	assert_refused(try_read(3), "malformed piece");
}

static void a_cut_file_cannot_claim_more_than_its_objects(void **state)
{
	const struct oid list = id_of(1);
	const struct list_entry entry = { id_of(0), { 0xff, 0xff, 0xff, 0xff }, { 0 } };
	struct draft file = { id_of(2), TYPE_BLOB, FORM_CUT, INT64_MAX, .bytes = list.bytes };

	(void)state;
	begin_pack();
	add_whole(0, TYPE_OBJECT, "part", 4);
	add_whole(1, TYPE_LIST, &entry, sizeof(entry));
	assert_int_equal(lane_add(&lane, &file), 0);
	file.id = id_of(3);
	file.size = UINT32_MAX;
	assert_int_equal(lane_add(&lane, &file), 0);
	end_pack();
	assert_refused(try_read(2), "does not add up");
	assert_refused(try_read(3), "wrong size");
}

static void a_cycle_is_seen_within_two_rounds(void **state)
{
	(void)state;
	for (uint32_t length = 1; length < 6; length++) {
		const uint32_t first = 10 * length;
		uint64_t requests;

		begin_pack();
		for (uint32_t i = 0; i < length; i++) {
			add_copy(first + i, first + (i + 1) % length, 1);
			assert_int_equal(lane_flush(&lane), 0);
		}
		end_pack();
		/* With no cache to speak of, each step reads a frame from k nodes. */
		cache_free(rig.reader.frames);
		rig.reader.frames = cache_new(0);
		requests = rig.monitor.requests;
		assert_refused(try_read(first), "cycle");
		assert_in_range(rig.monitor.requests - requests, 1, coding.k * (2 * length + 2));
	}
}

static void a_chain_is_read_up_to_the_limit_and_no_further(void **state)
{
	(void)state;
	begin_pack();
	add_whole(0, TYPE_BLOB, "base", 4);
	for (uint32_t i = 1; i <= CHAIN_LIMIT + 1; i++)
		add_copy(i, i - 1, 4);
	end_pack();
	assert_refused(try_read(CHAIN_LIMIT + 1), "deltas");
	assert_int_equal(try_read(CHAIN_LIMIT), 0);
}

static void an_index_cannot_claim_more_than_the_shards_hold(void **state)
{
	struct pack_info honest, forged[3];

	(void)state;
	begin_pack();
	add_whole(0, TYPE_BLOB, "base", 4);
	end_pack();
	honest = forged[0] = forged[1] = forged[2] = rig.packs[0]->info;
	forged[0].count = INT32_MAX;
	forged[1].root_size = ROOT_SIZE_MAX;
	forged[2].index_offset = UINT64_C(1) << 55;
	for (size_t i = 0; i < ARRAY_SIZE(forged); i++) {
		const uint64_t requests = rig.monitor.requests;

		assert_refused(index_load(rig_open(&rig, &forged[i])), "can be read here");
		assert_in_range(rig.monitor.requests - requests, 1, coding.n);
	}
	assert_int_equal(index_load(rig_open(&rig, &honest)), 0);
}

static int try_manifest(const struct buf *bytes)
{
	struct manifest manifest;
	struct store_id store;
	int error = manifest_decode(&manifest, &store, bytes->data, bytes->size);

	manifest_release(&manifest);
	return error;
}

static struct manifest sample_manifest(void)
{
	static char location[] = "a";
	static struct member members[] = { { 1, location }, { 2, location }, { 3, location } };
	static struct live_pack packs[2];

	for (size_t i = 0; i < ARRAY_SIZE(packs); i++)
		packs[i].info = (struct pack_info){ .id = i, .coding = coding };
	return (struct manifest){ .shape = { coding, SECVC_MODE_REVERSED, false, 3 },
		                  .roster = { members, 3, 2 },
		                  .packs = packs,
		                  .pack_count = ARRAY_SIZE(packs) };
}

static void a_huge_number_anywhere_in_a_manifest_costs_nothing(void **state)
{
	const struct manifest manifest = sample_manifest();
	struct buf honest = { 0 }, forged = { 0 };

	(void)state;
	assert_int_equal(manifest_encode(&honest, &manifest, &rig.context.store), 0);
	for (size_t at = MAGIC_SIZE; at < honest.size - CHECKSUM_SIZE; at++) {
		int result;

		forged.size = 0;
		buf_add(&forged, honest.data, at);
		buf_add_varint(&forged, INT32_MAX);
		buf_add(&forged, honest.data + at + 1, honest.size - CHECKSUM_SIZE - at - 1);
		assert_int_equal(envelope_seal(&forged), 0);
		allocations = 0;
		mem_should_fail = count_allocation;
		result = try_manifest(&forged);
		mem_should_fail = NULL;
		assert_true(!result || result == SECVC_ECORRUPT || result == SECVC_EUNSUPPORTED);
		assert_in_range(allocations, 0, honest.size);
	}
	buf_release(&honest);
	buf_release(&forged);
}

static void a_manifest_needs_a_majority_and_each_pack_once(void **state)
{
	struct buf bytes = { 0 };

	(void)state;
	for (int flaw = 0; flaw < 4; flaw++) {
		struct manifest manifest = sample_manifest();

		if (flaw == 1)
			manifest.roster.quorum = 1;
		if (flaw == 2)
			manifest.packs[1] = manifest.packs[0];
		if (flaw == 3) {
			manifest.shape.coding.systematic = false;
			manifest.pack_count = 0;
		}
		assert_int_equal(manifest_encode(&bytes, &manifest, &rig.context.store), 0);
		assert_int_equal(try_manifest(&bytes), flaw ? SECVC_ECORRUPT : 0);
	}
	buf_release(&bytes);
}

static void a_later_format_is_refused_by_name_and_not_as_damage(void **state)
{
	static const struct {
		char head[24];
		const char *why;
	} cases[] = {
		{ "\2", "format 2" },
		{ "\1\1\12encryption", "'encryption'" },
		{ "\1\0\40", "IDs of 32 bytes" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct buf bytes = { 0 };

		buf_add_text(&bytes, "secvcman");
		buf_add(&bytes, cases[i].head, sizeof(cases[i].head));
		assert_int_equal(envelope_seal(&bytes), 0);
		assert_int_equal(try_manifest(&bytes), SECVC_EUNSUPPORTED);
		assert_non_null(strstr(secvc_error(), cases[i].why));
		buf_release(&bytes);
	}
}

#define rig_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(a_bomb_is_refused_whatever_size_it_admits_to),
		rig_test(a_frame_cannot_claim_more_than_its_bytes_could_hold),
		rig_test(a_piece_cannot_claim_more_than_its_base_or_the_limit),
		rig_test(a_cut_file_cannot_claim_more_than_its_objects),
		rig_test(a_cycle_is_seen_within_two_rounds),
		rig_test(a_chain_is_read_up_to_the_limit_and_no_further),
		rig_test(an_index_cannot_claim_more_than_the_shards_hold),
		rig_test(a_huge_number_anywhere_in_a_manifest_costs_nothing),
		rig_test(a_manifest_needs_a_majority_and_each_pack_once),
		rig_test(a_later_format_is_refused_by_name_and_not_as_damage),
	};

	/* Each thread would take address space for a stack and a heap. */
	setenv("SECVC_THREADS", "1", 1);
#ifndef SANITIZED
	require(!setrlimit(RLIMIT_AS, &(struct rlimit){ MEMORY_CAP, MEMORY_CAP }));
#endif
	return cmocka_run_group_tests(tests, NULL, NULL);
}
