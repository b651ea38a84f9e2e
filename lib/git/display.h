/*
 * Text for people, in which the library's colours are the only escape sequences.
 *
 * Anything may be added to `buf`. If the text is `guarded`, each control character but tab and
 * newline is made visible when it is sealed, which adding a colour does to all that came before.
 */
#ifndef SECVC_GIT_DISPLAY_H
#define SECVC_GIT_DISPLAY_H

#include "util/buf.h"

/* The parameters of ESC [ ... m. */
#define COLOR_RESET ""
#define COLOR_BOLD "1"
#define COLOR_OLD "31"
#define COLOR_NEW "32"
#define COLOR_COMMIT "33"
#define COLOR_HUNK "36"
#define COLOR_BAD_SPACE "41"

struct text {
	struct buf buf;
	size_t sealed; /* how much of it is safe to show */
	bool colored, guarded;
};

/* Bytes that belong to something else. */
struct span {
	const char *data;
	size_t size;
};

static inline struct span span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

static inline struct span span_between(const char *start, const char *end)
{
	return (struct span){ start, (size_t)(end - start) };
}

/* Git's white space, which is the same in every locale. */
static inline bool is_space(char byte)
{
	return byte == ' ' || byte == '\t' || byte == '\n' || byte == '\r';
}

static inline bool is_digit(char byte)
{
	return byte >= '0' && byte <= '9';
}

static inline bool is_letter(char byte)
{
	return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
}

struct span span_trim_end(struct span span);
/* Take a line from the start of `rest`, with its newline if it has one. */
struct span span_take_line(struct span *rest);
/* If `*text` begins with `start`, step past it. */
bool skip_start(const char **text, const char *start);

static inline void text_add(struct text *text, struct span span)
{
	buf_add(&text->buf, span.data, span.size);
}

void text_repeat(struct text *text, char byte, size_t count);
void text_seal(struct text *text);
/* Append what has been sealed in another text. */
void text_add_sealed(struct text *text, struct span span);
void text_truncate(struct text *text, size_t size);
struct span text_span(const struct text *text, size_t from);

/* Does nothing unless the text is `colored` and `color` is not NULL. */
void text_color(struct text *text, const char *color);
void text_force_color(struct text *text, const char *color);
/* `span` in a colour, then a reset. */
void text_paint(struct text *text, const char *color, struct span span);

/* The length of the UTF-8 character or colour at the start of `span`, and its columns. */
size_t span_first_glyph(size_t *columns, struct span span);
/* The columns that `span` takes on a terminal. */
size_t span_columns(struct span span);
/* How much of `span` is UTF-8 from its start. */
size_t span_valid_length(struct span span);

#endif
