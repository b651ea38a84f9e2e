#include "git/care/gc.h"

#include <time.h>

#include "git/copy.h"
#include "git/describe.h"
#include "git/head.h"
#include "git/settings.h"
#include "git/work/workstate.h"
#include "secvc/care.h"
#include "store/lock.h"
#include "store/sweep.h"
#include "store/transaction.h"
#include "util/system.h"

#define GRACE_SECONDS (UINT64_C(14) * 24 * 3600)
#define ROUNDS_MAX 64

struct rewrite {
	secvc_store *repo;
	struct state *first;  /* the state that the rewrite began with */
	struct state *source; /* the latest that it has caught up with */
	uint64_t cutoff;      /* kept commits from before this time are let go */
	struct manifest target;
	struct transaction transaction;
	struct buf copied; /* tips */
	const struct reader *verifying;
	bool behind;
};

/* The files in the workspace came from a commit that it will want to compare them with. */
static int add_workspace_tips(struct buf *tips, secvc_store *repo)
{
	struct ref head = { 0 };
	struct base base = { 0 };
	int result = 0;

	if (repo->metadir &&
	    (head_read(&head, repo) == SECVC_ENOMEM || base_load(&base, repo) == SECVC_ENOMEM))
		result = SECVC_ENOMEM;
	for (size_t i = 0; i < 3 + base.unfinished_count && result >= 0; i++) {
		const struct oid *named[] = { &head.id, &base.current.commit,
			                      &base.proposed.commit };
		const struct oid *id = i < 3 ? named[i] : &base.unfinished[i - 3];

		result = oid_is_zero(id) ? 0 : repo_has(repo, id);
		if (result > 0)
			buf_add(tips, id, OID_SIZE);
	}
	free(head.target);
	return MIN(result, 0);
}

static int add_head_tip(struct buf *tips, secvc_store *repo, const struct refs *refs)
{
	struct ref head;
	const struct ref *tip;
	int error = head_read(&head, repo);

	tip = !error && head.target ? refs_follow(refs, head.target) : NULL;
	if (!tip)
		tip = refs_follow(refs, "HEAD");
	if (tip)
		buf_add(tips, &tip->id, OID_SIZE);
	free(head.target);
	return error == SECVC_ENOMEM ? error : 0;
}

/* Give the target the source's refs, and list what they point at, HEAD's commit first. */
static int take_refs(struct buf *tips, struct rewrite *rewrite)
{
	const struct refs *refs = &rewrite->source->refs;
	int error = state_load_refs(rewrite->source);

	refs_release(&rewrite->target.changes);
	rewrite->target.has_table = false;
	if (!error)
		error = add_head_tip(tips, rewrite->repo, refs);
	for (size_t i = 0; i < refs->count && !error; i++) {
		const struct ref *ref = &refs->items[i];

		/* Only what was there when the gc began can be past its time. */
		if (ref_is_kept(ref) && refs_find(&rewrite->first->refs, ref->name) &&
		    strtoull(ref->name + strlen(KEPT_PREFIX), NULL, 10) < rewrite->cutoff)
			continue;
		error = refs_add(&rewrite->target.changes, ref);
		if (!ref->target)
			buf_add(tips, &ref->id, OID_SIZE);
	}
	if (!error)
		error = add_workspace_tips(tips, rewrite->repo);
	return error ? error : buf_status(tips);
}

static int open_target(struct state **out, struct rewrite *rewrite)
{
	struct manifest copy;
	int error = manifest_copy(&copy, &rewrite->target);

	if (!error)
		error = state_new(out, rewrite->repo->store, &copy);
	manifest_release(&copy);
	return error;
}

static bool was_just_written(void *payload, const struct oid *id)
{
	const struct writer *writer = &((const struct rewrite *)payload)->transaction.writer;

	return oidset_has(&writer->fresh, id) || oidset_has(&writer->superseding, id);
}

static int verify_object(void *payload, uint32_t worker, const struct scanned *object)
{
	const struct rewrite *rewrite = payload;

	(void)worker;
	monitor_advance(&rewrite->repo->monitor, 1);
	return object->content.data ? 0 : reader_stream(rewrite->verifying, object->id, NULL, NULL);
}

static int verify_round(struct rewrite *rewrite, struct state *written)
{
	const struct scan scan = { was_just_written, verify_object, NULL, rewrite,
		                   .state = written };
	int error;

	rewrite->verifying = &written->reader;
	monitor_phase(&rewrite->repo->monitor, "Reading them back", 0);
	error = repo_scan(rewrite->repo, &scan);
	monitor_phase(&rewrite->repo->monitor, NULL, 0);
	return error ? fail_within(error, "the new packs do not read back, so the old ones stay")
	             : 0;
}

static int copy_round(struct rewrite *rewrite)
{
	struct transaction *transaction = &rewrite->transaction;
	const size_t earlier = transaction->packer.count;
	struct manifest *target = &rewrite->target;
	struct buf tips = { 0 };
	struct state *written;
	int error = take_refs(&tips, rewrite);

	if (!error)
		error = copy_history(&transaction->writer, &rewrite->repo->source, ids_in(&tips),
		                     id_count(&tips), &rewrite->copied);
	buf_release(&rewrite->copied);
	rewrite->copied = tips;
	for (size_t i = earlier; i < transaction->packer.count && !error; i++)
		error = manifest_insert_pack(target, target->pack_count,
		                             &transaction->packer.packs[i].info);
	target->next_first = packer_next_first(&transaction->packer);
	target->ballot =
		(struct ballot){ rewrite->source->manifest.ballot.number + 1, random_u64() };
	target->time = (uint64_t)time(NULL);
	if (!error)
		error = record_state(target, rewrite->source, &transaction->packer);
	if (!error)
		error = open_target(&written, rewrite);
	if (!error)
		error = verify_round(rewrite, written);
	if (error)
		return error;
	writer_release(&transaction->writer);
	transaction->writer.stored = &written->reader;
	return 0;
}

static bool has_same_refs(const struct refs *a, const struct refs *b)
{
	bool same = a->count == b->count;

	for (size_t i = 0; i < a->count && same; i++)
		same = !strcmp(a->items[i].name, b->items[i].name) &&
		       ref_same(&a->items[i], &b->items[i]);
	return same;
}

static int amend(struct manifest *next, struct state *base, void *context)
{
	struct rewrite *rewrite = context;
	const bool moving = !roster_equal(&base->manifest.roster, &rewrite->target.roster);
	struct manifest replaced = *next;
	int error = transaction_check_base(&rewrite->transaction, rewrite->first, base);

	if (!error)
		error = state_load_refs(base);
	if (error)
		return error;
	rewrite->behind = !has_same_refs(&base->refs, &rewrite->source->refs);
	if (rewrite->behind)
		return fail(SECVC_EBUSY, "other writers kept changing the store; try again");
	error = manifest_copy(next, &rewrite->target);
	next->ballot = replaced.ballot;
	next->lineage_count = replaced.lineage_count;
	memcpy(next->lineage, replaced.lineage, sizeof(next->lineage));
	if (moving) {
		roster_release(&next->leaving);
		next->leaving = replaced.roster;
		replaced.roster = (struct roster){ 0 };
	}
	manifest_release(&replaced);
	return error;
}

/* Others may go on writing during the long first round. The short ones after it hold the lock. */
static int copy_and_publish(struct rewrite *rewrite)
{
	struct store *store = rewrite->repo->store;
	int error = copy_round(rewrite);

	if (error)
		return error;
	store_lock(store);
	for (int round = 0; !error; round++) {
		rewrite->behind = false;
		error = publish(store, &(struct proposal){ .amend = amend, .context = rewrite });
		rewrite->transaction.keep_packs = !error || error == SECVC_EUNKNOWN;
		if (rewrite->transaction.keep_packs || !rewrite->behind || round == ROUNDS_MAX)
			break;
		rewrite->source = store->state;
		error = copy_round(rewrite);
	}
	store_unlock(store);
	return error;
}

static int begin_rewrite(struct rewrite *rewrite, const struct shape *shape,
                         const struct roster *roster)
{
	struct manifest *target = &rewrite->target;
	struct state *empty;
	int error = roster_copy(&target->roster, roster);

	target->shape = *shape;
	target->epoch = rewrite->first->manifest.epoch + 1;
	if (!error)
		error = open_target(&empty, rewrite);
	if (!error)
		error = transaction_begin(&rewrite->transaction, rewrite->repo->store, empty,
		                          describe_git_object);
	rewrite->transaction.packer.placement.complete = true;
	return error;
}

static int try_rewrite(bool *overtaken, secvc_store *repo, const struct shape *shape,
                       const struct roster *roster, bool prune_now)
{
	struct store *store = repo->store;
	struct rewrite rewrite = {
		.repo = repo,
		.first = store->state,
		.source = store->state,
		.cutoff = prune_now ? UINT64_MAX : (uint64_t)time(NULL) - GRACE_SECONDS,
	};
	int error = begin_rewrite(&rewrite, shape, roster);

	if (!error)
		error = copy_and_publish(&rewrite);
	*overtaken = error && !rewrite.transaction.keep_packs &&
	             (rewrite.transaction.overtaken ||
	              store_was_undermined(store, rewrite.first, error));
	if (rewrite.transaction.store)
		transaction_end(&rewrite.transaction);
	manifest_release(&rewrite.target);
	buf_release(&rewrite.copied);
	return error;
}

/* What follows a rewrite that was published. `former` are the members before it. */
static int tidy(secvc_store *repo, const struct roster *former)
{
	struct store *store = repo->store;
	const bool moved = !roster_equal(former, &store->state->manifest.roster);
	int error = moved && repo->metadir ? settings_save(repo) : 0;

	if (!error)
		error = store_finish_move(store);
	if (!error && moved && repo->metadir)
		error = settings_save(repo);
	if (!error)
		error = sweep_orphans(store, former);
	if (!error)
		return 0;
	/* Not SECVC_EQUORUM, which would say that nothing has changed. */
	if (store->state->manifest.leaving.count)
		return fail_within(error == SECVC_EQUORUM ? SECVC_EIO : error,
		                   "the store has its new shape, but needs its old nodes too until "
		                   "'secvc repair' has completed the move");
	monitor_warn(&repo->monitor, "old packs were left in place: %s", secvc_error());
	return 0;
}

int rewrite_prepare(secvc_store *repo, bool all)
{
	int error = error_restore(&repo->trouble);

	if (!error && repo->rolled_back)
		error = fail(SECVC_EREFUSED, "a store that is being salvaged cannot be written");
	if (!error)
		error = store_check_writable(repo->store, all);
	if (!error)
		error = store_confirm(repo->store);
	return error ? error : store_finish_move(repo->store);
}

int rewrite_store(bool *overtaken, secvc_store *repo, const struct shape *shape,
                  const struct roster *roster, bool prune_now)
{
	const struct roster *former = &repo->store->state->manifest.roster;
	int error = try_rewrite(overtaken, repo, shape, roster, prune_now);

	if (!error)
		error = tidy(repo, former);
	repo->view = repo->store->state;
	return error;
}

int secvc_gc(secvc_store *repo, const secvc_gc_options *given)
{
	secvc_gc_options options;
	int error = options_adopt(&options, sizeof(options), given);
	bool overtaken = !error;

	for (int tries = 0; tries < REWRITE_TRIES && overtaken; tries++) {
		overtaken = false;
		error = rewrite_prepare(repo, true);
		if (!error)
			error = rewrite_store(&overtaken, repo, &repo->store->state->manifest.shape,
			                      &repo->store->state->manifest.roster,
			                      options.prune_now);
	}
	return error;
}
