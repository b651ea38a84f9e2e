#include "git/history/mailmap.h"

#include <strings.h>
#include <sys/stat.h>

#include "git/revision.h"
#include "util/file.h"

#define MAILMAP_SIZE_MAX ((size_t)64 << 20)

/* A part that a line leaves out has NULL for its data. */
struct address {
	struct span name, email;
};

struct alias {
	struct address used, proper;
};

/* Take "Name <email>" from the start of `line`. */
static bool take_address(struct address *out, struct span *line)
{
	const char *end = line->data + line->size, *open = memchr(line->data, '<', line->size);
	const char *close = open ? memchr(open, '>', (size_t)(end - open)) : NULL,
		   *name = line->data;

	*out = (struct address){ 0 };
	if (!close)
		return false;
	while (is_space(*name))
		name++;
	if (name < open)
		out->name = span_trim_end(span_between(name, open));
	out->email = span_between(open + 1, close);
	*line = span_between(close + 1, end);
	return true;
}

static int add_line(struct mailmap *mailmap, struct span line)
{
	struct alias alias;

	if (*line.data == '#' || !take_address(&alias.proper, &line) || !alias.proper.email.size)
		return 0;
	if (!take_address(&alias.used, &line)) {
		alias.used.email = alias.proper.email;
		alias.proper.email = (struct span){ 0 };
	}
	if (ARRAY_RESERVE(mailmap->aliases, mailmap->capacity, mailmap->count + 1))
		return SECVC_ENOMEM;
	mailmap->aliases[mailmap->count++] = alias;
	return 0;
}

static int compare_folded(struct span a, struct span b)
{
	if (a.size != b.size)
		return a.size < b.size ? -1 : 1;
	return a.size ? strncasecmp(a.data, b.data, a.size) : 0;
}

static int by_used(const void *a, const void *b)
{
	const struct alias *x = a, *y = b;
	int order = compare_folded(x->used.email, y->used.email);

	return order ? order : compare_folded(x->used.name, y->used.name);
}

static int by_used_then_line(const void *a, const void *b)
{
	const struct alias *x = a, *y = b;
	int order = by_used(a, b);

	return order ? order : (x->used.email.data < y->used.email.data ? -1 : 1);
}

static void overlay(struct span *name, struct span *email, const struct address *proper)
{
	if (proper->name.data)
		*name = proper->name;
	if (proper->email.data)
		*email = proper->email;
}

/* A later line for an address alone adds to an earlier one. With a name, it takes its place. */
static void merge_repeats(struct mailmap *mailmap)
{
	struct alias *aliases = mailmap->aliases;
	size_t kept = 0;

	array_sort(aliases, mailmap->count, sizeof(*aliases), by_used_then_line);
	for (size_t i = 0; i < mailmap->count; i++) {
		if (!kept || by_used(&aliases[kept - 1], &aliases[i]))
			aliases[kept++] = aliases[i];
		else if (aliases[i].used.name.data)
			aliases[kept - 1] = aliases[i];
		else
			overlay(&aliases[kept - 1].proper.name, &aliases[kept - 1].proper.email,
			        &aliases[i].proper);
	}
	mailmap->count = kept;
}

/* Like git, follow no link out of the workspace. */
static int load_from_workspace(struct buf *out, const char *workdir)
{
	char *path = mem_printf("%s/.mailmap", workdir);
	struct stat status;
	int error = path ? SECVC_ENOTFOUND : SECVC_ENOMEM;

	if (path && !lstat(path, &status))
		error = S_ISREG(status.st_mode) ? file_load(out, path, MAILMAP_SIZE_MAX) : 0;
	free(path);
	return error;
}

static int load_from_head(struct buf *out, secvc_store *repo)
{
	struct content blob;
	struct oid id;
	int error = revision_resolve(&id, repo, "HEAD:.mailmap");

	if (!error)
		error = object_read(&blob, repo, &id, MAILMAP_SIZE_MAX);
	if (error)
		return error == SECVC_ENOTFOUND ? 0 : error;
	if (blob.type == TYPE_BLOB && blob.data)
		buf_add(out, blob.data, blob.size);
	free(blob.data);
	return buf_status(out);
}

int mailmap_load(struct mailmap *out, secvc_store *repo)
{
	struct span rest;
	int error;

	*out = (struct mailmap){ 0 };
	error = repo->workdir ? load_from_workspace(&out->file, repo->workdir) : SECVC_ENOTFOUND;
	if (error == SECVC_ENOTFOUND)
		error = load_from_head(&out->file, repo);
	rest = (struct span){ (const char *)out->file.data, out->file.size };
	while (!error && rest.size)
		error = add_line(out, span_take_line(&rest));
	merge_repeats(out);
	return error;
}

void mailmap_apply(const struct mailmap *mailmap, struct person *person)
{
	struct alias key = { .used = { person->name, person->email } };
	const struct alias *found;

	if (!mailmap->count)
		return;
	found = bsearch(&key, mailmap->aliases, mailmap->count, sizeof(key), by_used);
	key.used.name = (struct span){ 0 };
	if (!found)
		found = bsearch(&key, mailmap->aliases, mailmap->count, sizeof(key), by_used);
	if (found)
		overlay(&person->name, &person->email, &found->proper);
}

void mailmap_release(struct mailmap *mailmap)
{
	buf_release(&mailmap->file);
	free(mailmap->aliases);
	*mailmap = (struct mailmap){ 0 };
}
