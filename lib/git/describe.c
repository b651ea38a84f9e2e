#include "git/describe.h"

#include "git/parse.h"

/* An entry whose ID alone has changed is a copy of its mode and name, and a new ID. */
static bool describe_tree(struct delta *delta, const struct version *target,
                          const struct version *base)
{
	const size_t base_size = base ? base->size : 0;
	struct tree_pair pair = { cursor_over(base ? base->data : NULL, base_size),
		                  cursor_over(target->data, target->size) };
	size_t done = 0, base_done = 0;
	struct tree_entry before, after;
	int result;

	while ((result = tree_next_change(&before, &after, &pair)) > 0) {
		const size_t end = target->size - pair.after.left,
			     base_end = base_size - pair.before.left;
		size_t same = bytes_in_common(target->data + done,
		                              base_size ? base->data + base_done : NULL,
		                              MIN(end - done, base_end - base_done));
		size_t head_end = after.name ? end - OID_SIZE : end;

		same = MIN(same, head_end - done);
		delta_add(delta, (uint32_t)base_done, same);
		delta_add(delta, EDIT_NEW, head_end - done - same);
		if (after.name)
			delta_add(delta, EDIT_ID, OID_SIZE);
		done = end;
		base_done = base_end;
	}
	delta_add(delta, (uint32_t)base_done, target->size - done);
	if (result)
		delta_clear(delta);
	return !result;
}

static bool describe_commit(struct delta *delta, const struct version *target)
{
	struct commit_links links;
	size_t done = 0;

	if (commit_parse(&links, target->data, target->size))
		return false;
	for (size_t i = 0; i <= links.parent_count; i++) {
		const size_t before = i ? strlen("\nparent ") : strlen("tree ");
		const char *hex = (const char *)target->data + done + before;

		delta_add(delta, EDIT_NEW, before);
		/* Git would follow an ID in capitals too, but it must come back as it was. */
		delta_add(delta,
		          strspn(hex, "0123456789abcdef") == OID_HEX ? EDIT_HEX_ID : EDIT_NEW,
		          OID_HEX);
		done += before + OID_HEX;
	}
	delta_add(delta, EDIT_NEW, target->size - done);
	return true;
}

bool describe_git_object(struct delta *delta, const struct version *target,
                         const struct version *base)
{
	if (target->type == TYPE_TREE)
		return describe_tree(delta, target, base);
	return target->type == TYPE_COMMIT && !base && describe_commit(delta, target);
}
