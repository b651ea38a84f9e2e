#include "store/refs.h"

#define SYMBOLIC_DEPTH_MAX 5

enum ref_kind {
	REF_ABSENT,
	REF_DIRECT,
	REF_SYMBOLIC
};

bool ref_same(const struct ref *a, const struct ref *b)
{
	if (!ref_exists(a) || !ref_exists(b))
		return ref_exists(a) == ref_exists(b);
	if (a->target || b->target)
		return a->target && b->target && !strcmp(a->target, b->target);
	return oid_equal(&a->id, &b->id);
}

bool ref_name_is_valid(const char *name)
{
	size_t length = strlen(name);

	if (!strcmp(name, "HEAD"))
		return true;
	if (strncmp(name, "refs/", 5) != 0 || length > REF_NAME_MAX ||
	    strchr("/.", name[length - 1]) || strpbrk(name, " ~^:?*[\\\177") ||
	    strstr(name, "..") || strstr(name, "@{") || strstr(name, "//") || strstr(name, "/.") ||
	    strstr(name, ".lock/") || !strcmp(name + length - 5, ".lock"))
		return false;
	while (length--)
		if ((uint8_t)name[length] < ' ')
			return false;
	return true;
}

/* Append `ref` and take its strings, which are freed on failure. */
static int refs_take(struct refs *refs, const struct ref *ref, int error)
{
	if (!error)
		error = ARRAY_RESERVE(refs->items, refs->capacity, refs->count + 1);
	if (error) {
		free(ref->name);
		free(ref->target);
		return error;
	}
	refs->items[refs->count++] = *ref;
	return 0;
}

int refs_add(struct refs *refs, const struct ref *ref)
{
	struct ref copy = { .name = mem_strdup(ref->name) };

	if (ref->target)
		copy.target = mem_strdup(ref->target);
	else
		copy.id = ref->id;
	return refs_take(refs, &copy,
	                 !copy.name || (ref->target && !copy.target) ? SECVC_ENOMEM : 0);
}

static int compare_refs(const void *a, const void *b)
{
	return strcmp(((const struct ref *)a)->name, ((const struct ref *)b)->name);
}

void refs_sort(struct refs *refs)
{
	array_sort(refs->items, refs->count, sizeof(*refs->items), compare_refs);
}

size_t refs_seek(const struct refs *refs, const char *name)
{
	size_t low = 0, high = refs->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (strcmp(refs->items[middle].name, name) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

const struct ref *refs_find(const struct refs *refs, const char *name)
{
	size_t at = refs_seek(refs, name);

	return at < refs->count && !strcmp(refs->items[at].name, name) ? &refs->items[at] : NULL;
}

const struct ref *refs_follow(const struct refs *refs, const char *name)
{
	const struct ref *ref = refs_find(refs, name);

	for (uint32_t depth = 0; ref && ref->target; depth++)
		ref = depth < SYMBOLIC_DEPTH_MAX ? refs_find(refs, ref->target) : NULL;
	return ref_exists(ref) ? ref : NULL;
}

const struct ref *refs_clash(const struct refs *refs, const char *name)
{
	size_t length = MIN(strlen(name), REF_NAME_MAX), below;
	char path[REF_NAME_MAX + 2];

	memcpy(path, name, length);
	memcpy(path + length, "/", 2);
	below = refs_seek(refs, path);
	if (below < refs->count && !strncmp(refs->items[below].name, path, length + 1))
		return &refs->items[below];
	path[length] = '\0';
	for (char *slash; (slash = strrchr(path, '/'));) {
		const struct ref *above;

		*slash = '\0';
		above = refs_find(refs, path);
		if (above)
			return above;
	}
	return NULL;
}

void refs_release(struct refs *refs)
{
	for (size_t i = 0; i < refs->count; i++) {
		free(refs->items[i].name);
		free(refs->items[i].target);
	}
	free(refs->items);
	*refs = (struct refs){ 0 };
}

int refs_overlay(struct refs *out, const struct refs *base, const struct refs *changes,
                 bool keep_absent)
{
	size_t old = 0, new = 0;
	int error = 0;

	*out = (struct refs){ 0 };
	while (!error && (old < base->count || new < changes->count)) {
		int order = old == base->count ? 1
		            : new == changes->count
		                    ? -1
		                    : compare_refs(&base->items[old], &changes->items[new]);
		const struct ref *ref = order < 0 ? &base->items[old] : &changes->items[new];

		old += order <= 0;
		new += order >= 0;
		if (keep_absent || ref_exists(ref))
			error = refs_add(out, ref);
	}
	if (error)
		refs_release(out);
	return error;
}

void refs_encode(struct buf *out, const struct refs *refs)
{
	buf_add_varint(out, refs->count);
	for (size_t i = 0; i < refs->count; i++) {
		const struct ref *ref = &refs->items[i];

		buf_add_string(out, ref->name);
		buf_add_byte(out, ref->target       ? REF_SYMBOLIC
		                  : ref_exists(ref) ? REF_DIRECT
		                                    : REF_ABSENT);
		if (ref->target)
			buf_add_string(out, ref->target);
		else if (ref_exists(ref))
			buf_add(out, &ref->id, OID_SIZE);
	}
}

static bool is_well_formed(const struct ref *ref, const struct refs *before)
{
	return (ref_name_is_valid(ref->name) || (ref_is_kept(ref) && !ref->target)) &&
	       (!ref->target || ref_name_is_valid(ref->target)) &&
	       (!before->count || compare_refs(&before->items[before->count - 1], ref) < 0);
}

int refs_decode(struct refs *out, struct cursor *in)
{
	int error = 0;

	for (uint32_t count = cursor_bounded(in, in->left); count && !error && !in->failed;
	     count--) {
		struct ref ref = { 0 };
		uint32_t kind;

		error = cursor_string(&ref.name, in, REF_NAME_MAX);
		kind = cursor_bounded(in, REF_SYMBOLIC);
		if (kind == REF_DIRECT)
			cursor_copy(in, &ref.id, OID_SIZE);
		if (kind == REF_SYMBOLIC && !error)
			error = cursor_string(&ref.target, in, REF_NAME_MAX);
		if (!error && !is_well_formed(&ref, out))
			in->failed = true;
		error = refs_take(out, &ref, error);
	}
	return error;
}
