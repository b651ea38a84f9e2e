/*
 * The three kinds of checkout: of a whole workspace, of some paths, and into another directory.
 *
 * A workspace's checkout names its tree in .secvc/base before it touches a file, and takes the name
 * out when HEAD has moved. While it is there no commit is made, and the next checkout looks at each
 * path that it may have reached.
 */
#include "git/head.h"
#include "git/revision.h"
#include "git/work/itinerary.h"
#include "git/work/names.h"
#include "secvc/workspace.h"
#include "util/file.h"

#define REMOTE_PREFIX "refs/remotes/"

struct checkout {
	secvc_store *repo;
	secvc_checkout_options options;
	struct worktree *worktree;
	struct pathspec paths;
	struct checked_out aim; /* zero on a branch without commits */
	struct ref head;        /* what HEAD is to be */
	struct snapshot target;
	struct itinerary itinerary;
	struct loss_report losses;
};

static bool names_head(const char *revision)
{
	return !revision || !strcmp(revision, "HEAD") || !strcmp(revision, "@");
}

static int read_target(struct checkout *checkout, const struct oid *tree)
{
	const struct snapshot *files = checkout->worktree ? &checkout->worktree->files : NULL;
	int error = 0;

	if (files && oid_equal(tree, &files->tree)) {
		for (size_t i = 0; i < files->count && !error; i++)
			error = snapshot_add(&checkout->target, &files->files[i]);
		checkout->target.tree = *tree;
	} else if (!oid_is_zero(tree)) {
		error = snapshot_read(&checkout->target, checkout->repo, tree,
		                      checkout->itinerary.losses);
	}
	for (size_t i = 0; i < checkout->paths.count && !error && !checkout->losses.count; i++)
		if (!snapshot_has_match(&checkout->target, &checkout->paths.items[i]))
			error = fail(SECVC_ENOTFOUND, "'%s' matches no file of the revision",
			             checkout->options.paths[i]);
	return error;
}

static int plan(struct checkout *checkout)
{
	int error = itinerary_plan(&checkout->itinerary, checkout->worktree);

	return error ? error : itinerary_prepare(&checkout->itinerary, checkout->worktree);
}

/* Writing into the workspace or a node would break the promise to change nothing there. */
static int check_destination(secvc_store *repo, const char *top)
{
	const char *location;

	if (repo->workdir && (!strcmp(top, repo->workdir) || path_below(repo->metadir, top)))
		return fail(SECVC_EREFUSED, "%s is the workspace's own; choose another directory",
		            top);
	for (size_t i = 0; (location = repo_node_location(repo, i)); i++)
		if (path_below(location, top))
			return fail(SECVC_EREFUSED,
			            "%s is in a node of the store; choose another directory", top);
	return 0;
}

static int find_tree_elsewhere(struct oid *out, struct checkout *checkout)
{
	const char *revision = checkout->options.revision;
	int error = checkout->options.salvage ? repo_salvage(checkout->repo) : 0;

	if (error)
		return error;
	return revision_resolve_as(out, checkout->repo, revision ? revision : "HEAD", TYPE_TREE);
}

static int check_out_elsewhere(struct checkout *checkout)
{
	char *top = NULL;
	struct oid tree;
	int error = *checkout->options.directory
	                    ? path_resolve(&top, checkout->options.directory)
	                    : fail(SECVC_EINVAL, "the directory's name is empty");

	if (!error)
		error = check_destination(checkout->repo, top);
	if (!error)
		error = find_tree_elsewhere(&tree, checkout);
	if (!error)
		error = read_target(checkout, &tree);
	if (!error)
		error = directory_make(top);
	if (!error)
		error = worktree_open_at(&checkout->worktree, checkout->repo, top);
	checkout->itinerary.elsewhere = true;
	if (!error)
		error = plan(checkout);
	if (!error)
		error = itinerary_follow(&checkout->itinerary, checkout->worktree);
	worktree_close(checkout->worktree);
	checkout->worktree = NULL;
	free(top);
	if (!error && checkout->losses.count)
		return fail(SECVC_ECORRUPT, "%zu %s lost; all else was written",
		            checkout->losses.count,
		            checkout->losses.count == 1 ? "path is" : "paths are");
	if (!error && checkout->repo->rolled_back)
		return fail(SECVC_ECORRUPT,
		            "the latest state is lost; the files of an older one were written");
	return error;
}

static int check_out_paths(struct checkout *checkout)
{
	struct worktree *worktree = checkout->worktree;
	const char *revision = checkout->options.revision;
	struct oid tree = worktree->base.current.tree;
	struct pairing pair = { .olds = &worktree->files, .news = &checkout->target };
	int error = 0;

	if (revision || oid_is_zero(&tree))
		error = revision_resolve_as(&tree, checkout->repo, revision ? revision : "HEAD",
		                            TYPE_TREE);
	if (!error)
		error = read_target(checkout, &tree);
	if (!error)
		error = plan(checkout);
	if (!error)
		error = itinerary_follow(&checkout->itinerary, worktree);
	if (error)
		return error;
	while (pairing_next(&pair))
		if (tracked_same(pair.old, pair.new))
			pair.old->stamp = pair.new->stamp;
	worktree->files_unsaved = true;
	worktree_pass_time(worktree);
	return 0;
}

/* The one branch of this name that an imported repository knew of a remote, or NULL. */
static const struct ref *find_remote_branch(const struct refs *refs, const char *name)
{
	const struct ref *found = NULL;

	for (size_t i = 0; i < refs->count; i++) {
		const struct ref *ref = &refs->items[i];
		const char *slash;

		if (ref->target || strncmp(ref->name, REMOTE_PREFIX, strlen(REMOTE_PREFIX)) != 0)
			continue;
		slash = strchr(ref->name + strlen(REMOTE_PREFIX), '/');
		if (!slash || strcmp(slash + 1, name) != 0)
			continue;
		if (found)
			return NULL;
		found = ref;
	}
	return found;
}

/* A branch's name goes before a tag's here, unlike anywhere else, as in git. */
static int aim_at_revision(struct checkout *checkout, const struct refs *refs)
{
	secvc_checkout_options *options = &checkout->options;
	char *name = mem_printf(BRANCH_PREFIX "%s", options->revision);
	const struct ref *branch = name ? refs_follow(refs, name) : NULL;
	int error;

	if (!name)
		return SECVC_ENOMEM;
	if (branch) {
		checkout->aim.commit = branch->id;
		checkout->head.target = name;
		return 0;
	}
	free(name);
	error = revision_resolve_as(&checkout->aim.commit, checkout->repo, options->revision,
	                            TYPE_COMMIT);
	if (error != SECVC_ENOTFOUND)
		return error;
	branch = find_remote_branch(refs, options->revision);
	if (branch && !options->new_branch && !options->detach) {
		checkout->aim.commit = branch->id;
		options->new_branch = options->revision;
		return 0;
	}
	if (snapshot_find(&checkout->worktree->files, options->revision))
		error_append("\nTo restore that file, run 'secvc checkout -- %s'",
		             options->revision);
	return error;
}

/* With no revision, a new branch starts where the files came from, so that all changes are kept. */
static int aim_at_head(struct checkout *checkout)
{
	const struct worktree *worktree = checkout->worktree;
	const struct oid *base = &worktree->base.current.commit;
	bool stay = !checkout->options.revision &&
	            (checkout->options.new_branch || checkout->options.detach);

	checkout->aim.commit = stay && !oid_is_zero(base) ? *base : worktree->tip;
	if (oid_is_zero(&checkout->aim.commit) && !oid_is_zero(base))
		return fail(
			SECVC_ENOTFOUND,
			"%s has been deleted. Check out another branch, or go on from here with "
			"'secvc checkout -b NAME'",
			worktree->head.target);
	if (!worktree->head.target)
		return 0;
	checkout->head.target = mem_strdup(worktree->head.target);
	return checkout->head.target ? 0 : SECVC_ENOMEM;
}

/* The branch exists already if this is an interrupted checkout's second try. */
static int aim_at_new_branch(struct checkout *checkout, const struct refs *refs)
{
	const char *name = checkout->options.new_branch;
	int error = name_in_full(&checkout->head.target, BRANCH_PREFIX, name);
	const struct ref *old = error ? NULL : refs_find(refs, checkout->head.target);

	if (!old || !ref_exists(old))
		return error;
	if (!checkout->worktree->base.unfinished_count ||
	    !oid_equal(&old->id, &checkout->aim.commit))
		return fail(SECVC_EEXISTS, "the branch '%s' exists already", name);
	checkout->options.new_branch = NULL;
	return 0;
}

static int take_aim(struct checkout *checkout)
{
	const secvc_checkout_options *options = &checkout->options;
	const struct refs *refs;
	int error = repo_refs(&refs, checkout->repo);

	if (!error)
		error = names_head(options->revision) ? aim_at_head(checkout)
		                                      : aim_at_revision(checkout, refs);
	if (options->new_branch || options->detach) {
		free(checkout->head.target);
		checkout->head.target = NULL;
	}
	if (!error && options->new_branch)
		error = aim_at_new_branch(checkout, refs);
	if (error)
		return error;
	if (!checkout->head.target)
		checkout->head.id = checkout->aim.commit;
	if (!ref_exists(&checkout->head))
		return fail(SECVC_ENOTFOUND, "there is no commit yet");
	checkout->aim.tree = checkout->aim.commit;
	if (oid_is_zero(&checkout->aim.commit))
		return 0;
	return object_peel(&checkout->aim.tree, checkout->repo, TYPE_TREE);
}

/* A tree that cannot be read any more must not keep the workspace stuck for ever. */
static int resume(struct worktree *worktree)
{
	for (size_t i = 0; i < worktree->base.unfinished_count; i++) {
		int error = itinerary_resume(worktree, &worktree->base.unfinished[i]);

		if (error && error != SECVC_ENOTFOUND && error != SECVC_ECORRUPT)
			return error;
	}
	return 0;
}

static int announce(struct worktree *worktree, const struct oid *tree)
{
	struct base *base = &worktree->base;

	for (size_t i = 0; i < base->unfinished_count; i++)
		if (oid_equal(&base->unfinished[i], tree))
			return 0;
	if (base->unfinished_count == BASE_UNFINISHED_MAX)
		memmove(base->unfinished, base->unfinished + 1,
		        --base->unfinished_count * sizeof(*tree));
	base->unfinished[base->unfinished_count++] = *tree;
	base->proposed = (struct checked_out){ 0 };
	return base_save(worktree->repo, base);
}

static int create_branch(const struct checkout *checkout)
{
	secvc_name_options options = SECVC_OPTIONS(secvc_name_options);
	char hex[OID_HEX + 1];

	if (!checkout->options.new_branch || oid_is_zero(&checkout->aim.commit))
		return 0;
	options.revision = oid_format(hex, &checkout->aim.commit);
	return secvc_branch_create(checkout->repo, checkout->options.new_branch, &options);
}

static int arrive(struct checkout *checkout)
{
	struct worktree *worktree = checkout->worktree;
	struct base base = { .current = checkout->aim };
	int error = 0;

	if (!ref_same(&checkout->head, &worktree->head) ||
	    oid_is_zero(&worktree->base.current.commit))
		error = head_write(checkout->repo, &checkout->head);
	if (!error &&
	    (worktree->base.unfinished_count || !oid_is_zero(&worktree->base.proposed.commit) ||
	     !oid_equal(&worktree->base.current.commit, &base.current.commit)))
		error = base_save(checkout->repo, &base);
	if (error)
		return error;
	worktree_take_files(worktree, &checkout->target);
	if (checkout->itinerary.count)
		worktree_pass_time(worktree);
	return 0;
}

static int check_out_workspace(struct checkout *checkout)
{
	struct itinerary *itinerary = &checkout->itinerary;
	struct worktree *worktree = checkout->worktree;
	int error = take_aim(checkout);

	if (!error)
		error = read_target(checkout, &checkout->aim.tree);
	if (!error)
		error = resume(worktree);
	if (!error)
		error = plan(checkout);
	if (!error)
		error = create_branch(checkout);
	if (!error && (itinerary->count || itinerary->removals.count)) {
		if (!oid_is_zero(&checkout->aim.tree))
			error = announce(worktree, &checkout->aim.tree);
		if (!error)
			error = itinerary_follow(itinerary, worktree);
	}
	return error ? error : arrive(checkout);
}

static int check_options(const secvc_checkout_options *options)
{
	if ((options->new_branch || options->detach) && (options->directory || options->path_count))
		return fail(SECVC_EINVAL,
		            "HEAD moves only when the whole workspace is checked out");
	if (options->new_branch && options->detach)
		return fail(SECVC_EINVAL, "HEAD cannot be both detached and on a new branch");
	if (options->salvage && !options->directory)
		return fail(SECVC_EINVAL, "a salvage needs a directory to write to");
	return 0;
}

static int check_out_here(struct checkout *checkout)
{
	int error = worktree_open(&checkout->worktree, checkout->repo);

	if (!error)
		error = worktree_enter(checkout->worktree);
	if (error)
		return error;
	return checkout->paths.count ? check_out_paths(checkout) : check_out_workspace(checkout);
}

int secvc_checkout(secvc_store *store, const secvc_checkout_options *options)
{
	struct checkout checkout = { .repo = store };
	const secvc_checkout_options *adopted = &checkout.options;
	int error = options_adopt(&checkout.options, sizeof(checkout.options), options);

	if (!error)
		error = check_options(adopted);
	if (!error)
		error = pathspec_parse(&checkout.paths, store->workdir, adopted->paths,
		                       adopted->path_count);
	if (!error) {
		checkout.losses = (struct loss_report){ adopted->lost, adopted->payload, 0 };
		checkout.itinerary =
			(struct itinerary){ .target = &checkout.target,
			                    .paths = adopted->path_count ? &checkout.paths : NULL,
			                    .force = adopted->force,
			                    .losses = adopted->salvage ? &checkout.losses : NULL };
		error = adopted->directory ? check_out_elsewhere(&checkout)
		                           : check_out_here(&checkout);
	}
	worktree_close(checkout.worktree);
	itinerary_release(&checkout.itinerary);
	snapshot_release(&checkout.target);
	pathspec_release(&checkout.paths);
	free(checkout.head.target);
	return error ? fail_within(error, "cannot check out") : 0;
}
