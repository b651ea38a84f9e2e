#include "git/history/decorate.h"

#include "git/head.h"
#include "git/rename.h"
#include "git/revision.h"

#define NOTES_REF "refs/notes/commits"

static const struct ref_kind {
	const char *prefix;
	const char *color;
	const char *label; /* before the name */
	bool shortened;
} head_kind = { "HEAD", "1;36", "", false }, replaced_kind = { "refs/replace/", "1;34", "", false },
  kinds[] = { { "refs/heads/", "1;32", "", true },
	      { "refs/remotes/", "1;31", "", true },
	      { "refs/tags/", "1;33", "tag: ", true },
	      { "refs/stash", "1;35", "", false } };

struct decoration {
	struct oid id;
	const char *name;
	const struct ref_kind *kind;
	size_t number;
};

static int add(struct decorations *out, const struct oid *id, const char *name,
               const struct ref_kind *kind)
{
	int error = ARRAY_RESERVE(out->items, out->capacity, out->count + 1);

	if (error)
		return error;
	out->items[out->count] = (struct decoration){ *id, name, kind, out->count };
	out->count++;
	return 0;
}

static int add_ref(struct decorations *out, secvc_store *repo, const char *name, struct oid id)
{
	const char *hex = name;

	if (skip_start(&hex, replaced_kind.prefix)) {
		if (strlen(hex) != OID_HEX || !hex_decode(id.bytes, hex, OID_SIZE) ||
		    getenv("GIT_NO_REPLACE_OBJECTS"))
			return 0;
		return add(out, &id, "replaced", &replaced_kind);
	}
	for (const struct ref_kind *kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++) {
		const char *rest = name;
		int error;

		if (!skip_start(&rest, kind->prefix) || (!kind->shortened && *rest))
			continue;
		/* Only commits are on branches, so only tags are worth a read. */
		error = *kind->label ? object_peel(&id, repo, TYPE_NONE) : 0;
		return error ? error : add(out, &id, name, kind);
	}
	return 0;
}

static int by_id_then_latest(const void *a, const void *b)
{
	const struct decoration *x = a, *y = b;
	int order = oid_compare(&x->id, &y->id);

	return order ? order : (x->number > y->number ? -1 : 1);
}

int decorations_load(struct decorations *out, secvc_store *repo, bool full_names)
{
	const struct ref *direct;
	const struct refs *refs;
	struct ref head;
	int error;

	*out = (struct decorations){ .full_names = full_names };
	error = repo_refs(&refs, repo);
	for (size_t i = 0; !error && i < refs->count; i++) {
		direct = refs_follow(refs, refs->items[i].name);
		if (direct)
			error = add_ref(out, repo, refs->items[i].name, direct->id);
	}
	if (!error)
		error = head_read(&head, repo);
	if (error)
		return error;
	out->branch = head.target;
	direct = head.target ? refs_follow(refs, head.target) : &head;
	if (direct)
		error = add(out, &direct->id, "HEAD", &head_kind);
	array_sort(out->items, out->count, sizeof(*out->items), by_id_then_latest);
	return error;
}

static void write_name(struct text *out, const struct decorations *decorations,
                       const struct decoration *decoration, const char *after)
{
	const struct ref_kind *kind = decoration->kind;
	bool shorten = kind->shortened && !decorations->full_names;

	text_color(out, kind->color);
	buf_printf(&out->buf, "%s%s%s", kind->label,
	           decoration->name + (shorten ? strlen(kind->prefix) : 0), after);
	text_color(out, COLOR_RESET);
}

void decorations_write(struct text *out, const struct decorations *decorations,
                       const struct oid *id, const char *before, const char *after)
{
	const struct decoration *first = NULL, *end, *current = NULL;

	if (decorations->count)
		first = bsearch(id, decorations->items, decorations->count, sizeof(*first),
		                oid_compare);
	if (!first)
		return;
	while (first > decorations->items && oid_equal(&first[-1].id, id))
		first--;
	for (end = first; end < decorations->items + decorations->count && oid_equal(&end->id, id);
	     end++)
		if (decorations->branch && !strcmp(end->name, decorations->branch))
			current = end;
	for (const struct decoration *item = first; item < end; item++) {
		bool points = current && item->kind == &head_kind;

		if (item == current)
			continue;
		text_paint(out, COLOR_COMMIT, span_of(item == first ? before : ", "));
		write_name(out, decorations, item, points ? " -> " : "");
		if (points)
			write_name(out, decorations, current, "");
	}
	text_paint(out, COLOR_COMMIT, span_of(after));
}

void decorations_release(struct decorations *decorations)
{
	free(decorations->items);
	free(decorations->branch);
}

/* A note's path is its commit's ID, with slashes in it once there are many. */
static int add_note(void *payload, const struct file_change *file)
{
	struct notes *notes = payload;
	char hex[OID_HEX + 1];
	size_t length = 0;
	uint32_t number;
	struct oid id;
	int result;

	for (const char *at = file->path; *at && length < sizeof(hex); at++)
		if (*at != '/')
			hex[length++] = *at;
	if (length != OID_HEX || !hex_decode(id.bytes, hex, OID_SIZE) ||
	    (file->new.mode &MODE_KIND) != MODE_FILE)
		return 0;
	result = ARRAY_RESERVE(notes->blobs, notes->capacity, notes->commits.count + 1);
	if (!result)
		result = oidset_add(&notes->commits, &id, &number);
	if (result < 0)
		return result;
	notes->blobs[number] = file->new.id;
	return 0;
}

int notes_load(struct notes *out, secvc_store *repo)
{
	struct oid tree;
	int error = revision_resolve_as(&tree, repo, NOTES_REF, TYPE_TREE);

	*out = (struct notes){ 0 };
	if (error)
		return error == SECVC_ENOTFOUND || error == SECVC_EINVAL ? 0 : error;
	return treediff_each(repo, NULL, &tree, NULL, add_note, out);
}

int notes_read(struct content *out, const struct notes *notes, secvc_store *repo,
               const struct oid *commit)
{
	uint32_t number = oidset_find(&notes->commits, commit);

	*out = (struct content){ 0 };
	if (number == OIDSET_NONE)
		return 0;
	return object_read(out, repo, &notes->blobs[number], COMPARED_SIZE_MAX);
}

void notes_release(struct notes *notes)
{
	oidset_release(&notes->commits);
	free(notes->blobs);
}
