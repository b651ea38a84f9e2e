#include "git/work/names.h"

#include <time.h>

#include "git/change.h"
#include "git/head.h"
#include "git/revision.h"
#include "git/walk.h"
#include "git/work/signature.h"
#include "secvc/workspace.h"

static const char *kind_of(const char *prefix)
{
	return strcmp(prefix, TAG_PREFIX) ? "branch" : "tag";
}

int name_in_full(char **out, const char *prefix, const char *name)
{
	char *full = mem_printf("%s%s", prefix, name);

	if (!full)
		return SECVC_ENOMEM;
	if (*name == '-' || !strcmp(name, "HEAD") || !ref_name_is_valid(full)) {
		free(full);
		return fail(SECVC_EINVAL, "'%s' is not a valid name for a %s", name,
		            kind_of(prefix));
	}
	*out = full;
	return 0;
}

int secvc_head(secvc_store *store, int (*each)(void *payload, const secvc_ref *head), void *payload)
{
	struct ref head = { 0 };
	const struct refs *refs;
	char hex[OID_HEX + 1];
	int error = repo_refs(&refs, store);

	if (!error)
		error = head_read(&head, store);
	if (!error) {
		const struct ref *direct = head.target ? refs_follow(refs, head.target) : &head;
		secvc_ref told = { "HEAD", direct ? oid_format(hex, &direct->id) : NULL,
			           head.target, NULL };

		error = each(payload, &told);
	}
	free(head.target);
	return error;
}

struct naming {
	secvc_store *repo;
	secvc_name_options options;
	const char *name;
	struct ref ref;  /* what is to be */
	struct ref head; /* the workspace's */
	struct buf annotation;
	/* Set by look_up(). */
	const struct refs *refs;
	const struct ref *old;
};

static int naming_begin(struct naming *out, secvc_store *repo, const char *prefix, const char *name,
                        const secvc_name_options *options)
{
	int error;

	*out = (struct naming){ .repo = repo, .name = name };
	error = options_adopt(&out->options, sizeof(out->options), options);
	if (!out->options.revision)
		out->options.revision = "HEAD";
	if (!error)
		error = name_in_full(&out->ref.name, prefix, name);
	return error ? error : head_read(&out->head, repo);
}

/* Publish what `build` describes, unless there has been an `error`. */
static int naming_end(struct naming *naming, int (*build)(struct change *, void *), int error)
{
	if (!error)
		error = change_run(naming->repo, build, naming);
	free(naming->ref.name);
	free(naming->head.target);
	buf_release(&naming->annotation);
	return error;
}

static int look_up(struct naming *naming)
{
	int error = repo_refs(&naming->refs, naming->repo);

	naming->old = error ? NULL : refs_find(naming->refs, naming->ref.name);
	if (!ref_exists(naming->old))
		naming->old = NULL;
	return error;
}

static bool is_current(const struct naming *naming)
{
	return naming->repo->workdir && naming->head.target &&
	       !strcmp(naming->head.target, naming->ref.name);
}

static int build_creation(struct change *change, void *payload)
{
	struct naming *naming = payload;
	bool tag = !strncmp(naming->ref.name, TAG_PREFIX, strlen(TAG_PREFIX));
	int error = look_up(naming);

	if (error)
		return error;
	if (naming->old && !naming->options.force)
		return fail(SECVC_EEXISTS, "the %s '%s' exists already", tag ? "tag" : "branch",
		            naming->name);
	if (naming->old && is_current(naming))
		return fail(SECVC_EREFUSED, "cannot move the branch '%s': check out another first",
		            naming->name);
	if (naming->annotation.size)
		error = change_add(&naming->ref.id, change, TYPE_TAG, naming->annotation.data,
		                   naming->annotation.size, NULL);
	if (error || ref_same(naming->old, &naming->ref))
		return error;
	return change_ref(change, &naming->ref, REF_EXPECT | (naming->old ? REF_REWIND : 0));
}

int secvc_branch_create(secvc_store *store, const char *name, const secvc_name_options *options)
{
	struct naming naming;
	int error = naming_begin(&naming, store, BRANCH_PREFIX, name, options);

	if (!error)
		error = revision_resolve_as(&naming.ref.id, store, naming.options.revision,
		                            TYPE_COMMIT);
	return naming_end(&naming, build_creation, error);
}

static int annotate(struct naming *naming)
{
	struct buf *text = &naming->annotation;
	struct gitconfig config;
	enum type type = TYPE_NONE;
	int error = gitconfig_load(&config, naming->repo);

	if (!error)
		error = object_type(&type, naming->repo, &naming->ref.id);
	if (!error) {
		buf_printf(text, "object %s\ntype %s\ntag %s\ntagger ", oid_hex(&naming->ref.id),
		           type_name(type), naming->name);
		error = signature_add(text, &config, ROLE_COMMITTER, time(NULL));
		buf_add_text(text, "\n\n");
		message_tidy(text, naming->options.message, message_comment_mark(&config));
	}
	gitconfig_release(&config);
	return error ? error : buf_status(text);
}

int secvc_tag_create(secvc_store *store, const char *name, const secvc_name_options *options)
{
	struct naming naming;
	int error = naming_begin(&naming, store, TAG_PREFIX, name, options);

	if (!error)
		error = revision_resolve(&naming.ref.id, store, naming.options.revision);
	if (!error && naming.options.message)
		error = annotate(&naming);
	if (!error && !naming.options.message)
		error = object_type(&(enum type){ TYPE_NONE }, store, &naming.ref.id);
	return naming_end(&naming, build_creation, error);
}

static int check_merged(const struct naming *naming)
{
	const struct ref *head = &naming->head;
	int merged = 0;

	if (head->target)
		head = refs_follow(naming->refs, head->target);
	if (head)
		merged = walk_is_ancestor(&naming->repo->source, &naming->old->id, &head->id);
	if (!merged)
		return fail(
			SECVC_EREFUSED,
			"the branch '%s' has commits that HEAD lacks; to delete it all the same, "
			"use -D",
			naming->name);
	return MIN(merged, 0);
}

/* A store's HEAD that named the deleted branch follows the workspace's. */
static int build_branch_deletion(struct change *change, void *payload)
{
	struct naming *naming = payload;
	const struct ref *head;
	int error = look_up(naming);

	if (error)
		return error;
	if (!naming->old)
		return fail(SECVC_ENOTFOUND, "there is no branch '%s'", naming->name);
	if (is_current(naming))
		return fail(SECVC_EREFUSED,
		            "cannot delete the branch '%s': check out another first", naming->name);
	if (!naming->options.force && !naming->old->target)
		error = check_merged(naming);
	head = refs_find(naming->refs, "HEAD");
	if (!error && head && head->target && !strcmp(head->target, naming->ref.name) &&
	    naming->head.target)
		error = change_ref(
			change, &(struct ref){ .name = head->name, .target = naming->head.target },
			0);
	return error ? error : change_ref(change, &naming->ref, REF_EXPECT | REF_REWIND);
}

int secvc_branch_delete(secvc_store *store, const char *name, const secvc_name_options *options)
{
	struct naming naming;
	int error = naming_begin(&naming, store, BRANCH_PREFIX, name, options);

	return naming_end(&naming, build_branch_deletion, error);
}

static int build_tag_deletion(struct change *change, void *payload)
{
	struct naming *naming = payload;
	int error = look_up(naming);

	if (!error && !naming->old)
		return fail(SECVC_ENOTFOUND, "there is no tag '%s'", naming->name);
	return error ? error : change_ref(change, &naming->ref, REF_EXPECT | REF_REWIND);
}

int secvc_tag_delete(secvc_store *store, const char *name)
{
	struct naming naming;
	int error = naming_begin(&naming, store, TAG_PREFIX, name, NULL);

	return naming_end(&naming, build_tag_deletion, error);
}
