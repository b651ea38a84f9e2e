#include "git/revision.h"

#include <ctype.h>
#include <git2.h>
#include <stdio.h>

#include "git/head.h"
#include "git/pathspec.h"

#define SHORT_ID_MIN 4
#define RIVALS_MAX 64

static int unknown(const char *text)
{
	return fail(SECVC_ENOTFOUND, "'%s' is no branch, tag or ID in this store", text);
}

const struct ref *revision_find_ref(const struct refs *refs, const char *name)
{
	static const char *const places[][2] = { { "", "" },
		                                 { "refs/", "" },
		                                 { "refs/tags/", "" },
		                                 { "refs/heads/", "" },
		                                 { "refs/remotes/", "" },
		                                 { "refs/remotes/", "/HEAD" } };
	char full[REF_NAME_MAX + 1];

	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		int length =
			snprintf(full, sizeof(full), "%s%s%s", places[i][0], name, places[i][1]);

		if (length < (int)sizeof(full) && refs_follow(refs, full))
			return refs_find(refs, full);
	}
	return NULL;
}

static int resolve_head(struct oid *out, secvc_store *repo, const struct refs *refs)
{
	const struct ref *direct;
	struct ref head;
	int error = head_read(&head, repo);

	if (error)
		return error;
	direct = head.target ? refs_follow(refs, head.target) : &head;
	if (direct)
		*out = direct->id;
	else
		error = fail(SECVC_ENOTFOUND, "the current branch '%s' has no commits yet",
		             head.target + (strncmp(head.target, "refs/heads/", 11) ? 0 : 11));
	free(head.target);
	return error;
}

static int fail_libgit2(int code, const char *text)
{
	const git_error *last = git_error_last();

	if (code == GIT_ENOTFOUND)
		return fail(SECVC_ENOTFOUND, "'%s' names nothing in this store", text);
	return fail(code == GIT_EINVALIDSPEC ? SECVC_ENOTFOUND : SECVC_EIO,
	            "cannot resolve '%s': %s", text, last ? last->message : "unknown error");
}

static int resolve_with_libgit2(struct oid *out, secvc_store *repo, const char *text)
{
	git_repository *git;
	git_object *object;
	int error = secvc_repository(&git, repo);

	if (error)
		return error;
	error = git_revparse_single(&object, git, text);
	if (error)
		return fail_libgit2(error, text);
	memcpy(out->bytes, git_object_id(object)->id, OID_SIZE);
	git_object_free(object);
	return 0;
}

/* Among git objects that share a short ID, users mean the commit. */
static int resolve_short_id(struct oid *out, secvc_store *repo, const char *hex)
{
	char padded[OID_HEX];
	struct oid prefix, found[RIVALS_MAX];
	int count, commits = 0;

	for (size_t i = 0, digits = strlen(hex); i < OID_HEX; i++)
		padded[i] = i < digits ? hex[i] : '0';
	hex_decode(prefix.bytes, padded, OID_SIZE);
	count = repo_find_prefix(found, RIVALS_MAX, repo, &prefix, strlen(hex));
	if (count <= 0)
		return count ? count : unknown(hex);
	*out = *found;
	for (int i = 0; count > 1 && i < count; i++) {
		struct oid peeled = found[i];
		int error = object_peel(&peeled, repo, TYPE_COMMIT);

		if (error && error != SECVC_EINVAL)
			return error;
		if (!error && !commits++)
			*out = found[i];
	}
	if (count == 1 || (commits == 1 && count < RIVALS_MAX))
		return 0;
	return fail(SECVC_EINVAL, "the short ID '%s' is ambiguous; give more digits", hex);
}

static bool is_short_id(const char *text)
{
	size_t digits = strspn(text, "0123456789abcdefABCDEF");

	return !text[digits] && digits >= SHORT_ID_MIN && digits <= OID_HEX;
}

/* A revision without its suffixes. */
static int resolve_name(struct oid *out, secvc_store *repo, const char *name)
{
	const char *described = strrchr(name, '-');
	const struct refs *refs;
	const struct ref *ref;
	int error;

	if (strlen(name) == OID_HEX && hex_decode(out->bytes, name, OID_SIZE))
		return 0;
	error = repo_refs(&refs, repo);
	if (error)
		return error;
	if (!strcmp(name, "HEAD") || !strcmp(name, "@"))
		return resolve_head(out, repo, refs);
	ref = revision_find_ref(refs, name);
	if (ref) {
		*out = refs_follow(refs, ref->name)->id;
		return 0;
	}
	if (strstr(name, "@{"))
		return fail(SECVC_ENOTFOUND,
		            "'%s' needs a reflog or an upstream, and a store keeps neither", name);
	if (is_short_id(name))
		return resolve_short_id(out, repo, name);
	if (described && described[1] == 'g' && is_short_id(described + 2))
		return resolve_short_id(out, repo, described + 2);
	return unknown(name);
}

static int go_to_parent(struct oid *id, secvc_store *repo, uint64_t number)
{
	struct commit_links links;
	struct content commit;
	int error = object_read_as(&commit, repo, id, TYPE_COMMIT);

	if (!error)
		error = commit_parse(&links, commit.data, commit.size);
	if (!error && number > links.parent_count)
		error = fail(SECVC_ENOTFOUND, "commit %s has %s", oid_hex(id),
		             links.parent_count ? "fewer parents than that" : "no parent");
	if (!error)
		commit_parent(id, &links, (size_t)number - 1);
	free(commit.data);
	return error;
}

/* ^N and ~N */
static int follow_parents(struct oid *id, secvc_store *repo, const char **suffix)
{
	char kind = *(*suffix)++, *end;
	uint64_t number = 1;
	int error = object_peel(id, repo, TYPE_COMMIT);

	if (isdigit((uint8_t) * *suffix)) {
		number = strtoull(*suffix, &end, 10);
		*suffix = end;
	}
	if (kind == '^')
		return error || !number ? error : go_to_parent(id, repo, number);
	for (; !error && number; number--)
		error = go_to_parent(id, repo, 1);
	return error;
}

/* ^{WORD} */
static int follow_braces(struct oid *id, secvc_store *repo, const char *word)
{
	enum type type;
	char *search;
	int error;

	if (!*word)
		return object_peel(id, repo, TYPE_NONE);
	if (!strcmp(word, "object"))
		return object_type(&type, repo, id);
	for (type = TYPE_COMMIT; type <= TYPE_TAG; type++)
		if (!strcmp(word, type_name(type)))
			return object_peel(id, repo, type);
	if (*word != '/')
		return fail(SECVC_ENOTFOUND, "'%s' is no type of git object", word);
	search = mem_printf("%s^{%s}", oid_hex(id), word);
	error = search ? resolve_with_libgit2(id, repo, search) : SECVC_ENOMEM;
	free(search);
	return error;
}

/* The first byte that is one of `bytes` and outside braces, or the NUL. */
static const char *find_outside_braces(const char *text, const char *bytes)
{
	for (size_t depth = 0; *text; text++) {
		if (*text == '{')
			depth++;
		else if (*text == '}' && depth)
			depth--;
		if (!depth && strchr(bytes, *text))
			break;
	}
	return text;
}

static int follow_suffix(struct oid *id, secvc_store *repo, const char **suffix)
{
	const char *close;
	char *word;
	int error;

	if (**suffix != '^' && **suffix != '~')
		return fail(SECVC_ENOTFOUND, "'%s' makes no sense at its end", *suffix);
	if (strncmp(*suffix, "^{", 2) != 0)
		return follow_parents(id, repo, suffix);
	close = find_outside_braces(*suffix, "}");
	if (!*close)
		return fail(SECVC_ENOTFOUND, "a '}' is missing");
	word = mem_dup(*suffix + 2, (size_t)(close - *suffix - 2));
	error = word ? follow_braces(id, repo, word) : SECVC_ENOMEM;
	free(word);
	*suffix = close + 1;
	return error;
}

static int follow_path(struct oid *id, secvc_store *repo, const char *path)
{
	struct buf from_top = { 0 };
	struct file_state found;
	int error = object_peel(id, repo, TYPE_TREE);

	if (!error && (!strncmp(path, "./", 2) || !strncmp(path, "../", 3))) {
		error = path_from_top(&from_top, repo->workdir, path);
		path = buf_text(&from_top);
	}
	if (!error)
		error = tree_find(&found, repo, id, path);
	if (!error && !found.mode)
		error = fail(SECVC_ENOTFOUND, "that revision has no path '%s'", path);
	if (!error)
		*id = found.id;
	buf_release(&from_top);
	return error;
}

int revision_resolve(struct oid *out, secvc_store *repo, const char *text)
{
	const char *rest = find_outside_braces(text, "^~:");
	char *name;
	int error;

	if (!strncmp(text, ":/", 2) && text[2])
		return resolve_with_libgit2(out, repo, text);
	if (*text == ':')
		return fail(SECVC_ENOTFOUND, "there is no staging area; try 'HEAD%s'", text);
	name = mem_dup(text, (size_t)(rest - text));
	error = name ? resolve_name(out, repo, name) : SECVC_ENOMEM;
	free(name);
	if (error)
		return error;
	while (!error && *rest && *rest != ':')
		error = follow_suffix(out, repo, &rest);
	if (!error && *rest)
		error = follow_path(out, repo, rest + 1);
	return error ? fail_within(error, "cannot resolve '%s'", text) : 0;
}

int revision_resolve_as(struct oid *out, secvc_store *repo, const char *text, enum type type)
{
	int error = revision_resolve(out, repo, text);

	if (error)
		return error;
	error = object_peel(out, repo, type);
	return error ? fail_within(error, "cannot resolve '%s'", text) : 0;
}
