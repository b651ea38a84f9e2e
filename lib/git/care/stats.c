/* Measuring a store: the ledger of its pieces, joined with the versions of each path. */
#include "secvc/analysis.h"

#include "git/care/pathlog.h"
#include "git/message.h"
#include "git/revision.h"
#include "git/treediff.h"
#include "store/store.h"
#include "version/ledger.h"

enum kind {
	KIND_CONTENT,
	KIND_LISTS,
	KIND_TREES,
	KIND_COMMITS,
	KIND_TAGS,
	KINDS
};

struct report {
	secvc_stats_report result;
	secvc_shape shape;
	secvc_stats_kind kinds[KINDS];
	const secvc_stats_kind *kind_list[KINDS];
	uint64_t gammas[CODE_MAX_N + 1];
	secvc_stats_reads latest, history;
	void **owned; /* all else that `result` points to */
	size_t owned_count, owned_capacity;
};

struct census {
	struct report *report;
	secvc_store *repo;
	struct ledger ledger;
	struct pathspec paths;
};

/* Have `memory` freed with the report. Returns it, or NULL for want of memory. */
static void *own(struct report *report, void *memory)
{
	if (memory &&
	    !ARRAY_RESERVE(report->owned, report->owned_capacity, report->owned_count + 1))
		return report->owned[report->owned_count++] = memory;
	free(memory);
	return NULL;
}

static struct report *report_new(const struct shape *shape)
{
	static const char *const names[KINDS] = { "content", "lists", "trees", "commits", "tags" };
	struct report *report = mem_zalloc(1, sizeof(*report));

	if (!report)
		return NULL;
	report->shape = (secvc_shape){
		.size = sizeof(secvc_shape),
		.n = shape->coding.n,
		.k = shape->coding.k,
		.block_size = shape->coding.block_size,
		.mode = shape->mode,
		.layout = shape->coding.plain ? SECVC_LAYOUT_PLAIN : SECVC_LAYOUT_COMPACT,
		.generator = shape->coding.systematic ? SECVC_GENERATOR_SYSTEMATIC
		                                      : SECVC_GENERATOR_NON_SYSTEMATIC,
		.placement =
			shape->dispersed ? SECVC_PLACEMENT_DISPERSED : SECVC_PLACEMENT_COLOCATED,
		.node_count = shape->nodes,
	};
	for (size_t i = 0; i < KINDS; i++) {
		report->kinds[i].name = names[i];
		report->kind_list[i] = &report->kinds[i];
	}
	report->result = (secvc_stats_report){
		.shape = &report->shape,
		.content = &report->kinds[KIND_CONTENT],
		.kinds = report->kind_list,
		.kind_count = KINDS,
		.gammas = report->gammas,
		.latest = &report->latest,
		.history = &report->history,
	};
	return report;
}

static int count_shards(secvc_stats_report *out, const struct reader *reader)
{
	struct buf footer = { 0 };
	int error = 0;

	out->packs = reader->count;
	for (size_t i = 0; i < reader->count; i++) {
		const struct pack *pack = reader->packs[i];
		const struct extent index = index_extent(&pack->info);

		for (uint32_t row = 0; !error && row < pack->info.coding.n; row++) {
			footer.size = 0;
			error = footer_encode(&footer, &pack->context->store, &pack->info, row);
			out->stored_bytes +=
				extent_end(&pack->info.coding, &index, row) + footer.size;
		}
	}
	buf_release(&footer);
	return error;
}

static enum kind kind_of(enum type type)
{
	switch (type) {
	case TYPE_COMMIT:
		return KIND_COMMITS;
	case TYPE_TREE:
		return KIND_TREES;
	case TYPE_TAG:
		return KIND_TAGS;
	case TYPE_LIST:
		return KIND_LISTS;
	default:
		return KIND_CONTENT;
	}
}

static void count_piece(struct report *report, uint64_t *chains, const struct account *piece)
{
	secvc_stats_kind *kind = &report->kinds[kind_of(piece->type)];

	if (type_is_git(piece->type)) {
		report->result.git_objects++;
		report->result.raw_bytes += piece->size;
	}
	if (piece->form == FORM_CUT) /* its objects are the pieces */
		return;
	kind->full_pieces += !piece->delta;
	kind->delta_pieces += piece->delta;
	kind->raw_bytes += piece->size;
	if (kind != report->result.content)
		return;
	report->gammas[MIN(piece->gamma, report->shape.k)] += piece->delta;
	report->result.longest_chain = MAX(report->result.longest_chain, piece->depth);
	chains[piece->depth]++;
}

static int count_pieces(struct report *report, const struct ledger *ledger)
{
	uint64_t *chains = own(report, mem_zalloc(CHAIN_LIMIT + 1, sizeof(*chains)));

	if (!chains)
		return SECVC_ENOMEM;
	report->result.chains = chains;
	for (size_t i = 0; i < ledger->count; i++) {
		if (ledger->accounts[i].live)
			count_piece(report, chains, &ledger->accounts[i]);
		else
			report->result.dead_pieces++;
	}
	return 0;
}

/* Set the size and the costs in `out`, and add those to `reads`. */
static int read_alone(secvc_stats_version *out, secvc_stats_reads *reads, struct ledger *ledger,
                      const struct oid *id)
{
	struct cost cost = { 0 };
	struct account *blob;
	int error = ledger_find(&blob, ledger, id);

	ledger_new_bill(ledger);
	if (!error)
		error = ledger_charge(&cost, ledger, blob);
	if (error)
		return error;
	out->size = blob->size;
	out->reads = cost.symbols;
	out->read_bytes = cost.bytes;
	out->deltas = cost.deltas;
	reads->versions++;
	reads->alone += cost.symbols;
	reads->most = MAX(reads->most, cost.symbols);
	return 0;
}

static int read_together(secvc_stats_reads *reads, struct ledger *ledger, const struct oid *id)
{
	struct cost cost = { 0 };
	struct account *blob;
	int error = ledger_find(&blob, ledger, id);

	if (!error)
		error = ledger_charge(&cost, ledger, blob);
	reads->together += cost.symbols;
	return error;
}

static int measure_latest(struct census *census)
{
	secvc_stats_reads *reads = &census->report->latest;
	struct file_changes files = { 0 };
	secvc_stats_version unlisted;
	struct oid tree;
	int error = revision_resolve_as(&tree, census->repo, "HEAD", TYPE_TREE);

	if (error)
		return error == SECVC_ENOTFOUND ? 0 : error;
	error = treediff(&files, census->repo, NULL, &tree, &census->paths);
	for (size_t i = 0; !error && i < files.count; i++)
		if (files.items[i].new.mode != MODE_SUBMODULE)
			error = read_alone(&unlisted, reads, &census->ledger,
			                   &files.items[i].new.id);
	ledger_new_bill(&census->ledger);
	for (size_t i = 0; !error && i < files.count; i++)
		if (files.items[i].new.mode != MODE_SUBMODULE)
			error = read_together(reads, &census->ledger, &files.items[i].new.id);
	file_changes_release(&files);
	return error;
}

static int name_commit(secvc_stats_version *out, struct census *census, const struct oid *id)
{
	struct message message = { 0 };
	struct buf text = { 0 };
	struct content commit;
	int error = repo_read(&commit, census->repo, id, 0);

	if (error)
		return error;
	error = message_parse(&message, (const char *)commit.data);
	if (!error) {
		buf_add(&text, oid_hex(id), OID_HEX + 1);
		take_subject(&text, message.body);
		buf_add_byte(&text, 0);
		error = buf_status(&text);
	}
	if (!error) {
		out->commit = own(census->report, mem_dup(text.data, text.size));
		out->subject = out->commit ? out->commit + OID_HEX + 1 : NULL;
		error = out->commit ? 0 : SECVC_ENOMEM;
	}
	buf_release(&text);
	message_release(&message);
	free(commit.data);
	return error;
}

static int list_file(const secvc_stats_file **out, struct census *census,
                     const struct path_log *log)
{
	struct report *report = census->report;
	secvc_stats_file *file = own(report, mem_alloc(sizeof(*file)));
	secvc_stats_version *versions = own(report, mem_zalloc(log->count, sizeof(*versions)));
	const secvc_stats_version **list = own(report, mem_zalloc(log->count, sizeof(void *)));
	const char *path = own(report, mem_strdup(log->path));
	int error = 0;

	if (!file || !versions || !list || !path)
		return SECVC_ENOMEM;
	*file = (secvc_stats_file){ path, list, log->count };
	*out = file;
	for (size_t i = 0; !error && i < log->count; i++) {
		list[i] = &versions[i];
		error = read_alone(&versions[i], &report->history, &census->ledger,
		                   &log->versions[i].blob);
		if (!error)
			error = name_commit(&versions[i], census, &log->versions[i].commit);
	}
	return error;
}

static int measure_logs(struct census *census, const struct path_logs *logs, size_t listed)
{
	struct report *report = census->report;
	const secvc_stats_file **files = own(report, mem_zalloc(listed, sizeof(void *)));
	secvc_stats_version unlisted;
	int error = files ? 0 : SECVC_ENOMEM;

	report->result.files = files;
	report->result.file_count = listed;
	report->result.path_count = logs->count;
	for (size_t i = 0; !error && i < listed; i++)
		error = list_file(&files[i], census, &logs->items[i]);
	for (size_t i = listed; i < logs->count; i++)
		for (size_t j = 0; !error && j < logs->items[i].count; j++)
			error = read_alone(&unlisted, &report->history, &census->ledger,
			                   &logs->items[i].versions[j].blob);
	ledger_new_bill(&census->ledger);
	for (size_t i = 0; i < logs->count; i++)
		for (size_t j = 0; !error && j < logs->items[i].count; j++)
			error = read_together(&report->history, &census->ledger,
			                      &logs->items[i].versions[j].blob);
	return error;
}

static int measure_history(struct census *census, const secvc_stats_options *options)
{
	size_t most = options->most_files ? options->most_files : SIZE_MAX;
	struct path_logs logs;
	int error = path_logs_find(&logs, census->repo, &census->paths);

	for (size_t i = 0; !error && i < options->path_count; i++) {
		const struct pathspec_item *item = &census->paths.items[i];
		bool matched = pathspec_item_excludes(item);

		for (size_t j = 0; !matched && j < logs.count; j++)
			matched = pathspec_item_matches(item, logs.items[j].path);
		if (!matched)
			error = fail(SECVC_ENOTFOUND, "no file in the history matches '%s'",
			             options->paths[i]);
	}
	if (!error)
		error = measure_logs(census, &logs, MIN(most, logs.count));
	path_logs_release(&logs);
	return error;
}

static int measure(secvc_stats_report **out, secvc_store *repo, const struct state *state,
                   const secvc_stats_options *options)
{
	struct census census = { .report = report_new(&state->manifest.shape), .repo = repo };
	int error;

	if (!census.report)
		return SECVC_ENOMEM;
	error = pathspec_parse(&census.paths, repo->workdir, options->paths, options->path_count);
	if (!error)
		error = count_shards(&census.report->result, &state->reader);
	if (!error)
		error = ledger_init(&census.ledger, &state->reader, &repo->monitor);
	if (!error)
		error = count_pieces(census.report, &census.ledger);
	if (!error)
		error = measure_latest(&census);
	if (!error)
		error = measure_history(&census, options);
	ledger_release(&census.ledger);
	pathspec_release(&census.paths);
	if (error)
		secvc_stats_report_free(&census.report->result);
	else
		*out = &census.report->result;
	return error;
}

int secvc_stats(secvc_stats_report **out, secvc_store *store, const secvc_stats_options *options)
{
	secvc_stats_options ours;
	struct state *state;
	int error = options_adopt(&ours, sizeof(ours), options);

	*out = NULL;
	if (!error)
		error = repo_state(&state, store);
	for (bool again = !error; again; again = repo_reload(&state, store, error))
		error = measure(out, store, state, &ours);
	return error ? fail_within(error, "cannot measure the store") : 0;
}

void secvc_stats_report_free(secvc_stats_report *report)
{
	struct report *ours = (struct report *)report;

	if (!ours)
		return;
	for (size_t i = 0; i < ours->owned_count; i++)
		free(ours->owned[i]);
	free(ours->owned);
	free(ours);
}
