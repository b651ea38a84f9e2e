/*
 * Writing and parsing bytes. Fixed-width integers are little-endian, and a varint is LEB128.
 *
 * Both a buf and a cursor remember a failure and do nothing after it, so a run of calls needs only
 * one check at its end. Zero a buf to begin.
 */
#ifndef SECVC_UTIL_BUF_H
#define SECVC_UTIL_BUF_H

#include "util/mem.h"

struct buf {
	uint8_t *data;
	size_t size, capacity;
	bool failed;
};

/* Make room for `more` bytes and a NUL, and return where they go, or NULL. `size` stays. */
uint8_t *buf_reserve(struct buf *buf, size_t more);
/* The same, and count the bytes as added. */
uint8_t *buf_extend(struct buf *buf, size_t more);
void buf_add(struct buf *buf, const void *data, size_t size);
void buf_add_byte(struct buf *buf, uint8_t byte);
void buf_add_text(struct buf *buf, const char *text);
void buf_add_le(struct buf *buf, uint64_t value, size_t width);
void buf_add_varint(struct buf *buf, uint64_t value);
/* A varint length, then the text. */
void buf_add_string(struct buf *buf, const char *text);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);
/* A secvc_sink whose payload is a buf. */
int buf_sink(void *buf, const void *data, size_t size);
/* The contents with a NUL after them, or "" after a failure. */
const char *buf_text(struct buf *buf);
/* 0, or SECVC_ENOMEM if anything could not be added. */
int buf_status(const struct buf *buf);
void buf_release(struct buf *buf);

static inline uint64_t load_le(const uint8_t *bytes, size_t width)
{
	uint64_t value = 0;

	for (size_t i = 0; i < width; i++)
		value |= (uint64_t)bytes[i] << (8 * i);
	return value;
}

static inline void store_le(uint8_t *bytes, uint64_t value, size_t width)
{
	for (size_t i = 0; i < width; i++)
		bytes[i] = (uint8_t)(value >> (8 * i));
}

/* Eight bytes in the machine's own order: for comparing and hashing, never for storing. */
static inline uint64_t word_at(const uint8_t *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return word;
}

/* How many bytes `a` and `b` begin with that are equal, up to `limit`. */
size_t bytes_in_common(const uint8_t *a, const uint8_t *b, size_t limit);

/* Reads untrusted bytes. Past the end, or past a bound, it sets `failed` and yields 0 or NULL. */
struct cursor {
	const uint8_t *at;
	size_t left;
	bool failed;
};

static inline struct cursor cursor_over(const void *data, size_t size)
{
	return (struct cursor){ data, size, false };
}

const uint8_t *cursor_take(struct cursor *cursor, uint64_t size);
void cursor_copy(struct cursor *cursor, void *out, size_t size);
uint64_t cursor_le(struct cursor *cursor, size_t width);
uint64_t cursor_long_varint(struct cursor *cursor);

static inline uint64_t cursor_varint(struct cursor *cursor)
{
	if (!cursor->left || *cursor->at & 0x80)
		return cursor_long_varint(cursor);
	cursor->left--;
	return *cursor->at++;
}

/* A varint that is at most `max`. */
uint32_t cursor_bounded(struct cursor *cursor, uint64_t max);
/* Copy what buf_add_string() wrote. Fails only for want of memory; bad input yields "". */
int cursor_string(char **out, struct cursor *cursor, size_t max_length);

#endif
