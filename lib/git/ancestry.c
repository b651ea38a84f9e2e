#include "git/ancestry.h"

int ancestry_find(struct commit **out, struct ancestry *ancestry, const struct oid *id)
{
	uint32_t number;
	int result = ARRAY_RESERVE(ancestry->commits, ancestry->capacity, ancestry->count + 1);

	if (result)
		return result;
	result = oidset_add(&ancestry->ids, id, &number);
	if (result < 0)
		return result;
	if (result) {
		ancestry->commits[ancestry->count++] = *out = mem_zalloc(1, sizeof(**out));
		if (!*out)
			return SECVC_ENOMEM;
		(*out)->id = *id;
	}
	*out = ancestry->commits[number];
	return 0;
}

int ancestry_load(struct ancestry *ancestry, struct commit *commit)
{
	struct commit_links links;
	struct content content;
	int error;

	if (commit->loaded)
		return 0;
	error = object_read_as(&content, ancestry->repo, &commit->id, TYPE_COMMIT);
	commit->text = (char *)content.data;
	if (!error)
		error = commit_parse(&links, content.data, content.size);
	if (error)
		return fail_within(error, "cannot read commit %s", oid_hex(&commit->id));
	commit->loaded = true;
	commit->tree = links.tree;
	commit->time = links.time;
	commit->parents = mem_zalloc(links.parent_count, sizeof(struct commit *));
	if (!commit->parents)
		return SECVC_ENOMEM;
	while (commit->parent_count < links.parent_count) {
		struct oid id;

		commit_parent(&id, &links, commit->parent_count);
		error = ancestry_find(&commit->parents[commit->parent_count], ancestry, &id);
		if (error)
			return error;
		commit->parent_count++;
	}
	return 0;
}

void ancestry_release(struct ancestry *ancestry)
{
	for (size_t i = 0; i < ancestry->count && ancestry->commits[i]; i++) {
		free(ancestry->commits[i]->text);
		free(ancestry->commits[i]->parents);
		free(ancestry->commits[i]);
	}
	free(ancestry->commits);
	oidset_release(&ancestry->ids);
}

int commit_list_add(struct commit_list *list, struct commit *commit)
{
	int error = ARRAY_RESERVE(list->items, list->capacity, list->count + 1);

	if (!error)
		list->items[list->count++] = commit;
	return error;
}

static bool goes_before(const struct queued *a, const struct queued *b)
{
	return a->time != b->time ? a->time > b->time : a->ticket < b->ticket;
}

int commit_queue_put(struct commit_queue *queue, struct commit *commit)
{
	struct queued item = { commit, commit->time, queue->tickets++ };
	int error = ARRAY_RESERVE(queue->heap, queue->capacity, queue->count + 1);
	size_t at;

	if (error)
		return error;
	for (at = queue->count++; at && goes_before(&item, &queue->heap[(at - 1) / 2]);
	     at = (at - 1) / 2)
		queue->heap[at] = queue->heap[(at - 1) / 2];
	queue->heap[at] = item;
	return 0;
}

struct commit *commit_queue_take(struct commit_queue *queue)
{
	struct queued *heap = queue->heap, last;
	struct commit *first;
	size_t at = 0;

	if (!queue->count)
		return NULL;
	first = heap->commit;
	last = heap[--queue->count];
	for (size_t child = 1; child < queue->count; child = 2 * at + 1) {
		child += child + 1 < queue->count && goes_before(&heap[child + 1], &heap[child]);
		if (!goes_before(&heap[child], &last))
			break;
		heap[at] = heap[child];
		at = child;
	}
	heap[at] = last;
	return first;
}

enum {
	FROM_A = 1 << 0,
	FROM_B = 1 << 1,
	BEHIND_BASE = 1 << 2,
	WAITING = 1 << 3
};

struct search {
	struct ancestry ancestry;
	struct commit_queue queue;
	struct commit_list bases;
	size_t open; /* how many in the queue are behind no base */
};

static bool is_open(const struct commit *commit)
{
	return (commit->marks & (WAITING | BEHIND_BASE)) == WAITING;
}

static int reach(struct search *search, struct commit *commit, uint32_t marks)
{
	int error;

	if ((commit->marks & marks) == marks)
		return 0;
	error = ancestry_load(&search->ancestry, commit);
	if (!error && !(commit->marks & WAITING))
		error = commit_queue_put(&search->queue, commit);
	search->open -= is_open(commit);
	commit->marks |= marks | WAITING;
	search->open += is_open(commit);
	return error;
}

static int start_from(struct search *search, const struct oid *id, uint32_t mark)
{
	struct commit *commit;
	int error = ancestry_find(&commit, &search->ancestry, id);

	return error ? error : reach(search, commit, mark);
}

static int pass_marks_on(struct search *search, struct commit *commit)
{
	uint32_t marks = commit->marks & ~(uint32_t)WAITING;
	int error = 0;

	search->open -= is_open(commit);
	commit->marks = marks;
	if (marks == (FROM_A | FROM_B)) {
		error = commit_list_add(&search->bases, commit);
		marks |= BEHIND_BASE;
	}
	for (size_t i = 0; !error && i < commit->parent_count; i++)
		error = reach(search, commit->parents[i], marks);
	return error;
}

int ancestry_merge_bases(struct oidset *out, secvc_store *repo, const struct oid *a,
                         const struct oid *b)
{
	struct search search = { .ancestry.repo = repo };
	int error = start_from(&search, a, FROM_A);

	if (!error)
		error = start_from(&search, b, FROM_B);
	/* Dates may lie, so only a walk to the end proves that no base is behind another. */
	while (!error && search.queue.count && (search.open || search.bases.count > 1))
		error = pass_marks_on(&search, commit_queue_take(&search.queue));
	for (size_t i = 0; error >= 0 && i < search.bases.count; i++)
		if (!(search.bases.items[i]->marks & BEHIND_BASE))
			error = oidset_add(out, &search.bases.items[i]->id, NULL);
	free(search.bases.items);
	free(search.queue.heap);
	ancestry_release(&search.ancestry);
	return MIN(error, 0);
}
