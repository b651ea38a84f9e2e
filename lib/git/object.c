#include "git/object.h"

#define REPLACE_PREFIX "refs/replace/"
#define REPLACE_DEPTH_MAX 5
/* Only replace refs can make a cycle of tags. */
#define TAG_DEPTH_MAX 100000

/* Git knows this tree whether or not it is stored. */
static const struct oid empty_tree = {
	{ 0x4b, 0x82, 0x5d, 0xc6, 0x42, 0xcb, 0x6e, 0xb9, 0xa0, 0x60,
	  0xe5, 0x4b, 0xf8, 0xd6, 0x92, 0x88, 0xfb, 0xee, 0x49, 0x04 }
};

int object_replacement(struct oid *out, secvc_store *repo, const struct oid *id)
{
	char name[sizeof(REPLACE_PREFIX) + OID_HEX] = REPLACE_PREFIX;
	const struct refs *refs;
	int error = repo_refs(&refs, repo);

	if (error)
		return error;
	*out = *id;
	for (int depth = 0; depth < REPLACE_DEPTH_MAX; depth++) {
		const struct ref *ref;

		oid_format(name + strlen(REPLACE_PREFIX), out);
		ref = refs_follow(refs, name);
		if (!ref || getenv("GIT_NO_REPLACE_OBJECTS"))
			return 0;
		*out = ref->id;
	}
	return fail(SECVC_ELIMIT, "%s is one of too many replace refs in a row", name);
}

int object_read(struct content *out, secvc_store *repo, const struct oid *id, uint64_t limit)
{
	struct oid shown;
	int error = object_replacement(&shown, repo, id);

	*out = (struct content){ 0 };
	if (error)
		return error;
	if (!oid_equal(&shown, &empty_tree))
		return repo_read(out, repo, &shown, limit);
	*out = (struct content){ TYPE_TREE, 0, mem_dup("", 0) };
	return out->data ? 0 : SECVC_ENOMEM;
}

int object_read_as(struct content *out, secvc_store *repo, const struct oid *id, enum type type)
{
	int error = object_read(out, repo, id, 0);

	if (error || out->type == type)
		return error;
	free(out->data);
	out->data = NULL;
	return fail(SECVC_ECORRUPT, "%s is a %s where a %s belongs", oid_hex(id),
	            type_name(out->type), type_name(type));
}

int object_type(enum type *out, secvc_store *repo, const struct oid *id)
{
	struct content content;
	int error = object_read(&content, repo, id, 0);

	if (error)
		return error;
	*out = content.type;
	free(content.data);
	return 0;
}

/* 1 if `id` has moved one step towards `type`, 0 if it is there, or an error. */
static int peel_once(struct oid *id, const struct content *content, enum type type)
{
	struct commit_links commit;
	enum type target;
	int error;

	if (content->type == type || (type == TYPE_NONE && content->type != TYPE_TAG))
		return 0;
	if (content->type == TYPE_TAG) {
		error = tag_parse(id, &target, content->data, content->size);
		return error ? error : 1;
	}
	if (content->type != TYPE_COMMIT || type != TYPE_TREE)
		return fail(SECVC_EINVAL, "%s is a %s, not a %s", oid_hex(id),
		            type_name(content->type), type_name(type));
	error = commit_parse(&commit, content->data, content->size);
	if (!error)
		*id = commit.tree;
	return error;
}

int object_peel(struct oid *id, secvc_store *repo, enum type type)
{
	for (int depth = 0; depth < TAG_DEPTH_MAX; depth++) {
		struct content content;
		int result = object_read(&content, repo, id, 0);

		if (result)
			return result;
		result = peel_once(id, &content, type);
		free(content.data);
		if (result <= 0)
			return result;
	}
	return fail(SECVC_ELIMIT, "tag %s leads only to more tags", oid_hex(id));
}

/* Replace the tree `state` by its entry of this name. */
static int descend(struct file_state *state, secvc_store *repo, const char *name, size_t length)
{
	struct tree_entry entry;
	struct content tree;
	struct cursor entries;
	int result = object_read_as(&tree, repo, &state->id, TYPE_TREE);

	if (result)
		return result;
	*state = (struct file_state){ 0 };
	entries = cursor_over(tree.data, tree.size);
	while (!state->mode && (result = tree_next(&entry, &entries)) > 0)
		if (entry.name_length == length && !memcmp(entry.name, name, length))
			*state = (struct file_state){ entry.mode, *entry.id };
	free(tree.data);
	return MIN(result, 0);
}

int tree_find(struct file_state *out, secvc_store *repo, const struct oid *tree, const char *path)
{
	*out = (struct file_state){ MODE_TREE, *tree };
	while (*path) {
		size_t length = strcspn(path, "/");
		int error = descend(out, repo, path, length);

		if (error || !path[length])
			return error;
		if (out->mode != MODE_TREE) {
			*out = (struct file_state){ 0 };
			break;
		}
		path += length + 1;
	}
	return 0;
}
