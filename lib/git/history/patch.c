/* One changed file as a patch. */
#include "git/history/differ.h"

#define HEADING_MAX 80

struct patch {
	struct differ *differ;
	const struct file_change *change;
	bool has_header, has_hunks;
	struct span heading, unsearched; /* the old text, as far as hunks have needed a heading */
	size_t searched_lines;
	size_t old_line, new_line;           /* counted on from the hunk's start */
	size_t old_blank_end, new_blank_end; /* where empty lines were added at the end, or 0 */
};

static void write_index(struct printer *printer, const struct file_change *change)
{
	struct text *out = &printer->out;

	printer_margin(printer);
	text_color(out, COLOR_BOLD);
	buf_add_text(&out->buf, "index ");
	printer_short_id(&out->buf, printer, &change->old.id);
	buf_add_text(&out->buf, "..");
	printer_short_id(&out->buf, printer, &change->new.id);
	if (change->old.mode == change->new.mode)
		buf_printf(&out->buf, " %06o", change->new.mode);
	text_color(out, COLOR_RESET);
	buf_add_byte(&out->buf, '\n');
}

static void write_header(struct patch *patch)
{
	const struct file_change *change = patch->change;
	struct differ *differ = patch->differ;
	struct printer *printer = differ->printer;

	if (patch->has_header)
		return;
	patch->has_header = true;
	printer_margin(printer);
	text_color(&printer->out, COLOR_BOLD);
	buf_printf(&printer->out.buf, "diff --git %s ",
	           differ_name(differ, "a/", change_old_path(change)));
	buf_add_text(&printer->out.buf, differ_name(differ, "b/", change->path));
	text_color(&printer->out, COLOR_RESET);
	buf_add_byte(&printer->out.buf, '\n');
	if (!change->old.mode) {
		printer_line(printer, COLOR_BOLD, "new file mode %06o", change->new.mode);
	} else if (!change->new.mode) {
		printer_line(printer, COLOR_BOLD, "deleted file mode %06o", change->old.mode);
	} else if (change->old.mode != change->new.mode) {
		printer_line(printer, COLOR_BOLD, "old mode %06o", change->old.mode);
		printer_line(printer, COLOR_BOLD, "new mode %06o", change->new.mode);
	}
	if (change->similarity) {
		printer_line(printer, COLOR_BOLD, "similarity index %u%%", change->similarity);
		printer_line(printer, COLOR_BOLD, "rename from %s",
		             differ_name(differ, "", change->renamed_from));
		printer_line(printer, COLOR_BOLD, "rename to %s",
		             differ_name(differ, "", change->path));
	}
	if (!oid_equal(&change->old.id, &change->new.id))
		write_index(printer, change);
}

static const char *label(const struct patch *patch, bool new_side)
{
	const struct file_change *change = patch->change;

	if (!(new_side ? change->new.mode : change->old.mode))
		return "/dev/null";
	return new_side ? differ_name(patch->differ, "b/", change->path)
	                : differ_name(patch->differ, "a/", change_old_path(change));
}

/* patch(1) needs a tab to find the end of a name with a space in it. */
static void write_label(const struct patch *patch, bool new_side)
{
	struct printer *printer = patch->differ->printer;
	const char *name = label(patch, new_side);

	printer_margin(printer);
	text_color(&printer->out, COLOR_BOLD);
	buf_printf(&printer->out.buf, "%s %s", new_side ? "+++" : "---", name);
	text_color(&printer->out, COLOR_RESET);
	buf_add_text(&printer->out.buf, strchr(name, ' ') ? "\t\n" : "\n");
}

/* The last of the first `lines` lines that begins as a function's name would. */
static void find_heading(struct patch *patch, size_t lines)
{
	for (; patch->searched_lines < lines && patch->unsearched.size; patch->searched_lines++) {
		struct span line = span_take_line(&patch->unsearched);

		if (is_letter(*line.data) || *line.data == '_' || *line.data == '$')
			patch->heading = line;
	}
	patch->heading.size = MIN(patch->heading.size, HEADING_MAX);
	patch->heading = span_trim_end(patch->heading);
}

static void write_extent(struct buf *out, char sign, size_t start, size_t count)
{
	buf_printf(out, " %c%zu", sign, start);
	if (count != 1)
		buf_printf(out, ",%zu", count);
}

static int write_hunk(void *payload, const struct hunk *hunk)
{
	struct patch *patch = payload;
	struct printer *printer = patch->differ->printer;
	struct text *out = &printer->out;

	if (!patch->has_hunks) {
		patch->has_hunks = true;
		write_header(patch);
		write_label(patch, false);
		write_label(patch, true);
	}
	patch->old_line = hunk->old_start;
	patch->new_line = hunk->new_start;
	find_heading(patch, hunk->old_start - (hunk->old_count > 0));
	printer_margin(printer);
	text_color(out, COLOR_HUNK);
	buf_add_text(&out->buf, "@@");
	write_extent(&out->buf, '-', hunk->old_start, hunk->old_count);
	write_extent(&out->buf, '+', hunk->new_start, hunk->new_count);
	buf_add_text(&out->buf, " @@");
	text_color(out, COLOR_RESET);
	if (patch->heading.size) {
		text_paint(out, NULL, span_of(" "));
		text_paint(out, NULL,
		           (struct span){ patch->heading.data, span_valid_length(patch->heading) });
	}
	buf_add_byte(&out->buf, '\n');
	return 0;
}

/* Space before a tab in the indent, and any at the end, is marked as a mistake. */
static void paint_added(struct text *out, struct span line)
{
	const char *end = line.data + span_trim_end(line).size, *written = line.data;

	text_paint(out, COLOR_NEW, span_of("+"));
	for (const char *at = line.data; at < end && (*at == ' ' || *at == '\t'); at++) {
		if (*at != '\t')
			continue;
		if (written < at)
			text_paint(out, COLOR_BAD_SPACE, span_between(written, at));
		buf_add_byte(&out->buf, '\t');
		written = at + 1;
	}
	if (written < end)
		text_paint(out, COLOR_NEW, span_between(written, end));
	if (end < line.data + line.size)
		text_paint(out, COLOR_BAD_SPACE, span_between(end, line.data + line.size));
}

static void paint_line(struct patch *patch, char sign, struct span line)
{
	struct text *out = &patch->differ->printer->out;
	bool has_return = line.size && line.data[line.size - 1] == '\r';
	bool blank_at_end = sign == '+' && patch->new_blank_end && !span_trim_end(line).size &&
	                    patch->old_line >= patch->old_blank_end &&
	                    patch->new_line >= patch->new_blank_end;

	if (sign == '+' && !blank_at_end) {
		paint_added(out, line);
		return;
	}
	if (sign != ' ')
		text_color(out, blank_at_end ? COLOR_BAD_SPACE : COLOR_OLD);
	text_repeat(out, sign, 1);
	text_paint(out, NULL, (struct span){ line.data, line.size - has_return });
	text_repeat(out, '\r', has_return);
}

static int write_line(void *payload, char sign, struct span line)
{
	struct patch *patch = payload;
	struct printer *printer = patch->differ->printer;
	struct text *out = &printer->out;
	bool ended = line.data[line.size - 1] == '\n';

	line.size -= ended;
	patch->old_line += sign != '+';
	patch->new_line += sign != '-';
	printer_margin(printer);
	if (out->colored) {
		paint_line(patch, sign, line);
	} else {
		buf_add_byte(&out->buf, (uint8_t)sign);
		text_add(out, line);
	}
	buf_add_byte(&out->buf, '\n');
	if (!ended) {
		printer_margin(printer);
		text_paint(out, NULL, span_of("\\ No newline at end of file"));
		buf_add_byte(&out->buf, '\n');
	}
	return printer_flush(printer);
}

/* The first line never counts. */
static size_t count_final_blank_lines(struct span text)
{
	size_t used = span_trim_end(text).size;

	return text.size ? count_lines((struct span){ text.data + used, text.size - used }) -
	                           (used < text.size)
	                 : 0;
}

static int write_hunks(struct patch *patch, struct span old, struct span new)
{
	const struct differ *differ = patch->differ;
	struct linediff diff = { differ->context, differ->printer->style.flags, write_hunk,
		                 write_line, patch };

	if (differ->printer->out.colored) {
		size_t old_blank = count_final_blank_lines(old),
		       new_blank = count_final_blank_lines(new);

		if (new_blank > old_blank) {
			patch->old_blank_end = count_lines(old) - old_blank + 1;
			patch->new_blank_end = count_lines(new) - new_blank + 1;
		}
	}
	patch->unsearched = old;
	patch->heading = span_of("");
	return linediff_run(&diff, old, new);
}

static int write_one(struct differ *differ, const struct file_change *change)
{
	struct patch patch = { .differ = differ, .change = change };
	struct buf *out = &differ->printer->out.buf;
	struct versions versions;
	int error;

	/* Where white space is ignored, an edit may leave nothing to show. */
	if (change->old.mode != change->new.mode || change->similarity)
		write_header(&patch);
	if (oid_equal(&change->old.id, &change->new.id))
		return printer_flush(differ->printer);
	error = versions_read(&versions, differ, change);
	if (!error && versions.binary) {
		write_header(&patch);
		printer_margin(differ->printer);
		buf_printf(out, "Binary files %s", label(&patch, false));
		buf_printf(out, " and %s differ\n", label(&patch, true));
	} else if (!error) {
		error = write_hunks(&patch, span_of_content(&versions.old),
		                    span_of_content(&versions.new));
	}
	versions_release(&versions);
	return error ? error : printer_flush(differ->printer);
}

int patch_write(struct differ *differ, const struct file_change *change)
{
	int error;

	if (change_status(change) != 'T')
		return write_one(differ, change);
	/* No patch turns a file into a link: one goes, and the other comes. */
	error = write_one(differ,
	                  &(struct file_change){ .path = change->path, .old = change->old });
	return error ? error
	             : write_one(differ,
	                         &(struct file_change){ .path = change->path, .new = change->new });
}
