#include "git/work/status.h"

#include "git/quote.h"
#include "git/work/names.h"

struct report {
	secvc_status_report visible;
	char head[OID_HEX + 1], base[OID_HEX + 1];
	secvc_change *changes;
	const secvc_change **pointers;
};

const char *branch_short_name(const char *name)
{
	return name +
	       (strncmp(name, BRANCH_PREFIX, strlen(BRANCH_PREFIX)) ? 0 : strlen(BRANCH_PREFIX));
}

static secvc_change_kind kind_of(const struct suspect *suspect)
{
	if (!suspect->old)
		return SECVC_CHANGE_NEW;
	if (!suspect->now.mode)
		return SECVC_CHANGE_DELETED;
	return (suspect->old->mode ^ suspect->now.mode) & MODE_KIND ? SECVC_CHANGE_TYPE
	                                                            : SECVC_CHANGE_MODIFIED;
}

struct describer {
	const struct worktree *worktree;
	bool every_file;
	struct pathspec paths;
	struct buf here; /* the current directory, from the top: "" or ending in '/' */
	struct buf path, relative, shown;
};

/* A new file goes by the name of the topmost directory that holds nothing tracked. */
static void choose_path(struct describer *describer, const struct suspect *suspect)
{
	struct buf *path = &describer->path;
	const char *rest = suspect->now.path, *slash;

	path->size = 0;
	while (!suspect->old && !describer->every_file && (slash = strchr(rest, '/'))) {
		buf_add(path, rest, (size_t)(slash + 1 - rest));
		if (!snapshot_has_under(&describer->worktree->files, buf_text(path)) &&
		    pathspec_matches(&describer->paths, buf_text(path)))
			return;
		rest = slash + 1;
	}
	buf_add_text(path, rest);
	if (!suspect->old && suspect->now.mode == MODE_SUBMODULE)
		buf_add_byte(path, '/');
}

static void make_relative(struct buf *out, const char *here, const char *path)
{
	size_t shared = 0;

	for (size_t i = 0; here[i] && here[i] == path[i]; i++)
		if (here[i] == '/')
			shared = i + 1;
	out->size = 0;
	for (const char *at = here + shared; *at; at++)
		if (*at == '/')
			buf_add_text(out, "../");
	buf_add_text(out, out->size || path[shared] ? path + shared : "./");
}

static int add_change(struct report *report, struct describer *describer,
                      const struct suspect *suspect)
{
	size_t count = report->visible.change_count;
	secvc_change *change = &report->changes[count];
	const char *path;

	choose_path(describer, suspect);
	path = buf_text(&describer->path);
	if (count && !strcmp(change[-1].path, path))
		return 0;
	make_relative(&describer->relative, buf_text(&describer->here), path);
	describer->shown.size = 0;
	quote_path(&describer->shown, "", buf_text(&describer->relative),
	           gitconfig_bool(&describer->worktree->config, "core.quotepath", true));
	*change = (secvc_change){ kind_of(suspect), mem_strdup(path),
		                  mem_strdup(buf_text(&describer->shown)) };
	report->pointers[report->visible.change_count++] = change;
	if (!change->path || !change->shown || describer->path.failed || describer->here.failed ||
	    describer->relative.failed || describer->shown.failed)
		return SECVC_ENOMEM;
	return 0;
}

static int add_changes(struct report *report, const struct worktree *worktree,
                       const struct lineup *changes, const secvc_status_options *options)
{
	struct describer describer = { .worktree = worktree, .every_file = options->every_file };
	int error = pathspec_parse(&describer.paths, worktree->top, options->paths,
	                           options->path_count);

	if (!error && !options->from_top)
		error = path_from_top(&describer.here, worktree->top, ".");
	for (size_t i = 0; i < changes->count && !error; i++)
		error = add_change(report, &describer, &changes->items[i]);
	pathspec_release(&describer.paths);
	buf_release(&describer.here);
	buf_release(&describer.path);
	buf_release(&describer.relative);
	buf_release(&describer.shown);
	return error;
}

int status_report_new(secvc_status_report **out, const struct worktree *worktree,
                      const struct lineup *changes, const secvc_status_options *options)
{
	struct report *report = mem_zalloc(1, sizeof(*report));
	const char *branch = worktree->head.target;
	int error = SECVC_ENOMEM;

	if (!report)
		return error;
	report->changes = mem_zalloc(changes->count, sizeof(*report->changes));
	report->pointers = mem_zalloc(changes->count, sizeof(const secvc_change *));
	report->visible.changes = report->pointers;
	report->visible.interrupted = worktree->base.unfinished_count > 0;
	report->visible.branch = branch ? mem_strdup(branch_short_name(branch)) : NULL;
	if (!oid_is_zero(&worktree->tip))
		report->visible.head = oid_format(report->head, &worktree->tip);
	if (!oid_is_zero(&worktree->base.current.commit))
		report->visible.base = oid_format(report->base, &worktree->base.current.commit);
	if (report->changes && report->pointers && (!branch || report->visible.branch))
		error = add_changes(report, worktree, changes, options);
	if (error)
		secvc_status_report_free(&report->visible);
	else
		*out = &report->visible;
	return error;
}

void status_report_advance(secvc_status_report *report, const struct oid *id)
{
	report->head = report->base = oid_format(((struct report *)report)->head, id);
}

void secvc_status_report_free(secvc_status_report *report)
{
	struct report *whole = (struct report *)report;

	if (!report)
		return;
	for (size_t i = 0; i < report->change_count; i++) {
		free((char *)whole->changes[i].path);
		free((char *)whole->changes[i].shown);
	}
	free((char *)report->branch);
	free(whole->changes);
	free(whole->pointers);
	free(whole);
}

static bool is_named(void *paths, const struct suspect *suspect)
{
	return pathspec_matches(paths, suspect->now.path);
}

int secvc_status(secvc_status_report **out, secvc_store *store, const secvc_status_options *options)
{
	secvc_status_options adopted;
	struct worktree *worktree = NULL;
	struct pathspec paths = { 0 };
	struct lineup lineup = { 0 };
	int error = options_adopt(&adopted, sizeof(adopted), options);

	if (!error)
		error = pathspec_parse(&paths, store->workdir, adopted.paths, adopted.path_count);
	if (!error)
		error = worktree_open(&worktree, store);
	if (!error)
		error = worktree_enter(worktree);
	if (!error)
		error = lineup_take(&lineup, worktree);
	if (!error) {
		lineup_filter(&lineup, is_named, &paths);
		error = lineup_settle(&lineup, worktree, false);
	}
	if (!error)
		error = status_report_new(out, worktree, &lineup, &adopted);
	lineup_release(&lineup);
	pathspec_release(&paths);
	worktree_close(worktree);
	return error;
}
