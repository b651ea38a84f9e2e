/* Shards, indexes, frames and pieces, written by the real pack writer to nodes in memory. */
#include "fuzz.h"

#include "pack/survey.h"
#include "version/ledger.h"

#define FRAMES_MAX 8
#define PIECES_MAX 16
#define BLOCK_MAX 32

static const uint8_t zeros[PIECES_MAX * RIG_NODES * BLOCK_MAX];

static struct coding take_coding(struct cursor *in)
{
	struct coding coding = { .n = 2 + take_byte(in) % (RIG_NODES - 1) };
	uint32_t flags;

	coding.k = 1 + take_byte(in) % (coding.n - 1);
	coding.block_size = 1 + take_byte(in) % BLOCK_MAX;
	flags = take_byte(in);
	coding.plain = flags & 1;
	coding.systematic = (flags & 3) != 3;
	return coding;
}

/* A survey sets up megabytes of buffers, so only some inputs get one. */
static bool is_surveyed(uint64_t size)
{
	return size % 32 == 0;
}

/* Read all that a pack's index leads to. */
static bool explore(struct pack *pack)
{
	const struct oid **ids;

	if (!accepted(index_load(pack)))
		return false;
	for (uint32_t i = 0; i < pack->index->frame_count; i++) {
		struct buf record = { 0 };

		if (pack->index->frames[i].size <= FUZZ_SIZE_MAX)
			accepted(record_read(&record, pack, i, pack->index->frames[i].kind));
		buf_release(&record);
	}
	for (uint32_t rank = 0; rank <= MIN(pack->info.count, 64); rank++) {
		struct reader reader = { .packs = &pack, .count = 1 };
		const struct oid *id;
		struct place place;

		if (accepted(index_row(&id, NULL, pack, rank)) &&
		    reader_find(&place, &reader, id) > 0)
			require(place.slot < place_entry(&place)->pieces);
	}
	if (!accepted(index_invert(&ids, pack)))
		return false;
	for (uint32_t ordinal = 0; ordinal < pack->info.count; ordinal++) {
		uint32_t rank;
		bool found;

		require(!index_seek(&rank, &found, pack, ids[ordinal]) && found);
	}
	free(ids);
	return true;
}

/* Returns a bit for each row that was touched. */
static uint32_t damage(struct rig *rig, const struct pack_info *info, struct cursor script)
{
	uint32_t touched = 0;

	while (script.left) {
		const uint32_t op = take_byte(&script), row = op / 4 % info->coding.n;
		const uint32_t value = take_byte(&script);
		struct buf *shard = rig_shard(rig, info, row);
		const struct buf *other = rig_shard(rig, info, value % info->coding.n);
		const size_t at = (size_t)(cursor_varint(&script) % (shard->size + 1));

		touched |= 1U << row;
		if (op % 4 == 0 && at < shard->size)
			shard->data[at] ^= (uint8_t)value;
		else if (op % 4 == 1)
			shard->size = at;
		else if (op % 4 == 2)
			memmove(shard->data, other->data, MIN(at, other->size));
		else
			rig->pool[row] = NULL;
	}
	return touched;
}

static void check_damaged(struct pack *pack, const struct new_frame *frame, uint32_t touched)
{
	const struct coding *coding = &pack->info.coding;
	const bool bearable = (uint32_t)__builtin_popcount(touched) <= coding->n - coding->k;
	uint8_t *data = NULL;
	struct survey survey;
	const bool read = accepted(index_load(pack)) &&
	                  accepted(frame_read(&data, pack, pack->index->frames));

	require(read ? !memcmp(data, frame->data, frame->size) : !bearable);
	free(data);
	if (!is_surveyed(frame->size))
		return;
	require(!pack_survey(&survey, pack) && !survey.inconsistent);
	require(survey.margin >= 0 ? read : !bearable);
	for (uint32_t row = 0; row < coding->n; row++)
		require(touched >> row & 1 || shard_is_sound(&survey.shards[row]));
}

/* Open the shards as a footer, however wrong, describes them. */
static bool try_footer(struct rig *rig, struct cursor in)
{
	struct store_id store;
	struct pack_info info;
	struct buf tail = { 0 };
	struct survey survey;
	uint32_t row;
	size_t size;
	uint8_t *record = sealed_copy(&size, "secvcpak", in);
	bool taken;

	accepted(footer_decode(&store, &info, &row, in.at, in.left));
	buf_add(&tail, record, size);
	buf_add_byte(&tail, (uint8_t)size);
	taken = accepted(footer_decode(&store, &info, &row, tail.data, tail.size));
	if (taken) {
		struct pack *pack = rig_open(rig, &info);

		taken = explore(pack);
		if (index_extent(&info).size < 4096 && is_surveyed(info.index_offset))
			accepted(pack_survey(&survey, pack));
	}
	buf_release(&tail);
	free(record);
	return taken;
}

/* A coding, the bytes of a frame, what to do to the shards, and a footer. */
bool fuzz_shard(struct cursor in)
{
	const struct coding coding = take_coding(&in);
	const struct cursor data = take_part(&in);
	const struct new_frame frame = { .kind = FRAME_FILES,
		                         .data = data.at,
		                         .size = data.left,
		                         .ids = &(struct oid){ { 1 } },
		                         .id_count = 1,
		                         .objects = zeros,
		                         .object_count = coding.plain };
	struct rig rig;
	uint32_t touched;
	bool taken;

	rig_init(&rig, &coding);
	touched = damage(&rig, &rig_write(&rig, &frame, 1)->info, take_part(&in));
	rig_reopen(&rig);
	check_damaged(rig.packs[0], &frame, touched);
	taken = try_footer(&rig, in);
	rig_release(&rig);
	return taken;
}

/*
 * A block size, a layout, the number of rows, a frame, and an index. With k = 1 an index is coded
 * just as a frame is, so it is written as a second frame and the pack is described anew.
 */
bool fuzz_index(struct cursor in)
{
	struct coding coding = { 2, 1, 1 + take_byte(&in), false, true };
	struct new_frame frames[2] = { 0 };
	struct pack_info info;
	struct cursor first;
	struct pack *pack;
	struct rig rig;
	uint32_t count;
	bool taken;

	coding.plain = take_byte(&in) & 1;
	count = cursor_bounded(&in, in.left / (OID_SIZE + 2));
	first = take_part(&in);
	frames[0] = (struct new_frame){ .data = first.at, .size = first.left };
	frames[1] = (struct new_frame){ .data = in.at, .size = in.left };
	rig_init(&rig, &coding);
	pack = rig_write(&rig, frames, 2);
	require(!index_load(pack));
	info = pack->info;
	info.count = info.git_count = count;
	info.index_offset = pack->index->frames[1].offset;
	info.root_size =
		(uint32_t)(in.left - MIN(in.left, count * (OID_SIZE + number_width(count))));
	taken = explore(rig_open(&rig, &info));
	rig_release(&rig);
	return taken;
}

/* A kind, the numbers of pieces and codewords, and a frame as it is stored. */
bool fuzz_frame(struct cursor in)
{
	static const struct coding coding = { 6, 4, 16, true, true };
	struct frame_entry entry = { .kind = take_byte(&in) % (FRAME_STATE + 1) };
	struct cursor streams[FRAME_STREAMS], again[FRAME_STREAMS];
	static ZSTD_CCtx *compressor;
	struct buf stored = { 0 };
	struct item *item = NULL;
	uint8_t *room, *room_again;
	size_t size;
	bool taken;

	entry.pieces = take_byte(&in);
	entry.codewords = take_byte(&in);
	entry.size = (uint32_t)in.left;
	if (!accepted(frame_measure(&size, in.at, in.left)) || size > FUZZ_SIZE_MAX)
		return false;
	room = mem_alloc(size);
	room_again = mem_alloc(size);
	taken = accepted(frame_expand(streams, room, in.at, in.left));
	if (taken) {
		require(!frame_compress(&stored, &compressor, streams, 1));
		require(!frame_expand(again, room_again, stored.data, stored.size));
		require(!memcmp(room, room_again, size));
		taken = accepted(frame_parse(&item, &entry, &coding, in.at));
	}
	item_release(item);
	buf_release(&stored);
	free(room);
	free(room_again);
	return taken;
}

struct forged_frame {
	struct oid ids[PIECES_MAX];
	struct buf stored, objects;
};

/* Each ID is one byte and then zeros, and so can be guessed. */
static struct new_frame take_frame(struct forged_frame *out, struct cursor *in, uint32_t head,
                                   const struct coding *coding)
{
	struct new_frame frame = { .kind = head % 4, .ids = out->ids };
	const struct cursor ids = take_part(in), objects = take_part(in);
	const size_t object_size = coding_object_size(coding);
	struct cursor streams[FRAME_STREAMS];

	*out = (struct forged_frame){ 0 };
	for (; frame.id_count < MIN(ids.left, PIECES_MAX); frame.id_count++)
		out->ids[frame.id_count].bytes[0] = ids.at[frame.id_count];
	frame.object_count = MIN((objects.left + object_size - 1) / object_size, PIECES_MAX);
	buf_add(&out->objects, objects.at, objects.left);
	buf_add(&out->objects, zeros, object_size);
	for (size_t i = 0; i < FRAME_STREAMS; i++)
		streams[i] = take_part(in);
	require(!frame_compress(&out->stored, NULL, streams, 0));
	frame.data = out->stored.data;
	frame.size = out->stored.size;
	frame.objects = out->objects.data;
	return frame;
}

static bool try_piece(const struct reader *reader, const struct oid *id)
{
	struct buf streamed = { 0 };
	struct content content;
	struct loaded loaded;
	uint32_t height;
	bool taken =
		accepted(reader_load(&loaded, reader, id)) && loaded.piece->size <= FUZZ_SIZE_MAX;

	if (taken && loaded.piece->form != FORM_CUT)
		taken = accepted(reader_height(&height, reader, &loaded));
	if (taken && !type_is_git(loaded.piece->type)) {
		struct item *item;

		taken = accepted(reader_build(&item, reader, &loaded));
		item_release(item);
	} else if (taken && (taken = accepted(reader_read(&content, reader, id, FUZZ_SIZE_MAX)))) {
		require(!reader_stream(reader, id, buf_sink, &streamed));
		require(holds(&streamed, content.data, content.size));
		free(content.data);
	}
	loaded_release(&loaded);
	buf_release(&streamed);
	return taken;
}

static void try_ledger(struct rig *rig)
{
	struct ledger ledger;
	const bool made = accepted(ledger_init(&ledger, &rig->reader, &rig->monitor));

	for (size_t i = 0; made && i < ledger.count; i++)
		if (ledger.accounts[i].live && ledger.accounts[i].type == TYPE_BLOB)
			accepted(ledger_charge(&(struct cost){ 0 }, &ledger, &ledger.accounts[i]));
	ledger_release(&ledger);
}

/*
 * A coding, then frames: a byte for the kind, plus 4 if it ends its pack, the IDs, the plain
 * codewords and the streams. The reader is told not to check IDs.
 */
bool fuzz_piece(struct cursor in)
{
	const struct coding coding = take_coding(&in);
	struct forged_frame forged[FRAMES_MAX];
	struct new_frame frames[FRAMES_MAX];
	size_t count = 0, written = 0;
	bool taken = in.left;
	struct rig rig;

	rig_init(&rig, &coding);
	rig.reader.unchecked = true;
	while (in.left && count < FRAMES_MAX) {
		const uint32_t head = take_byte(&in);

		frames[count] = take_frame(&forged[count], &in, head, &coding);
		if (++count == FRAMES_MAX || !in.left || head & 4) {
			rig_write(&rig, frames + written, count - written);
			written = count;
		}
	}
	for (size_t i = 0; i < count; i++) {
		for (size_t j = 0; j < frames[i].id_count; j++)
			taken &= try_piece(&rig.reader, &frames[i].ids[j]);
		buf_release(&forged[i].stored);
		buf_release(&forged[i].objects);
	}
	try_ledger(&rig);
	rig_release(&rig);
	return taken;
}
