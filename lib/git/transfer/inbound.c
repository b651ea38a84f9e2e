#include "git/transfer/inbound.h"

#include "git/parse.h"
#include "git/walk.h"

#define LFS_POINTER_START "version https://git-lfs.github.com/spec/"
#define LFS_POINTER_MAX 1024
#define ATTEMPTS_MAX 32
#define TAG_DEPTH_MAX 65536

int source_type(enum type *out, struct source *source, const struct oid *id)
{
	struct content content;
	int error = source->read(&content, source, 0, id, 0);

	if (error)
		return error;
	*out = content.type;
	free(content.data);
	return 0;
}

int source_peel(struct oid *id, enum type *type, struct source *source)
{
	for (size_t depth = 0; depth < TAG_DEPTH_MAX; depth++) {
		struct content content;
		int error = source->read(&content, source, 0, id, 0);

		if (error)
			return error;
		*type = content.type;
		if (content.type == TYPE_TAG)
			error = tag_parse(id, type, content.data, (size_t)content.size);
		free(content.data);
		if (error || *type != TYPE_TAG)
			return error;
	}
	return fail(SECVC_ELIMIT, "tags are nested more than %d deep", TAG_DEPTH_MAX);
}

int inbound_judge(enum move *out, struct gitdir *gitdir, const struct oid *from,
                  const struct oid *to)
{
	struct source *source = gitdir_source(gitdir);
	enum type old_type, new_type;
	int status;

	*out = MOVE_FROM_UNSEEN;
	if (!gitobjects_has(&gitdir->objects, from))
		return 0;
	*out = MOVE_NOT_COMMITS;
	status = source_type(&old_type, source, from);
	if (!status)
		status = source_type(&new_type, source, to);
	if (status || old_type != TYPE_COMMIT || new_type != TYPE_COMMIT)
		return status;
	status = walk_is_ancestor(source, from, to);
	*out = status > 0 ? MOVE_FORWARD : MOVE_REWIND;
	/* Where a shallow history ends, nothing shows that the move is a fast-forward. */
	return status == SECVC_ENOTFOUND && gitdir->shallow ? 0 : MIN(status, 0);
}

const char *inbound_default_branch(const struct refs *refs, const char *preferred)
{
	const char *const choices[] = { BRANCH_PREFIX "main", preferred, BRANCH_PREFIX "master" };

	for (size_t i = 0; i < ARRAY_SIZE(choices); i++)
		if (choices[i] && is_branch(choices[i]) && refs_follow(refs, choices[i]))
			return refs_find(refs, choices[i])->name;
	for (size_t i = 0; i < refs->count; i++)
		if (is_branch(refs->items[i].name) && refs_follow(refs, refs->items[i].name))
			return refs->items[i].name;
	return NULL;
}

int inbound_publish(secvc_store *repo, int (*build)(struct change *change, void *payload),
                    void *payload)
{
	int error = SECVC_EMOVED;

	for (size_t attempt = 0; attempt < ATTEMPTS_MAX && error == SECVC_EMOVED; attempt++) {
		error = repo_confirm(repo);
		if (!error)
			error = change_run(repo, build, payload);
	}
	return error;
}

static bool is_lfs_pointer(const struct content *content)
{
	const char *text = (const char *)content->data;

	return content->type == TYPE_BLOB && text && content->size < LFS_POINTER_MAX &&
	       !strncmp(text, LFS_POINTER_START, strlen(LFS_POINTER_START)) &&
	       strstr(text, "\noid ");
}

static int watched_read(struct content *out, struct source *source, uint32_t worker,
                        const struct oid *id, uint64_t limit)
{
	struct inbound *inbound = (struct inbound *)source;
	struct source *inner = gitdir_source(inbound->gitdir);
	int error = inner->read(out, inner, worker, id, MAX(limit, LFS_POINTER_MAX));

	if (error)
		return error;
	if (is_lfs_pointer(out))
		inbound->saw_lfs = true;
	if (out->type == TYPE_BLOB && out->size > limit) {
		free(out->data);
		out->data = NULL;
	}
	return 0;
}

static int watched_stream(struct source *source, uint32_t worker, const struct oid *id,
                          secvc_sink sink, void *payload)
{
	struct source *inner = gitdir_source(((struct inbound *)source)->gitdir);

	return inner->stream(inner, worker, id, sink, payload);
}

void inbound_init(struct inbound *inbound, struct gitdir *gitdir)
{
	*inbound = (struct inbound){ .source = { watched_read, watched_stream }, .gitdir = gitdir };
}

int inbound_copy(struct inbound *inbound, struct change *change, const struct oid *latest,
                 const struct refs *refs)
{
	struct oidset tips = { 0 };
	int status = latest ? oidset_add(&tips, latest, NULL) : 0;

	for (size_t i = 0; i < refs->count && status >= 0; i++)
		if (!oid_is_zero(&refs->items[i].id))
			status = oidset_add(&tips, &refs->items[i].id, NULL);
	if (status >= 0 && tips.count)
		status = change_copy(change, &inbound->source, tips.ids, tips.count);
	/* A wrong ID or a bad link is found by the copy, which does not know where it came from. */
	if (status == SECVC_ECORRUPT && !strstr(secvc_error(), "fsck"))
		error_append("\n`git fsck --full` shows if the git repository is damaged, and "
		             "`secvc fsck` if the store is");
	oidset_release(&tips);
	return MIN(status, 0);
}

void inbound_warn(const struct inbound *inbound, struct monitor *monitor)
{
	if (inbound->saw_lfs)
		monitor_warn(
			monitor,
			"this history holds Git LFS pointers: they are stored, but the content "
			"that they point to is not\nto store that too, run `git lfs migrate "
			"export --everything --include='*'` first, which changes the IDs");
}
