#include "pack/frame.h"

#include <zstd_errors.h>

/* Below this, zstd's own header outweighs what it could save. */
#define COMPRESS_FROM 32
/* A block of zstd's takes at least 4 bytes, and yields at most 128 KiB. */
#define EXPANSION_MAX (ZSTD_BLOCKSIZE_MAX / 4)

static int add_stream(struct buf *out, ZSTD_CCtx **compressor, const struct cursor *stream,
                      int level)
{
	enum {
		HEADER_MAX = 20
	};
	uint8_t *room = buf_reserve(out, HEADER_MAX + ZSTD_compressBound(stream->left));
	const uint8_t *stored = stream->at;
	size_t size = stream->left;

	if (!room)
		return SECVC_ENOMEM;
	if (level && size >= COMPRESS_FROM) {
		size_t packed;

		if (!*compressor)
			*compressor = ZSTD_createCCtx();
		if (!*compressor)
			return fail_memory();
		packed = ZSTD_compressCCtx(*compressor, room + HEADER_MAX, ZSTD_compressBound(size),
		                           stored, size, level);
		if (ZSTD_isError(packed))
			return fail(SECVC_ENOMEM, "cannot compress: %s", ZSTD_getErrorName(packed));
		if (packed < size) {
			stored = room + HEADER_MAX;
			size = packed;
		}
	}
	buf_add_varint(out, stream->left);
	buf_add_varint(out, size);
	if (size)
		memmove(out->data + out->size, stored, size);
	out->size += size;
	return 0;
}

int frame_compress(struct buf *out, ZSTD_CCtx **compressor, const struct cursor *streams, int level)
{
	size_t total = 0;
	int error = 0;

	out->size = 0;
	for (size_t i = 0; i < FRAME_STREAMS && !error; i++) {
		total += streams[i].left;
		error = add_stream(out, compressor, &streams[i], level);
	}
	if (!error && MAX(total, out->size) > FRAME_SIZE_MAX)
		return fail(SECVC_ELIMIT, "a frame would hold more than %u bytes", FRAME_SIZE_MAX);
	return error;
}

/* Find each stream's stored bytes and its size. */
static int split(struct cursor *parts, size_t *sizes, const uint8_t *stored, size_t stored_size)
{
	struct cursor in = cursor_over(stored, stored_size);
	size_t allowed = FRAME_SIZE_MAX;

	for (size_t i = 0; i < FRAME_STREAMS; i++) {
		size_t size;

		sizes[i] = cursor_bounded(&in, allowed);
		allowed -= sizes[i];
		size = cursor_bounded(&in, sizes[i]);
		parts[i] = cursor_over(cursor_take(&in, size), size);
		if (in.failed || sizes[i] / EXPANSION_MAX > size ||
		    (size < sizes[i] && ZSTD_getFrameContentSize(parts[i].at, size) != sizes[i]))
			return fail(SECVC_ECORRUPT, "a frame is malformed");
	}
	return in.left ? fail(SECVC_ECORRUPT, "a frame is longer than its streams") : 0;
}

int frame_measure(size_t *size, const uint8_t *stored, size_t stored_size)
{
	struct cursor parts[FRAME_STREAMS];
	size_t sizes[FRAME_STREAMS];
	int error = split(parts, sizes, stored, stored_size);

	*size = 0;
	for (size_t i = 0; i < FRAME_STREAMS && !error; i++)
		*size += sizes[i];
	return error;
}

static int expand_stream(uint8_t *out, size_t size, const struct cursor *part)
{
	size_t result;

	if (part->left == size) {
		memcpy(out, part->at, size);
		return 0;
	}
	result = ZSTD_decompress(out, size, part->at, part->left);
	if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation)
		return fail_memory();
	return result == size ? 0 : fail(SECVC_ECORRUPT, "a frame does not decompress");
}

int frame_expand(struct cursor *streams, uint8_t *room, const uint8_t *stored, size_t stored_size)
{
	struct cursor parts[FRAME_STREAMS];
	size_t sizes[FRAME_STREAMS];
	int error = split(parts, sizes, stored, stored_size);

	for (size_t i = 0; i < FRAME_STREAMS && !error; i++) {
		error = expand_stream(room, sizes[i], &parts[i]);
		streams[i] = cursor_over(room, sizes[i]);
		room += sizes[i];
	}
	return error;
}

bool looks_incompressible(const uint8_t *data, size_t size)
{
	enum {
		SAMPLES = 16,
		SAMPLE = 256
	};
	uint32_t counts[256] = { 0 }, squares = 0;

	if (size < (size_t)SAMPLES * SAMPLE)
		return false;
	for (size_t sample = 0; sample < SAMPLES; sample++)
		for (size_t i = 0; i < SAMPLE; i++)
			counts[data[sample * (size / SAMPLES) + i]]++;
	for (size_t byte = 0; byte < 256; byte++)
		squares += counts[byte] * counts[byte];
	/* Chi-squared, which for random bytes has a mean of 255 and a deviation of 23. */
	return squares / SAMPLES - SAMPLES * SAMPLE < 350;
}
