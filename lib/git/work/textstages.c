/* The stages that edit text: line ends and $Id$. */
#include <stdio.h>

#include "git/work/stages.h"

#define END_OF_FILE_MARK 032
#define KEYWORD "$Id"
#define KEYWORD_LENGTH (sizeof(KEYWORD) - 1)

int census_sink(void *payload, const void *data, size_t size)
{
	struct text_census census = *(struct text_census *)payload;
	const uint8_t *bytes = data;

	for (size_t i = 0; i < size; i++) {
		uint8_t byte = bytes[i];

		if ((byte >= ' ' && byte != 0177) || byte == '\t' || byte == '\b' || byte == '\f' ||
		    byte == 033) {
			census.printable++;
		} else if (byte == '\n') {
			census.lf++;
			census.crlf += census.last == '\r';
		} else if (byte == '\r') {
			census.cr++;
		} else {
			census.unprintable++;
			census.nul = census.nul || !byte;
		}
		census.last = byte;
	}
	*(struct text_census *)payload = census;
	if (census.text_only && (census.nul || census.cr > census.crlf + 1))
		return CENSUS_ENDED;
	return 0;
}

bool census_is_binary(const struct text_census *census)
{
	return census->nul || census->cr > census->crlf ||
	       census->printable / 128 < census->unprintable - (census->last == END_OF_FILE_MARK);
}

struct line_ends {
	struct tape *out;
	bool after_cr; /* the last byte seen was a CR */
};

/* A CR is held back until the next byte shows whether it ends a line. */
static int drop_crs(void *payload, const void *data, size_t size)
{
	struct line_ends *state = payload;
	const uint8_t *at = data, *end = at + size;
	int error = 0;

	while (at < end && !error) {
		const uint8_t *cr = memchr(at, '\r', (size_t)(end - at));

		if (state->after_cr && *at != '\n')
			error = tape_sink(state->out, "\r", 1);
		if (!error)
			error = tape_sink(state->out, at, (size_t)((cr ? cr : end) - at));
		state->after_cr = cr != NULL;
		at = cr ? cr + 1 : end;
	}
	return error;
}

int crlf_to_lf(struct tape *out, struct tape *in)
{
	struct line_ends state = { out, false };
	int error = tape_send(in, drop_crs, &state);

	return !error && state.after_cr ? tape_sink(out, "\r", 1) : error;
}

static int add_crs(void *payload, const void *data, size_t size)
{
	struct line_ends *state = payload;
	const uint8_t *at = data, *end = at + size;
	int error = 0;

	while (at < end && !error) {
		const uint8_t *lf = memchr(at, '\n', (size_t)(end - at)), *stop = lf ? lf : end;

		if (stop > at)
			state->after_cr = stop[-1] == '\r';
		error = tape_sink(state->out, at, (size_t)(stop - at));
		if (error || !lf)
			break;
		error = state->after_cr ? tape_sink(state->out, "\n", 1)
		                        : tape_sink(state->out, "\r\n", 2);
		state->after_cr = false;
		at = lf + 1;
	}
	return error;
}

int lf_to_crlf(struct tape *out, struct tape *in)
{
	struct line_ends state = { out, false };

	return tape_send(in, add_crs, &state);
}

struct ident {
	struct tape *out;
	const struct oid *id;
	struct tape held; /* from a '$' on, while that may yet prove a keyword */
	bool foreign;     /* it has words, so another system wrote it */
	uint8_t last;
};

static int release_held(struct ident *ident)
{
	int error = tape_send(&ident->held, tape_sink, ident->out);

	tape_release(&ident->held);
	ident->foreign = false;
	return error;
}

static int write_keyword(struct ident *ident)
{
	char text[sizeof(KEYWORD ":  $") + OID_HEX] = KEYWORD "$";

	if (ident->id)
		snprintf(text, sizeof(text), KEYWORD ": %s $", oid_hex(ident->id));
	tape_release(&ident->held);
	ident->foreign = false;
	return tape_sink(ident->out, text, strlen(text));
}

static int ident_byte(struct ident *ident, uint8_t byte)
{
	uint64_t place = ident->held.size;
	bool fits;
	int error = 0;

	if (byte == '$' && place >= KEYWORD_LENGTH && !(ident->id && ident->foreign))
		return write_keyword(ident);
	if (place <= KEYWORD_LENGTH)
		fits = byte == (uint8_t)(KEYWORD ":")[place];
	else
		fits = byte != '\n' && byte != '$';
	if (place > strlen(KEYWORD ": ") && ident->last == ' ')
		ident->foreign = true;
	ident->last = byte;
	if (!fits)
		error = release_held(ident);
	return error ? error : tape_sink(fits || byte == '$' ? &ident->held : ident->out, &byte, 1);
}

static int ident_sink(void *payload, const void *data, size_t size)
{
	struct ident *ident = payload;
	const uint8_t *at = data, *end = at + size;
	int error = 0;

	while (at < end && !error) {
		if (ident->held.size || *at == '$') {
			error = ident_byte(ident, *at++);
		} else {
			const uint8_t *dollar = memchr(at, '$', (size_t)(end - at));
			size_t plain = (size_t)((dollar ? dollar : end) - at);

			error = tape_sink(ident->out, at, plain);
			at += plain;
		}
	}
	return error;
}

int ident_rewrite(struct tape *out, struct tape *in, const struct oid *id)
{
	struct ident ident = { .out = out, .id = id, .held = tape_new(in->name, in->scratch) };
	int error = tape_send(in, ident_sink, &ident);

	if (!error)
		error = release_held(&ident);
	tape_release(&ident.held);
	return error;
}
