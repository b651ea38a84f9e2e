/* Going back to an older state, when the newest is lost. */
#include "git/repo.h"

#include "secvc/care.h"
#include "store/recover.h"

/* Whether a state's refs and indexes can all be read: 1, 0 or an error. */
static int is_complete(struct state *state)
{
	int error = state ? state_load_refs(state) : SECVC_ECORRUPT;

	for (size_t i = 0; !error && i < state->reader.count; i++)
		error = index_load(state->reader.packs[i]);
	return error == SECVC_ENOMEM ? error : !error;
}

/*
 * A pack that is lost costs the newest state only what is in it, and older states may need it too.
 * So the state to use is the newest in which every ref's own git object can still be found.
 */
static bool has_its_tips(const struct state *state)
{
	for (size_t i = 0; i < state->refs.count; i++) {
		const struct ref *ref = &state->refs.items[i];
		struct place place;

		if (!ref->target && !ref_is_kept(ref) &&
		    reader_find(&place, &state->reader, &ref->id) <= 0)
			return false;
	}
	return true;
}

static struct state *choose(const struct candidates *candidates, const struct state *newest)
{
	struct state *fallback = NULL;

	for (size_t i = 0; i < candidates->count; i++) {
		struct state *state = candidates->items[i].state;

		/* A record above the newest manifest is that of a change which was never published.
		 */
		if (newest && ballot_compare(&state->manifest.ballot, &newest->manifest.ballot) > 0)
			continue;
		if (state->manifest.pack_count && has_its_tips(state))
			return state;
		if (!fallback)
			fallback = state;
	}
	return fallback;
}

int repo_salvage(secvc_store *repo)
{
	const struct state *newest = repo->store->state;
	struct candidates candidates = { 0 };
	struct state *chosen = repo->store->state;
	int result = is_complete(chosen);

	if (!result) {
		result = store_find_states(&candidates, repo->store);
		chosen = choose(&candidates, repo->trouble.code == SECVC_ECORRUPT ? NULL : newest);
	}
	free(candidates.items);
	if (result < 0)
		return result;
	if (!chosen) {
		if (!error_restore(&repo->trouble))
			error_record("no state of the store has refs that can be read");
		return fail_within(SECVC_ECORRUPT, "nothing can be salvaged");
	}
	repo->rolled_back =
		!newest || ballot_compare(&chosen->manifest.ballot, &newest->manifest.ballot);
	if (repo->rolled_back)
		monitor_warn(&repo->monitor,
		             "the newest state of the store is lost: this is an older one, "
		             "which lacks the changes made since");
	else if (error_restore(&repo->trouble))
		monitor_warn(&repo->monitor, "%s", secvc_error());
	repo->store->state = repo->view = chosen;
	repo->trouble.code = 0;
	return 0;
}

static int tell_state(const struct candidate *candidate, int (*each)(void *, const secvc_state *),
                      void *payload)
{
	const struct state *state = candidate->state;
	char name[BALLOT_NAME_SIZE];
	struct buf refs = { 0 };
	secvc_state told = {
		.name = ballot_name(name, &state->manifest.ballot, "") + strlen(BALLOT_FOLDER "/"),
		.time = (int64_t)state->manifest.time,
		.complete = candidate->complete,
	};
	int error;

	for (size_t i = 0; i < state->refs.count; i++) {
		const struct ref *ref = &state->refs.items[i];

		if (!ref_is_kept(ref))
			buf_printf(&refs, "%s %s\n", ref->target ? ref->target : oid_hex(&ref->id),
			           ref->name);
	}
	told.refs = buf_text(&refs);
	error = refs.failed ? fail_memory() : each(payload, &told);
	buf_release(&refs);
	return error;
}

int secvc_states(secvc_store *repo, int (*each)(void *payload, const secvc_state *state),
                 void *payload)
{
	struct candidates candidates;
	int error = store_find_states(&candidates, repo->store);

	for (size_t i = 0; i < candidates.count && !error; i++)
		error = tell_state(&candidates.items[i], each, payload);
	free(candidates.items);
	return error;
}
