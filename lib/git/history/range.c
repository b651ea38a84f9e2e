#include "git/history/range.h"

#include <sys/stat.h>

#include "git/ancestry.h"
#include "git/display.h"
#include "git/revision.h"

#define REF_GROUPS (SECVC_QUERY_ALL | SECVC_QUERY_BRANCHES | SECVC_QUERY_TAGS | SECVC_QUERY_REMOTES)

static int add_tip(struct range *range, const struct oid *id, const char *word, bool excluded)
{
	int error = ARRAY_RESERVE(range->tips, range->capacity, range->count + 1);

	if (!error)
		range->tips[range->count++] = (struct tip){ *id, word, excluded };
	return error;
}

/* An end of a range that is left out is HEAD. */
static int resolve_span(struct oid *out, secvc_store *repo, struct span name)
{
	char *copy = name.size ? mem_dup(name.data, name.size) : mem_strdup("HEAD");
	int error = copy ? revision_resolve(out, repo, copy) : SECVC_ENOMEM;

	free(copy);
	return error;
}

static int exclude_merge_bases(struct range *range, secvc_store *repo, struct oid a, struct oid b,
                               const char *word)
{
	struct oidset bases = { 0 };
	int error = object_peel(&a, repo, TYPE_COMMIT);

	if (!error)
		error = object_peel(&b, repo, TYPE_COMMIT);
	if (!error)
		error = ancestry_merge_bases(&bases, repo, &a, &b);
	for (size_t i = 0; !error && i < bases.count; i++)
		error = add_tip(range, &bases.ids[i], word, true);
	oidset_release(&bases);
	range->symmetric = true;
	return error;
}

/* A..B and A...B */
static int add_interval(struct range *range, secvc_store *repo, const char *word, const char *dots)
{
	bool symmetric = dots[2] == '.';
	struct oid a, b;
	int error = resolve_span(&a, repo, span_between(word, dots));

	if (!error)
		error = resolve_span(&b, repo, span_of(dots + 2 + symmetric));
	if (!error && symmetric)
		error = exclude_merge_bases(range, repo, a, b, word);
	if (!error)
		error = add_tip(range, &a, word, !symmetric);
	return error ? error : add_tip(range, &b, word, false);
}

/* A^@ is the parents of A, and A^! is A without them. */
static int add_parents(struct range *range, secvc_store *repo, const char *word, const char *suffix)
{
	struct ancestry ancestry = { .repo = repo };
	bool excluded = suffix[1] == '!';
	struct commit *commit;
	struct oid id;
	int error = resolve_span(&id, repo, span_between(word, suffix));

	if (!error)
		error = object_peel(&id, repo, TYPE_COMMIT);
	if (!error)
		error = ancestry_find(&commit, &ancestry, &id);
	if (!error)
		error = ancestry_load(&ancestry, commit);
	for (size_t i = 0; !error && i < commit->parent_count; i++)
		error = add_tip(range, &commit->parents[i]->id, word, excluded);
	ancestry_release(&ancestry);
	return error || !excluded ? error : add_tip(range, &id, word, false);
}

static int add_word(struct range *range, secvc_store *repo, const char *word)
{
	const char *dots = strstr(word, ".."), *caret = strrchr(word, '^');
	bool excluded = *word == '^';
	struct oid id;
	int error;

	if (dots && strcmp(word, "..") != 0) {
		error = add_interval(range, repo, word, dots);
		/* The dots may belong to a path, as in HEAD:../README. */
		if (error != SECVC_ENOTFOUND || !strchr(word, ':'))
			return error;
	}
	if (caret && caret > word && (!strcmp(caret, "^!") || !strcmp(caret, "^@")))
		return add_parents(range, repo, word, caret);
	error = revision_resolve(&id, repo, word + excluded);
	return error ? error : add_tip(range, &id, word, excluded);
}

static int add_refs(struct range *range, secvc_store *repo, const char *prefix)
{
	const struct refs *refs;
	int error = repo_refs(&refs, repo);

	for (size_t i = 0; !error && i < refs->count; i++) {
		const char *name = refs->items[i].name;
		const struct ref *direct = refs_follow(refs, name);

		if (direct && !strncmp(name, prefix, strlen(prefix)))
			error = add_tip(range, &direct->id, name, false);
	}
	return error;
}

static int add_ref_groups(struct range *range, secvc_store *repo, uint32_t flags)
{
	int error = 0;

	if (flags & SECVC_QUERY_ALL) {
		error = add_refs(range, repo, "refs/");
		if (!error)
			error = add_word(range, repo, "HEAD");
		return error == SECVC_ENOTFOUND ? 0 : error;
	}
	if (flags & SECVC_QUERY_BRANCHES)
		error = add_refs(range, repo, "refs/heads/");
	if (!error && flags & SECVC_QUERY_TAGS)
		error = add_refs(range, repo, "refs/tags/");
	if (!error && flags & SECVC_QUERY_REMOTES)
		error = add_refs(range, repo, "refs/remotes/");
	return error;
}

/* 1 if `word` is a pattern or a path in the workspace or in HEAD, 0 if not, or an error. */
static int is_path(secvc_store *repo, const char *word)
{
	struct buf path = { 0 };
	struct file_state found = { 0 };
	struct stat status;
	struct oid tree;
	int error;

	if (strpbrk(word, "*?[") || (*word == ':' && word[1] && strchr("/!^(", word[1])) ||
	    (repo->workdir && !lstat(word, &status)))
		return 1;
	error = path_from_top(&path, repo->workdir, word);
	if (!error)
		error = revision_resolve_as(&tree, repo, "HEAD", TYPE_TREE);
	if (!error)
		error = tree_find(&found, repo, &tree, buf_text(&path));
	buf_release(&path);
	if (error && error != SECVC_ENOTFOUND && error != SECVC_EINVAL)
		return error;
	return found.mode != 0;
}

/* The first of `words` has just failed as a revision, and that is the failure to report. */
static int take_as_paths(struct range *range, secvc_store *repo, const char *const *words,
                         size_t count)
{
	struct saved_error unknown = { 0 };

	error_save(&unknown, SECVC_ENOTFOUND);
	for (size_t i = 0; i < count; i++) {
		int result = is_path(repo, words[i]);

		if (result < 0)
			return result;
		if (!result && !i)
			return error_restore(&unknown);
		if (!result)
			return fail(SECVC_ENOTFOUND,
			            "there is no path '%s'; put '--' before paths that are gone",
			            words[i]);
	}
	return pathspec_parse(&range->paths, repo->workdir, words, count);
}

int range_parse(struct range *out, secvc_store *repo, const secvc_query *query)
{
	bool guess = query->flags & SECVC_QUERY_GUESS_PATHS && !query->path_count;
	int error;

	*out = (struct range){ 0 };
	error = add_ref_groups(out, repo, query->flags);
	for (size_t i = 0; !error && i < query->revision_count; i++) {
		const char *word = query->revisions[i];
		struct stat status;

		error = add_word(out, repo, word);
		if (guess && error == SECVC_ENOTFOUND)
			return take_as_paths(out, repo, query->revisions + i,
			                     query->revision_count - i);
		if (guess && !error && repo->workdir && !lstat(word, &status))
			return fail(
				SECVC_EINVAL,
				"'%s' is both a revision and a file; put '--' after revisions and "
				"before paths",
				word);
	}
	if (error)
		return error;
	return pathspec_parse(&out->paths, repo->workdir, query->paths, query->path_count);
}

int range_default_to_head(struct range *range, secvc_store *repo, const secvc_query *query)
{
	return range->count || query->flags & REF_GROUPS ? 0 : add_word(range, repo, "HEAD");
}

void range_release(struct range *range)
{
	free(range->tips);
	pathspec_release(&range->paths);
}
