#include "version/piece.h"

#include <xxhash.h>

/* A piece's first byte. */
#define HEAD_TYPE 0x07U
#define HEAD_FORM_SHIFT 3
#define HEAD_NEAR_BASE 0x20U
#define HEAD_FAR_BASE 0x40U
#define HEAD_LINKS 0x80U

/* The low two bits of an edit. The rest is a size, 0 for all that is left, or a rank's width. */
enum op {
	OP_NEW,
	OP_COPY,
	OP_ID,
	OP_HEX_ID
};

static uint64_t zigzag(int64_t value)
{
	return value < 0 ? 2 * (uint64_t)-value - 1 : 2 * (uint64_t)value;
}

static uint32_t rank_of(const struct oidset *ranks, const struct edit *edit, const uint8_t *bytes)
{
	struct oid id;

	if (edit->offset == EDIT_NEW)
		return OIDSET_NONE;
	if (edit->offset == EDIT_ID)
		memcpy(&id, bytes, OID_SIZE);
	else
		hex_decode(id.bytes, (const char *)bytes, OID_SIZE);
	return oidset_find(ranks, &id);
}

static void encode_edits(struct buf *streams, const struct delta *delta, const struct oidset *ranks)
{
	struct buf *control = &streams[STREAM_CONTROL];
	const size_t width = number_width((uint32_t)ranks->count);
	const uint8_t *bytes = delta->bytes.data;
	uint64_t pending = 0; /* new bytes whose edit has yet to be written */
	int64_t follows = 0;

	for (size_t i = 0; i < delta->count; i++) {
		const struct edit *edit = &delta->edits[i];
		uint32_t rank = edit_is_copy(edit) ? 0 : rank_of(ranks, edit, bytes);

		if (rank == OIDSET_NONE) {
			buf_add(&streams[STREAM_BYTES], bytes, edit->size);
			bytes += edit->size;
			pending += edit->size;
			continue;
		}
		if (pending)
			buf_add_varint(control, pending << 2 | OP_NEW);
		pending = 0;
		if (edit_is_copy(edit)) {
			buf_add_varint(control,
			               (i + 1 < delta->count ? (uint64_t)edit->size << 2 : 0) |
			                       OP_COPY);
			buf_add_varint(control, zigzag(edit->offset - follows));
			follows = (int64_t)edit->offset + edit->size;
		} else {
			buf_add_varint(control,
			               width << 2 | (edit->offset == EDIT_ID ? OP_ID : OP_HEX_ID));
			buf_add_le(&streams[STREAM_IDS], rank, width);
			bytes += edit->size;
		}
	}
	if (pending)
		buf_add_varint(control, OP_NEW);
}

void piece_encode(struct buf *streams, const struct draft *draft, uint32_t distance,
                  const struct oidset *ranks, const struct coding *coding)
{
	struct buf *control = &streams[STREAM_CONTROL];
	uint32_t head =
		draft->type | draft->form << HEAD_FORM_SHIFT | (draft->links ? HEAD_LINKS : 0);

	if (draft->base)
		head |= distance ? HEAD_NEAR_BASE : HEAD_FAR_BASE;
	buf_add_byte(control, (uint8_t)head);
	if (head & HEAD_NEAR_BASE)
		buf_add_varint(control, distance);
	if (head & HEAD_FAR_BASE)
		buf_add(&streams[STREAM_IDS], draft->base, OID_SIZE);
	if (head & HEAD_LINKS)
		buf_add_varint(control, draft->links);
	buf_add_varint(control, draft->size);
	switch (draft->form) {
	case FORM_WHOLE:
		buf_add(&streams[STREAM_BYTES], draft->bytes, (size_t)draft->size);
		break;
	case FORM_EDITS:
		encode_edits(streams, draft->delta, ranks);
		break;
	case FORM_CUT:
		buf_add(&streams[STREAM_IDS], draft->bytes, OID_SIZE);
		break;
	case FORM_CODED:
		buf_add_varint(control, draft->gamma);
		buf_add_le(&streams[STREAM_IDS],
		           XXH3_64bits(draft->bytes, coding_object_size(coding)), 8);
		break;
	}
}

/* Reads the edits of one piece. Bad input fails the control cursor. */
struct edit_reader {
	struct cursor *in;
	uint64_t left, follows;
	const uint8_t *bytes; /* of the last edit, if it was EDIT_NEW */
	uint32_t rank;        /* of the last edit, if it was an ID */
};

static bool next_edit(struct edit *edit, struct edit_reader *reader)
{
	struct cursor *control = &reader->in[STREAM_CONTROL];
	uint64_t op, size, step, offset = EDIT_NEW;
	bool sound = true;

	if (!reader->left)
		return false;
	op = cursor_varint(control);
	size = op >> 2 ? op >> 2 : reader->left;
	switch (op & 3) {
	case OP_NEW:
		reader->bytes = cursor_take(&reader->in[STREAM_BYTES], size);
		sound = reader->bytes != NULL;
		break;
	case OP_COPY:
		step = cursor_varint(control);
		offset = step & 1 ? reader->follows - step / 2 - 1 : reader->follows + step / 2;
		reader->follows = offset + size;
		sound = offset < DELTA_SIZE_MAX;
		break;
	default:
		sound = op >> 2 >= 1 && op >> 2 <= 4;
		reader->rank = (uint32_t)cursor_le(&reader->in[STREAM_IDS], sound ? size : 0);
		offset = (op & 3) == OP_ID ? EDIT_ID : EDIT_HEX_ID;
		size = (op & 3) == OP_ID ? OID_SIZE : OID_HEX;
	}
	if (!sound || size > reader->left || control->failed) {
		control->failed = true;
		return false;
	}
	*edit = (struct edit){ (uint32_t)offset, (uint32_t)size };
	reader->left -= size;
	return true;
}

static bool type_belongs(uint32_t type, enum frame_kind kind)
{
	if (kind == FRAME_HISTORY)
		return type == TYPE_COMMIT || type == TYPE_TREE || type == TYPE_TAG;
	if (kind == FRAME_FILES)
		return type == TYPE_BLOB;
	return kind == FRAME_OBJECTS && (type == TYPE_OBJECT || type == TYPE_LIST);
}

static bool parse_header(struct piece *piece, struct cursor *in, uint32_t slot)
{
	struct cursor *control = &in[STREAM_CONTROL];
	uint32_t head = (uint32_t)cursor_le(control, 1);

	*piece = (struct piece){ .type = head & HEAD_TYPE, .form = head >> HEAD_FORM_SHIFT & 3 };
	if (head & HEAD_NEAR_BASE)
		piece->distance = cursor_bounded(control, slot);
	if (head & HEAD_FAR_BASE)
		piece->base = (const struct oid *)cursor_take(&in[STREAM_IDS], OID_SIZE);
	if (head & HEAD_LINKS)
		piece->links = cursor_bounded(control, UINT16_MAX);
	piece->size = cursor_varint(control);
	return !(head & HEAD_NEAR_BASE) || (piece->distance && !(head & HEAD_FAR_BASE));
}

/* Step over what follows a piece's header, and say whether the piece makes sense. */
static bool parse_body(struct piece *piece, struct cursor *in, const struct coding *coding)
{
	struct edit_reader reader = { .in = in, .left = piece->size };
	struct edit edit;

	switch ((enum form)piece->form) {
	case FORM_WHOLE:
		cursor_take(&in[STREAM_BYTES], piece->size);
		return !piece_has_base(piece);
	case FORM_EDITS:
		if (piece->size > DELTA_SIZE_MAX)
			return false;
		while (next_edit(&edit, &reader))
			;
		return true;
	case FORM_CUT:
		cursor_take(&in[STREAM_IDS], OID_SIZE);
		return !piece_has_base(piece) && piece->type == TYPE_BLOB &&
		       piece->size <= INT64_MAX;
	case FORM_CODED:
		piece->gamma = (uint8_t)cursor_bounded(&in[STREAM_CONTROL], coding->k);
		cursor_take(&in[STREAM_IDS], 8);
		return coding->plain && piece->size <= coding_object_size(coding);
	}
	return false;
}

static bool parse_pieces(struct frame *frame, const struct frame_entry *entry,
                         const struct coding *coding)
{
	struct cursor in[FRAME_STREAMS];
	uint32_t codewords = 0;

	memcpy(in, frame->streams, sizeof(in));
	for (uint32_t slot = 0; slot < entry->pieces; slot++) {
		struct piece *piece = &frame->pieces[slot];

		if (!parse_header(piece, in, slot) || !type_belongs(piece->type, entry->kind))
			return false;
		for (size_t i = 0; i < FRAME_STREAMS; i++)
			piece->start[i] = (uint32_t)(frame->streams[i].left - in[i].left);
		if (!parse_body(piece, in, coding))
			return false;
		piece->codeword = codewords;
		codewords += piece->gamma > 0;
	}
	for (size_t i = 0; i < FRAME_STREAMS; i++)
		if (in[i].failed || in[i].left)
			return false;
	return codewords == entry->codewords;
}

int frame_parse(struct item **out, const struct frame_entry *entry, const struct coding *coding,
                const uint8_t *stored)
{
	size_t table = sizeof(struct frame) + entry->pieces * sizeof(struct piece), size;
	struct frame *frame;
	struct item *item;
	int error = frame_measure(&size, stored, entry->size);

	if (error)
		return error;
	item = item_new(table + size);
	if (!item)
		return SECVC_ENOMEM;
	frame = (void *)item->data;
	error = frame_expand(frame->streams, item->data + table, stored, entry->size);
	if (!error && !parse_pieces(frame, entry, coding))
		error = fail(SECVC_ECORRUPT, "a frame holds a malformed piece");
	if (error)
		item_release(item);
	else
		*out = item;
	return error;
}

int piece_delta(struct delta *out, struct pack *pack, const struct frame *frame,
                const struct piece *piece)
{
	struct cursor in[FRAME_STREAMS];
	struct edit_reader reader = { .in = in, .left = piece->size };
	struct edit edit;

	for (enum stream i = 0; i < FRAME_STREAMS; i++)
		in[i] = cursor_over(piece_data(frame, piece, i),
		                    frame->streams[i].left - piece->start[i]);
	delta_clear(out);
	while (next_edit(&edit, &reader)) {
		const struct oid *id;
		int error;

		delta_add(out, edit.offset, edit.size);
		if (edit.offset == EDIT_NEW)
			buf_add(&out->bytes, reader.bytes, edit.size);
		if (edit.offset != EDIT_ID && edit.offset != EDIT_HEX_ID)
			continue;
		error = index_row(&id, NULL, pack, reader.rank);
		if (error)
			return error;
		buf_add(&out->bytes, edit.offset == EDIT_ID ? (const void *)id : oid_hex(id),
		        edit.size);
	}
	return buf_status(&out->bytes);
}

int piece_blocks(uint8_t *out, struct pack *pack, const struct frame_entry *entry,
                 const struct frame *frame, const struct piece *piece)
{
	const struct coding *coding = &pack->info.coding;
	uint64_t before = (uint64_t)piece->codeword * (coding->block_size + CHECKSUM_SIZE);
	int error = 0;

	if (piece->gamma)
		error = codeword_read_plain(out, pack, entry->offset + before, piece->gamma);
	else
		memset(out, 0, coding_object_size(coding));
	if (!error && XXH3_64bits(out, coding_object_size(coding)) !=
	                      load_le(piece_data(frame, piece, STREAM_IDS), 8))
		return fail(SECVC_ECORRUPT,
		            "a piece does not match its checksum once it is decoded");
	return error;
}

int piece_blocks_at(uint8_t *out, struct pack *pack, uint32_t number, uint32_t codeword)
{
	const struct frame_entry *entry = &pack->index->frames[number];
	struct item *item = NULL;
	uint8_t *stored = NULL;
	int error = frame_read(&stored, pack, entry);

	if (!error)
		error = frame_parse(&item, entry, &pack->info.coding, stored);
	for (uint32_t slot = 0; !error && slot < entry->pieces; slot++) {
		const struct frame *frame = (const void *)item->data;

		if (frame->pieces[slot].gamma && frame->pieces[slot].codeword == codeword)
			error = piece_blocks(out, pack, entry, frame, &frame->pieces[slot]);
	}
	item_release(item);
	free(stored);
	return error;
}
