/* Git's placeholders. One that is not known is written as it stands. */
#include "git/history/pretty.h"

#include "git/history/color.h"

#define FIELD_WIDTH_MAX 16384

/* What %<(N) and its kin ask of the next placeholder. */
struct field {
	size_t width; /* 0 if nothing is asked */
	enum {
		ALIGN_LEFT,
		ALIGN_RIGHT,
		ALIGN_CENTRE
	} align;
	enum {
		CUT_NOTHING,
		CUT_END,
		CUT_START,
		CUT_MIDDLE
	} cut;
	bool to_column; /* `width` counts from the start of the line */
};

struct expansion {
	struct pretty *pretty;
	struct text *out;
	const char *at; /* just after a '%' */
	struct field field;

	int error;
};

/* Each of these returns whether it knew the placeholder, and only then steps past it. */

static void write_when(struct expansion *e, const struct person *person, char letter)
{
	static const char letters[] = "DriIsh";
	static const enum calendar_form forms[] = { CALENDAR_RFC,   CALENDAR_RELATIVE,
		                                    CALENDAR_ISO,   CALENDAR_ISO_STRICT,
		                                    CALENDAR_SHORT, CALENDAR_HUMAN };
	struct calendar_style style = e->pretty->date;

	if (letter == 't') {
		text_add(e->out, person->timestamp);
		return;
	}
	if (letter != 'd')
		style = (struct calendar_style){ .form = forms[strchr(letters, letter) - letters] };
	calendar_write(&e->out->buf, person->when, &style, e->pretty->now);
}

static bool expand_person(struct expansion *e)
{
	const char *role = *e->at == 'a' ? "author" : "committer", *at_sign;
	char letter = e->at[1];
	struct person person = { .name = span_of(""), .email = span_of("") };
	bool readable = person_parse(&person, header_find(e->pretty->message.headers, role));

	if (!letter || !strchr("nNeElLdDriIsht", letter))
		return false;
	/* For what is missing, git leaves some placeholders empty and others as they stand. */
	if ((!readable && strchr("NElL", letter)) ||
	    (!person.timestamp.size && strchr("Ish", letter)))
		return false;
	e->at += 2;
	if (strchr("NEL", letter))
		mailmap_apply(&e->pretty->mailmap, &person);
	at_sign = memchr(person.email.data, '@', person.email.size);
	if (strchr("nN", letter))
		text_add(e->out, person.name);
	else if (strchr("lL", letter) && at_sign)
		text_add(e->out, span_between(person.email.data, at_sign));
	else if (strchr("eElL", letter))
		text_add(e->out, person.email);
	else if (person.timestamp.size)
		write_when(e, &person, letter);
	return true;
}

static void write_id(struct expansion *e, const struct oid *id, bool full)
{
	if (full)
		buf_add(&e->out->buf, oid_hex(id), OID_HEX);
	else
		printer_short_id(&e->out->buf, e->pretty->printer, id);
}

/* The first line, fit for a file name. */
static void write_slug(struct text *out, struct span body)
{
	struct span rest = skip_blank_lines(body), line = span_take_line(&rest), slug;
	size_t start = out->buf.size;
	bool gap = false;

	for (const char *at = line.data; at < line.data + line.size; at++) {
		if (!is_letter(*at) && !is_digit(*at) && *at != '.' && *at != '_') {
			gap = out->buf.size > start;
		} else if (*at != '.' || at == line.data || at[-1] != '.') {
			text_repeat(out, '-', gap);
			text_repeat(out, *at, 1);
			gap = false;
		}
	}
	for (slug = text_span(out, start); slug.size && strchr(".-", slug.data[slug.size - 1]);)
		slug.size--;
	text_truncate(out, start + slug.size);
}

static void write_note(struct text *out, const struct content *note)
{
	struct span text = { (const char *)note->data, note->data ? note->size : 0 };

	text.size -= text.size && text.data[text.size - 1] == '\n';
	text_add(out, text);
	text_repeat(out, '\n', text.size && text.data[text.size - 1] != '\n');
}

static bool expand_letter(struct expansion *e)
{
	const struct commit *commit = e->pretty->commit;
	const struct message *message = &e->pretty->message;
	struct text *out = e->out;
	char letter = *e->at;

	switch (letter) {
	case 'H':
	case 'h':
		text_color(out, COLOR_COMMIT);
		write_id(e, &commit->id, letter == 'H');
		text_color(out, COLOR_RESET);
		break;
	case 'T':
	case 't':
		write_id(e, &commit->tree, letter == 'T');
		break;
	case 'P':
	case 'p':
		for (size_t i = 0; i < commit->parent_count; i++) {
			text_repeat(out, ' ', i > 0);
			write_id(e, &commit->parents[i]->id, letter == 'P');
		}
		break;
	case 'd':
		e->error = pretty_decorate(out, e->pretty, " (", ")");
		break;
	case 'D':
		e->error = pretty_decorate(out, e->pretty, "", "");
		break;
	case 'e':
		text_add(out, message->encoding);
		break;
	case 's':
		take_subject(&out->buf, message->body);
		break;
	case 'f':
		write_slug(out, message->body);
		break;
	case 'b':
		text_add(out, take_subject(NULL, message->body));
		break;
	case 'B':
		text_add(out, message->body);
		break;
	case 'N':
		write_note(out, &e->pretty->note);
		break;
	case 'n':
		text_repeat(out, '\n', 1);
		break;
	default:
		return false;
	}
	e->at++;
	return true;
}

static bool expand_byte(struct expansion *e)
{
	char byte;

	if (!hex_decode((uint8_t *)&byte, e->at + 1, 1))
		return false;
	text_add_sealed(e->out, (struct span){ &byte, 1 });
	e->at += 3;
	return true;
}

static bool expand_color(struct expansion *e)
{
	static const char *const bare[] = { "red", "green", "blue", "reset" };
	bool wanted = printer_has(e->pretty->printer, SECVC_STYLE_COLOR);
	const char *start = e->at + 1, *end = NULL;

	if (skip_start(&e->at, "C(auto)")) {
		e->out->colored = wanted;
		text_color(e->out, e->out->buf.size ? COLOR_RESET : NULL);
		return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(bare); i++)
		if (!strncmp(start, bare[i], strlen(bare[i])))
			e->at = end = start + strlen(bare[i]);
	if (!end) {
		end = *start++ == '(' ? strchr(start, ')') : NULL;
		if (!end)
			return false;
		e->at = end + 1;
		if (!skip_start(&start, "auto,") && skip_start(&start, "always,"))
			wanted = true;
	}
	if (wanted)
		e->error = color_write(e->out, span_between(start, end));
	e->out->colored = false;
	return true;
}

static bool expand_field(struct expansion *e)
{
	static const char *const cuts[] = { ")", ",trunc)", ",ltrunc)", ",mtrunc)" };
	struct field field = { .align = ALIGN_LEFT };
	const char *at = e->at;
	char *end;

	if (skip_start(&at, "><"))
		field.align = ALIGN_CENTRE;
	else if (*at++ == '>')
		field.align = ALIGN_RIGHT;
	field.to_column = skip_start(&at, "|");
	if (!skip_start(&at, "(") || !is_digit(*at))
		return false;
	field.width = strtoul(at, &end, 10);
	at = end;
	while (field.cut < CUT_MIDDLE && strncmp(at, cuts[field.cut], strlen(cuts[field.cut])) != 0)
		field.cut++;
	if (!field.width || field.width > FIELD_WIDTH_MAX || !skip_start(&at, cuts[field.cut]))
		return false;
	e->field = field;
	e->at = at;
	return true;
}

static bool expand_one(struct expansion *e)
{
	switch (*e->at) {
	case 'a':
	case 'c':
		return expand_person(e);
	case 'x':
		return expand_byte(e);
	case 'C':
		return expand_color(e);
	case '<':
	case '>':
		return expand_field(e);
	default:
		return expand_letter(e);
	}
}

/* Append `text` with ".." for the characters that begin in columns `from` to `to`. */
static void write_with_gap(struct text *out, struct span text, size_t from, size_t to)
{
	bool marked = false;

	for (size_t column = 0, columns; text.size; column += columns) {
		struct span glyph = { text.data, span_first_glyph(&columns, text) };

		if (!columns || column < from || column >= to) {
			text_add_sealed(out, glyph);
		} else if (!marked) {
			text_add(out, span_of(".."));
			marked = true;
		}
		text = span_between(text.data + glyph.size, text.data + text.size);
	}
}

static size_t current_column(const struct expansion *e)
{
	const struct graph *graph = e->pretty->printer->graph;
	struct span line = text_span(e->out, 0);
	const char *newline = memrchr(line.data, '\n', line.size);

	if (newline)
		line = span_between(newline + 1, line.data + line.size);
	return span_columns(line) + (graph ? graph_width(graph) : 0);
}

static void write_field(struct expansion *e, struct field field, struct span text)
{
	size_t columns = span_columns(text), kept, spare, before;

	if (field.to_column)
		field.width -= MIN(field.width, current_column(e));
	if (columns > field.width && field.cut != CUT_NOTHING) {
		kept = MAX(field.width, 2) - 2;
		before = field.cut == CUT_END ? kept : (field.cut == CUT_MIDDLE ? kept / 2 : 0);
		write_with_gap(e->out, text, before, columns - (kept - before));
		return;
	}
	spare = field.width - MIN(field.width, columns);
	before = field.align == ALIGN_RIGHT ? spare : (field.align == ALIGN_CENTRE ? spare / 2 : 0);
	text_repeat(e->out, ' ', before);
	text_add_sealed(e->out, text);
	text_repeat(e->out, ' ', spare - before);
}

/* Colours that come first belong to the field, and do not use it up. */
static bool expand_in_field(struct expansion *e)
{
	struct text *out = e->out, inner = { .colored = out->colored, .guarded = out->guarded };
	struct field field = e->field;
	bool known, was_color;

	e->out = &inner;
	do {
		was_color = *e->at == 'C';
		known = expand_one(e);
	} while (known && was_color && !e->error && skip_start(&e->at, "%"));
	e->out = out;
	e->field.width = 0;
	out->colored = inner.colored;
	text_seal(&inner);
	write_field(e, field, text_span(&inner, 0));
	out->buf.failed |= inner.buf.failed;
	buf_release(&inner.buf);
	return known;
}

/* "%+s" and "% s" put a newline or a space before anything; "%-s" takes newlines before nothing. */
static bool expand_item(struct expansion *e)
{
	const char *start = e->at;
	char lead = *start && strchr("+- ", *start) ? *e->at++ : '\0';
	struct text *out = e->out;
	size_t size = out->buf.size, mark;

	if (lead == '+' || lead == ' ')
		text_repeat(out, lead == '+' ? '\n' : ' ', 1);
	mark = out->buf.size;
	if (!(e->field.width ? expand_in_field(e) : expand_one(e)) && !lead) {
		e->at = start;
		return false;
	}
	if (lead && out->buf.size == mark) {
		while (lead == '-' && size && out->buf.data[size - 1] == '\n')
			size--;
		text_truncate(out, size);
	}
	return true;
}

int placeholders_expand(struct pretty *pretty)
{
	struct expansion e = { .pretty = pretty,
		               .out = &pretty->entry,
		               .at = pretty->placeholders };

	e.out->colored = false;
	while (!e.error && *e.at) {
		struct span plain = { e.at, strcspn(e.at, "%") };

		text_add_sealed(e.out, plain);
		e.at += plain.size;
		if (!skip_start(&e.at, "%"))
			break;
		if (skip_start(&e.at, "%") || !expand_item(&e))
			text_repeat(e.out, '%', 1);
		text_seal(e.out);
	}
	return e.error;
}
