#include "git/history/pretty.h"

#include <time.h>

#define INDENT "    "
#define TAB_WIDTH 8

static int choose_form(struct pretty *pretty, const char *format)
{
	static const char *const names[] = {
		"oneline", "short", "medium", "full", "fuller", "raw"
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (!strcmp(format, names[i])) {
			pretty->form = (enum pretty_form)i;
			pretty->terminated = pretty->form == PRETTY_ONELINE;
			return 0;
		}
	}
	if (!strcmp(format, "reference")) {
		format = "%C(auto)%h (%s, %ad)";
		pretty->date.form = CALENDAR_SHORT;
	}
	pretty->form = PRETTY_PLACEHOLDERS;
	pretty->terminated = !skip_start(&format, "format:");
	if (pretty->terminated && !skip_start(&format, "tformat:") && *format &&
	    !strchr(format, '%'))
		return fail(
			SECVC_EINVAL,
			"'%s' is no format; try oneline, short, medium, full, fuller, reference, "
			"raw, or placeholders as in '%%h %%s'",
			format);
	pretty->placeholders = format;
	return 0;
}

int pretty_init(struct pretty *out, struct printer *printer, bool needs_mailmap)
{
	const secvc_style *style = &printer->style;
	int error;

	*out = (struct pretty){ .printer = printer,
		                .now = time(NULL),
		                .entry = printer_text(printer) };
	error = choose_form(out, style->format ? style->format : "medium");
	if (!error && style->date)
		error = calendar_style_parse(&out->date, style->date);
	if (out->placeholders ? !!strpbrk(out->placeholders, "NEL") : out->form != PRETTY_ONELINE)
		needs_mailmap = true;
	if (!error && needs_mailmap)
		error = mailmap_load(&out->mailmap, printer->repo);
	if (!error && (!style->format || (out->placeholders && strchr(out->placeholders, 'N'))))
		error = notes_load(&out->notes, printer->repo);
	return error;
}

void pretty_release(struct pretty *pretty)
{
	mailmap_release(&pretty->mailmap);
	notes_release(&pretty->notes);
	decorations_release(&pretty->decorations);
	message_release(&pretty->message);
	buf_release(&pretty->entry.buf);
	free(pretty->note.data);
}

int pretty_decorate(struct text *out, struct pretty *pretty, const char *before, const char *after)
{
	if (!pretty->decorations_loaded) {
		int error = decorations_load(&pretty->decorations, pretty->printer->repo,
		                             printer_has(pretty->printer, SECVC_STYLE_FULL_REFS));

		pretty->decorations_loaded = true;
		if (error)
			return error;
	}
	decorations_write(out, &pretty->decorations, &pretty->commit->id, before, after);
	return 0;
}

static void write_person(struct text *out, const struct pretty *pretty, const char *role,
                         const struct person *person)
{
	buf_add_text(&out->buf, role);
	buf_add_text(&out->buf, pretty->form == PRETTY_FULLER ? ":     " : ": ");
	text_add(out, person->name);
	buf_add_text(&out->buf, " <");
	text_add(out, person->email);
	buf_add_text(&out->buf, ">\n");
	if (pretty->form == PRETTY_FULLER)
		buf_printf(&out->buf, "%sDate: ", role);
	else if (pretty->form == PRETTY_MEDIUM)
		buf_add_text(&out->buf, "Date:   ");
	else
		return;
	calendar_write(&out->buf, person->when, &pretty->date, pretty->now);
	buf_add_byte(&out->buf, '\n');
}

static void write_raw_headers(struct pretty *pretty)
{
	for (struct span rest = pretty->message.headers; rest.size;) {
		struct span line = span_take_line(&rest), value = line;

		if (!pretty->message.is_utf8 || !header_value(&value, "encoding"))
			text_add(&pretty->entry, line);
	}
}

static void write_headers(struct pretty *pretty)
{
	const struct commit *commit = pretty->commit;
	struct text *out = &pretty->entry;

	if (commit->parent_count > 1) {
		buf_add_text(&out->buf, "Merge:");
		for (size_t i = 0; i < commit->parent_count; i++) {
			buf_add_byte(&out->buf, ' ');
			printer_short_id(&out->buf, pretty->printer, &commit->parents[i]->id);
		}
		buf_add_byte(&out->buf, '\n');
	}
	for (struct span rest = pretty->message.headers; rest.size;) {
		struct span line = span_take_line(&rest);
		const char *role = NULL;
		struct person person;

		if (header_value(&line, "author"))
			role = "Author";
		else if (pretty->form >= PRETTY_FULL && header_value(&line, "committer"))
			role = "Commit";
		if (role && person_parse(&person, line)) {
			mailmap_apply(&pretty->mailmap, &person);
			write_person(out, pretty, role, &person);
		}
	}
}

static bool has_known_width(struct span text)
{
	for (size_t i = 0; i < text.size; i++)
		if ((uint8_t)text.data[i] < ' ' || text.data[i] == 0x7f)
			return false;
	return span_valid_length(text) == text.size;
}

/* The indent would spoil the columns that the writer lined up. */
static void write_without_tabs(struct text *out, struct span line)
{
	for (const char *tab; (tab = memchr(line.data, '\t', line.size));) {
		struct span before = span_between(line.data, tab);

		if (!has_known_width(before))
			break;
		text_add(out, before);
		text_repeat(out, ' ', TAB_WIDTH - span_columns(before) % TAB_WIDTH);
		line = span_between(tab + 1, line.data + line.size);
	}
	text_add(out, line);
}

static void write_body(struct pretty *pretty)
{
	struct text *out = &pretty->entry;

	buf_add_byte(&out->buf, '\n');
	for (struct span rest = skip_blank_lines(pretty->message.body); rest.size;) {
		struct span line = span_trim_end(span_take_line(&rest));

		if (!line.size && pretty->form == PRETTY_SHORT)
			break;
		buf_add_text(&out->buf, INDENT);
		if (pretty->form == PRETTY_SHORT || pretty->form == PRETTY_RAW)
			text_add(out, line);
		else
			write_without_tabs(out, line);
		buf_add_byte(&out->buf, '\n');
	}
	text_truncate(out, span_trim_end(text_span(out, 0)).size);
	buf_add_byte(&out->buf, '\n');
}

static void write_note(struct pretty *pretty)
{
	struct span rest = { (const char *)pretty->note.data, pretty->note.size };
	struct text *out = &pretty->entry;

	buf_add_text(&out->buf, "\nNotes:\n");
	rest.size -= rest.size && rest.data[rest.size - 1] == '\n';
	while (rest.size) {
		struct span line = span_take_line(&rest);

		buf_add_text(&out->buf, INDENT);
		text_add(out, line);
		if (line.data[line.size - 1] != '\n')
			buf_add_byte(&out->buf, '\n');
	}
}

static int compose(struct pretty *pretty)
{
	int error = message_parse(&pretty->message, pretty->commit->text);

	free(pretty->note.data);
	pretty->note.data = NULL;
	if (!error)
		error = notes_read(&pretty->note, &pretty->notes, pretty->printer->repo,
		                   &pretty->commit->id);
	if (error)
		return error;
	text_truncate(&pretty->entry, 0);
	if (pretty->form == PRETTY_PLACEHOLDERS)
		return placeholders_expand(pretty);
	if (pretty->form == PRETTY_ONELINE) {
		take_subject(&pretty->entry.buf, pretty->message.body);
		return 0;
	}
	if (pretty->form == PRETTY_RAW)
		write_raw_headers(pretty);
	else
		write_headers(pretty);
	write_body(pretty);
	if (pretty->note.data)
		write_note(pretty);
	return 0;
}

static int write_title(struct pretty *pretty)
{
	struct printer *printer = pretty->printer;
	struct text *out = &printer->out;
	int error = 0;

	text_color(out, COLOR_COMMIT);
	if (pretty->form != PRETTY_ONELINE)
		buf_add_text(&out->buf, "commit ");
	if (printer_has(printer, SECVC_STYLE_SHORT_IDS))
		printer_short_id(&out->buf, printer, &pretty->commit->id);
	else
		buf_add(&out->buf, oid_hex(&pretty->commit->id), OID_HEX);
	text_color(out, COLOR_RESET);
	if (printer_has(printer, SECVC_STYLE_DECORATE))
		error = pretty_decorate(out, pretty, " (", ")");
	buf_add_byte(&out->buf, pretty->form == PRETTY_ONELINE ? ' ' : '\n');
	if (printer->graph && pretty->form != PRETTY_ONELINE)
		graph_draw_row(out, printer->graph);
	return error;
}

/* The first line has its row already. Rows that outnumber the lines come after them. */
static void write_beside_graph(struct pretty *pretty, struct span entry)
{
	struct graph *graph = pretty->printer->graph;
	struct text *out = &pretty->printer->out;

	text_add_sealed(out, span_take_line(&entry));
	while (entry.size) {
		graph_draw_row(out, graph);
		text_add_sealed(out, span_take_line(&entry));
	}
	while (!graph_is_settled(graph)) {
		text_repeat(out, '\n', pretty->open_line);
		graph_draw_row(out, graph);
		text_repeat(out, '\n', !pretty->open_line);
	}
}

static void end_line(struct pretty *pretty)
{
	if (!pretty->open_line)
		printer_margin(pretty->printer);
	buf_add_byte(&pretty->printer->out.buf, '\n');
}

int pretty_commit(struct pretty *pretty, const struct commit *commit)
{
	struct printer *printer = pretty->printer;
	struct span entry;
	int error;

	pretty->commit = commit;
	error = compose(pretty);
	text_seal(&pretty->entry);
	if (error || pretty->entry.buf.failed)
		return error ? error : buf_status(&pretty->entry.buf);
	if (pretty->started && !pretty->terminated)
		end_line(pretty);
	pretty->started = true;
	if (printer->graph)
		graph_draw_commit(&printer->out, printer->graph);
	if (pretty->form != PRETTY_PLACEHOLDERS)
		error = write_title(pretty);
	entry = text_span(&pretty->entry, 0);
	pretty->open_line = !entry.size || entry.data[entry.size - 1] != '\n';
	if (printer->graph)
		write_beside_graph(pretty, entry);
	else
		text_add_sealed(&printer->out, entry);
	if (pretty->terminated && !pretty_is_silent(pretty))
		end_line(pretty);
	return error;
}

void pretty_tag(struct pretty *pretty, const struct content *tag)
{
	const char *text = (const char *)tag->data, *gap = strstr(text, "\n\n");
	const char *body = gap ? gap + 1 : text + tag->size;
	struct span headers = span_between(text, body), name = header_find(headers, "tag");
	struct text *out = &pretty->printer->out;
	struct person tagger;

	text_repeat(out, '\n', pretty->started);
	pretty->started = true;
	printer_line(pretty->printer, COLOR_COMMIT, "tag %.*s", (int)name.size, name.data);
	if (pretty->form != PRETTY_ONELINE && person_parse(&tagger, header_find(headers, "tagger")))
		write_person(out, pretty, "Tagger", &tagger);
	text_add(out, span_between(body, text + tag->size));
}
