#include "store/transaction.h"

int transaction_begin(struct transaction *transaction, struct store *store, struct state *start,
                      describe_fn describe)
{
	struct placement placement;
	int error = store_placement(&placement, store, &start->manifest);

	*transaction = (struct transaction){
		.store = store,
		.start = start,
		.writer = { .packer = &transaction->packer,
		            .stored = &start->reader,
		            .mode = start->manifest.shape.mode,
		            .describe = describe,
		            .lock = PTHREAD_MUTEX_INITIALIZER },
	};
	packer_init(&transaction->packer, &store->context, &placement);
	return error;
}

void transaction_end(struct transaction *transaction)
{
	if (!transaction->keep_packs)
		packer_withdraw(&transaction->packer);
	packer_release(&transaction->packer);
	free(transaction->packer.placement.pool);
	writer_release(&transaction->writer);
	refs_release(&transaction->updates);
	refs_release(&transaction->expected);
}

int transaction_set_ref(struct transaction *transaction, const struct ref *ref,
                        const struct ref *expected)
{
	int error = refs_add(&transaction->updates, ref);

	if (!error && expected)
		error = refs_add(&transaction->expected,
		                 &(struct ref){ ref->name, expected->target, expected->id });
	return error;
}

static int overtake(struct transaction *transaction)
{
	transaction->overtaken = true;
	return fail(SECVC_EBUSY, "a gc or other writers kept getting in the way; try again");
}

int transaction_check_base(struct transaction *transaction, const struct state *start,
                           const struct state *base)
{
	/* A state that was not settled may have been dropped, and its packs with it. */
	if (base->manifest.epoch != start->manifest.epoch ||
	    !roster_equal(&base->manifest.roster, &start->manifest.roster) ||
	    (!start->settled &&
	     manifest_descent(&base->manifest, &start->manifest.ballot) != DESCENDS))
		return overtake(transaction);
	return 0;
}

/* The second rule of writer.h: what we took to be fresh must not have been stored meanwhile. */
static int check_fresh(struct transaction *transaction, const struct state *base)
{
	const struct oidset *fresh = &transaction->writer.fresh;
	int found = 0;

	for (size_t i = 0; i < base->reader.count && !found; i++) {
		struct reader one = { .packs = &base->reader.packs[i], .count = 1 };
		struct place place;

		if (manifest_find_pack(&transaction->start->manifest,
		                       base->manifest.packs[i].info.id))
			continue;
		for (size_t j = 0; j < fresh->count && !found; j++)
			found = reader_find(&place, &one, &fresh->ids[j]);
	}
	return found > 0 ? overtake(transaction) : found;
}

static int check_expected(const struct transaction *transaction, const struct refs *refs)
{
	for (size_t i = 0; i < transaction->expected.count; i++) {
		const struct ref *expected = &transaction->expected.items[i];

		if (!ref_same(expected, refs_find(refs, expected->name)))
			return fail(SECVC_EMOVED, "%s was moved by another writer", expected->name);
	}
	return 0;
}

static int check_clashes(const struct transaction *transaction, const struct refs *before)
{
	struct refs after = { 0 };
	int error = 0;

	for (size_t i = 0; i < transaction->updates.count && !error; i++) {
		const struct ref *ref = &transaction->updates.items[i], *other;

		if (!ref_exists(ref) || refs_find(before, ref->name))
			continue;
		if (!after.count)
			error = refs_overlay(&after, before, &transaction->updates, false);
		other = error ? NULL : refs_clash(&after, ref->name);
		if (other)
			error = fail(SECVC_EEXISTS, "cannot make %s, since %s exists", ref->name,
			             other->name);
	}
	refs_release(&after);
	return error;
}

static int amend(struct manifest *next, struct state *base, void *context)
{
	struct transaction *transaction = context;
	int error;

	/* An attempt that was outbid may have been seen by a reader. Its packs are left to gc. */
	transaction->keep_packs = transaction->offered;
	transaction->overtaken = false;
	error = state_load_refs(base);
	if (!error)
		error = check_expected(transaction, &base->refs);
	if (!error)
		error = check_clashes(transaction, &base->refs);
	if (!error)
		error = transaction_check_base(transaction, transaction->start, base);
	if (!error)
		error = check_fresh(transaction, base);
	if (!error)
		error = add_new_packs(next, next->pack_count, &transaction->packer);
	transaction->offered |= !error;
	next->next_first = packer_next_first(&transaction->packer);
	return error ? error : manifest_change_refs(next, &transaction->updates);
}

int transaction_publish(struct transaction *transaction, struct proposal *proposal)
{
	int error;

	proposal->packer = &transaction->packer;
	error = publish(transaction->store, proposal);
	if (!error || error == SECVC_EUNKNOWN) {
		transaction->keep_packs = true;
		transaction->overtaken = false;
	}
	return error;
}

int transaction_commit(struct transaction *transaction)
{
	const struct refs *updates = &transaction->updates;

	refs_sort(&transaction->updates);
	for (size_t i = 1; i < updates->count; i++)
		if (!strcmp(updates->items[i - 1].name, updates->items[i].name))
			return fail(SECVC_EINVAL, "%s is set twice in one change",
			            updates->items[i].name);
	return transaction_publish(transaction,
	                           &(struct proposal){ .amend = amend, .context = transaction });
}

bool store_was_undermined(struct store *store, const struct state *start, int error)
{
	struct saved_error failure = { 0 };
	bool undermined = false;

	if (error != SECVC_ECORRUPT && error != SECVC_EQUORUM && error != SECVC_ENOTFOUND)
		return false;
	error_save(&failure, error);
	if (!store_refresh(store)) {
		const struct manifest *now = &store->state->manifest;

		undermined = now->epoch != start->manifest.epoch;
		for (size_t i = 0; i < start->manifest.pack_count; i++)
			undermined |= !manifest_find_pack(now, start->manifest.packs[i].info.id);
	}
	error_restore(&failure);
	return undermined;
}
