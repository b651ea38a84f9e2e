/* A store as a git remote: listing its refs, and sending what a git repository lacks. */
#include "git/transfer/gitdir.h"
#include "git/transfer/inbound.h"
#include "git/transfer/outbound.h"
#include "git/walk.h"
#include "secvc/transfer.h"

static int list_ref(secvc_store *repo, const struct ref *ref, const struct oid *id, bool peel,
                    int (*each)(void *payload, const secvc_ref *ref), void *payload)
{
	char hex[OID_HEX + 1], peeled_hex[OID_HEX + 1];
	secvc_ref shown = { ref->name, oid_format(hex, id), ref->target, NULL };
	struct oid peeled = *id;
	enum type type;
	int error = peel ? source_peel(&peeled, &type, &repo->source) : 0;

	if (error)
		return fail_within(error, "cannot read %s", ref->name);
	if (!oid_equal(&peeled, id))
		shown.peeled = oid_format(peeled_hex, &peeled);
	return each(payload, &shown);
}

int secvc_list_refs(secvc_store *store, uint32_t flags,
                    int (*each)(void *payload, const secvc_ref *ref), void *payload)
{
	bool for_push = flags & SECVC_LIST_FOR_PUSH;
	int error = for_push ? repo_confirm(store) : 0;
	const struct refs *refs;

	if (!error)
		error = repo_refs(&refs, store);
	for (size_t i = 0; !error && i < refs->count; i++) {
		const struct ref *ref = &refs->items[i], *end = refs_follow(refs, ref->name);

		if (end && !(for_push && !strcmp(ref->name, "HEAD")))
			error = list_ref(store, ref, &end->id, !for_push && is_tag(ref->name), each,
			                 payload);
	}
	return error;
}

static int parse_ids(struct oidset *out, const char *const *ids, size_t count)
{
	int status = 0;

	for (size_t i = 0; i < count && status >= 0; i++) {
		struct oid id;

		if (!hex_decode(id.bytes, ids[i], OID_SIZE) || ids[i][OID_HEX])
			return fail(SECVC_EINVAL, "%s is not an ID", ids[i]);
		status = oidset_add(out, &id, NULL);
	}
	return MIN(status, 0);
}

/* Git has all that its refs reach, unless it is shallow. */
static int find_known(struct oidset *out, struct gitdir *gitdir)
{
	struct refs refs = { 0 };
	int status = gitdir->shallow ? 0 : gitdir_refs(&refs, gitdir);

	for (size_t i = 0; i < refs.count && status >= 0; i++) {
		const struct ref *ref = &refs.items[i];

		if (!ref->target && gitobjects_has(&gitdir->objects, &ref->id))
			status = oidset_add(out, &ref->id, NULL);
	}
	refs_release(&refs);
	return MIN(status, 0);
}

/* Git may also have what no ref reaches, or borrow it from another repository. */
static int drop_present(struct oidset *wanted, struct gitobjects *objects)
{
	struct oidset absent = { 0 };
	int status = 0;

	for (size_t i = 0; i < wanted->count && status >= 0; i++)
		if (!gitobjects_has(objects, &wanted->ids[i]))
			status = oidset_add(&absent, &wanted->ids[i], NULL);
	oidset_release(wanted);
	*wanted = absent;
	return MIN(status, 0);
}

static int send_pack(secvc_store *repo, struct gitdir *gitdir, const struct oidset *tips,
                     const secvc_fetch_options *options)
{
	struct oidset known = { 0 }, wanted = { 0 };
	int error = find_known(&known, gitdir);
	char *keep = NULL;
	size_t reached;

	if (!error)
		error = walk_reachable(&wanted, &repo->source, tips->ids, tips->count, known.ids,
		                       known.count, &repo->monitor);
	reached = wanted.count;
	if (!error)
		error = drop_present(&wanted, &gitdir->objects);
	if (!error)
		error = outbound_write(options->kept ? &keep : NULL, repo,
		                       gitdir->objects.directories[0], &wanted);
	if (keep && options->kept)
		options->kept(options->payload, keep, !known.count && wanted.count == reached);
	free(keep);
	oidset_release(&known);
	oidset_release(&wanted);
	return error;
}

int secvc_fetch(secvc_store *store, const char *git_dir, const char *const *ids, size_t count,
                const secvc_fetch_options *options)
{
	struct gitdir *gitdir = NULL;
	struct oidset tips = { 0 };
	secvc_fetch_options own;
	int error = options_adopt(&own, sizeof(own), options);

	if (!error)
		error = parse_ids(&tips, ids, count);
	if (!error)
		error = gitdir_open(&gitdir, git_dir, GITDIR_FROM_GIT);
	if (!error)
		error = send_pack(store, gitdir, &tips, &own);
	gitdir_close(gitdir);
	oidset_release(&tips);
	return error ? fail_within(error, "cannot fetch") : 0;
}
