/* Random edits through each mode and layout, against a model that keeps every version whole. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "../rig.h"
#include "util/system.h"
#include "version/file.h"
#include "version/list.h"

#define VERSIONS_MAX (CHAIN_MAX + 60)

static const struct coding compact = { 3, 2, 128, false, true }, plain = { 7, 5, 32, true, true },
			   non_systematic = { 6, 5, 32, true, false };

static uint64_t seed;

static size_t below(size_t bound)
{
	return (size_t)(random_next(&seed) % bound);
}

/* The versions of one file, of which the first `stored` have been written. */
struct history {
	struct rig rig;
	secvc_mode mode;
	size_t whole_max; /* a larger version is cut */
	struct buf versions[VERSIONS_MAX];
	struct oid ids[VERSIONS_MAX];
	size_t count, stored;
	const struct oid **inverted; /* the IDs of one pack, by ordinal */
	uint64_t inverted_serial;
	struct oidset measured; /* numbers `chains` */
	uint32_t chains[4096];
};

static struct history history;

static void begin(const struct coding *coding, secvc_mode mode, size_t whole_max)
{
	history = (struct history){ .mode = mode, .whole_max = coding->plain ? 0 : whole_max };
	rig_init(&history.rig, coding);
}

static void end(void)
{
	for (size_t i = 0; i < history.count; i++)
		buf_release(&history.versions[i]);
	free(history.inverted);
	oidset_release(&history.measured);
	rig_release(&history.rig);
}

/* Add a version: `from` with `removed` bytes at `at` replaced by `added` random ones. */
static void splice_version(const struct buf *from, size_t at, size_t removed, size_t added)
{
	struct buf *next = &history.versions[history.count];

	buf_add(next, from->data, at);
	while (added--)
		buf_add_byte(next, (uint8_t)below(256));
	if (at + removed < from->size)
		buf_add(next, from->data + at + removed, from->size - at - removed);
	oid_of(&history.ids[history.count++], TYPE_BLOB, next->data, next->size);
}

static void first_version(size_t size)
{
	splice_version(&(struct buf){ 0 }, 0, 0, size);
}

static const struct buf *last_version(void)
{
	return &history.versions[history.count - 1];
}

static void random_edit(void)
{
	const struct buf *last = last_version();
	const size_t at = below(last->size + 1), size = 1 + below((size_t)1 << below(11));

	switch (below(6)) {
	case 0:
		splice_version(last, at, 0, size);
		break;
	case 1:
		splice_version(last, at, size, 0);
		break;
	case 2:
		splice_version(last, at, size, size);
		break;
	case 3:
		splice_version(last, last->size, 0, size);
		break;
	case 4:
		splice_version(last, at, size, below(size));
		break;
	default:
		splice_version(&history.versions[below(history.count)], 0, 0, 0);
	}
}

static bool describe_nothing(struct delta *delta, const struct version *target,
                             const struct version *base)
{
	(void)delta;
	(void)target;
	(void)base;
	return false;
}

static int produce(void *context, secvc_sink sink, void *payload)
{
	const struct version *version = context;
	const size_t half = version->size / 2;
	int error = sink(payload, version->data, half);

	return error ? error : sink(payload, version->data + half, version->size - half);
}

static void put(struct writer *writer, struct station *station, struct version *version,
                const struct neighbours *neighbours)
{
	const struct file file = { version->size, produce, version, NULL };
	struct oid id;

	if (version->size <= history.whole_max) {
		assert_int_equal(writer_put(writer, station->lanes, version, neighbours), 0);
		return;
	}
	assert_int_equal(file_put(&id, writer, station, &file, neighbours), 0);
	assert_memory_equal(&id, &version->id, OID_SIZE);
}

/* Write the versions that are new as one change, in the order of the mode. */
static void write_change(void)
{
	const size_t count = history.count - history.stored;
	struct packer packer;
	struct writer writer = { .packer = &packer,
		                 .stored = &history.rig.reader,
		                 .mode = history.mode,
		                 .describe = describe_nothing,
		                 .lock = PTHREAD_MUTEX_INITIALIZER };
	struct version before = { 0 };
	struct station station;

	rig_packer(&packer, &history.rig);
	station_init(&station, &packer, true);
	for (size_t i = 0; i < count; i++) {
		const size_t number =
			mode_is_reversed(history.mode) ? history.count - 1 - i : history.stored + i;
		const struct buf *bytes = &history.versions[number];
		struct version version = { history.ids[number], TYPE_BLOB, bytes->data, bytes->size,
			                   .written = false };
		const bool both_cut = MIN(version.size, before.size) > history.whole_max;
		const bool both_whole = MAX(version.size, before.size) <= history.whole_max;
		const struct neighbours neighbours = {
			.base = both_cut || (both_whole && before.written) ? &before : NULL,
			.previous = !i && history.stored ? &history.ids[history.stored - 1] : NULL,
			.followers = (uint32_t)(count - 1 - i),
			.latest = number == history.count - 1,
		};

		put(&writer, &station, &version, &neighbours);
		before = version;
	}
	assert_int_equal(station_flush(&station), 0);
	station_release(&station);
	writer_release(&writer);
	rig_adopt(&history.rig, &packer);
	history.stored = history.count;
}

static void assert_reads_back(size_t number)
{
	const struct buf *version = &history.versions[number];
	struct content content;

	assert_int_equal(
		reader_read(&content, &history.rig.reader, &history.ids[number], UINT64_MAX), 0);
	assert_int_equal(content.size, version->size);
	assert_int_equal(memcmp(content.data, version->data, version->size), 0);
	free(content.data);
}

static const struct oid *id_at(struct pack *pack, uint32_t ordinal)
{
	if (!history.inverted || history.inverted_serial != pack->serial) {
		free(history.inverted);
		assert_int_equal(index_invert(&history.inverted, pack), 0);
		history.inverted_serial = pack->serial;
	}
	return history.inverted[ordinal];
}

/* Go to the ID of a piece's base, if it has one. */
static bool step_down(struct oid *id)
{
	const struct oid *base;
	struct loaded at;

	assert_int_equal(reader_load(&at, &history.rig.reader, id), 0);
	base = at.piece->base;
	if (at.piece->distance)
		base = id_at(at.place.pack, place_ordinal(&at.place) - at.piece->distance);
	if (base)
		*id = *base;
	loaded_release(&at);
	return base != NULL;
}

/*
 * The deltas in a chain once merging has dropped the dead pieces, near bases among them. No change
 * may be written after this.
 */
static uint32_t chain_of(const struct oid *id)
{
	uint32_t deltas = 0, number;
	struct oid at = *id;

	while ((number = oidset_find(&history.measured, &at)) == OIDSET_NONE && step_down(&at))
		assert_in_range(++deltas, 1, CHAIN_MAX);
	if (number != OIDSET_NONE)
		deltas += history.chains[number];
	assert_true(oidset_add(&history.measured, id, &number) >= 0);
	assert_in_range(number, 0, ARRAY_SIZE(history.chains) - 1);
	history.chains[number] = deltas;
	return deltas;
}

/* The longest chain among the pieces of a version. */
static uint32_t deltas_to_read(size_t number)
{
	uint32_t longest = chain_of(&history.ids[number]);
	struct item *stored = NULL;
	struct list list = { 0 };
	struct loaded file;

	assert_int_equal(reader_load(&file, &history.rig.reader, &history.ids[number]), 0);
	if (file.piece->form == FORM_CUT) {
		assert_int_equal(list_read(&stored, &history.rig.reader, &file), 0);
		list = list_over(stored->data, stored->size);
		longest = chain_of(list_id_of(&file));
	}
	for (size_t i = 0; i < list.count; i++) {
		const uint32_t deltas = chain_of(&list.entries[i].id);

		longest = MAX(longest, deltas);
	}
	item_release(stored);
	loaded_release(&file);
	return longest;
}

static uint32_t longest_chain(void)
{
	uint32_t longest = 0;

	for (size_t i = 0; i < history.count; i++) {
		const uint32_t deltas =
			deltas_to_read(mode_is_reversed(history.mode) ? history.count - 1 - i : i);

		longest = MAX(longest, deltas);
	}
	return longest;
}

static void run_random_edits(const struct coding *coding, secvc_mode mode, size_t whole_max)
{
	begin(coding, mode, whole_max);
	first_version(3000);
	while (history.count < 60) {
		for (size_t edits = below(3) ? 1 : below(6); edits; edits--)
			random_edit();
		write_change();
		assert_reads_back(history.count - 1);
	}
	for (uint32_t lost = 0; lost < coding->n - coding->k; lost++)
		history.rig.pool[(seed % coding->n + lost) % coding->n] = NULL;
	rig_reopen(&history.rig);
	for (size_t i = 0; i < history.count; i++)
		assert_reads_back(i);
	if (mode == SECVC_MODE_FULL)
		assert_int_equal(longest_chain(), 0);
	else
		assert_in_range(longest_chain(), 1, history.count);
	end();
}

static void every_version_reads_back_in_every_mode_and_layout(void **state)
{
	(void)state;
	for (uint64_t round = 0; round < 10; round++) {
		const secvc_mode mode = (secvc_mode)(SECVC_MODE_REVERSED + round % 5);

		seed = round;
		run_random_edits(&compact, mode, SIZE_MAX);
		run_random_edits(&compact, mode, 0);
		run_random_edits(&compact, mode, 3000);
		run_random_edits(&plain, mode, 0);
		run_random_edits(&non_systematic, mode, 0);
	}
}

/* Each edit overwrites the same few bytes, so that one object has all the versions. */
static void grow_long_chain(const struct coding *coding, secvc_mode mode, size_t whole_max,
                            size_t per_change)
{
	begin(coding, mode, whole_max);
	first_version(200);
	while (history.count < VERSIONS_MAX) {
		if (history.count % (CHAIN_MAX - 5))
			splice_version(last_version(), 100, 4, 4);
		else
			splice_version(&history.versions[history.count - 1 - below(9)], 0, 0, 0);
		if (history.count % per_change == 0 || history.count == VERSIONS_MAX)
			write_change();
	}
	/* In a reversed mode, a change of several versions adds only one delta to the older chain.
	 */
	assert_in_range(longest_chain(), per_change == 1 ? CHAIN_MAX - 10 : 40, CHAIN_MAX);
	for (size_t i = 0; i < history.count; i += 23)
		assert_reads_back(i);
	end();
}

static void chains_stay_within_their_limit(void **state)
{
	static const size_t per_change[] = { 1, 7, VERSIONS_MAX };

	(void)state;
	for (secvc_mode mode = SECVC_MODE_REVERSED; mode <= SECVC_MODE_BASIC; mode += 2) {
		for (size_t i = 0; i < ARRAY_SIZE(per_change); i++) {
			seed = i;
			grow_long_chain(&compact, mode, SIZE_MAX, per_change[i]);
			grow_long_chain(&compact, mode, 0, per_change[i]);
			grow_long_chain(&plain, mode, 0, per_change[i]);
		}
	}
}

static void the_mode_says_which_end_of_a_chain_is_full(void **state)
{
	(void)state;
	for (secvc_mode mode = SECVC_MODE_REVERSED; mode <= SECVC_MODE_FULL; mode++) {
		for (int layout = 0; layout < 3; layout++) {
			const uint32_t deltas = mode == SECVC_MODE_FULL ? 0 : 4;

			begin(layout ? &compact : &plain, mode, layout == 1 ? SIZE_MAX : 0);
			first_version(1000);
			write_change();
			while (history.count < 5) {
				splice_version(last_version(), 100, 4, 4);
				write_change();
			}
			assert_int_equal(deltas_to_read(0), mode_is_reversed(mode) ? deltas : 0);
			assert_int_equal(deltas_to_read(4), mode_is_reversed(mode) ? 0 : deltas);
			end();
		}
	}
}

static void an_insertion_or_a_deletion_changes_few_objects(void **state)
{
	(void)state;
	seed = 1;
	begin(&(struct coding){ 3, 2, 512, false, true }, SECVC_MODE_FULL, 0);
	first_version(100000);
	write_change();
	while (history.count < 200) {
		const size_t at = below(last_version()->size), size = 1 + below(300);
		const struct pack_info *info;

		splice_version(last_version(), at, history.count % 3 ? 0 : size,
		               history.count % 3 ? size : 0);
		write_change();
		info = &history.rig.packs[history.rig.reader.count - 1]->info;
		/* Besides the objects there are a list and the blob. */
		assert_in_range(info->count - 2, 1, 3);
	}
	assert_reads_back(history.count - 1);
	end();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_version_reads_back_in_every_mode_and_layout),
		cmocka_unit_test(chains_stay_within_their_limit),
		cmocka_unit_test(the_mode_says_which_end_of_a_chain_is_full),
		cmocka_unit_test(an_insertion_or_a_deletion_changes_few_objects),
	};

	/* Threads would take longer to start than these packs take to write. */
	setenv("SECVC_THREADS", "1", 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
