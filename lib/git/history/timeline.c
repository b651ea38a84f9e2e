#include "git/history/timeline.h"

/* How far git walks on when only old, excluded commits are left, in case their dates are wrong. */
#define SKEW_ALLOWANCE 5

enum {
	REACHED = 1 << 0,
	QUEUED = 1 << 1,
	EXCLUDED = 1 << 2,
	BOUNDARY = 1 << 3,  /* excluded by name */
	UNCHANGED = 1 << 4, /* in the paths that matter */
	YIELDED = 1 << 5,
	LISTED = 1 << 6,
	REPEATED = 1 << 7
};

static int enqueue(struct timeline *timeline, struct commit *commit)
{
	int error = ancestry_load(&timeline->ancestry, commit);

	if (error || commit->marks & REACHED)
		return error;
	commit->marks |= REACHED | QUEUED;
	timeline->queued_wanted += !(commit->marks & EXCLUDED);
	return commit_queue_put(&timeline->queue, commit);
}

static struct commit *dequeue(struct timeline *timeline)
{
	struct commit *commit = commit_queue_take(&timeline->queue);

	if (commit) {
		commit->marks &= ~(uint32_t)QUEUED;
		timeline->queued_wanted -= !(commit->marks & EXCLUDED);
	}
	return commit;
}

/* Exclude a commit, and its ancestors as far as they have been read. */
static int exclude(struct timeline *timeline, struct commit *commit)
{
	struct commit_list *stack = &timeline->stack;
	int error = 0;

	for (;;) {
		timeline->queued_wanted -= (commit->marks & (QUEUED | EXCLUDED)) == QUEUED;
		commit->marks |= EXCLUDED;
		for (size_t i = 0; !error && i < commit->parent_count; i++)
			error = commit_list_add(stack, commit->parents[i]);
		while (stack->count && stack->items[stack->count - 1]->marks & EXCLUDED)
			stack->count--;
		if (error || !stack->count)
			return error;
		commit = stack->items[--stack->count];
	}
}

int timeline_add(struct timeline *timeline, const struct oid *id, bool excluded)
{
	struct commit *commit;
	int error = ancestry_find(&commit, &timeline->ancestry, id);

	if (!error)
		error = enqueue(timeline, commit);
	if (error || !excluded)
		return error;
	timeline->has_exclusions = true;
	commit->marks |= BOUNDARY;
	return exclude(timeline, commit);
}

static size_t parents_followed(const struct timeline *timeline, const struct commit *commit)
{
	return timeline->flags & SECVC_QUERY_FIRST_PARENT ? MIN(commit->parent_count, 1)
	                                                  : commit->parent_count;
}

/* Whether a commit is part of the picture: wanted, or at its edge. */
static bool is_relevant(const struct commit *commit)
{
	return !(commit->marks & EXCLUDED) || commit->marks & BOUNDARY;
}

static size_t count_relevant(struct commit *const *commits, size_t count)
{
	size_t relevant = 0;

	for (size_t i = 0; i < count; i++)
		relevant += is_relevant(commits[i]);
	return relevant;
}

/* 1 if `commit` differs in the paths from `parent`, which may be NULL; 0 if not; or an error. */
static int differs(struct timeline *timeline, struct commit *parent, const struct commit *commit)
{
	int error = parent ? ancestry_load(&timeline->ancestry, parent) : 0;

	return error ? error
	             : treediff_any(timeline->ancestry.repo, parent ? &parent->tree : NULL,
	                            &commit->tree, timeline->paths, &timeline->recent);
}

/* What a merge changes against parents that are out of the picture counts only if all of them are.
 */
static int simplify(struct timeline *timeline, struct commit *commit)
{
	size_t count = parents_followed(timeline, commit);
	bool any_relevant = count_relevant(commit->parents, count);
	int changed = count ? 0 : differs(timeline, NULL, commit);

	for (size_t i = 0; i < count; i++) {
		struct commit *parent = commit->parents[i];
		int result = differs(timeline, parent, commit);

		if (result < 0)
			return result;
		if (!result && is_relevant(parent) &&
		    !(timeline->flags & SECVC_QUERY_FULL_HISTORY)) {
			commit->parents[0] = parent;
			commit->parent_count = 1;
			changed = 0;
			break;
		}
		changed |= result && (is_relevant(parent) || !any_relevant);
	}
	commit->marks &= ~(uint32_t)UNCHANGED;
	if (!changed)
		commit->marks |= UNCHANGED;
	return MIN(changed, 0);
}

static int expand(struct timeline *timeline, struct commit *commit)
{
	int error = timeline->paths ? simplify(timeline, commit) : 0;

	for (size_t i = 0; !error && !timeline->tips_only && i < parents_followed(timeline, commit);
	     i++)
		error = enqueue(timeline, commit->parents[i]);
	return error;
}

static int expand_excluded(struct timeline *timeline, struct commit *commit)
{
	int error = 0;

	commit->marks |= EXCLUDED;
	for (size_t i = 0; !error && i < commit->parent_count; i++) {
		error = enqueue(timeline, commit->parents[i]);
		if (!error)
			error = exclude(timeline, commit->parents[i]);
	}
	return error;
}

/* A commit that is listed may yet turn out to be excluded. */
static int make_list(struct timeline *timeline)
{
	uint64_t last_listed = UINT64_MAX;
	int error = 0;

	for (int allowance = SKEW_ALLOWANCE; !error && allowance && timeline->queue.count;) {
		struct commit *commit = dequeue(timeline);

		if (commit->marks & EXCLUDED || commit->time < timeline->since) {
			error = expand_excluded(timeline, commit);
			if (timeline->queued_wanted ||
			    (timeline->queue.count && timeline->queue.heap->time >= last_listed))
				allowance = SKEW_ALLOWANCE;
			else
				allowance--;
			continue;
		}
		error = expand(timeline, commit);
		if (!error && commit->time <= timeline->until) {
			last_listed = commit->time;
			commit->marks |= LISTED;
			error = commit_list_add(&timeline->list, commit);
		}
	}
	return error;
}

/* In a full history, a merge may have differed only from parents that have since been excluded. */
static int review_merges(struct timeline *timeline)
{
	int error = 0;

	for (size_t i = 0; !error && i < timeline->list.count; i++) {
		struct commit *commit = timeline->list.items[i];

		if (commit->parent_count > 1 && !(commit->marks & (EXCLUDED | UNCHANGED)))
			error = simplify(timeline, commit);
	}
	return error;
}

/* A stack keeps each line of history together; the queue goes by date. */
static int make_ready(struct timeline *timeline, struct commit *commit)
{
	if (timeline->flags & SECVC_QUERY_DATE_ORDER)
		return commit_queue_put(&timeline->queue, commit);
	return commit_list_add(&timeline->stack, commit);
}

static struct commit *take_ready(struct timeline *timeline)
{
	if (timeline->stack.count)
		return timeline->stack.items[--timeline->stack.count];
	return commit_queue_take(&timeline->queue);
}

static int put_children_first(struct timeline *timeline)
{
	struct commit_list *list = &timeline->list;
	bool by_date = timeline->flags & SECVC_QUERY_DATE_ORDER;
	struct commit *commit;
	int error = 0;

	timeline->queue.count = 0;
	for (size_t i = 0; i < list->count; i++)
		for (size_t j = 0; j < list->items[i]->parent_count; j++)
			list->items[i]->parents[j]->children++;
	for (size_t i = 0; !error && i < list->count; i++) {
		commit = list->items[by_date ? i : list->count - 1 - i];
		if (!commit->children)
			error = make_ready(timeline, commit);
	}
	for (list->count = 0; !error && (commit = take_ready(timeline));) {
		list->items[list->count++] = commit;
		for (size_t i = 0; !error && i < commit->parent_count; i++)
			if (!--commit->parents[i]->children && commit->parents[i]->marks & LISTED)
				error = make_ready(timeline, commit->parents[i]);
	}
	return error;
}

int timeline_will_yield(struct timeline *timeline, struct commit *commit)
{
	uint32_t unwanted = commit->parent_count > 1 ? SECVC_QUERY_NO_MERGES : SECVC_QUERY_MERGES;

	if (commit->marks & (YIELDED | EXCLUDED) || commit->time > timeline->until ||
	    timeline->flags & unwanted)
		return 0;
	/* A graph needs even an idle merge, to tie its lines together. */
	if (commit->marks & UNCHANGED &&
	    (!timeline->connected || count_relevant(commit->parents, commit->parent_count) < 2))
		return 0;
	return commit->text ? sieve_passes(timeline->sieve, commit->text) : 0;
}

/* The nearest ancestor, or `commit` itself, that the paths do not leave out. NULL if none. */
static struct commit *skip_unchanged(const struct timeline *timeline, struct commit *commit)
{
	/* Replace refs can make a cycle. */
	for (size_t steps = timeline->ancestry.count;
	     steps && (commit->marks & (UNCHANGED | EXCLUDED)) == UNCHANGED; steps--) {
		size_t count = parents_followed(timeline, commit), next = 0;

		if (!count)
			return NULL;
		if (count > 1 && count_relevant(commit->parents, count) != 1)
			break;
		while (count > 1 && !is_relevant(commit->parents[next]))
			next++;
		commit = commit->parents[next];
	}
	return commit;
}

static void connect_parents(const struct timeline *timeline, struct commit *commit)
{
	size_t kept = 0;

	for (size_t i = 0; i < commit->parent_count; i++) {
		struct commit *parent = skip_unchanged(timeline, commit->parents[i]);

		if (parent && !(parent->marks & REPEATED)) {
			parent->marks |= REPEATED;
			commit->parents[kept++] = parent;
		}
	}
	commit->parent_count = kept;
	for (size_t i = 0; i < kept; i++)
		commit->parents[i]->marks &= ~(uint32_t)REPEATED;
}

/* `*out` is NULL at the end. */
static int next_candidate(struct commit **out, struct timeline *timeline)
{
	struct commit_list *list = &timeline->list;
	bool ordered = timeline->flags & (SECVC_QUERY_TOPO_ORDER | SECVC_QUERY_DATE_ORDER);
	int error = 0;

	if (timeline->tips_only || (!ordered && !timeline->has_exclusions)) {
		do
			*out = dequeue(timeline);
		while (*out && (*out)->time < timeline->since);
		return *out ? expand(timeline, *out) : 0;
	}
	if (!timeline->listed) {
		timeline->listed = true;
		error = make_list(timeline);
		if (!error && timeline->paths && timeline->flags & SECVC_QUERY_FULL_HISTORY)
			error = review_merges(timeline);
		if (!error && ordered)
			error = put_children_first(timeline);
	}
	*out = timeline->position < list->count ? list->items[timeline->position++] : NULL;
	return error;
}

int timeline_next(struct commit **out, struct timeline *timeline)
{
	for (;;) {
		int result = next_candidate(out, timeline);

		if (result || !*out)
			return result;
		result = timeline_will_yield(timeline, *out);
		if (result < 0)
			return result;
		if (result)
			break;
		free((*out)->text);
		(*out)->text = NULL;
	}
	(*out)->marks |= YIELDED;
	if (timeline->connected && timeline->paths)
		connect_parents(timeline, *out);
	return 1;
}

void timeline_release(struct timeline *timeline)
{
	ancestry_release(&timeline->ancestry);
	recent_trees_release(&timeline->recent);
	free(timeline->queue.heap);
	free(timeline->list.items);
	free(timeline->stack.items);
}
