#include "git/history/combined.h"

#define HEADING_MAX 40
/* Longer runs of lost lines are listed for each parent by itself, and not matched up. */
#define MATCH_CELLS_MAX ((size_t)1 << 24)

struct lost_line {
	struct span text;
	uint64_t parents; /* that had it */
};

struct lost_lines {
	struct lost_line *items;
	size_t count, capacity;
};

struct merged_line {
	struct span text;
	uint64_t added;         /* the parents that lack it */
	struct lost_lines lost; /* just before it */
	bool shown, hides_lost;
};

/* Where the hunks against one parent are being entered. */
struct comparison {
	struct combined *combined;
	uint64_t parent;
	size_t hunk_start, next_added;
	struct lost_lines fresh;
};

static struct span without_newline(struct span line)
{
	line.size -= line.size && line.data[line.size - 1] == '\n';
	return line;
}

int combined_init(struct combined *out, struct span result, size_t context)
{
	size_t count = count_lines(result) + 1;

	*out = (struct combined){ .context = context,
		                  .lines = mem_zalloc(count, sizeof(*out->lines)) };
	if (!out->lines)
		return SECVC_ENOMEM;
	for (; out->count < count; out->count++)
		out->lines[out->count].text = without_newline(span_take_line(&result));
	return 0;
}

void combined_release(struct combined *combined)
{
	for (size_t i = 0; i < combined->count; i++)
		free(combined->lines[i].lost.items);
	free(combined->lines);
}

static bool same_text(const struct lost_line *a, const struct lost_line *b)
{
	return a->text.size == b->text.size && !memcmp(a->text.data, b->text.data, a->text.size);
}

/* At i * (b->count + 1) + j, the longest common subsequence of i lines of `a` and j of `b`. */
static uint16_t *tabulate_matches(const struct lost_lines *a, const struct lost_lines *b)
{
	size_t width = b->count + 1;
	uint16_t *lengths = mem_zalloc((a->count + 1) * width, sizeof(*lengths));

	for (size_t i = 0; lengths && i < a->count; i++) {
		const uint16_t *last = lengths + i * width;
		uint16_t *row = lengths + (i + 1) * width;

		for (size_t j = 0; j < b->count; j++)
			row[j + 1] = same_text(&a->items[i], &b->items[j])
			                     ? (uint16_t)(last[j] + 1)
			                     : MAX(row[j], last[j + 1]);
	}
	return lengths;
}

/* Merge `fresh` into `lost`, so that a line which several parents lost is there once. */
static int interleave(struct lost_lines *lost, const struct lost_lines *fresh)
{
	size_t i = lost->count, j = fresh->count, width = j + 1, end = i + j, at = end;
	uint16_t *lengths = NULL;

	if (ARRAY_RESERVE(lost->items, lost->capacity, end))
		return SECVC_ENOMEM;
	if (i && i + 1 <= MATCH_CELLS_MAX / width && !(lengths = tabulate_matches(lost, fresh)))
		return SECVC_ENOMEM;
	while (j) {
		if (i && same_text(&lost->items[i - 1], &fresh->items[j - 1])) {
			lost->items[--at] = lost->items[--i];
			lost->items[at].parents |= fresh->items[--j].parents;
		} else if (i && lengths &&
		           lengths[i * width + j - 1] < lengths[(i - 1) * width + j]) {
			lost->items[--at] = lost->items[--i];
		} else {
			lost->items[--at] = fresh->items[--j];
		}
	}
	memmove(lost->items + i, lost->items + at, (end - at) * sizeof(*lost->items));
	lost->count = i + end - at;
	free(lengths);
	return 0;
}

static int settle_hunk(struct comparison *comparison)
{
	struct merged_line *line = &comparison->combined->lines[comparison->hunk_start];
	int error = comparison->fresh.count ? interleave(&line->lost, &comparison->fresh) : 0;

	comparison->fresh.count = 0;
	return error;
}

static int enter_hunk(void *payload, const struct hunk *hunk)
{
	struct comparison *comparison = payload;
	int error = settle_hunk(comparison);

	comparison->hunk_start = comparison->next_added = hunk->new_start - (hunk->new_count > 0);
	return error;
}

static int enter_line(void *payload, char sign, struct span line)
{
	struct comparison *comparison = payload;
	struct lost_lines *fresh = &comparison->fresh;

	if (sign == '+')
		comparison->combined->lines[comparison->next_added++].added |= comparison->parent;
	if (sign != '-')
		return 0;
	if (ARRAY_RESERVE(fresh->items, fresh->capacity, fresh->count + 1))
		return SECVC_ENOMEM;
	fresh->items[fresh->count++] =
		(struct lost_line){ without_newline(line), comparison->parent };
	return 0;
}

int combined_add_parent(struct combined *combined, struct span parent, struct span result,
                        uint32_t style_flags)
{
	struct comparison comparison = { .combined = combined,
		                         .parent = (uint64_t)1 << combined->parent_count++ };
	struct linediff diff = { 0, style_flags, enter_hunk, enter_line, &comparison };
	int error = linediff_run(&diff, parent, result);

	if (!error)
		error = settle_hunk(&comparison);
	free(comparison.fresh.items);
	return error;
}

/* The first line from `from` on that is or is not shown, or `count`. */
static size_t find_line(const struct combined *combined, size_t from, bool shown)
{
	while (from < combined->count && combined->lines[from].shown != shown)
		from++;
	return from;
}

static void set_shown(struct combined *combined, size_t from, size_t to, bool shown)
{
	for (; from < MIN(to, combined->count); from++)
		combined->lines[from].shown = shown;
}

/* Where context ends after changes up to `end`. A line that only follows lost ones is context. */
static size_t context_end(const struct combined *combined, size_t end)
{
	return end - !combined->lines[end - 1].added + combined->context;
}

/* The end of the changes that are near enough to those at `start` to be judged with them. */
static size_t cluster_end(const struct combined *combined, size_t start)
{
	for (;;) {
		size_t end = find_line(combined, start, false);

		start = find_line(combined, end, true);
		if (start >= MIN(context_end(combined, end), combined->count))
			return end;
	}
}

/* Whether these lines have just two versions, and the result is one of the parents'. */
static bool takes_one_side(const struct combined *combined, size_t start, size_t end)
{
	uint64_t in_some = 0, in_all = UINT64_MAX;

	for (const struct merged_line *line = combined->lines + start; line < combined->lines + end;
	     line++) {
		in_some |= line->added;
		in_all &= line->added ? line->added : UINT64_MAX;
		for (size_t i = 0; i < line->lost.count; i++) {
			in_some |= line->lost.items[i].parents;
			in_all &= line->lost.items[i].parents;
		}
	}
	return in_some == in_all &&
	       in_some != UINT64_MAX >> (COMBINED_PARENTS_MAX - combined->parent_count);
}

static void add_context(struct combined *combined)
{
	size_t start = find_line(combined, 0, true);

	while (start < combined->count) {
		size_t end = cluster_end(combined, start), next = find_line(combined, end, true);

		for (size_t i = start - MIN(start, combined->context); i < start; i++) {
			combined->lines[i].hides_lost |= !combined->lines[i].shown;
			combined->lines[i].shown = true;
		}
		set_shown(combined, start, context_end(combined, end), true);
		start = next;
	}
}

bool combined_select(struct combined *combined)
{
	for (size_t i = 0; i < combined->count; i++)
		combined->lines[i].shown =
			combined->lines[i].added || combined->lines[i].lost.count;
	for (size_t start, end = 0; (start = find_line(combined, end, true)) < combined->count;) {
		end = cluster_end(combined, start);
		if (takes_one_side(combined, start, end))
			set_shown(combined, start, end, false);
	}
	add_context(combined);
	return find_line(combined, 0, true) < combined->count;
}

/* Add to each of `counts` the lines that its parent has from `start` to `end`. */
static void count_parent_lines(size_t *counts, const struct combined *combined, size_t start,
                               size_t end)
{
	for (size_t i = start; i < end; i++) {
		const struct merged_line *line = &combined->lines[i];

		for (size_t parent = 0; parent < combined->parent_count; parent++) {
			counts[parent] += i + 1 < combined->count && !(line->added >> parent & 1);
			for (size_t j = 0; j < line->lost.count; j++)
				counts[parent] += line->lost.items[j].parents >> parent & 1;
		}
	}
}

/* Git leaves out the last character. */
static void write_heading(struct text *out, const struct combined *combined, size_t from, size_t to)
{
	while (to-- > from) {
		struct span text = combined->lines[to].text;

		if (!text.size ||
		    !(is_letter(*text.data) || *text.data == '_' || *text.data == '$'))
			continue;
		text.size = span_trim_end((struct span){ text.data, MIN(text.size, HEADING_MAX) })
		                    .size -
		            1;
		if (text.size) {
			text_color(out, COLOR_RESET);
			text_paint(out, NULL, span_of(" "));
			text_add(out, text);
		}
		return;
	}
}

static void write_extents(struct text *out, const struct combined *combined, const size_t *before,
                          size_t start, size_t end)
{
	size_t counts[COMBINED_PARENTS_MAX] = { 0 }, lines = MIN(end, combined->count - 1) - start;
	size_t unshown = 0;

	count_parent_lines(counts, combined, start, end);
	for (size_t i = start; !combined->context && i < start + lines; i++)
		unshown += !combined->lines[i].added;
	text_repeat(out, '@', combined->parent_count + 1);
	for (size_t i = 0; i < combined->parent_count; i++)
		buf_printf(&out->buf, " -%zu,%zu", before[i] + 1, counts[i] - unshown);
	buf_printf(&out->buf, " +%zu,%zu ", start + 1, lines - unshown);
	text_repeat(out, '@', combined->parent_count + 1);
}

static void write_line(struct printer *printer, const struct combined *combined, char sign,
                       uint64_t parents, struct span text)
{
	bool has_return = text.size && text.data[text.size - 1] == '\r';
	struct text *out = &printer->out;

	printer_margin(printer);
	if (parents)
		text_color(out, sign == '+' ? COLOR_NEW : COLOR_OLD);
	for (size_t i = 0; i < combined->parent_count; i++)
		buf_add_byte(&out->buf, (uint8_t)(parents >> i & 1 ? sign : ' '));
	text_paint(out, NULL, (struct span){ text.data, text.size - has_return });
	buf_add_text(&out->buf, has_return ? "\r\n" : "\n");
}

int combined_write(struct printer *printer, const struct combined *combined)
{
	size_t before[COMBINED_PARENTS_MAX] = { 0 };
	int error = 0;

	for (size_t start, end = 0;
	     !error && (start = find_line(combined, end, true)) < combined->count;) {
		size_t last_end = end;

		end = find_line(combined, start, false);
		count_parent_lines(before, combined, last_end, start);
		printer_margin(printer);
		text_color(&printer->out, COLOR_HUNK);
		write_extents(&printer->out, combined, before, start, end);
		write_heading(&printer->out, combined, last_end, start);
		text_color(&printer->out, COLOR_RESET);
		buf_add_byte(&printer->out.buf, '\n');
		for (size_t i = start; i < end; i++) {
			const struct merged_line *line = &combined->lines[i];

			for (size_t j = 0; !line->hides_lost && j < line->lost.count; j++)
				write_line(printer, combined, '-', line->lost.items[j].parents,
				           line->lost.items[j].text);
			if (i + 1 < combined->count && (line->added || combined->context))
				write_line(printer, combined, '+', line->added, line->text);
		}
		count_parent_lines(before, combined, start, end);
		error = printer_flush(printer);
	}
	return error;
}
