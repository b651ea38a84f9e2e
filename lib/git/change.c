#include "git/change.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "git/copy.h"
#include "git/describe.h"
#include "git/settings.h"
#include "store/merge.h"
#include "store/transaction.h"
#include "version/file.h"

#define REDO_MAX 16

struct change {
	secvc_store *repo;
	const struct refs *refs; /* as `build` sees them */
	struct transaction transaction;
	struct station station;
	struct oidset kept;
};

/* A copy may have promised which IDs its pack holds, and then more need a pack of their own. */
static int make_room(struct change *change)
{
	struct packer *packer = &change->transaction.packer;

	return packer->ranks.count ? packer_finish(packer) : 0;
}

struct bytes {
	const void *data;
	size_t size;
};

static int produce_bytes(void *context, secvc_sink sink, void *payload)
{
	const struct bytes *bytes = context;

	return sink(payload, bytes->data, bytes->size);
}

static bool is_cut(const struct change *change, uint64_t size)
{
	return size > whole_file_max(&change->transaction.packer.placement.coding);
}

static int add_file(struct oid *out, struct change *change, const struct file *file,
                    const struct oid *previous)
{
	int error = make_room(change);

	return error ? error
	             : file_put(out, &change->transaction.writer, &change->station, file,
	                        &(struct neighbours){ .previous = previous, .latest = true });
}

int change_add(struct oid *out, struct change *change, enum type type, const void *data,
               size_t size, const struct oid *previous)
{
	const bool chained = type == TYPE_BLOB || type == TYPE_TREE;
	const struct neighbours neighbours = { .previous = chained ? previous : NULL,
		                               .latest = chained };
	struct version version = { .type = type, .data = size ? data : "", .size = size };
	struct bytes bytes = { data, size };
	int error;

	if (type == TYPE_BLOB && is_cut(change, size))
		return add_file(out, change, &(struct file){ size, produce_bytes, &bytes, NULL },
		                previous);
	oid_of(&version.id, type, version.data, size);
	error = make_room(change);
	if (!error)
		error = writer_put(&change->transaction.writer, &change->station.lanes[0], &version,
		                   &neighbours);
	*out = version.id;
	return error;
}

int change_add_stream(struct oid *out, struct change *change, uint64_t size,
                      int (*produce)(void *context, secvc_sink sink, void *payload), void *context,
                      const struct oid *previous)
{
	struct buf whole = { 0 };
	int error;

	if (is_cut(change, size))
		return add_file(out, change, &(struct file){ size, produce, context, NULL },
		                previous);
	error = produce(context, buf_sink, &whole);
	if (!error && whole.size != size)
		error = fail(SECVC_ECORRUPT, "a file changed its size while it was read");
	if (!error)
		error = change_add(out, change, TYPE_BLOB, whole.data, whole.size, previous);
	buf_release(&whole);
	return error;
}

/* The walk must be able to follow the store's own tips, which the source need not have. */
struct backed_source {
	struct source source;
	struct source *first, *second;
};

static int read_backed(struct content *out, struct source *source, uint32_t worker,
                       const struct oid *id, uint64_t limit)
{
	const struct backed_source *backed = (struct backed_source *)source;
	struct saved_error absent;
	int error = backed->first->read(out, backed->first, worker, id, limit);

	if (error != SECVC_ENOTFOUND)
		return error;
	absent.code = 0;
	error_save(&absent, error);
	error = backed->second->read(out, backed->second, worker, id, limit);
	return error == SECVC_ENOTFOUND ? error_restore(&absent) : error;
}

static int stream_backed(struct source *source, uint32_t worker, const struct oid *id,
                         secvc_sink sink, void *payload)
{
	struct source *first = ((struct backed_source *)source)->first;

	return first->stream(first, worker, id, sink, payload);
}

int change_copy(struct change *change, struct source *source, const struct oid *tips, size_t count)
{
	struct backed_source backed = { { read_backed, stream_backed },
		                        source,
		                        &change->repo->source };
	struct buf known = { 0 };
	int error = station_flush(&change->station);

	for (size_t i = 0; i < change->refs->count; i++)
		if (!change->refs->items[i].target)
			buf_add(&known, &change->refs->items[i].id, OID_SIZE);
	if (!error)
		error = buf_status(&known);
	/* What is written already is not yet stored, so a copy's promise could not allow for it. */
	if (!error && change->transaction.packer.count)
		error = fail(SECVC_EINVAL, "a copy must come first in its change");
	if (!error)
		error = copy_history(&change->transaction.writer, &backed.source, tips, count,
		                     &known);
	buf_release(&known);
	return error;
}

int change_keep(struct change *change, const struct oid *id)
{
	char name[sizeof(KEPT_PREFIX) + 24 + OID_HEX];
	int added = oidset_add(&change->kept, id, NULL);

	snprintf(name, sizeof(name), KEPT_PREFIX "%" PRId64 "-%s", (int64_t)time(NULL),
	         oid_hex(id));
	return added > 0 ? transaction_set_ref(&change->transaction,
	                                       &(struct ref){ name, NULL, *id }, NULL)
	                 : added;
}

int change_ref(struct change *change, const struct ref *ref, uint32_t flags)
{
	static const struct ref absent;
	const struct ref *old = refs_find(change->refs, ref->name);
	int error = 0;

	if (!ref_name_is_valid(ref->name) || (ref->target && !ref_name_is_valid(ref->target)))
		return fail(SECVC_EINVAL, "'%s' is not a valid name for a ref",
		            ref_name_is_valid(ref->name) ? ref->target : ref->name);
	if (flags & REF_REWIND && old && !old->target)
		error = change_keep(change, &old->id);
	if (!old)
		old = &absent;
	return error ? error
	             : transaction_set_ref(&change->transaction, ref,
	                                   flags & REF_EXPECT ? old : NULL);
}

/* No ref may point at nothing, whatever the caller has done. */
static int check_targets(const struct transaction *transaction)
{
	for (size_t i = 0; i < transaction->updates.count; i++) {
		const struct ref *ref = &transaction->updates.items[i];
		struct place place;
		int found = oid_is_zero(&ref->id) ||
		            oidset_has(&transaction->writer.fresh, &ref->id) || ref_is_kept(ref);

		if (!found)
			found = reader_find(&place, transaction->writer.stored, &ref->id);
		if (found <= 0)
			return found ? found
			             : fail(SECVC_ENOTFOUND, "%s is not in the store",
			                    oid_hex(&ref->id));
	}
	return 0;
}

static int try_change(bool *again, secvc_store *repo, char *latest,
                      int (*build)(struct change *change, void *payload), void *payload)
{
	struct change change = { .repo = repo };
	struct transaction *transaction = &change.transaction;
	int error = repo_refs(&change.refs, repo);

	if (error)
		return error;
	error = transaction_begin(transaction, repo->store, repo->view, describe_git_object);
	transaction->writer.latest = latest;
	station_init(&change.station, &transaction->packer, true);
	if (!error)
		error = build(&change, payload);
	if (!error && transaction->updates.count) {
		error = station_flush(&change.station);
		if (!error)
			error = check_targets(transaction);
		if (!error)
			error = transaction_commit(transaction);
		if (!error)
			store_merge(repo->store);
	}
	*again = transaction->overtaken ||
	         store_was_undermined(repo->store, transaction->start, error);
	station_release(&change.station);
	transaction_end(transaction);
	oidset_release(&change.kept);
	return error;
}

int change_run(secvc_store *repo, int (*build)(struct change *change, void *payload), void *payload)
{
	char *latest = repo->metadir ? mem_printf("%s/" LATEST_FOLDER, repo->metadir) : NULL;
	struct state *state;
	bool again;
	int error = repo->metadir && !latest ? SECVC_ENOMEM : repo_state(&state, repo);

	if (!error && repo->rolled_back)
		error = fail(SECVC_EREFUSED, "a store that is being salvaged cannot be written");
	if (!error)
		error = store_check_writable(repo->store, false);
	again = !error;
	for (int tries = 0; tries < REDO_MAX && again; tries++) {
		again = false;
		error = try_change(&again, repo, latest, build, payload);
		repo->view = repo->store->state;
	}
	free(latest);
	return error;
}
