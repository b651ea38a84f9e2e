/* The tables and plots of `secvc stats`. */
#include <inttypes.h>

#include "page.h"
#include "shape_names.h"
#include "stats.h"

#define SAMPLED_VERSIONS 6
#define CHAIN_BARS 50

static void add_bytes(struct table *table, uint64_t bytes)
{
	static const char units[] = "KMGTPE";
	double amount = (double)bytes / 1024;
	size_t unit = 0;

	for (; amount >= 1024; unit++)
		amount /= 1024;
	if (bytes < 1024)
		table_add(table, "%" PRIu64 " B", bytes);
	else
		table_add(table, "%.1f %ciB", amount, units[unit]);
}

static void add_count(struct table *table, uint64_t count)
{
	table_add(table, "%" PRIu64, count);
}

static double ratio(uint64_t part, uint64_t whole)
{
	return whole ? (double)part / (double)whole : 0;
}

static void show_size(struct page *page, const secvc_stats_report *report)
{
	struct table table = { .align = "rrrrr" };

	page_heading(page, "Size");
	table_add_names(&table, "git objects|raw history|all shards|shards / raw|packs");
	add_count(&table, report->git_objects);
	add_bytes(&table, report->raw_bytes);
	add_bytes(&table, report->stored_bytes);
	if (report->raw_bytes)
		table_add(&table, "%.3g", ratio(report->stored_bytes, report->raw_bytes));
	else
		table_add(&table, "-");
	add_count(&table, report->packs);
	page_table(page, &table);
}

static void show_pieces(struct page *page, const secvc_stats_report *report)
{
	struct table table = { .align = "lrrr" };

	page_heading(page, "Pieces");
	table_add_names(&table, "of|full|delta|raw size");
	for (size_t i = 0; i < report->kind_count; i++) {
		const secvc_stats_kind *kind = report->kinds[i];

		if (kind != report->content && !kind->full_pieces && !kind->delta_pieces)
			continue;
		table_add(&table, "%s", kind->name);
		add_count(&table, kind->full_pieces);
		add_count(&table, kind->delta_pieces);
		add_bytes(&table, kind->raw_bytes);
	}
	page_table(page, &table);
	if (report->dead_pieces)
		page_note(page, "Superseded pieces, which 'secvc gc' would drop: %" PRIu64 ".",
		          report->dead_pieces);
}

static void show_gammas(struct page *page, const secvc_stats_report *report)
{
	struct plot plot = {
		.x_label = "gamma", .y_label = "deltas", .bars = true, .counts = true
	};
	double *y = plot_series(&plot, "deltas of file content");
	struct table table = { .align = "rrrl" };
	const secvc_shape *shape = report->shape;
	bool plain = shape->layout == SECVC_LAYOUT_PLAIN;

	page_heading(page, "Gamma: the blocks that %s",
	             plain ? "each delta changes" : "the new bytes of each delta fill");
	table_add_names(&table, "gamma|deltas|share|");
	for (uint32_t gamma = 0; gamma <= shape->k; gamma++) {
		uint64_t count = report->gammas[gamma];

		plot.x[plot.points] = gamma;
		y[plot.points++] = (double)count;
		if (!count)
			continue;
		table_add(&table, "%u%s", gamma, !plain && gamma == shape->k ? "+" : "");
		add_count(&table, count);
		table_add(&table, "%.1f%%", 100 * ratio(count, report->content->delta_pieces));
		table_add(&table, "%s", plain && 2 * gamma >= shape->k ? "dense" : "");
	}
	page_table(page, &table);
	plot_title(&plot, "The spread of gamma");
	page_plot(page, &plot);
}

static uint64_t pieces_at(const secvc_stats_report *report, uint32_t from, uint32_t to)
{
	uint64_t count = 0;

	for (uint32_t depth = from; depth <= to && depth <= report->longest_chain; depth++)
		count += report->chains[depth];
	return count;
}

static void show_chains(struct page *page, const secvc_stats_report *report)
{
	struct plot plot = { .x_label = "deltas from a full piece",
		             .y_label = "pieces",
		             .bars = true,
		             .counts = true };
	uint32_t longest = report->longest_chain, width = longest / CHAIN_BARS + 1;
	double *y = plot_series(&plot, "pieces of file content");
	struct table table = { .align = "rrr" };

	page_heading(page, "Chains: how far each piece of content is from a full one");
	table_add_names(&table, "deltas|pieces|share");
	for (uint32_t from = 0, to = 0; from <= longest; from = to + 1, to = 2 * to + 1) {
		uint64_t count = pieces_at(report, from, to);

		if (from == to || from == longest)
			table_add(&table, "%u", from);
		else
			table_add(&table, "%u-%u", from, to < longest ? to : longest);
		add_count(&table, count);
		table_add(&table, "%.1f%%", 100 * ratio(count, pieces_at(report, 0, longest)));
	}
	page_table(page, &table);
	for (uint32_t from = 0; from <= longest; from += width) {
		plot.x[plot.points] = from;
		y[plot.points++] = (double)pieces_at(report, from, from + width - 1);
	}
	plot_title(&plot, "Chain lengths, in steps of %u", width);
	page_plot(page, &plot);
}

static void add_reads(struct table *table, const char *name, const secvc_stats_reads *reads)
{
	table_add(table, "%s", name);
	add_count(table, reads->versions);
	table_add(table, "%.1f", ratio(reads->alone, reads->versions));
	add_count(table, reads->most);
	add_count(table, reads->together);
}

static void show_reads(struct page *page, const secvc_stats_report *report)
{
	struct table table = { .align = "lrrrr" };

	page_heading(page, "Reads, in symbols of file content");
	table_add_names(&table, "for|versions|each: mean|most|all together");
	add_reads(&table, "the files of HEAD", report->latest);
	add_reads(&table, "the whole history", report->history);
	page_table(page, &table);
	page_note(page,
	          "The reversed modes favour new versions, and basic and optimized old ones.");
	page_note(page, "'secvc reshape --mode MODE' changes the mode.");
}

/* The index of the i-th of `shown` versions, spread evenly from the first to the last. */
static size_t spread(size_t i, size_t shown, size_t count)
{
	return shown > 1 ? i * (count - 1) / (shown - 1) : 0;
}

static void plot_file(struct page *page, const secvc_stats_file *file)
{
	size_t count = file->version_count;
	struct plot reads = { .x_label = "version", .y_label = "symbols read", .counts = true };
	struct plot deltas = { .x_label = "version", .y_label = "deltas applied", .counts = true };
	double *read = plot_series(&reads, "that version alone");
	double *applied = plot_series(&deltas, "its longest chain");

	reads.points = deltas.points = count < PLOT_POINTS ? count : PLOT_POINTS;
	for (size_t i = 0; i < reads.points; i++) {
		size_t index = spread(i, reads.points, count);

		reads.x[i] = deltas.x[i] = (double)index + 1;
		read[i] = (double)file->versions[index]->reads;
		applied[i] = file->versions[index]->deltas;
	}
	if (count > PLOT_POINTS)
		plot_title(&reads, "Reads for %d of the versions", PLOT_POINTS);
	else
		plot_title(&reads, "Reads for each version");
	plot_title(&deltas, "Deltas for the same");
	page_plot(page, &reads);
	page_plot(page, &deltas);
}

static void show_file(struct page *page, const secvc_stats_file *file, bool every_version)
{
	size_t count = file->version_count;
	size_t shown = every_version || count < SAMPLED_VERSIONS ? count : SAMPLED_VERSIONS;
	struct table table = { .align = "rlrrrrl" };

	if (shown < count)
		page_heading(page, "%s: %zu of its %zu versions", file->path, shown, count);
	else
		page_heading(page, "%s", file->path);
	if (count > 1)
		plot_file(page, file);
	table_add_names(&table, "version|commit|size|deltas|reads|bytes read|subject");
	for (size_t i = 0; i < shown; i++) {
		size_t index = spread(i, shown, count);
		const secvc_stats_version *version = file->versions[index];

		add_count(&table, index + 1);
		table_add(&table, "%.10s", version->commit);
		add_bytes(&table, version->size);
		add_count(&table, version->deltas);
		add_count(&table, version->reads);
		add_bytes(&table, version->read_bytes);
		table_add(&table, "%s", version->subject);
	}
	page_table(page, &table);
}

int stats_page(const char *path, const secvc_stats_report *report, bool every_version)
{
	const secvc_shape *shape = report->shape;
	struct page page;
	char title[128];
	int status;

	snprintf(title, sizeof(title), "A %s store in %s mode", layout_names[shape->layout - 1],
	         mode_names[shape->mode - 1]);
	status = page_open(&page, path, title);
	if (status)
		return status;
	page_note(&page, "A %s (%u,%u) code with blocks of %u bytes, %s on %zu nodes.",
	          generator_names[shape->generator - 1], shape->n, shape->k, shape->block_size,
	          placement_names[shape->placement - 1], shape->node_count);
	show_size(&page, report);
	show_pieces(&page, report);
	if (report->content->delta_pieces) {
		show_gammas(&page, report);
		show_chains(&page, report);
	}
	show_reads(&page, report);
	if (report->file_count < report->path_count)
		page_note(&page,
		          "Of %" PRIu64
		          " files, these %zu changed most. Name others, or use --all.",
		          report->path_count, report->file_count);
	for (size_t i = 0; i < report->file_count; i++)
		show_file(&page, report->files[i], every_version);
	return page_close(&page);
}
