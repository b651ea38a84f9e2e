#include "version/lane.h"

#define FRAME_PIECES 8192
#define FRAME_CODEWORDS_SIZE (2U << 20)
/* How far back in its frame the base of a delta is looked for. */
#define NEAR_BASE 64

static const struct {
	enum frame_kind kind;
	size_t size; /* before compression, past which a frame is sent */
	int level;
} shelves[SHELVES] = {
	[SHELF_COMMITS] = { FRAME_HISTORY, 512 << 10, 9 },
	[SHELF_TREES] = { FRAME_HISTORY, 256 << 10, 9 },
	[SHELF_FILES] = { FRAME_FILES, 2048 << 10, 8 },
	[SHELF_LATEST_TREES] = { FRAME_HISTORY, 256 << 10, 9 },
	[SHELF_LATEST_FILES] = { FRAME_FILES, 1024 << 10, 9 },
	[SHELF_FULL_OBJECTS] = { FRAME_OBJECTS, 48 << 10, 3 },
	[SHELF_OBJECTS] = { FRAME_OBJECTS, 256 << 10, 6 },
};

static enum shelf shelf_for(const struct draft *draft)
{
	switch (draft->type) {
	case TYPE_TREE:
		return draft->apart ? SHELF_LATEST_TREES : SHELF_TREES;
	case TYPE_BLOB:
		return draft->apart ? SHELF_LATEST_FILES : SHELF_FILES;
	case TYPE_OBJECT:
		return draft->form == FORM_WHOLE ? SHELF_FULL_OBJECTS : SHELF_OBJECTS;
	case TYPE_LIST:
		return SHELF_OBJECTS;
	default:
		return SHELF_COMMITS;
	}
}

static size_t open_size(const struct open_frame *frame)
{
	size_t size = 0;

	for (size_t i = 0; i < FRAME_STREAMS; i++)
		size += frame->streams[i].size;
	return size;
}

static int send_frame(struct lane *lane, enum shelf shelf)
{
	struct open_frame *frame = &lane->frames[shelf];

	struct cursor streams[FRAME_STREAMS];
	struct new_frame sent = {
		.kind = shelves[shelf].kind,
		.ids = (const struct oid *)frame->ids.data,
		.id_count = frame->ids.size / OID_SIZE,
		.objects = frame->codewords.data,
		.object_count =
			frame->codewords.size / coding_object_size(&lane->packer->placement.coding),
	};
	int level = shelves[shelf].level;
	int error = frame->ids.failed || frame->codewords.failed ? fail_memory() : 0;

	for (size_t i = 0; i < FRAME_STREAMS; i++) {
		streams[i] = cursor_over(frame->streams[i].data, frame->streams[i].size);
		frame->streams[i].size = 0;
		if (!error)
			error = buf_status(&frame->streams[i]);
	}
	frame->ids.size = frame->codewords.size = 0;
	if (error || !sent.id_count)
		return error;
	if (shelf == SHELF_FULL_OBJECTS &&
	    looks_incompressible(streams[STREAM_BYTES].at, streams[STREAM_BYTES].left))
		level = 0;
	else if (shelf == SHELF_FULL_OBJECTS && lane->hurried)
		level = 1;
	error = frame_compress(&lane->stored, &lane->compressor, streams, level);
	sent.data = lane->stored.data;
	sent.size = lane->stored.size;
	return error ? error : packer_add(lane->packer, lane->version, &sent);
}

static uint32_t distance_to(const struct open_frame *frame, const struct oid *base)
{
	const struct oid *ids = (const struct oid *)frame->ids.data;
	size_t count = frame->ids.size / OID_SIZE;

	for (uint32_t distance = 1; base && distance <= MIN(count, NEAR_BASE); distance++)
		if (oid_equal(&ids[count - distance], base))
			return distance;
	return 0;
}

int lane_add(struct lane *lane, const struct draft *draft)
{
	const struct coding *coding = &lane->packer->placement.coding;
	const enum shelf shelf = shelf_for(draft);
	struct open_frame *frame = &lane->frames[shelf];

	piece_encode(frame->streams, draft, distance_to(frame, draft->base), &lane->packer->ranks,
	             coding);
	buf_add(&frame->ids, &draft->id, OID_SIZE);
	if (draft->gamma)
		buf_add(&frame->codewords, draft->bytes, coding_object_size(coding));
	if (open_size(frame) < shelves[shelf].size && frame->ids.size / OID_SIZE < FRAME_PIECES &&
	    frame->codewords.size < FRAME_CODEWORDS_SIZE)
		return 0;
	return send_frame(lane, shelf);
}

int lane_flush(struct lane *lane)
{
	int error = 0;

	for (enum shelf shelf = 0; shelf < SHELVES && !error; shelf++)
		error = send_frame(lane, shelf);
	return error;
}

int lane_set_version(struct lane *lane, int64_t version)
{
	int error = version != lane->version && lane->packer->placement.by_version
	                    ? lane_flush(lane)
	                    : 0;

	lane->version = version;
	return error;
}

void lane_release(struct lane *lane)
{
	for (enum shelf shelf = 0; shelf < SHELVES; shelf++) {
		for (size_t i = 0; i < FRAME_STREAMS; i++)
			buf_release(&lane->frames[shelf].streams[i]);
		buf_release(&lane->frames[shelf].ids);
		buf_release(&lane->frames[shelf].codewords);
	}
	ZSTD_freeCCtx(lane->compressor);
	buf_release(&lane->stored);
	delta_release(&lane->delta);
	buf_release(&lane->scratch);
	*lane = (struct lane){ .packer = lane->packer };
}
