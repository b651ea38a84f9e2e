#include "stats.h"

#include "shape_names.h"

static const char usage[] =
	"stats [OPTIONS] [PATH...]\n\n"
	"Measure the store: its size, its pieces and chains, and the reads for each version of\n"
	"the files that PATH names, or of those that have changed most.";

#define DEFAULT_FILES 4

static void put_number(json_t *object, const char *key, uint64_t number)
{
	json_put(object, key, json_integer((json_int_t)number));
}

static json_t *json_shape(const secvc_shape *shape)
{
	json_t *out = json_pack("{ss ss ss ss}", "mode", mode_names[shape->mode - 1], "layout",
	                        layout_names[shape->layout - 1], "generator",
	                        generator_names[shape->generator - 1], "placement",
	                        placement_names[shape->placement - 1]);

	put_number(out, "n", shape->n);
	put_number(out, "k", shape->k);
	put_number(out, "block_size", shape->block_size);
	put_number(out, "nodes", shape->node_count);
	return out;
}

static json_t *json_kinds(const secvc_stats_report *report)
{
	json_t *out = json_object();

	for (size_t i = 0; i < report->kind_count; i++) {
		const secvc_stats_kind *kind = report->kinds[i];
		json_t *entry = json_object();

		put_number(entry, "full_pieces", kind->full_pieces);
		put_number(entry, "delta_pieces", kind->delta_pieces);
		put_number(entry, "raw_bytes", kind->raw_bytes);
		json_put(out, kind->name, entry);
	}
	return out;
}

static json_t *json_counts(const uint64_t *counts, uint32_t last)
{
	json_t *out = json_array();

	for (uint32_t i = 0; i <= last; i++)
		json_push(out, json_integer((json_int_t)counts[i]));
	return out;
}

static json_t *json_reads(const secvc_stats_reads *reads)
{
	json_t *out = json_object();

	put_number(out, "versions", reads->versions);
	put_number(out, "alone", reads->alone);
	put_number(out, "most", reads->most);
	put_number(out, "together", reads->together);
	return out;
}

static json_t *json_file(const secvc_stats_file *file)
{
	json_t *versions = json_array();

	for (size_t i = 0; i < file->version_count; i++) {
		const secvc_stats_version *version = file->versions[i];
		json_t *entry = json_pack("{ss so}", "commit", version->commit, "subject",
		                          json_text(version->subject));

		put_number(entry, "size", version->size);
		put_number(entry, "deltas", version->deltas);
		put_number(entry, "reads", version->reads);
		put_number(entry, "read_bytes", version->read_bytes);
		json_push(versions, entry);
	}
	return json_pack("{so so}", "path", json_text(file->path), "versions", versions);
}

static json_t *json_report(const secvc_stats_report *report)
{
	json_t *out = json_object(), *files = json_array();

	put_number(out, "stored_bytes", report->stored_bytes);
	put_number(out, "raw_bytes", report->raw_bytes);
	put_number(out, "git_objects", report->git_objects);
	put_number(out, "packs", report->packs);
	put_number(out, "full_pieces", report->content->full_pieces);
	put_number(out, "delta_pieces", report->content->delta_pieces);
	put_number(out, "dead_pieces", report->dead_pieces);
	json_put(out, "shape", json_shape(report->shape));
	json_put(out, "kinds", json_kinds(report));
	json_put(out, "gammas", json_counts(report->gammas, report->shape->k));
	json_put(out, "chains", json_counts(report->chains, report->longest_chain));
	json_put(out, "latest", json_reads(report->latest));
	json_put(out, "history", json_reads(report->history));
	put_number(out, "paths", report->path_count);
	for (size_t i = 0; i < report->file_count; i++)
		json_push(files, json_file(report->files[i]));
	json_put(out, "files", files);
	return out;
}

int cmd_stats(int argc, char **argv)
{
	secvc_stats_options wanted = SECVC_OPTIONS(secvc_stats_options);
	const char *page = NULL;
	bool json = false, all = false;
	const struct option_spec options[] = {
		OPT_FLAG(0, "all", &all, "list every version of every file"),
		OPT_FLAG(0, "json", &json, "print JSON"),
		OPT_STRING(0, "report", "FILE.html", &page, "also write a page with plots"),
		OPT_QUIET,
		OPT_END,
	};
	struct operands paths = parse_options(argc, argv, usage, options, 0, ANY_NUMBER);
	secvc_stats_report *report;
	secvc_store *store;
	int error = open_store(&store, 0), status;

	all = all || paths.count;
	wanted.paths = paths.items;
	wanted.path_count = paths.count;
	wanted.most_files = all ? 0 : DEFAULT_FILES;
	if (!error)
		error = secvc_stats(&report, store, &wanted);
	if (error)
		return exit_status(error);
	status = page ? stats_page(page, report, true) : 0;
	if (!status && json) {
		print_json(json_report(report));
	} else if (!status) {
		start_pager();
		status = stats_page(NULL, report, all);
	}
	secvc_stats_report_free(report);
	return status;
}
