/*
 * Recording a workspace. The commit is named in .secvc/base before it is published, so whichever
 * way a crash falls, the next command knows which commit the files are.
 */
#include <strings.h>
#include <time.h>

#include "git/head.h"
#include "git/work/lineage.h"
#include "git/work/signature.h"
#include "git/work/status.h"
#include "git/work/treeedit.h"

struct recording {
	struct worktree *worktree;
	const secvc_commit_options *options;
	struct buf trailer; /* the commit from its author on */
	struct lineup lineup;
	struct checked_out made;
	struct snapshot files; /* of the new commit */
	secvc_status_report *report;
};

static int fail_empty(void)
{
	return fail(SECVC_EREFUSED, "no file has changed, so there is nothing to commit");
}

static int check_branch(const struct worktree *worktree)
{
	const struct oid *base = &worktree->base.current.commit;
	const char *name =
		worktree->head.target ? branch_short_name(worktree->head.target) : "HEAD";

	if (worktree->base.unfinished_count)
		return fail(SECVC_EREFUSED,
		            "a checkout was interrupted. Run it again, or run 'secvc "
		            "checkout' to go back to where it began");
	if (oid_equal(base, &worktree->tip))
		return 0;
	if (oid_is_zero(base))
		return fail(
			SECVC_EMOVED,
			"%s has commits, but none is checked out here. Run 'secvc checkout' first",
			name);
	if (oid_is_zero(&worktree->tip))
		return fail(
			SECVC_EMOVED,
			"%s has been deleted since the checkout. Run 'secvc checkout -b NAME' to "
			"go on from here",
			name);
	return fail(
		SECVC_EMOVED,
		"%s has moved from %.12s to %.12s since the checkout\n"
		"Run 'secvc checkout' to catch up, which keeps your changes, or 'secvc checkout "
		"-b NAME' to commit them on a new branch",
		name, oid_hex(base), oid_hex(&worktree->tip));
}

static int add_message(struct buf *out, const struct gitconfig *config, const char *message)
{
	size_t start = out->size;

	if (gitconfig_is(config, "commit.cleanup", "verbatim"))
		buf_add_text(out, message);
	else if (gitconfig_is(config, "commit.cleanup", "strip"))
		message_tidy(out, message, message_comment_mark(config));
	else
		message_tidy(out, message, 0);
	if (!out->failed && out->size == start)
		return fail(SECVC_EINVAL, "the message is empty");
	return buf_status(out);
}

static int write_trailer(struct buf *out, struct worktree *worktree, const char *message)
{
	const struct gitconfig *config = &worktree->config;
	const char *encoding = gitconfig_text(config, "i18n.commitencoding");
	bool utf8 = !encoding || !strcasecmp(encoding, "UTF-8") || !strcasecmp(encoding, "UTF8");
	struct buf text = { 0 };
	time_t now = time(NULL);
	int error;

	buf_add_text(&text, "author ");
	error = signature_add(&text, config, ROLE_AUTHOR, now);
	buf_add_text(&text, "\ncommitter ");
	if (!error)
		error = signature_add(&text, config, ROLE_COMMITTER, now);
	if (!utf8)
		buf_printf(&text, "\nencoding %s", encoding);
	buf_add_text(&text, "\n\n");
	if (!error)
		error = add_message(&text, config, message ? message : "");
	if (!error && !utf8)
		buf_add(out, text.data, text.size);
	else if (!error && !utf8_mend(out, text.data, text.size))
		monitor_warn(&worktree->repo->monitor,
		             "the message is not UTF-8 and was read as Latin-1, as in git; set "
		             "i18n.commitEncoding for another encoding");
	buf_release(&text);
	return error ? error : buf_status(out);
}

struct selection {
	const struct pathspec *paths;
	struct snapshot written; /* the suspects that the paths name, less the deleted ones */
	struct buf path;
};

/* A file and a directory cannot share a name, so the one that was replaced goes in any case. */
static bool is_selected(void *payload, const struct suspect *suspect)
{
	struct selection *selection = payload;
	const char *rest = suspect->now.path, *slash;

	if (pathspec_matches(selection->paths, rest))
		return true;
	if (suspect->now.mode)
		return false;
	for (selection->path.size = 0; (slash = strchr(rest + 1, '/')); rest = slash) {
		buf_add(&selection->path, rest, (size_t)(slash - rest));
		if (snapshot_find(&selection->written, buf_text(&selection->path)))
			return true;
	}
	buf_printf(&selection->path, "%s/", rest);
	return snapshot_has_under(&selection->written, buf_text(&selection->path));
}

static int select_paths(struct recording *recording)
{
	const secvc_commit_options *options = recording->options;
	struct lineup *lineup = &recording->lineup;
	struct pathspec paths;
	struct selection selection = { .paths = &paths };
	int error = pathspec_parse(&paths, recording->worktree->top, options->paths,
	                           options->path_count);

	for (size_t i = 0; i < lineup->count && !error; i++)
		if (lineup->items[i].now.mode &&
		    pathspec_matches(&paths, lineup->items[i].now.path))
			error = snapshot_add(&selection.written, &lineup->items[i].now);
	for (size_t i = 0; i < paths.count && !error; i++)
		if (!snapshot_has_match(&selection.written, &paths.items[i]) &&
		    !snapshot_has_match(&recording->worktree->files, &paths.items[i]))
			error = fail(SECVC_ENOTFOUND, "'%s' matches no file, or only ignored ones",
			             options->paths[i]);
	if (!error) {
		lineup_filter(lineup, is_selected, &selection);
		error = buf_status(&selection.path);
	}
	buf_release(&selection.path);
	snapshot_release(&selection.written);
	pathspec_release(&paths);
	return error;
}

/* Refuse what git would, and what no checkout could write again. */
static int check_suspect(struct monitor *monitor, const struct suspect *suspect)
{
	const struct tracked *file = &suspect->now;

	if (suspect->special)
		return fail(SECVC_EUNSUPPORTED,
		            "%s is no longer a regular file or a link; delete it", file->path);
	if (suspect->old)
		return 0;
	if (!path_is_safe(file->path))
		return fail(SECVC_EREFUSED,
		            "%s has a name that some systems take for .git or .secvc; rename or "
		            "ignore it",
		            file->path);
	if (file->mode == MODE_SUBMODULE && oid_is_zero(&file->id))
		return fail(SECVC_EREFUSED,
		            "%s/ is a git repository without a commit; commit there, or ignore it",
		            file->path);
	if (file->mode == MODE_SUBMODULE)
		monitor_warn(monitor,
		             "%s/ is a git repository: only the ID of its commit is recorded, not "
		             "its files",
		             file->path);
	return 0;
}

static int add_blob(struct suspect *suspect, struct change *change, const struct worktree *worktree,
                    const struct oid *previous)
{
	struct workfile_request request = { suspect->now.path, suspect->old, NULL, true };
	struct oid *id = &suspect->now.id;
	struct workfile file;
	int error = workfile_open(&file, worktree, &request);
	const struct tape *blob = &file.blob;

	if (!error && blob->size > blob->tail.size) {
		error = change_add_stream(id, change, blob->size, workfile_send, &file, previous);
	} else if (!error) {
		if (suspect->old)
			error = workfile_hash(id, &file);
		if (!error && (!suspect->old || !oid_equal(id, &suspect->old->id)))
			error = change_add(id, change, TYPE_BLOB,
			                   blob->size ? (const void *)blob->tail.data : "",
			                   blob->tail.size, previous);
	}
	if (!error) {
		suspect->now.mode = worktree_mode(worktree, file.status.st_mode, suspect->old);
		suspect->now.stamp = stamp_of(&file.status);
	}
	workfile_close(&file);
	return error;
}

static int add_blobs(struct recording *recording, struct change *change)
{
	struct worktree *worktree = recording->worktree;
	struct monitor *monitor = &worktree->repo->monitor;
	struct lineup *lineup = &recording->lineup;
	const struct oid **previous = mem_zalloc(lineup->count, sizeof(const struct oid *));
	int error = previous ? lineage_guess(previous, lineup, worktree->repo) : SECVC_ENOMEM;

	monitor_phase(monitor, "Storing files", lineup->count);
	for (size_t i = 0; i < lineup->count && !error; i++) {
		if (lineup->items[i].now.mode && lineup->items[i].now.mode != MODE_SUBMODULE)
			error = add_blob(&lineup->items[i], change, worktree, previous[i]);
		monitor_advance(monitor, 1);
	}
	monitor_phase(monitor, NULL, 0);
	free(previous);
	if (!error)
		lineup_drop_unchanged(lineup, worktree);
	return error;
}

static int add_commit(struct recording *recording, struct change *change)
{
	const struct oid *parent = &recording->worktree->base.current.commit;
	struct buf text = { 0 };
	int error;

	buf_printf(&text, "tree %s\n", oid_hex(&recording->made.tree));
	if (!oid_is_zero(parent))
		buf_printf(&text, "parent %s\n", oid_hex(parent));
	buf_add(&text, recording->trailer.data, recording->trailer.size);
	error = buf_status(&text);
	if (!error)
		error = change_add(&recording->made.commit, change, TYPE_COMMIT, text.data,
		                   text.size, NULL);
	buf_release(&text);
	return error;
}

/* A store whose HEAD leads nowhere takes this branch, so that the next workspace has files. */
static int move_branch(struct change *change, struct worktree *worktree, const struct oid *commit)
{
	char head_name[] = "HEAD";
	struct ref branch = { .name = worktree->head.target, .id = *commit };
	struct ref head = { .name = head_name, .target = branch.name };
	const struct ref *direct;
	const struct refs *refs;
	int error = repo_refs(&refs, worktree->repo);

	if (error)
		return error;
	direct = refs_follow(refs, branch.name);
	if (direct)
		branch.name = direct->name;
	if (!refs_follow(refs, head_name) && !ref_same(refs_find(refs, head_name), &head))
		error = change_ref(change, &head, 0);
	return error ? error : change_ref(change, &branch, REF_EXPECT);
}

/* All that could fail for want of memory is done before anything is published. */
static int prepare_outcome(struct recording *recording)
{
	static const secvc_status_options every_file = { .every_file = true };
	struct worktree *worktree = recording->worktree;
	int error;

	snapshot_release(&recording->files);
	secvc_status_report_free(recording->report);
	recording->report = NULL;
	error = lineup_apply(&recording->files, &recording->lineup, &worktree->files);
	recording->files.tree = recording->made.tree;
	if (!error)
		error = status_report_new(&recording->report, worktree, &recording->lineup,
		                          &every_file);
	worktree->base.proposed = recording->made;
	return error ? error : base_save(worktree->repo, &worktree->base);
}

static int build(struct change *change, void *payload)
{
	struct recording *recording = payload;
	struct worktree *worktree = recording->worktree;
	int error = worktree_find_tip(worktree);

	if (!error)
		error = check_branch(worktree);
	if (!error)
		error = add_blobs(recording, change);
	if (error)
		return error;
	if (!recording->lineup.count && !recording->options->allow_empty)
		return fail_empty();
	recording->made.tree = worktree->base.current.tree;
	if (recording->lineup.count || oid_is_zero(&recording->made.tree))
		error = tree_edit(&recording->made.tree, change, worktree->repo,
		                  &worktree->base.current.tree, &recording->lineup);
	if (!error)
		error = add_commit(recording, change);
	if (!error && worktree->head.target)
		error = move_branch(change, worktree, &recording->made.commit);
	else if (!error)
		error = change_keep(change, &recording->made.commit);
	return error ? error : prepare_outcome(recording);
}

/* The commit stands whatever happens here, and the next command finds that out for itself. */
static void conclude(struct recording *recording)
{
	struct worktree *worktree = recording->worktree;
	struct monitor *monitor = &worktree->repo->monitor;
	bool first = oid_is_zero(&worktree->base.current.commit);
	int error = 0;

	status_report_advance(recording->report, &recording->made.commit);
	worktree->base = (struct base){ .current = recording->made };
	if (!worktree->head.target) {
		worktree->head.id = recording->made.commit;
		monitor_warn(monitor,
		             "this commit is on no branch, so gc will drop it in time; keep "
		             "it with 'secvc checkout -b NAME'");
	}
	if (first || !worktree->head.target)
		error = head_write(worktree->repo, &worktree->head);
	if (error || base_save(worktree->repo, &worktree->base))
		monitor_warn(monitor, "the commit is stored, but: %s", secvc_error());
	if (gitconfig_bool(&worktree->config, "commit.gpgsign", false))
		monitor_warn(monitor, "commit.gpgSign is set, but secvc does not sign commits");
	worktree_take_files(worktree, &recording->files);
}

static int record(struct recording *recording)
{
	struct worktree *worktree = recording->worktree;
	int error = check_branch(worktree);

	if (!error)
		error = lineup_take(&recording->lineup, worktree);
	if (!error && recording->options->path_count)
		error = select_paths(recording);
	for (size_t i = 0; i < recording->lineup.count && !error; i++)
		error = check_suspect(&worktree->repo->monitor, &recording->lineup.items[i]);
	if (error)
		return error;
	if (!recording->lineup.count && !recording->options->allow_empty) {
		error = repo_confirm(worktree->repo);
		return error ? error : fail_empty();
	}
	error = change_run(worktree->repo, build, recording);
	if (error == SECVC_EMOVED && !worktree_find_tip(worktree))
		(void)check_branch(worktree); /* for its message */
	if (!error)
		conclude(recording);
	return error;
}

int secvc_commit(secvc_status_report **out, secvc_store *store, const secvc_commit_options *options)
{
	secvc_commit_options adopted;
	struct recording recording = { .options = &adopted };
	int error = options_adopt(&adopted, sizeof(adopted), options);

	if (!error)
		error = worktree_open(&recording.worktree, store);
	if (!error)
		error = write_trailer(&recording.trailer, recording.worktree, adopted.message);
	if (!error)
		error = worktree_enter(recording.worktree);
	if (!error)
		error = record(&recording);
	if (!error && out)
		*out = recording.report;
	else
		secvc_status_report_free(recording.report);
	snapshot_release(&recording.files);
	lineup_release(&recording.lineup);
	buf_release(&recording.trailer);
	worktree_close(recording.worktree);
	return error && error != SECVC_EUNKNOWN ? fail_within(error, "cannot commit") : error;
}
