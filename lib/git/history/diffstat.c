/* Changed files in figures: --numstat, --stat, --shortstat and --summary. */
#include "git/history/differ.h"

#include <inttypes.h>
#include <stdio.h>

#include "git/quote.h"

#define WIDTH_DEFAULT 80

enum {
	FRAME_WIDTH = 6, /* the spaces and the bar in a line, and a spare column at its end */
	NAME_WIDTH_MIN = 10,
	BAR_WIDTH_MIN = 6
};

/* Of lines, or of bytes if the file is binary. */
struct tally {
	char *name;
	int64_t added, deleted;
	bool binary;
};

struct table {
	struct tally *rows;
	size_t count;
	int64_t name_width, number_width, bar_width, most_lines;
};

/* "a/{b => c}/d": the directories that both paths begin or end with are written once. */
static void write_rename(struct buf *out, const char *old, const char *new, bool quote_high)
{
	size_t old_size = strlen(old), new_size = strlen(new), start = 0, end = 0;

	if (path_needs_quotes(old, quote_high) || path_needs_quotes(new, quote_high)) {
		quote_path(out, "", old, quote_high);
		buf_add_text(out, " => ");
		quote_path(out, "", new, quote_high);
		return;
	}
	for (size_t i = 0; old[i] && old[i] == new[i]; i++)
		if (old[i] == '/')
			start = i + 1;
	/* The slash that ends the common start may begin the common end too. */
	for (size_t i = 1; i + start <= MIN(old_size, new_size) + (start > 0) &&
	                   old[old_size - i] == new[new_size - i];
	     i++)
		if (old[old_size - i] == '/')
			end = i;
	buf_add(out, old, start);
	buf_add_text(out, start || end ? "{" : "");
	buf_add(out, old + start, old_size - MIN(old_size, start + end));
	buf_add_text(out, " => ");
	buf_add(out, new + start, new_size - MIN(new_size, start + end));
	buf_add_text(out, start || end ? "}" : "");
	buf_add_text(out, old + old_size - end);
}

/* NULL for want of memory. */
static char *name_of(const struct differ *differ, const struct file_change *change)
{
	struct buf name = { 0 };

	if (change->renamed_from)
		write_rename(&name, change->renamed_from, change->path, differ->quotes_high_bytes);
	else
		quote_path(&name, "", change->path, differ->quotes_high_bytes);
	buf_text(&name);
	if (!buf_status(&name))
		return (char *)name.data;
	buf_release(&name);
	return NULL;
}

static int count_line(void *payload, char sign, struct span line)
{
	struct tally *tally = payload;

	(void)line;
	tally->added += sign == '+';
	tally->deleted += sign == '-';
	return 0;
}

static int add_row(struct table *table, struct differ *differ, const struct file_change *change)
{
	struct tally tally = { 0 };
	struct linediff diff = { differ->context, differ->printer->style.flags, NULL, count_line,
		                 &tally };
	bool edited = !oid_equal(&change->old.id, &change->new.id);
	struct versions versions;
	int error = versions_read(&versions, differ, change);

	tally.binary = versions.binary;
	if (!error && edited && tally.binary) {
		tally.deleted = (int64_t)versions.old.size;
		tally.added = (int64_t)versions.new.size;
	} else if (!error && edited) {
		error = linediff_run(&diff, span_of_content(&versions.old),
		                     span_of_content(&versions.new));
	}
	versions_release(&versions);
	if (error || (!tally.added && !tally.deleted && change->old.mode == change->new.mode &&
	              !change->similarity))
		return error;
	tally.name = name_of(differ, change);
	if (!tally.name)
		return SECVC_ENOMEM;
	table->rows[table->count++] = tally;
	return 0;
}

static int64_t digits_in(int64_t number)
{
	return snprintf(NULL, 0, "%" PRId64, number);
}

static void measure(struct table *table)
{
	for (const struct tally *row = table->rows; row < table->rows + table->count; row++) {
		int64_t sizes = (int64_t)strlen(" ->  bytes") + digits_in(row->deleted) +
		                digits_in(row->added);

		table->name_width =
			MAX(table->name_width, (int64_t)span_columns(span_of(row->name)));
		if (row->binary) {
			table->number_width = (int64_t)strlen("Bin");
			table->bar_width = MAX(table->bar_width, sizes);
		} else {
			table->most_lines = MAX(table->most_lines, row->added + row->deleted);
		}
	}
	table->number_width = MAX(table->number_width, digits_in(table->most_lines));
	table->bar_width = MAX(table->bar_width, table->most_lines);
}

/* Where all does not fit, the names may take five eighths of the width. */
static void fit(struct table *table, int64_t width)
{
	int64_t fixed = FRAME_WIDTH + table->number_width, room;

	width = MAX(width, fixed + NAME_WIDTH_MIN + BAR_WIDTH_MIN);
	room = width - fixed;
	if (table->name_width + table->bar_width <= room)
		return;
	if (table->bar_width > width * 3 / 8 - fixed)
		table->bar_width = MAX(width * 3 / 8 - fixed, BAR_WIDTH_MIN);
	table->name_width = MIN(table->name_width, room - table->bar_width);
	table->bar_width = room - table->name_width;
}

static void write_name(struct text *out, const char *name, size_t width)
{
	size_t columns = span_columns(span_of(name));

	if (columns > width) {
		buf_add_text(&out->buf, "...");
		width -= MIN(width, 3);
		for (struct span rest = span_of(name); columns > width;) {
			size_t taken, length = span_first_glyph(&taken, rest);

			rest = (struct span){ name += length, rest.size - length };
			columns -= taken;
		}
		if (strchr(name, '/'))
			name = strchr(name, '/');
	}
	buf_add_text(&out->buf, name);
	text_repeat(out, ' ', width - span_columns(span_of(name)));
}

/* Any change at all gets a column. */
static int64_t scale(const struct table *table, int64_t lines)
{
	if (!lines || table->bar_width > table->most_lines)
		return lines;
	return 1 + lines * (table->bar_width - 1) / table->most_lines;
}

static void write_marks(struct text *out, const char *color, char mark, int64_t count)
{
	if (count <= 0)
		return;
	text_color(out, color);
	text_repeat(out, mark, (size_t)count);
	text_color(out, COLOR_RESET);
}

static void write_bar(struct text *out, const struct table *table, const struct tally *row)
{
	int64_t lines = row->added + row->deleted;
	int64_t total = MAX(scale(table, lines), (row->added > 0) + (row->deleted > 0));
	int64_t plus = row->added < row->deleted ? scale(table, row->added)
	                                         : total - scale(table, row->deleted);

	buf_printf(&out->buf, "%*" PRId64 "%s", (int)table->number_width, lines, lines ? " " : "");
	write_marks(out, COLOR_NEW, '+', plus);
	write_marks(out, COLOR_OLD, '-', total - plus);
}

static void write_sizes(struct text *out, const struct table *table, const struct tally *row)
{
	buf_printf(&out->buf, "%*s", (int)table->number_width, "Bin");
	if (!row->added && !row->deleted)
		return;
	buf_add_byte(&out->buf, ' ');
	text_color(out, COLOR_OLD);
	buf_printf(&out->buf, "%" PRId64, row->deleted);
	text_color(out, COLOR_RESET);
	buf_add_text(&out->buf, " -> ");
	text_color(out, COLOR_NEW);
	buf_printf(&out->buf, "%" PRId64, row->added);
	text_color(out, COLOR_RESET);
	buf_add_text(&out->buf, " bytes");
}

static void write_table(struct printer *printer, struct table *table)
{
	int64_t width = printer->style.width ? printer->style.width : WIDTH_DEFAULT;
	struct text *out = &printer->out;

	measure(table);
	fit(table, width - (printer->graph ? (int64_t)graph_width(printer->graph) : 0));
	for (const struct tally *row = table->rows; row < table->rows + table->count; row++) {
		printer_margin(printer);
		buf_add_byte(&out->buf, ' ');
		write_name(out, row->name, (size_t)table->name_width);
		buf_add_text(&out->buf, " | ");
		(row->binary ? write_sizes : write_bar)(out, table, row);
		buf_add_byte(&out->buf, '\n');
	}
}

static void write_numbers(struct printer *printer, const struct table *table)
{
	for (const struct tally *row = table->rows; row < table->rows + table->count; row++) {
		if (row->binary)
			printer_line(printer, NULL, "-\t-\t%s", row->name);
		else
			printer_line(printer, NULL, "%" PRId64 "\t%" PRId64 "\t%s", row->added,
			             row->deleted, row->name);
	}
}

static void write_totals(struct printer *printer, const struct table *table)
{
	struct buf *out = &printer->out.buf;
	int64_t added = 0, deleted = 0;

	for (const struct tally *row = table->rows; row < table->rows + table->count; row++) {
		added += row->binary ? 0 : row->added;
		deleted += row->binary ? 0 : row->deleted;
	}
	printer_margin(printer);
	buf_printf(out, " %zu file%s changed", table->count, table->count == 1 ? "" : "s");
	if (added || !deleted)
		buf_printf(out, ", %" PRId64 " insertion%s(+)", added, added == 1 ? "" : "s");
	if (deleted || !added)
		buf_printf(out, ", %" PRId64 " deletion%s(-)", deleted, deleted == 1 ? "" : "s");
	buf_add_byte(out, '\n');
}

int diffstat_write(struct differ *differ, const struct file_changes *changes, uint32_t forms)
{
	struct table table = { .rows = mem_zalloc(changes->count, sizeof(*table.rows)) };
	int error = table.rows ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; !error && i < changes->count; i++)
		error = add_row(&table, differ, &changes->items[i]);
	if (!error && table.count) {
		if (forms & SECVC_CHANGES_NUMSTAT)
			write_numbers(differ->printer, &table);
		if (forms & SECVC_CHANGES_STAT) {
			write_table(differ->printer, &table);
			write_totals(differ->printer, &table);
		}
		if (forms & SECVC_CHANGES_SHORTSTAT)
			write_totals(differ->printer, &table);
	}
	for (size_t i = 0; i < table.count; i++)
		free(table.rows[i].name);
	free(table.rows);
	return error;
}

int summary_write(struct differ *differ, const struct file_changes *changes)
{
	struct printer *printer = differ->printer;
	bool written = false;

	for (size_t i = 0; i < changes->count; i++) {
		const struct file_change *change = &changes->items[i];
		uint32_t old = change->old.mode, new = change->new.mode;
		char *name;

		if (old == new && !change->similarity)
			continue;
		name = name_of(differ, change);
		if (!name)
			return SECVC_ENOMEM;
		if (change->similarity)
			printer_line(printer, NULL, " rename %s (%u%%)", name, change->similarity);
		if (!old || !new)
			printer_line(printer, NULL, " %s mode %06o %s", old ? "delete" : "create",
			             old | new, name);
		else if (old != new)
			printer_line(printer, NULL, " mode change %06o => %06o%s%s", old, new,
			             change->similarity ? "" : " ", change->similarity ? "" : name);
		free(name);
		written = true;
	}
	return written;
}
