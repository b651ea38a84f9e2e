#include "git/transfer/missing.h"

#include "git/parse.h"
#include "util/oidset.h"

/* A git object, and how it was first reached. */
struct lead {
	struct oid id, commit;
	enum type type;
	char *name;
};

struct search {
	struct gitobjects *objects;
	const secvc_export_options *options;
	struct oidset seen;
	struct lead *stack;
	size_t depth, capacity, missing;
};

static int reach(struct search *search, const struct oid *id, enum type type,
                 const struct oid *commit, const char *directory, const char *name)
{
	struct lead lead = { .id = *id, .commit = *commit, .type = type };
	int added = oidset_add(&search->seen, id, NULL);

	if (added <= 0)
		return added;
	if (ARRAY_RESERVE(search->stack, search->capacity, search->depth + 1))
		return SECVC_ENOMEM;
	lead.name = mem_printf("%.*s%s%s", PATH_LENGTH_MAX, directory, *directory ? "/" : "", name);
	if (!lead.name)
		return SECVC_ENOMEM;
	search->stack[search->depth++] = lead;
	return 0;
}

static int follow_commit(struct search *search, const struct lead *lead, const struct content *data)
{
	struct commit_links links;
	int error = commit_parse(&links, data->data, (size_t)data->size);

	for (size_t i = 0; !error && i < links.parent_count; i++) {
		struct oid parent;

		commit_parent(&parent, &links, i);
		error = reach(search, &parent, TYPE_COMMIT, &lead->id, "", "");
	}
	return error ? error : reach(search, &links.tree, TYPE_TREE, &lead->id, "", "");
}

static int follow_tree(struct search *search, const struct lead *lead, const struct content *data)
{
	struct cursor tree = cursor_over(data->data, (size_t)data->size);
	struct tree_entry entry;
	int status;

	while ((status = tree_next(&entry, &tree)) > 0) {
		if (entry.mode == MODE_SUBMODULE)
			continue;
		status = reach(search, entry.id, entry.mode == MODE_TREE ? TYPE_TREE : TYPE_BLOB,
		               &lead->commit, lead->name, entry.name);
		if (status)
			break;
	}
	return status;
}

static int follow_tag(struct search *search, const struct lead *lead, const struct content *data)
{
	struct oid target;
	enum type type;
	int error = tag_parse(&target, &type, data->data, (size_t)data->size);

	return error ? error : reach(search, &target, type, &lead->commit, "", lead->name);
}

static int follow(struct search *search, const struct lead *lead)
{
	const secvc_export_options *options = search->options;
	struct source *source = &search->objects->source;
	struct content data;
	int error;

	if (!gitobjects_has(search->objects, &lead->id)) {
		search->missing++;
		if (options->lost)
			options->lost(options->payload, oid_hex(&lead->id), type_name(lead->type),
			              lead->name,
			              oid_is_zero(&lead->commit) ? "" : oid_hex(&lead->commit));
		return 0;
	}
	if (lead->type == TYPE_BLOB)
		return 0;
	error = source->read(&data, source, 0, &lead->id, 0);
	if (error)
		return error;
	if (data.type == TYPE_COMMIT)
		error = follow_commit(search, lead, &data);
	else if (data.type == TYPE_TREE)
		error = follow_tree(search, lead, &data);
	else if (data.type == TYPE_TAG)
		error = follow_tag(search, lead, &data);
	free(data.data);
	return error;
}

int missing_report(size_t *count, struct gitobjects *objects, const struct refs *refs,
                   const secvc_export_options *options)
{
	static const struct oid none;
	struct search search = { .objects = objects, .options = options };
	int error = 0;

	for (size_t i = 0; i < refs->count && !error; i++) {
		const struct ref *ref = &refs->items[i];

		if (!ref->target)
			error = reach(&search, &ref->id, TYPE_NONE, &none, "", ref->name);
	}
	while (search.depth) {
		struct lead lead = search.stack[--search.depth];

		if (!error)
			error = follow(&search, &lead);
		free(lead.name);
	}
	*count = search.missing;
	oidset_release(&search.seen);
	free(search.stack);
	return error;
}
