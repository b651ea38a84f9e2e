/* The first half of a walk: tags and commits. */
#include "git/walk.h"

#include "git/parse.h"

struct links {
	uint32_t tree;
	uint32_t first_parent, parent_count; /* in history.parents */
	uint32_t visited;                    /* how many of them the ordering has gone into */
	bool ordered;
	uint64_t time;
};

struct queued {
	uint64_t time, arrival;
	uint32_t commit;
};

struct history {
	struct walk *walk;
	struct links *links;
	size_t count, capacity;
	struct numbers parents, tips, stack;
	struct queued *heap; /* the newest at the top, and of equals the first to come */
	size_t heap_count, heap_capacity;
	uint64_t arrivals;
	size_t new_in_heap;
};

int numbers_add(struct numbers *numbers, uint32_t number)
{
	if (ARRAY_RESERVE(numbers->items, numbers->capacity, numbers->count + 1))
		return SECVC_ENOMEM;
	numbers->items[numbers->count++] = number;
	return 0;
}

static int wrong_type(const struct oid *id, enum type one, enum type other)
{
	return fail(SECVC_ECORRUPT, "%s is taken for both a %s and a %s", oid_hex(id),
	            type_name(one), type_name(other));
}

int walk_meet(uint32_t *number, struct walk *walk, const struct oid *id, enum type type)
{
	int added = ARRAY_RESERVE(walk->objects, walk->capacity, walk->ids.count + 1);
	struct met *met;

	if (!added)
		added = oidset_add(&walk->ids, id, number);
	if (added < 0)
		return added;
	met = &walk->objects[*number];
	if (added) {
		*met = (struct met){ .detail = NO_NUMBER };
		if (walk->monitor && walk->ids.count % 256 == 0)
			monitor_advance(walk->monitor, 256);
	}
	if (type && met->type && met->type != type)
		return wrong_type(id, met->type, type);
	if (type)
		met->type = (uint8_t)type;
	return 0;
}

int walk_read(struct content *out, struct walk *walk, uint32_t number)
{
	const struct oid *id = &walk->ids.ids[number];
	struct met *met = &walk->objects[number];
	int error;

	*out = (struct content){ 0 };
	error = walk->source->read(out, walk->source, 0, id, 0);
	if (!error && met->type && met->type != out->type)
		error = wrong_type(id, met->type, out->type);
	/* What is new gets checked when it is copied, but what is known decides what is left out.
	 */
	if (!error && met->known && out->data)
		error = oid_check(id, out);
	if (!error) {
		met->type = (uint8_t)out->type;
		return 0;
	}
	free(out->data);
	out->data = NULL;
	return (met->known || walk->lenient) &&
	                       (error == SECVC_ENOTFOUND || error == SECVC_ECORRUPT)
	               ? 0
	               : error;
}

static bool comes_first(const struct queued *a, const struct queued *b)
{
	return a->time != b->time ? a->time > b->time : a->arrival < b->arrival;
}

static int heap_push(struct history *history, uint32_t commit, uint64_t time)
{
	const struct queued added = { time, history->arrivals++, commit };
	size_t at = history->heap_count;

	if (ARRAY_RESERVE(history->heap, history->heap_capacity, at + 1))
		return SECVC_ENOMEM;
	history->heap_count++;
	for (; at && comes_first(&added, &history->heap[(at - 1) / 2]); at = (at - 1) / 2)
		history->heap[at] = history->heap[(at - 1) / 2];
	history->heap[at] = added;
	return 0;
}

static uint32_t heap_pop(struct history *history)
{
	struct queued *heap = history->heap;
	const uint32_t top = heap[0].commit;
	const struct queued moved = heap[--history->heap_count];
	size_t at = 0;

	for (size_t child = 1; child < history->heap_count; at = child, child = 2 * at + 1) {
		child += child + 1 < history->heap_count &&
		         comes_first(&heap[child + 1], &heap[child]);
		if (!comes_first(&heap[child], &moved))
			break;
		heap[at] = heap[child];
	}
	heap[at] = moved;
	return top;
}

/* NULL for a commit that has not been read. */
static struct links *links_of(const struct history *history, uint32_t commit)
{
	const struct met *met = &history->walk->objects[commit];

	return met->read ? &history->links[met->detail] : NULL;
}

static int add_links(struct history *history, uint32_t commit, const struct content *content)
{
	struct walk *walk = history->walk;
	struct links links = { .first_parent = (uint32_t)history->parents.count };
	struct commit_links parsed;
	int error = commit_parse(&parsed, content->data, (size_t)content->size);

	if (error)
		return fail_within(error, "cannot follow %s", oid_hex(&walk->ids.ids[commit]));
	links.time = parsed.time;
	error = walk_meet(&links.tree, walk, &parsed.tree, TYPE_TREE);
	for (; !error && links.parent_count < parsed.parent_count; links.parent_count++) {
		struct oid id;
		uint32_t parent;

		commit_parent(&id, &parsed, links.parent_count);
		error = walk_meet(&parent, walk, &id, TYPE_COMMIT);
		if (!error)
			error = numbers_add(&history->parents, parent);
	}
	if (!error)
		error = ARRAY_RESERVE(history->links, history->capacity, history->count + 1);
	if (error)
		return error;
	walk->objects[commit].read = walk->objects[commit].queued = true;
	walk->objects[commit].detail = (uint32_t)history->count;
	history->links[history->count++] = links;
	history->new_in_heap += !walk->objects[commit].known;
	return heap_push(history, commit, links.time);
}

static int enqueue(struct history *history, uint32_t commit)
{
	struct content content = { 0 };
	int error = links_of(history, commit) ? 0 : walk_read(&content, history->walk, commit);

	if (content.data)
		error = add_links(history, commit, &content);
	free(content.data);
	return error;
}

/* A clock that was wrong can make us learn late that a commit is known, after its ancestors. */
static int mark_known(struct history *history, uint32_t commit)
{
	int error = numbers_add(&history->stack, commit);

	while (!error && history->stack.count) {
		const uint32_t number = history->stack.items[--history->stack.count];
		struct met *met = &history->walk->objects[number];
		const struct links *links = links_of(history, number);

		if (met->known)
			continue;
		met->known = true;
		history->new_in_heap -= met->queued;
		for (uint32_t i = 0; links && !met->queued && i < links->parent_count && !error;
		     i++)
			error = numbers_add(&history->stack,
			                    history->parents.items[links->first_parent + i]);
	}
	return error;
}

static int follow_commits(struct history *history)
{
	int error = 0;

	while (history->new_in_heap && !error) {
		const uint32_t commit = heap_pop(history);
		const struct links links = *links_of(history, commit);
		const bool known = history->walk->objects[commit].known;

		history->walk->objects[commit].queued = false;
		history->new_in_heap -= !known;
		for (uint32_t i = 0; i < links.parent_count && !error; i++) {
			uint32_t parent = history->parents.items[links.first_parent + i];

			error = known ? mark_known(history, parent) : 0;
			if (!error)
				error = enqueue(history, parent);
		}
	}
	return error;
}

/* Follow a tip through its tags, and set `*number` to what is at their end. */
static int peel_tip(uint32_t *number, struct history *history, const struct oid *tip, bool known)
{
	struct walk *walk = history->walk;
	struct oid id = *tip;
	enum type type = TYPE_NONE;

	for (;;) {
		struct content content = { 0 };
		int error = walk_meet(number, walk, &id, type);

		if (error)
			return error;
		walk->objects[*number].known |= known;
		if (!walk->objects[*number].read && (known || !walk->objects[*number].known))
			error = walk_read(&content, walk, *number);
		if (content.data && content.type == TYPE_COMMIT)
			error = add_links(history, *number, &content);
		if (!content.data || content.type != TYPE_TAG) {
			free(content.data);
			return error;
		}
		walk->objects[*number].read = true;
		error = tag_parse(&id, &type, content.data, (size_t)content.size);
		free(content.data);
		if (!error && !known)
			error = numbers_add(&walk->tags, *number);
		if (error)
			return error;
	}
}

static int add_tips(struct history *history, const struct oid *tips, size_t count, bool known)
{
	int error = 0;

	for (size_t i = 0; i < count && !error; i++) {
		uint32_t number;

		error = peel_tip(&number, history, &tips[i], known);
		if (!error && !known)
			error = numbers_add(&history->tips, number);
	}
	return error;
}

/* List a tip's commits with parents first and each branch in one run, so that neighbours are alike.
 */
static int order_from(struct history *history, uint32_t tip, struct numbers *boundary)
{
	struct walk *walk = history->walk;
	int error = numbers_add(&history->stack, tip);

	while (!error && history->stack.count) {
		const uint32_t commit = history->stack.items[history->stack.count - 1];
		struct links *links = links_of(history, commit);
		const bool known = walk->objects[commit].known;

		if (links && !known && links->visited < links->parent_count) {
			error = numbers_add(
				&history->stack,
				history->parents.items[links->first_parent + links->visited++]);
			continue;
		}
		history->stack.count--;
		if (links && !links->ordered && (!known || history->stack.count)) {
			links->ordered = true;
			error = numbers_add(known ? boundary : &walk->commits, commit);
		}
	}
	return error;
}

static int compare_queued(const void *a, const void *b)
{
	return comes_first(a, b) - comes_first(b, a);
}

/* The oldest tips go first, and the first tip last. */
static int order_commits(struct history *history, struct numbers *boundary)
{
	struct queued *tips = mem_zalloc(history->tips.count, sizeof(*tips));
	size_t count = 0;
	int error = tips ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < history->tips.count && !error; i++) {
		const uint32_t tip = history->tips.items[i];

		if (history->walk->objects[tip].type == TYPE_COMMIT && links_of(history, tip))
			tips[count++] =
				(struct queued){ i ? links_of(history, tip)->time : UINT64_MAX, i,
				                 tip };
	}
	array_sort(tips, count, sizeof(*tips), compare_queued);
	for (size_t i = 0; i < count && !error; i++)
		error = order_from(history, tips[i].commit, boundary);
	free(tips);
	return error;
}

static int add_roots(struct history *history, const struct numbers *boundary)
{
	struct walk *walk = history->walk;
	int error = 0;

	for (size_t i = 0; i < boundary->count && !error; i++) {
		uint32_t tree = links_of(history, boundary->items[i])->tree;

		walk->objects[tree].known = true;
		error = walk_add_root(walk, tree, NO_NUMBER);
	}
	for (uint32_t i = 0; i < walk->commits.count && !error; i++)
		error = walk_add_root(walk, links_of(history, walk->commits.items[i])->tree, i);
	for (size_t i = 0; i < history->tips.count && !error; i++) {
		const uint32_t tip = history->tips.items[i];
		const enum type type = walk->objects[tip].type;

		if (type == TYPE_TREE || type == TYPE_BLOB)
			error = walk_add_root(walk, tip, NO_NUMBER);
		else if (!i && type == TYPE_COMMIT && links_of(history, tip))
			walk->first_tree = links_of(history, tip)->tree;
	}
	return error;
}

static void history_release(struct history *history)
{
	free(history->links);
	free(history->parents.items);
	free(history->tips.items);
	free(history->stack.items);
	free(history->heap);
}

int walk_run(struct walk *walk, const struct oid *tips, size_t count, const struct oid *known,
             size_t known_count)
{
	struct history history = { .walk = walk };
	struct numbers boundary = { 0 };
	int error;

	walk->first_tree = NO_NUMBER;
	if (walk->monitor)
		monitor_phase(walk->monitor, "Finding git objects", 0);
	error = add_tips(&history, known, count ? known_count : 0, true);
	if (!error)
		error = add_tips(&history, tips, count, false);
	if (!error)
		error = follow_commits(&history);
	if (!error)
		error = order_commits(&history, &boundary);
	if (!error)
		error = add_roots(&history, &boundary);
	history_release(&history);
	free(boundary.items);
	return error ? error : walk_trees(walk);
}

void walk_release(struct walk *walk)
{
	for (size_t i = 0; i < walk->trail_count; i++) {
		free(walk->trails[i].name);
		free(walk->trails[i].versions);
	}
	free(walk->trails);
	free(walk->objects);
	free(walk->commits.items);
	free(walk->tags.items);
	oidset_release(&walk->ids);
	oidset_release(&walk->trail_keys);
}

static int add_if_new(struct oidset *out, const struct walk *walk, uint32_t number)
{
	return !walk->objects[number].known && oidset_add(out, &walk->ids.ids[number], NULL) < 0
	               ? SECVC_ENOMEM
	               : 0;
}

int walk_reachable(struct oidset *out, struct source *source, const struct oid *tips, size_t count,
                   const struct oid *known, size_t known_count, struct monitor *monitor)
{
	struct walk walk = { .source = source, .monitor = monitor };
	int error = walk_run(&walk, tips, count, known, known_count);

	for (size_t i = 0; i < walk.tags.count && !error; i++)
		error = add_if_new(out, &walk, walk.tags.items[i]);
	for (size_t i = 0; i < walk.commits.count && !error; i++)
		error = add_if_new(out, &walk, walk.commits.items[i]);
	for (size_t i = 0; i < walk.trail_count; i++)
		for (size_t j = 0; j < walk.trails[i].count && !error; j++)
			error = add_if_new(out, &walk, walk.trails[i].versions[j].object);
	walk_release(&walk);
	return error;
}

int walk_is_ancestor(struct source *source, const struct oid *ancestor,
                     const struct oid *descendant)
{
	struct walk walk = { .source = source };
	struct history history = { .walk = &walk };
	uint32_t number;
	int result = walk_meet(&number, &walk, ancestor, TYPE_NONE);

	/* Newest first, so that a recent ancestor is found soon; but clocks prove nothing. */
	if (!result && !oid_equal(ancestor, descendant))
		result = add_tips(&history, descendant, 1, false);
	if (!result)
		result = oid_equal(ancestor, descendant);
	while (!result && history.heap_count) {
		const struct links links = *links_of(&history, heap_pop(&history));
		const size_t end = (size_t)links.first_parent + links.parent_count;

		for (size_t i = links.first_parent; i < end && !result; i++)
			result = history.parents.items[i] == number;
		for (size_t i = links.first_parent; i < end && !result; i++)
			result = enqueue(&history, history.parents.items[i]);
	}
	history_release(&history);
	walk_release(&walk);
	return result;
}
