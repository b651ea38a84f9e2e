#include "git/history/log.h"

#define ORDERS (SECVC_QUERY_TOPO_ORDER | SECVC_QUERY_DATE_ORDER)

static int read_bound(uint64_t *out, const char *date, int64_t now)
{
	int64_t time = 0;
	int error = date ? calendar_read(&time, date, now) : 0;

	if (date)
		*out = (uint64_t)MAX(time, 0);
	return error;
}

static int start_graph(struct log *log)
{
	if (log->query.flags & SECVC_QUERY_REVERSE)
		return fail(SECVC_EINVAL, "a graph cannot be drawn in reverse");
	if (!(log->timeline.flags & ORDERS))
		log->timeline.flags |= SECVC_QUERY_TOPO_ORDER;
	log->timeline.connected = true;
	log->printer.graph = graph_new();
	return log->printer.graph ? 0 : SECVC_ENOMEM;
}

static int start_timeline(struct log *log)
{
	const secvc_query *query = &log->query;
	struct timeline *timeline = &log->timeline;
	bool follow = query->flags & SECVC_QUERY_FOLLOW;
	int error;

	if (follow && log->range.paths.count != 1)
		return fail(SECVC_EINVAL, "name exactly one file to follow");
	*timeline = (struct timeline){ .ancestry.repo = log->printer.repo,
		                       .flags = query->flags,
		                       .sieve = &log->sieve,
		                       .until = UINT64_MAX };
	if (log->range.paths.count && !follow)
		timeline->paths = &log->range.paths;
	log->to_skip = query->skip;
	log->to_write = query->limit ? (uint64_t)MAX(query->limit, 0) : UINT64_MAX;
	error = read_bound(&timeline->since, query->since, log->pretty.now);
	if (!error)
		error = read_bound(&timeline->until, query->until, log->pretty.now);
	return error || !printer_has(&log->printer, SECVC_STYLE_GRAPH) ? error : start_graph(log);
}

int log_init(struct log *out, secvc_store *repo, const secvc_query *query, const secvc_style *style,
             uint32_t usual_forms, secvc_sink sink, void *payload)
{
	int error;

	*out = (struct log){ 0 };
	error = printer_init(&out->printer, repo, style, sink, payload);
	if (!error)
		error = options_adopt(&out->query, sizeof(out->query), query);
	if (!error)
		error = pretty_init(&out->pretty, &out->printer,
		                    out->query.author || out->query.committer);
	if (!error)
		error = range_parse(&out->range, repo, &out->query);
	if (!error)
		error = range_default_to_head(&out->range, repo, &out->query);
	if (printer_has(&out->printer, SECVC_STYLE_COMBINED))
		usual_forms = SECVC_CHANGES_PATCH;
	if (!error)
		error = differ_init(&out->differ, &out->printer, &out->query, usual_forms);
	if (!error)
		error = sieve_init(&out->sieve, &out->query, &out->pretty.mailmap);
	return error ? error : start_timeline(out);
}

int log_finish(struct log *log, int error)
{
	free(log->parents.items);
	timeline_release(&log->timeline);
	sieve_release(&log->sieve);
	range_release(&log->range);
	differ_release(&log->differ);
	pretty_release(&log->pretty);
	return printer_finish(&log->printer, error);
}

static int advance_graph(struct log *log, const struct commit *commit)
{
	size_t count = log->query.flags & SECVC_QUERY_FIRST_PARENT ? MIN(commit->parent_count, 1)
	                                                           : commit->parent_count;
	int result = 0;

	log->parents.count = 0;
	for (size_t i = 0; result >= 0 && i < count; i++) {
		result = timeline_will_yield(&log->timeline, commit->parents[i]);
		if (result > 0)
			result = commit_list_add(&log->parents, commit->parents[i]);
	}
	return result < 0 ? result : graph_advance(log->printer.graph, commit, &log->parents);
}

struct trail {
	struct file_changes *changes;
	const char *path;
};

static int keep_if_deleted(void *payload, const struct file_change *change)
{
	struct trail *trail = payload;

	if (change->new.mode && strcmp(change->path, trail->path) != 0)
		return 0;
	return file_changes_add(trail->changes, change);
}

/* `change` adds the file that is being followed. If it was renamed, go on under its old name. */
static int follow_rename(struct log *log, struct file_change *change, const struct oid *old,
                         const struct oid *new)
{
	struct file_changes found = { 0 };
	struct trail trail = { &found, change->path };
	int error = treediff_each(log->printer.repo, old, new, NULL, keep_if_deleted, &trail);

	if (!error)
		error = renames_find(&found, &log->differ.reader);
	for (size_t i = 0; !error && i < found.count; i++) {
		struct file_change rename = found.items[i];

		if (!rename.renamed_from)
			continue;
		found.items[i] = *change;
		*change = rename;
		error = pathspec_set_literal(&log->range.paths, rename.renamed_from);
	}
	file_changes_release(&found);
	return error;
}

static int find_changes(struct file_changes *out, struct log *log, const struct commit *commit)
{
	const struct oid *old = commit->parent_count ? &commit->parents[0]->tree : NULL;
	int error = treediff(out, log->printer.repo, old, &commit->tree, &log->range.paths);

	if (!error && log->query.flags & SECVC_QUERY_FOLLOW && out->count == 1 &&
	    !out->items->old.mode)
		error = follow_rename(log, out->items, old, &commit->tree);
	return error ? error : differ_refine(&log->differ, out);
}

static int write_with_changes(struct log *log, const struct commit *commit,
                              const struct file_changes *changes)
{
	const uint32_t both = SECVC_CHANGES_STAT | SECVC_CHANGES_PATCH, forms = log->differ.forms;
	int error = pretty_commit(&log->pretty, commit);

	if (error || !changes->count || !forms)
		return error;
	if (log->pretty.form != PRETTY_ONELINE && !pretty_is_silent(&log->pretty))
		printer_line(&log->printer, NULL, "%s", (forms & both) == both ? "---" : "");
	return differ_write(&log->differ, changes, forms);
}

static int write_merge(struct log *log, const struct commit *commit)
{
	int error = pretty_commit(&log->pretty, commit);

	for (size_t i = 0; !error && i < commit->parent_count; i++)
		error = ancestry_load(&log->timeline.ancestry, commit->parents[i]);
	if (error)
		return error;
	if (!pretty_is_silent(&log->pretty))
		printer_blank_line(&log->printer);
	return differ_write_merge(&log->differ, commit, &log->range.paths);
}

/* A commit that is chosen by its changes, and has none, does not count towards the limit. */
static int write_commit(struct log *log, struct commit *commit)
{
	bool chosen_by_changes =
		log->query.pickaxe || log->query.statuses || log->query.flags & SECVC_QUERY_FOLLOW;
	bool merge = commit->parent_count > 1 && !(log->query.flags & SECVC_QUERY_FIRST_PARENT);
	struct file_changes changes = { 0 };
	int error = log->printer.graph ? advance_graph(log, commit) : 0;

	if (!error && !merge && (log->differ.forms || chosen_by_changes)) {
		if (commit->parent_count)
			error = ancestry_load(&log->timeline.ancestry, commit->parents[0]);
		if (!error)
			error = find_changes(&changes, log, commit);
	}
	if (!error && merge && log->differ.forms &&
	    printer_has(&log->printer, SECVC_STYLE_COMBINED))
		error = write_merge(log, commit);
	else if (!error && (changes.count || !chosen_by_changes))
		error = write_with_changes(log, commit, &changes);
	else
		log->to_write++;
	file_changes_release(&changes);
	free(commit->text);
	commit->text = NULL;
	return error ? error : printer_flush(&log->printer);
}

/* As timeline_next(), within the query's skip and limit. */
static int next_commit(struct commit **out, struct log *log)
{
	while (log->to_write) {
		int result = timeline_next(out, &log->timeline);

		if (result <= 0)
			return result;
		if (!log->to_skip) {
			log->to_write--;
			return 1;
		}
		log->to_skip--;
	}
	return 0;
}

static int write_timeline(struct log *log)
{
	bool reverse = log->query.flags & SECVC_QUERY_REVERSE;
	struct commit_list held = { 0 };
	struct commit *commit;
	int result = 0;

	while (!result && (result = next_commit(&commit, log)) > 0)
		result = reverse ? commit_list_add(&held, commit) : write_commit(log, commit);
	while (!result && held.count)
		result = write_commit(log, held.items[--held.count]);
	free(held.items);
	return result;
}

int log_write_range(struct log *log)
{
	int error = 0;

	for (size_t i = 0; !error && i < log->range.count; i++) {
		const struct tip *tip = &log->range.tips[i];
		struct oid id = tip->id;

		error = object_peel(&id, log->printer.repo, TYPE_COMMIT);
		if (!error)
			error = timeline_add(&log->timeline, &id, tip->excluded);
		else if (error == SECVC_EINVAL) /* a tree or a blob has no history */
			error = 0;
	}
	return error ? error : write_timeline(log);
}

int log_write_commit(struct log *log, const struct oid *id)
{
	int error;

	log->timeline.tips_only = true;
	error = timeline_add(&log->timeline, id, false);
	return error ? error : write_timeline(log);
}

int secvc_log(secvc_store *store, const secvc_query *query, const secvc_style *style,
              secvc_sink sink, void *payload)
{
	struct log log;
	int error = log_init(&log, store, query, style, 0, sink, payload);

	return log_finish(&log, error ? error : log_write_range(&log));
}
