#include "git/display.h"

#include <locale.h>
#include <pthread.h>
#include <wchar.h>

struct span span_trim_end(struct span span)
{
	while (span.size && is_space(span.data[span.size - 1]))
		span.size--;
	return span;
}

struct span span_take_line(struct span *rest)
{
	const char *newline = rest->size ? memchr(rest->data, '\n', rest->size) : NULL;
	struct span line = newline ? span_between(rest->data, newline + 1) : *rest;

	if (line.size)
		*rest = (struct span){ rest->data + line.size, rest->size - line.size };
	return line;
}

bool skip_start(const char **text, const char *start)
{
	size_t length = strlen(start);

	if (strncmp(*text, start, length) != 0)
		return false;
	*text += length;
	return true;
}

/* The length of the character at the start of `size` bytes, or 0 if they are not UTF-8. */
static size_t decode(uint32_t *point, const uint8_t *bytes, size_t size)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = 2U + (*bytes >= 0xe0) + (*bytes >= 0xf0);

	*point = *bytes;
	if (*bytes < 0x80)
		return 1;
	if (*bytes < 0xc0 || *bytes > 0xf4 || size < length)
		return 0;
	*point &= 0x7fU >> length;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		*point = *point << 6 | (bytes[i] & 0x3fU);
	}
	if (*point < least[length] || *point > 0x10ffff || (*point >= 0xd800 && *point < 0xe000))
		return 0;
	return length;
}

static bool is_control(uint32_t point)
{
	return point < ' ' || (point >= 0x7f && point < 0xa0);
}

static void add_visibly(struct buf *out, const uint8_t *bytes, size_t size)
{
	for (size_t at = 0, length; at < size; at += length ? length : 1) {
		uint32_t point;

		length = decode(&point, bytes + at, size - at);
		if (!length)
			buf_printf(out, "<%02X>", bytes[at]);
		else if (!is_control(point) || point == '\t' || point == '\n')
			buf_add(out, bytes + at, length);
		else if (length == 1)
			buf_printf(out, "^%c", bytes[at] ^ 0x40);
		else
			buf_printf(out, "<U+%04X>", point);
	}
}

void text_seal(struct text *text)
{
	struct buf *buf = &text->buf;
	size_t at = text->guarded ? text->sealed : buf->size;

	while (at < buf->size &&
	       ((buf->data[at] >= ' ' && buf->data[at] < 0x7f) || buf->data[at] == '\n'))
		at++;
	if (at < buf->size) {
		size_t size = buf->size - at;
		uint8_t *raw = mem_dup(buf->data + at, size);

		buf->size = at;
		if (raw)
			add_visibly(buf, raw, size);
		else
			buf->failed = true;
		free(raw);
	}
	text->sealed = buf->size;
}

void text_add_sealed(struct text *text, struct span span)
{
	text_seal(text);
	text_add(text, span);
	text->sealed = text->buf.size;
}

void text_repeat(struct text *text, char byte, size_t count)
{
	uint8_t *room = count ? buf_extend(&text->buf, count) : NULL;

	if (room)
		memset(room, byte, count);
}

void text_truncate(struct text *text, size_t size)
{
	text->buf.size = MIN(text->buf.size, size);
	text->sealed = MIN(text->sealed, size);
}

struct span text_span(const struct text *text, size_t from)
{
	if (from >= text->buf.size)
		return span_of("");
	return (struct span){ (const char *)text->buf.data + from, text->buf.size - from };
}

void text_force_color(struct text *text, const char *color)
{
	text_add_sealed(text, span_of("\033["));
	buf_add_text(&text->buf, color);
	buf_add_byte(&text->buf, 'm');
}

void text_color(struct text *text, const char *color)
{
	if (text->colored && color)
		text_force_color(text, color);
}

void text_paint(struct text *text, const char *color, struct span span)
{
	text_color(text, color);
	text_add(text, span);
	text_color(text, COLOR_RESET);
}

static locale_t unicode;

static void load_unicode(void)
{
	unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

/* Widths are Unicode's, whichever locale the caller is in. */
static size_t point_columns(uint32_t point)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	locale_t before;
	int columns;

	if (point < 0xa0)
		return !is_control(point);
	pthread_once(&once, load_unicode);
	before = uselocale(unicode);
	columns = wcwidth((wchar_t)point);
	uselocale(before);
	return columns < 0 ? 1 : (size_t)columns;
}

size_t span_first_glyph(size_t *columns, struct span span)
{
	size_t length = 2;
	uint32_t point;

	*columns = 0;
	if (span.size > 2 && !memcmp(span.data, "\033[", 2)) {
		while (length < span.size &&
		       (is_digit(span.data[length]) || span.data[length] == ';'))
			length++;
		if (length < span.size && span.data[length] == 'm')
			return length + 1;
	}
	length = decode(&point, (const uint8_t *)span.data, span.size);
	*columns = length ? point_columns(point) : 1;
	return length ? length : 1;
}

size_t span_columns(struct span span)
{
	size_t total = 0, columns;

	for (size_t at = 0; at < span.size; total += columns)
		at += span_first_glyph(&columns, (struct span){ span.data + at, span.size - at });
	return total;
}

size_t span_valid_length(struct span span)
{
	size_t at = 0, length = 1;
	uint32_t point;

	for (; at < span.size && length; at += length)
		length = decode(&point, (const uint8_t *)span.data + at, span.size - at);
	return at;
}
