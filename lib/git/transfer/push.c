/*
 * A push, by the rules of a bare git repository. Updates are judged while the change is built, and
 * it is published only if their refs are still as they were judged.
 */
#include "git/head.h"
#include "git/transfer/inbound.h"
#include "secvc/transfer.h"

#define SYMBOLIC_DEPTH_MAX 5

struct update {
	secvc_push_update asked;
	struct oid id;       /* zero for a deletion */
	struct oid expected; /* zero for no such ref */
	bool leased;
	/* Of the last judgement: */
	const char *name; /* the direct ref that is written */
	bool creates;
	secvc_push_result result;
};

struct push {
	secvc_store *repo;
	secvc_push_options options;
	struct gitdir *gitdir;
	struct inbound inbound;
	struct refs local;
	struct update *updates;
	size_t count;
	struct update **by_name;
	char *asked_head;
	char *new_head; /* what the last judgement points HEAD at, if it moves it */
};

static bool is_accepted(const struct update *update)
{
	return update->result == SECVC_PUSH_OK || update->result == SECVC_PUSH_FORCED;
}

static bool is_deletion(const struct update *update)
{
	return oid_is_zero(&update->id);
}

static struct oid value_of(const struct refs *refs, const char *name)
{
	const struct ref *ref = refs_follow(refs, name);

	return ref ? ref->id : (struct oid){ { 0 } };
}

/* The name that symbolic refs lead to from `name`, whether it exists or not. */
static const char *last_name(const struct refs *refs, const char *name)
{
	for (size_t depth = 0; depth < SYMBOLIC_DEPTH_MAX; depth++) {
		const struct ref *ref = refs_find(refs, name);

		if (!ref || !ref->target)
			break;
		name = ref->target;
	}
	return name;
}

static int prepare_update(struct update *update, struct push *push, const struct refs *listed)
{
	const secvc_push_update *asked = &update->asked;

	if (!asked->ref)
		return fail(SECVC_EINVAL, "an update names no ref");
	/* As in git, force overrides a lease. */
	update->leased = asked->lease && !asked->force;
	if (!update->leased)
		update->expected = value_of(listed, asked->ref);
	else if (!hex_decode(update->expected.bytes, asked->lease, OID_SIZE) ||
	         asked->lease[OID_HEX])
		return fail(SECVC_EINVAL, "%s is not an ID", asked->lease);
	return asked->source
	               ? gitdir_resolve(&update->id, push->gitdir, &push->local, asked->source)
	               : 0;
}

static int prepare(struct push *push, const char *git_dir, const secvc_push_update *const *updates)
{
	const char *head = push->options.head;
	const struct refs *listed;
	int error;

	push->updates = mem_zalloc(push->count, sizeof(*push->updates));
	push->by_name = mem_zalloc(push->count, sizeof(struct update *));
	if (head)
		push->asked_head = mem_printf("%s%s", is_branch(head) ? "" : BRANCH_PREFIX, head);
	if (!push->updates || !push->by_name || (head && !push->asked_head))
		return SECVC_ENOMEM;
	error = gitdir_open(&push->gitdir, git_dir, GITDIR_FROM_GIT);
	if (!error)
		error = gitdir_refs(&push->local, push->gitdir);
	if (!error)
		error = repo_refs(&listed, push->repo);
	for (size_t i = 0; i < push->count && !error; i++) {
		struct update *update = push->by_name[i] = &push->updates[i];

		error = options_adopt(&update->asked, sizeof(update->asked), updates[i]);
		if (!error)
			error = prepare_update(update, push, listed);
	}
	inbound_init(&push->inbound, push->gitdir);
	return error;
}

static int judge_move(struct update *update, struct gitdir *gitdir)
{
	static const secvc_push_result unforced[] = {
		[MOVE_FORWARD] = SECVC_PUSH_OK,
		[MOVE_REWIND] = SECVC_PUSH_NOT_FAST_FORWARD,
		[MOVE_FROM_UNSEEN] = SECVC_PUSH_FETCH_FIRST,
		[MOVE_NOT_COMMITS] = SECVC_PUSH_NEEDS_FORCE,
	};
	enum type type;
	enum move move;
	int error = source_type(&type, gitdir_source(gitdir), &update->id);

	if (!error && type != TYPE_COMMIT && is_branch(update->name))
		update->result = SECVC_PUSH_NOT_COMMIT;
	if (error || update->result || update->creates)
		return error;
	if (is_tag(update->name))
		update->result = SECVC_PUSH_TAG_EXISTS;
	else if (!(error = inbound_judge(&move, gitdir, &update->expected, &update->id)))
		update->result = unforced[move];
	if (update->result && (update->asked.force || update->leased))
		update->result = SECVC_PUSH_FORCED;
	return error;
}

static int judge_update(struct update *update, struct push *push, const struct refs *refs)
{
	const char *asked = update->asked.ref;
	const char *current = push->asked_head ? push->asked_head : last_name(refs, "HEAD");
	struct oid old = value_of(refs, asked);

	update->name = is_deletion(update) ? asked : last_name(refs, asked);
	update->creates = oid_is_zero(&old);
	update->result = SECVC_PUSH_OK;
	if (!ref_name_is_valid(asked) || !strcmp(asked, "HEAD") ||
	    (!is_deletion(update) && strchr(asked, '/') == strrchr(asked, '/')))
		update->result = SECVC_PUSH_BAD_NAME;
	else if (oid_equal(&old, &update->id))
		update->result = SECVC_PUSH_UP_TO_DATE;
	else if (!oid_equal(&old, &update->expected))
		update->result = update->leased ? SECVC_PUSH_STALE : SECVC_PUSH_FETCH_FIRST;
	else if (!is_deletion(update))
		return judge_move(update, push->gitdir);
	else if (!strcmp(asked, current))
		update->result = SECVC_PUSH_CURRENT_BRANCH;
	return 0;
}

static int compare_names(const void *a, const void *b)
{
	return strcmp((*(struct update *const *)a)->name, (*(struct update *const *)b)->name);
}

/* List the accepted updates, each ref once: a symbolic ref and its target may both be pushed. */
static int list_changes(struct refs *out, struct push *push)
{
	int error = 0;

	refs_release(out);
	for (size_t i = 0; i < push->count && !error; i++) {
		struct update *update = push->by_name[i];
		struct ref ref = { .name = (char *)update->name, .id = update->id };
		const struct ref *last = out->count ? &out->items[out->count - 1] : NULL;

		if (!is_accepted(update))
			continue;
		if (!last || strcmp(last->name, ref.name) != 0)
			error = refs_add(out, &ref);
		else if (!ref_same(last, &ref))
			update->result = SECVC_PUSH_CLASH;
	}
	return error;
}

/* Set `after` to the refs as they will be if the accepted updates are made. */
static int foresee(struct refs *after, struct refs *changes, struct push *push,
                   const struct refs *refs)
{
	int error = list_changes(changes, push);

	refs_release(after);
	return error ? error : refs_overlay(after, refs, changes, false);
}

/* Returns whether that fails an atomic push. */
static bool refuse_clashes(struct push *push, const struct refs *after)
{
	bool refused = false;

	for (size_t i = 0; i < push->count; i++) {
		struct update *update = &push->updates[i];

		if (is_accepted(update) && update->creates && refs_clash(after, update->name))
			update->result = SECVC_PUSH_CLASH;
		refused |= update->result > SECVC_PUSH_UP_TO_DATE;
	}
	if (!refused || !push->options.atomic)
		return false;
	for (size_t i = 0; i < push->count; i++)
		if (is_accepted(&push->updates[i]))
			push->updates[i].result = SECVC_PUSH_ATOMIC;
	return true;
}

/* Where the commit that the pusher has checked out is going, or NULL. */
static const struct update *update_of_local_head(const struct push *push)
{
	const char *branch = last_name(&push->local, "HEAD");

	for (size_t i = 0; i < push->count; i++) {
		const char *source = push->updates[i].asked.source;

		if (is_accepted(&push->updates[i]) && source &&
		    !strcmp(last_name(&push->local, source), branch))
			return &push->updates[i];
	}
	return NULL;
}

static int choose_head(struct push *push, const struct refs *refs, const struct refs *after)
{
	const struct update *own = update_of_local_head(push);
	const char *branch = push->asked_head;

	if (branch && !refs_follow(after, branch))
		return fail(SECVC_ENOTFOUND, "HEAD cannot point at %s: there is no such branch",
		            branch);
	if (!branch && !refs_follow(after, "HEAD") && !inbound_default_branch(refs, NULL))
		branch = inbound_default_branch(after, own ? own->name : NULL);
	if (!branch || !strcmp(branch, last_name(refs, "HEAD")))
		return 0;
	push->new_head = mem_strdup(branch);
	return push->new_head ? 0 : SECVC_ENOMEM;
}

static int judge(struct refs *changes, struct push *push)
{
	struct refs after = { 0 };
	const struct refs *refs;
	bool failed = false;
	int error = repo_refs(&refs, push->repo);

	free(push->new_head);
	push->new_head = NULL;
	for (size_t i = 0; i < push->count && !error; i++)
		error = judge_update(&push->updates[i], push, refs);
	if (error)
		return error;
	array_sort(push->by_name, push->count, sizeof(struct update *), compare_names);
	error = foresee(&after, changes, push, refs);
	if (!error) {
		failed = refuse_clashes(push, &after);
		error = foresee(&after, changes, push, refs);
	}
	if (!error && !failed)
		error = choose_head(push, refs, &after);
	refs_release(&after);
	return error;
}

static int set_refs(const struct push *push, struct change *change)
{
	char name[] = "HEAD";
	struct ref head = { .name = name, .target = push->new_head };
	const char *last = "";
	int error = 0;

	for (size_t i = 0; i < push->count && !error; i++) {
		const struct update *update = push->by_name[i];
		struct ref ref = { .name = (char *)update->name, .id = update->id };
		bool rewinds = is_deletion(update) || update->result == SECVC_PUSH_FORCED;

		if (!is_accepted(update) || !strcmp(last, update->name))
			continue;
		last = update->name;
		error = change_ref(change, &ref, rewinds ? REF_EXPECT | REF_REWIND : REF_EXPECT);
	}
	return error || !head.target ? error : change_ref(change, &head, REF_EXPECT | REF_REWIND);
}

/* A dry run has no `change`. */
static int build(struct change *change, void *payload)
{
	struct push *push = payload;
	struct refs changes = { 0 };
	int error = judge(&changes, push);
	const struct update *own = error ? NULL : update_of_local_head(push);

	if (!error && change)
		error = inbound_copy(&push->inbound, change, own ? &own->id : NULL, &changes);
	if (!error && change)
		error = set_refs(push, change);
	refs_release(&changes);
	return error;
}

/* A workspace that has never had a commit follows the store to its first branch. */
static int move_workspace(struct push *push)
{
	struct ref own = { 0 }, head = { .target = push->new_head };
	const struct refs *refs;
	int error = repo_refs(&refs, push->repo);

	if (!error)
		error = head_read(&own, push->repo);
	if (!error && own.target && !refs_follow(refs, own.target))
		error = head_write(push->repo, &head);
	free(own.target);
	return error;
}

static int run(struct push *push)
{
	struct monitor *monitor = &push->repo->monitor;
	int error;

	if (push->options.dry_run) {
		error = repo_confirm(push->repo);
		return error ? error : build(NULL, push);
	}
	error = inbound_publish(push->repo, build, push);
	if (error)
		return error;
	inbound_warn(&push->inbound, monitor);
	if (push->new_head && push->repo->workdir && move_workspace(push))
		monitor_warn(monitor, "the workspace stays on its branch: %s", secvc_error());
	return 0;
}

int secvc_push(secvc_push_result *results, secvc_store *store, const char *git_dir,
               const secvc_push_update *const *updates, size_t count,
               const secvc_push_options *options)
{
	struct push push = { .repo = store, .count = count };
	int error = options_adopt(&push.options, sizeof(push.options), options);

	if (!error)
		error = prepare(&push, git_dir, updates);
	if (!error)
		error = run(&push);
	for (size_t i = 0; i < count && !error; i++)
		results[i] = push.updates[i].result;
	gitdir_close(push.gitdir);
	refs_release(&push.local);
	free(push.updates);
	free(push.by_name);
	free(push.asked_head);
	free(push.new_head);
	return error ? fail_within(error, "cannot push") : 0;
}
