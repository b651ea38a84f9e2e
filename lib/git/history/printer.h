/*
 * Where the text of a log, show or diff is gathered on its way to the sink. A failure is remembered
 * and comes back from the next flush, so the calls that write need no checks.
 */
#ifndef SECVC_GIT_PRINTER_H
#define SECVC_GIT_PRINTER_H

#include "git/history/graph.h"
#include "secvc/history.h"

struct printer {
	secvc_store *repo;
	secvc_style style;
	struct text out;
	struct graph *graph; /* NULL unless one is drawn */
	size_t id_digits;
	secvc_sink sink;
	void *payload;
	int error;
};

/* `style` may be NULL. Finish the printer even if this fails. */
int printer_init(struct printer *out, secvc_store *repo, const secvc_style *style, secvc_sink sink,
                 void *payload);
/* Pass on what is left and release the printer. Returns `error`, unless that is 0. */
int printer_finish(struct printer *printer, int error);

/* Pass the text on if much has gathered. Call it only between lines. */
int printer_flush(struct printer *printer);
/* Pass a blob on as it is, or guarded if the text is. */
int printer_stream(struct printer *printer, const struct oid *blob);

/* Begin a line: with a graph, this draws its part. */
void printer_margin(struct printer *printer);
/* A whole line in one colour. */
void printer_line(struct printer *printer, const char *color, const char *format, ...)
	PRINTF_LIKE(3, 4) __attribute__((nonnull(3)));
void printer_blank_line(struct printer *printer);

/* Append as much of an ID as tells it from all others. */
void printer_short_id(struct buf *out, struct printer *printer, const struct oid *id);
/* An empty text that is coloured and guarded as the printer's is. */
struct text printer_text(const struct printer *printer);

static inline bool printer_has(const struct printer *printer, uint32_t flags)
{
	return printer->style.flags & flags;
}

#endif
