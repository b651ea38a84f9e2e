#include "git/history/printer.h"

#include <stdarg.h>
#include <stdio.h>

#define FLUSH_SIZE ((size_t)16 << 10)
#define ID_DIGITS_MIN 4
#define ID_DIGITS_DEFAULT 7

/* Among 2^n IDs, two are likely to share n / 2 hex digits. */
static size_t digits_for(uint64_t git_objects)
{
	size_t bits = 0;

	for (; git_objects; git_objects >>= 1)
		bits++;
	return MAX((bits + 1) / 2, ID_DIGITS_DEFAULT);
}

int printer_init(struct printer *out, secvc_store *repo, const secvc_style *style, secvc_sink sink,
                 void *payload)
{
	int error;

	*out = (struct printer){ .repo = repo, .sink = sink, .payload = payload };
	error = options_adopt(&out->style, sizeof(out->style), style);
	if (error)
		return error;
	out->out = printer_text(out);
	out->id_digits = out->style.id_digits
	                         ? MIN(MAX(out->style.id_digits, ID_DIGITS_MIN), OID_HEX)
	                         : digits_for(repo_object_count(repo));
	return 0;
}

struct text printer_text(const struct printer *printer)
{
	return (struct text){ .colored = printer_has(printer, SECVC_STYLE_COLOR),
		              .guarded = printer_has(printer, SECVC_STYLE_TERMINAL) };
}

static int drain(struct printer *printer)
{
	struct text *out = &printer->out;

	text_seal(out);
	if (!printer->error)
		printer->error = buf_status(&out->buf);
	if (!printer->error && out->buf.size)
		printer->error = printer->sink(printer->payload, out->buf.data, out->buf.size);
	text_truncate(out, 0);
	return printer->error;
}

int printer_flush(struct printer *printer)
{
	/* Someone at a terminal is waiting for each line of a slow search. */
	if (printer->out.buf.size >= FLUSH_SIZE || printer->out.guarded || printer->out.buf.failed)
		return drain(printer);
	return printer->error;
}

int printer_finish(struct printer *printer, int error)
{
	struct saved_error first = { 0 };

	error_save(&first, error);
	error_save(&first, drain(printer));
	buf_release(&printer->out.buf);
	graph_free(printer->graph);
	return error_restore(&first);
}

/* A character may be cut between two calls, so the last one waits for the next. */
static int guard_chunk(void *payload, const void *data, size_t size)
{
	struct printer *printer = payload;
	struct buf *buf = &printer->out.buf;
	uint8_t held[4];
	size_t count = 0;
	int error;

	buf_add(buf, data, size);
	while (count < MIN(buf->size, sizeof(held)) &&
	       (buf->data[buf->size - ++count] & 0xc0) == 0x80)
		continue;
	buf->size -= count;
	if (count)
		memcpy(held, buf->data + buf->size, count);
	error = drain(printer);
	buf_add(buf, held, count);
	return error;
}

int printer_stream(struct printer *printer, const struct oid *blob)
{
	struct oid shown;
	int error = drain(printer);

	if (!error)
		error = object_replacement(&shown, printer->repo, blob);
	if (error)
		return error;
	if (printer->out.guarded)
		return repo_stream(printer->repo, &shown, guard_chunk, printer);
	return repo_stream(printer->repo, &shown, printer->sink, printer->payload);
}

void printer_margin(struct printer *printer)
{
	if (printer->graph)
		graph_draw_margin(&printer->out, printer->graph);
}

void printer_line(struct printer *printer, const char *color, const char *format, ...)
{
	struct text *out = &printer->out;
	va_list arguments;
	size_t length;
	char *room;

	printer_margin(printer);
	text_color(out, color);
	va_start(arguments, format);
	length = (size_t)vsnprintf(NULL, 0, format, arguments);
	va_end(arguments);
	room = (char *)buf_extend(&out->buf, length);
	va_start(arguments, format);
	if (room)
		vsnprintf(room, length + 1, format, arguments);
	va_end(arguments);
	if (color)
		text_color(out, COLOR_RESET);
	buf_add_byte(&out->buf, '\n');
}

void printer_blank_line(struct printer *printer)
{
	printer_margin(printer);
	buf_add_byte(&printer->out.buf, '\n');
}

void printer_short_id(struct buf *out, struct printer *printer, const struct oid *id)
{
	size_t digits = printer->id_digits;

	if (!printer->error && digits < OID_HEX && !oid_is_zero(id))
		printer->error = repo_abbreviate(&digits, printer->repo, id, digits);
	buf_add(out, oid_hex(id), MIN(digits, OID_HEX));
}
