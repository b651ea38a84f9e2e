/* The files in which a merge differs from every one of its parents. */
#include "git/history/combined.h"
#include "git/history/differ.h"

/* One such file. */
struct merged_file {
	const struct file_change *from[COMBINED_PARENTS_MAX];
	size_t count;
};

static int by_path(const void *a, const void *b)
{
	return strcmp(((const struct file_change *)a)->path, ((const struct file_change *)b)->path);
}

/* False unless each parent has a change at the path of the first one's. */
static bool gather(struct merged_file *file, const struct file_changes *changes, size_t index)
{
	file->from[0] = &changes->items[index];
	for (size_t i = 1; i < file->count; i++) {
		file->from[i] = changes[i].count
		                        ? bsearch(file->from[0], changes[i].items, changes[i].count,
		                                  sizeof(*changes->items), by_path)
		                        : NULL;
		if (!file->from[i])
			return false;
	}
	return true;
}

static void write_listed(struct differ *differ, const struct merged_file *file)
{
	struct printer *printer = differ->printer;
	const struct file_change *first = file->from[0];
	struct buf *out = &printer->out.buf;

	printer_margin(printer);
	if (differ->forms & SECVC_CHANGES_RAW) {
		text_repeat(&printer->out, ':', file->count);
		for (size_t i = 0; i < file->count; i++)
			buf_printf(out, "%06o ", file->from[i]->old.mode);
		buf_printf(out, "%06o ", first->new.mode);
		for (size_t i = 0; i <= file->count; i++) {
			printer_short_id(out, printer,
			                 i < file->count ? &file->from[i]->old.id : &first->new.id);
			buf_add_byte(out, ' ');
		}
	}
	if (!(differ->forms & SECVC_CHANGES_NAME_ONLY)) {
		for (size_t i = 0; i < file->count; i++)
			buf_add_byte(out, (uint8_t)change_status(file->from[i]));
		buf_add_byte(out, '\t');
	}
	buf_printf(out, "%s\n", differ_name(differ, "", first->path));
}

static bool all_parents_have_mode(const struct merged_file *file, uint32_t mode)
{
	for (size_t i = 0; i < file->count; i++)
		if (file->from[i]->old.mode != mode)
			return false;
	return true;
}

static void write_modes(struct printer *printer, const struct merged_file *file)
{
	uint32_t mode = file->from[0]->new.mode;
	struct text *out = &printer->out;

	if (all_parents_have_mode(file, 0)) {
		printer_line(printer, COLOR_BOLD, "new file mode %06o", mode);
		return;
	}
	printer_margin(printer);
	if (!mode) {
		text_color(out, COLOR_BOLD);
		buf_add_text(&out->buf, "deleted file ");
	}
	for (size_t i = 0; i < file->count; i++)
		buf_printf(&out->buf, "%s%06o", i ? "," : "mode ", file->from[i]->old.mode);
	if (mode)
		buf_printf(&out->buf, "..%06o", mode);
	text_color(out, COLOR_RESET);
	buf_add_byte(&out->buf, '\n');
}

static void write_header(struct differ *differ, const struct merged_file *file)
{
	struct printer *printer = differ->printer;
	const struct file_change *first = file->from[0];
	struct text *out = &printer->out;

	printer_line(printer, COLOR_BOLD, "diff --cc %s", differ_name(differ, "", first->path));
	printer_margin(printer);
	text_color(out, COLOR_BOLD);
	for (size_t i = 0; i < file->count; i++) {
		buf_add_text(&out->buf, i ? "," : "index ");
		printer_short_id(&out->buf, printer, &file->from[i]->old.id);
	}
	buf_add_text(&out->buf, "..");
	printer_short_id(&out->buf, printer, &first->new.id);
	text_color(out, COLOR_RESET);
	buf_add_byte(&out->buf, '\n');
	if (!all_parents_have_mode(file, first->new.mode))
		write_modes(printer, file);
}

static int write_hunks(struct differ *differ, const struct merged_file *file,
                       const struct versions *versions)
{
	const struct file_change *first = file->from[0];
	struct span result = span_of_content(&versions->new);
	struct printer *printer = differ->printer;
	struct combined combined;
	int error = combined_init(&combined, result, differ->context);

	for (size_t i = 0; !error && i < file->count; i++)
		error = combined_add_parent(&combined, span_of_content(&versions[i].old), result,
		                            printer->style.flags);
	if (!error &&
	    (combined_select(&combined) || !all_parents_have_mode(file, first->new.mode))) {
		write_header(differ, file);
		printer_line(printer, COLOR_BOLD, "--- %s",
		             all_parents_have_mode(file, 0)
		                     ? "/dev/null"
		                     : differ_name(differ, "a/", first->path));
		printer_line(printer, COLOR_BOLD, "+++ %s",
		             first->new.mode ? differ_name(differ, "b/", first->path)
		                             : "/dev/null");
		error = combined_write(printer, &combined);
	}
	combined_release(&combined);
	return error;
}

static int write_patch(struct differ *differ, const struct merged_file *file)
{
	struct versions versions[COMBINED_PARENTS_MAX] = { 0 };
	bool binary = false;
	int error = 0;

	for (size_t i = 0; !error && !binary && i < file->count; i++) {
		struct file_change change = *file->from[i];

		/* The result is read with the first parent. */
		change.new.mode = i ? 0 : change.new.mode;
		error = versions_read(&versions[i], differ, &change);
		binary = versions[i].binary;
	}
	if (!error && binary) {
		write_header(differ, file);
		printer_line(differ->printer, NULL, "Binary files differ");
	} else if (!error) {
		error = write_hunks(differ, file, versions);
	}
	for (size_t i = 0; i < file->count; i++)
		versions_release(&versions[i]);
	return error;
}

/* Figures are against the first parent. */
static int write_all(struct differ *differ, const struct file_changes *changes, size_t parents)
{
	const uint32_t figures = CHANGES_COUNTS | SECVC_CHANGES_SUMMARY;
	bool needs_gap = differ->forms & (figures | CHANGES_LISTS);
	struct merged_file file = { .count = parents };
	int error = differ_write(differ, changes, differ->forms & figures);

	for (size_t i = 0; !error && differ->forms & CHANGES_LISTS && i < changes->count; i++)
		if (gather(&file, changes, i))
			write_listed(differ, &file);
	for (size_t i = 0; !error && differ->forms & SECVC_CHANGES_PATCH && i < changes->count;
	     i++) {
		if (!gather(&file, changes, i))
			continue;
		if (needs_gap)
			printer_blank_line(differ->printer);
		needs_gap = false;
		error = write_patch(differ, &file);
	}
	return error;
}

int differ_write_merge(struct differ *differ, const struct commit *merge,
                       const struct pathspec *paths)
{
	struct file_changes changes[COMBINED_PARENTS_MAX] = { 0 };
	int error = 0;

	if (merge->parent_count > COMBINED_PARENTS_MAX)
		return fail(SECVC_ELIMIT,
		            "merge %s has more than %d parents to compare; try --first-parent",
		            oid_hex(&merge->id), COMBINED_PARENTS_MAX);
	for (size_t i = 0; !error && i < merge->parent_count; i++) {
		error = treediff(&changes[i], differ->printer->repo, &merge->parents[i]->tree,
		                 &merge->tree, paths);
		if (!error)
			error = differ_refine(differ, &changes[i]);
		if (i)
			array_sort(changes[i].items, changes[i].count, sizeof(*changes->items),
			           by_path);
	}
	if (!error)
		error = write_all(differ, changes, merge->parent_count);
	for (size_t i = 0; i < merge->parent_count; i++)
		file_changes_release(&changes[i]);
	return error;
}
