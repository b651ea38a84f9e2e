#include "git/parse.h"

#define PARENT_LINE (sizeof("parent ") + OID_HEX)

static uint32_t canonical_mode(uint32_t mode)
{
	switch (mode & MODE_KIND) {
	case MODE_FILE:
		return MODE_FILE | (mode & 0100 ? 0755 : 0644);
	case MODE_TREE:
	case MODE_LINK:
		return mode & MODE_KIND;
	default:
		return MODE_SUBMODULE;
	}
}

int tree_next(struct tree_entry *entry, struct cursor *tree)
{
	const uint8_t *at = tree->at, *end, *nul = NULL;
	uint32_t mode = 0;

	if (!tree->left)
		return 0;
	for (end = at + tree->left; at < end && *at >= '0' && *at <= '7'; at++)
		mode = mode << 3 | (uint32_t)(*at - '0');
	if (at > tree->at && at < end && *at++ == ' ')
		nul = memchr(at, 0, (size_t)(end - at));
	if (!nul || nul == at || end - nul <= OID_SIZE)
		return fail(SECVC_ECORRUPT, "a tree entry is malformed");
	entry->mode = canonical_mode(mode);
	entry->name = (const char *)at;
	entry->name_length = (size_t)(nul - at);
	entry->id = (const struct oid *)(nul + 1);
	tree->at = nul + 1 + OID_SIZE;
	tree->left = (size_t)(end - tree->at);
	return 1;
}

static int byte_at(const struct tree_entry *entry, size_t index)
{
	if (index < entry->name_length)
		return (uint8_t)entry->name[index];
	return entry->mode == MODE_TREE ? '/' : 0;
}

int tree_entry_compare(const struct tree_entry *a, const struct tree_entry *b)
{
	size_t common = MIN(a->name_length, b->name_length);
	int order = memcmp(a->name, b->name, common);

	return order ? order : byte_at(a, common) - byte_at(b, common);
}

static void skip_equal_entries(struct tree_pair *pair)
{
	const size_t common = bytes_in_common(pair->before.at, pair->after.at,
	                                      MIN(pair->before.left, pair->after.left));
	size_t skipped = 0;

	/* Neither a mode nor a name has a NUL in it, so the next one comes just before an ID. */
	while (skipped + OID_SIZE < common) {
		const uint8_t *nul =
			memchr(pair->after.at + skipped, 0, common - skipped - OID_SIZE);

		if (!nul)
			break;
		skipped = (size_t)(nul - pair->after.at) + 1 + OID_SIZE;
	}
	cursor_take(&pair->before, skipped);
	cursor_take(&pair->after, skipped);
}

int tree_next_change(struct tree_entry *before, struct tree_entry *after, struct tree_pair *pair)
{
	struct tree_pair next;
	int has_before, has_after, order;

	skip_equal_entries(pair);
	next = *pair;
	has_before = tree_next(before, &next.before);
	has_after = tree_next(after, &next.after);
	if (has_before < 0 || has_after < 0 || (!has_before && !has_after))
		return MIN(has_before, has_after);
	order = has_before && has_after ? tree_entry_compare(before, after)
	                                : has_after - has_before;
	if (order <= 0)
		pair->before = next.before;
	else
		before->name = NULL;
	if (order >= 0)
		pair->after = next.after;
	else
		after->name = NULL;
	return 1;
}

static bool begins_with(const struct cursor *text, const char *word)
{
	return text->left >= strlen(word) && !memcmp(text->at, word, strlen(word));
}

/* Take a line of `word` and an ID. */
static bool take_link(struct oid *out, struct cursor *text, const char *word)
{
	size_t length = strlen(word);

	if (!begins_with(text, word) || text->left <= length + OID_HEX ||
	    text->at[length + OID_HEX] != '\n' ||
	    !hex_decode(out->bytes, (const char *)text->at + length, OID_SIZE))
		return false;
	cursor_take(text, length + OID_HEX + 1);
	return true;
}

static bool skip_past(struct cursor *text, char byte)
{
	const uint8_t *found = text->left ? memchr(text->at, byte, text->left) : NULL;

	return found && cursor_take(text, (size_t)(found + 1 - text->at));
}

static uint64_t committer_time(struct cursor text)
{
	uint64_t time = 0;

	if (!begins_with(&text, "author") || !skip_past(&text, '\n') ||
	    !begins_with(&text, "committer") || !skip_past(&text, '>'))
		return 0;
	while (begins_with(&text, " "))
		cursor_take(&text, 1);
	for (size_t i = 0; i < text.left && text.at[i] >= '0' && text.at[i] <= '9'; i++) {
		if (time > (UINT64_MAX - 9) / 10)
			return UINT64_MAX;
		time = time * 10 + (uint64_t)(text.at[i] - '0');
	}
	return time;
}

int commit_parse(struct commit_links *out, const uint8_t *data, size_t size)
{
	struct cursor text = cursor_over(data, size);
	struct oid parent;

	if (!take_link(&out->tree, &text, "tree "))
		return fail(SECVC_ECORRUPT, "a commit does not begin with its tree");
	out->parents = (const char *)text.at;
	for (out->parent_count = 0; begins_with(&text, "parent "); out->parent_count++)
		if (!take_link(&parent, &text, "parent "))
			return fail(SECVC_ECORRUPT, "a commit has a malformed parent");
	out->time = committer_time(text);
	return 0;
}

void commit_parent(struct oid *out, const struct commit_links *commit, size_t index)
{
	hex_decode(out->bytes, commit->parents + index * PARENT_LINE + strlen("parent "), OID_SIZE);
}

int tag_parse(struct oid *target, enum type *type, const uint8_t *data, size_t size)
{
	struct cursor text = cursor_over(data, size);

	if (take_link(target, &text, "object ") && begins_with(&text, "type ")) {
		cursor_take(&text, strlen("type "));
		for (*type = TYPE_COMMIT; *type <= TYPE_TAG; (*type)++)
			if (begins_with(&text, type_name(*type)))
				return 0;
	}
	return fail(SECVC_ECORRUPT, "a tag does not say what it points at");
}
