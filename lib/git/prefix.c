/* Short IDs. */
#include "git/repo.h"

#include "store/store.h"

static size_t digits_in_common(const struct oid *a, const struct oid *b)
{
	size_t bytes = bytes_in_common(a->bytes, b->bytes, OID_SIZE);

	return 2 * bytes + (bytes < OID_SIZE && a->bytes[bytes] >> 4 == b->bytes[bytes] >> 4);
}

struct search {
	const struct oid *id;
	size_t digits;
	void (*each)(struct search *search, const struct oid *match);
	size_t longest;    /* that any other ID shares */
	struct oid *found; /* distinct matches */
	size_t count, max;
};

/* Tell `each` of the git objects in a pack that share the first digits. */
static int search_pack(struct search *search, struct pack *pack)
{
	struct oid least = { { 0 } };
	uint32_t rank;
	bool exact;
	int error;

	memcpy(&least, search->id, (search->digits + 1) / 2);
	if (search->digits % 2)
		least.bytes[search->digits / 2] &= 0xf0;
	for (error = index_seek(&rank, &exact, pack, &least); !error && rank < pack->info.count;
	     rank++) {
		const struct oid *id;
		uint32_t ordinal;

		error = index_row(&id, &ordinal, pack, rank);
		if (error || digits_in_common(id, search->id) < search->digits)
			break;
		if (pack->index->frames[index_frame_of(pack->index, ordinal)].kind != FRAME_OBJECTS)
			search->each(search, id);
	}
	return error;
}

static int search_packs(struct search *search, secvc_store *repo)
{
	struct state *state;
	int error = repo_state(&state, repo);

	for (bool again = !error; again; again = repo_reload(&state, repo, error)) {
		error = 0;
		for (size_t i = 0; i < state->reader.count && !error; i++)
			if (state->reader.packs[i]->info.git_count)
				error = search_pack(search, state->reader.packs[i]);
	}
	return error;
}

static void note_length(struct search *search, const struct oid *match)
{
	if (!oid_equal(match, search->id))
		search->longest = MAX(search->longest, digits_in_common(match, search->id));
}

int repo_abbreviate(size_t *digits, secvc_store *repo, const struct oid *id, size_t least)
{
	struct search search = { .id = id, .digits = MIN(least, OID_HEX), .each = note_length };
	int error = search_packs(&search, repo);

	*digits = MAX(search.digits, search.longest + 1);
	return error;
}

static void note_match(struct search *search, const struct oid *match)
{
	for (size_t i = 0; i < search->count; i++)
		if (oid_equal(&search->found[i], match))
			return;
	if (search->count < search->max)
		search->found[search->count++] = *match;
}

int repo_find_prefix(struct oid *out, size_t max, secvc_store *repo, const struct oid *prefix,
                     size_t digits)
{
	struct search search = { prefix, MIN(digits, OID_HEX), note_match, .found = out,
		                 .max = max };
	int error = search_packs(&search, repo);

	return error ? error : (int)search.count;
}
