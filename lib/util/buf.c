#include "util/buf.h"

#include <stdarg.h>
#include <stdio.h>

uint8_t *buf_reserve(struct buf *buf, size_t more)
{
	if (buf->failed || more >= SIZE_MAX - buf->size ||
	    ARRAY_RESERVE(buf->data, buf->capacity, buf->size + more + 1)) {
		buf->failed = true;
		error_record("out of memory");
		return NULL;
	}
	return buf->data + buf->size;
}

uint8_t *buf_extend(struct buf *buf, size_t more)
{
	uint8_t *room = buf_reserve(buf, more);

	if (room)
		buf->size += more;
	return room;
}

void buf_add(struct buf *buf, const void *data, size_t size)
{
	uint8_t *room = buf_extend(buf, size);

	if (room && size)
		memcpy(room, data, size);
}

void buf_add_byte(struct buf *buf, uint8_t byte)
{
	buf_add(buf, &byte, 1);
}

void buf_add_text(struct buf *buf, const char *text)
{
	buf_add(buf, text, strlen(text));
}

void buf_add_le(struct buf *buf, uint64_t value, size_t width)
{
	uint8_t *room = buf_extend(buf, width);

	if (room)
		store_le(room, value, width);
}

void buf_add_varint(struct buf *buf, uint64_t value)
{
	if (!buf_reserve(buf, 10))
		return;
	for (; value >= 0x80; value >>= 7)
		buf->data[buf->size++] = (uint8_t)(value | 0x80);
	buf->data[buf->size++] = (uint8_t)value;
}

void buf_add_string(struct buf *buf, const char *text)
{
	buf_add_varint(buf, strlen(text));
	buf_add_text(buf, text);
}

void buf_printf(struct buf *buf, const char *format, ...)
{
	size_t wanted = 64;

	while (buf_reserve(buf, wanted)) {
		size_t room = buf->capacity - buf->size;
		va_list args;
		int length;

		va_start(args, format);
		length = vsnprintf((char *)buf->data + buf->size, room, format, args);
		va_end(args);
		buf->failed = length < 0;
		wanted = (size_t)length;
		if (wanted < room) {
			buf->size += wanted;
			return;
		}
	}
}

int buf_sink(void *buf, const void *data, size_t size)
{
	buf_add(buf, data, size);
	return buf_status(buf);
}

const char *buf_text(struct buf *buf)
{
	uint8_t *end = buf_reserve(buf, 0);

	if (!end)
		return "";
	*end = '\0';
	return (const char *)buf->data;
}

int buf_status(const struct buf *buf)
{
	return buf->failed ? fail_memory() : 0;
}

void buf_release(struct buf *buf)
{
	free(buf->data);
	*buf = (struct buf){ 0 };
}

size_t bytes_in_common(const uint8_t *a, const uint8_t *b, size_t limit)
{
	size_t length = 0;

	while (length + 8 <= limit && word_at(a + length) == word_at(b + length)) {
		length += 8;
		while (length % 256 == 64 && length + 256 <= limit &&
		       !memcmp(a + length, b + length, 256))
			length += 256;
	}
	while (length < limit && a[length] == b[length])
		length++;
	return length;
}

static uint32_t cursor_fail(struct cursor *cursor)
{
	cursor->failed = true;
	cursor->left = 0;
	return 0;
}

const uint8_t *cursor_take(struct cursor *cursor, uint64_t size)
{
	const uint8_t *start = cursor->at;

	if (cursor->failed || size > cursor->left) {
		cursor_fail(cursor);
		return NULL;
	}
	if (size) {
		cursor->at += size;
		cursor->left -= (size_t)size;
	}
	return start;
}

void cursor_copy(struct cursor *cursor, void *out, size_t size)
{
	const uint8_t *bytes = cursor_take(cursor, size);

	if (bytes)
		memcpy(out, bytes, size);
	else
		memset(out, 0, size);
}

uint64_t cursor_le(struct cursor *cursor, size_t width)
{
	const uint8_t *bytes = cursor_take(cursor, width);

	return bytes ? load_le(bytes, width) : 0;
}

uint64_t cursor_long_varint(struct cursor *cursor)
{
	uint64_t value = 0;

	for (uint32_t shift = 0; shift < 64 && cursor->left; shift += 7) {
		uint8_t byte = *cursor->at++;

		cursor->left--;
		if (shift == 63 && byte > 1)
			break;
		value |= (uint64_t)(byte & 0x7f) << shift;
		if (!(byte & 0x80))
			return value;
	}
	return cursor_fail(cursor);
}

uint32_t cursor_bounded(struct cursor *cursor, uint64_t max)
{
	uint64_t value = cursor_varint(cursor);

	return value <= MIN(max, UINT32_MAX) ? (uint32_t)value : cursor_fail(cursor);
}

int cursor_string(char **out, struct cursor *cursor, size_t max_length)
{
	size_t length = cursor_bounded(cursor, max_length);
	const uint8_t *text = cursor_take(cursor, length);

	if (!text || memchr(text, 0, length))
		length = cursor_fail(cursor);
	*out = mem_dup(text, length);
	return *out ? 0 : SECVC_ENOMEM;
}
