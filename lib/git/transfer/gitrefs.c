/*
 * The refs of a git repository. libgit2's iterator passes over a ref that it cannot read, and then
 * shows an older packed value in its place; a copy that people trust must not.
 */
#include "git/transfer/gitdir.h"

#include <ctype.h>
#include <errno.h>
#include <fts.h>
#include <git2.h>
#include <unistd.h>

#include "util/file.h"

#define LOOSE_SIZE_MAX ((size_t)2 * REF_NAME_MAX)
#define PACKED_SIZE_MAX ((size_t)1 << 31)

static int fail_broken(const char *name, const char *path)
{
	return fail(SECVC_ECORRUPT,
	            "the ref %s is broken\nthe git repository is damaged: correct or delete %s",
	            name, path);
}

static bool parse_loose(struct ref *ref, char *text)
{
	size_t length = strlen(text);

	while (length && isspace((unsigned char)text[length - 1]))
		text[--length] = '\0';
	if (!strncmp(text, "ref:", 4)) {
		ref->target = text + 4 + strspn(text + 4, " \t");
		return ref_name_is_valid(ref->target);
	}
	return hex_decode(ref->id.bytes, text, OID_SIZE) && ref_exists(ref) &&
	       (!text[OID_HEX] || isspace((unsigned char)text[OID_HEX]));
}

/* core.preferSymlinkRefs makes a symbolic ref a link. */
static bool read_link(struct ref *ref, char *target, const char *path)
{
	ssize_t length = readlink(path, target, REF_NAME_MAX);

	target[MAX(length, 0)] = '\0';
	if (!strncmp(target, "refs/", 5) && ref_name_is_valid(target))
		ref->target = target;
	return ref->target;
}

static int add_loose(struct refs *out, char *path, size_t name_offset)
{
	struct ref ref = { .name = path + name_offset };
	char target[REF_NAME_MAX + 1];
	struct buf text = { 0 };
	int error = 0;

	if (!read_link(&ref, target, path)) {
		error = file_load(&text, path, LOOSE_SIZE_MAX);
		buf_text(&text);
		if (error == SECVC_ELIMIT || (!error && !parse_loose(&ref, (char *)text.data)))
			error = fail_broken(ref.name, path);
	}
	if (!error && !ref_name_is_valid(ref.name))
		error = fail_broken(ref.name, path);
	if (!error)
		error = refs_add(out, &ref);
	buf_release(&text);
	return error;
}

static bool is_private(const char *name)
{
	return !strncmp(name, "refs/bisect/", 12) || !strncmp(name, "refs/worktree/", 14) ||
	       !strncmp(name, "refs/rewritten/", 15);
}

/* Git takes neither for a ref: a lock, or what a file manager has left. */
static bool is_ignored(const char *file)
{
	const char *suffix = strrchr(file, '.');

	return *file == '.' || (suffix && !strcmp(suffix, ".lock"));
}

/* Add the loose refs that are private to the work tree, or else those that are not. */
static int add_directory(struct refs *out, const struct gitdir *gitdir, bool private)
{
	const char *directory = private ? gitdir->path : gitdir->common;
	char *roots[] = { mem_printf("%s/refs", directory), NULL };
	FTS *tree = *roots ? fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, NULL) : NULL;
	size_t name_offset = strlen(directory) + 1;
	int error = tree ? 0 : fail_memory();

	while (!error) {
		FTSENT *entry = fts_read(tree);

		if (!entry) {
			error = errno ? fail_errno("cannot list %s", *roots) : 0;
			break;
		}
		errno = entry->fts_errno;
		if (is_ignored(entry->fts_name))
			fts_set(tree, entry, FTS_SKIP);
		else if (errno && errno != ENOENT)
			error = fail_errno("cannot read %s", entry->fts_path);
		else if ((entry->fts_info == FTS_F || entry->fts_info == FTS_SLNONE) &&
		         is_private(entry->fts_path + name_offset) == private)
			error = add_loose(out, entry->fts_path, name_offset);
		/* A file that has gone was just deleted or packed. */
		if (error == SECVC_ENOTFOUND || (error == SECVC_ECORRUPT && gitdir->from_git))
			error = 0;
	}
	if (tree)
		fts_close(tree);
	free(*roots);
	return error;
}

static int parse_packed(struct refs *out, struct buf *text, const char *path)
{
	char *line = (char *)text->data, *end = line + text->size;
	int error = 0;

	for (char *newline; line < end && !error; line = newline + 1) {
		struct ref ref = { 0 };

		newline = memchr(line, '\n', (size_t)(end - line));
		if (!newline)
			return fail_broken("on the last line", path);
		*newline = '\0';
		if (newline > line && newline[-1] == '\r')
			newline[-1] = '\0';
		if (*line == '#' || *line == '^')
			continue;
		if (!hex_decode(ref.id.bytes, line, OID_SIZE) || line[OID_HEX] != ' ')
			return fail_broken(line, path);
		ref.name = line + OID_HEX + 1;
		if (!ref_exists(&ref) || !ref_name_is_valid(ref.name))
			return fail_broken(ref.name, path);
		error = refs_add(out, &ref);
	}
	refs_sort(out);
	for (size_t i = 1; i < out->count && !error; i++)
		if (!strcmp(out->items[i - 1].name, out->items[i].name))
			error = fail_broken(out->items[i].name, path);
	return error;
}

static int add_packed(struct refs *out, const char *directory)
{
	char *path = mem_printf("%s/packed-refs", directory);
	struct buf text = { 0 };
	int error = path ? file_load(&text, path, PACKED_SIZE_MAX) : SECVC_ENOMEM;

	if (!error)
		error = parse_packed(out, &text, path);
	buf_release(&text);
	free(path);
	return error == SECVC_ENOTFOUND ? 0 : error;
}

int gitdir_refs(struct refs *out, const struct gitdir *gitdir)
{
	char *head = mem_printf("%s/HEAD", gitdir->path);
	struct refs loose = { 0 }, packed = { 0 };
	int error = head ? add_loose(&loose, head, strlen(gitdir->path) + 1) : SECVC_ENOMEM;

	/* Loose refs first: git packs a ref before it deletes the file. */
	if (!error)
		error = add_directory(&loose, gitdir, false);
	if (!error)
		error = add_directory(&loose, gitdir, true);
	if (!error)
		error = add_packed(&packed, gitdir->common);
	refs_sort(&loose);
	if (!error)
		error = refs_overlay(out, &packed, &loose, false);
	refs_release(&loose);
	refs_release(&packed);
	free(head);
	return error;
}

int gitdir_resolve(struct oid *out, const struct gitdir *gitdir, const struct refs *refs,
                   const char *revision)
{
	const struct ref *ref = refs_follow(refs, revision);
	git_repository *git = NULL;
	git_object *object = NULL;
	int error = 0;

	if (ref) {
		*out = ref->id;
		return 0;
	}
	if (hex_decode(out->bytes, revision, OID_SIZE) && !revision[OID_HEX])
		return 0;
	if (git_repository_open_bare(&git, gitdir->path) ||
	    git_revparse_single(&object, git, revision))
		error = fail(SECVC_ENOTFOUND, "cannot resolve %s: %s", revision, libgit2_message());
	else
		memcpy(out, git_object_id(object)->id, OID_SIZE);
	git_object_free(object);
	git_repository_free(git);
	return error;
}
