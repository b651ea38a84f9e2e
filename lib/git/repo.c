/* Reading git objects and refs, from whichever state still has its packs. */
#include "git/repo.h"

#include "store/publish.h"

int repo_state(struct state **out, secvc_store *repo)
{
	*out = repo->store->state;
	return error_restore(&repo->trouble);
}

bool repo_reload(struct state **state, secvc_store *repo, int error)
{
	struct store *store = repo->store;
	struct saved_error failure;
	bool newer;

	if (error != SECVC_ECORRUPT || repo->rolled_back)
		return false;
	failure.code = 0;
	error_save(&failure, error);
	pthread_mutex_lock(&repo->reloading);
	if (store->state == *state && atomic_exchange(&store->context.vanished, false))
		store_refresh(store);
	newer = ballot_compare(&store->state->manifest.ballot, &(*state)->manifest.ballot) > 0;
	*state = store->state;
	pthread_mutex_unlock(&repo->reloading);
	error_restore(&failure);
	return newer;
}

static struct reader reader_for(const struct state *state, struct spool *spool, bool unchecked)
{
	struct reader reader = state->reader;

	reader.spool = spool;
	reader.unchecked = unchecked;
	return reader;
}

static int read_object(struct content *out, secvc_store *repo, const struct oid *id, uint64_t limit,
                       bool unchecked)
{
	struct state *state;
	int error = repo_state(&state, repo);

	*out = (struct content){ 0 };
	for (bool again = !error; again; again = repo_reload(&state, repo, error)) {
		const struct reader reader = reader_for(state, NULL, unchecked);

		error = reader_read(out, &reader, id, limit);
	}
	return error;
}

/* A stream that is begun again does not repeat what has been passed on. */
struct resumable {
	secvc_sink sink;
	void *payload;
	uint64_t passed, offered;
	bool refused;
};

static int pass_once(void *payload, const void *data, size_t size)
{
	struct resumable *stream = payload;
	size_t seen = (size_t)MIN(stream->passed - stream->offered, size);
	int error = seen < size ? stream->sink(stream->payload, (const uint8_t *)data + seen,
	                                       size - seen)
	                        : 0;

	stream->offered += size;
	stream->passed += size - seen;
	stream->refused = error;
	return error;
}

static int stream_object(secvc_store *repo, const struct oid *id, secvc_sink sink, void *payload,
                         bool unchecked)
{
	struct resumable stream = { .sink = sink, .payload = payload };
	struct state *state;
	int error = repo_state(&state, repo);

	for (bool again = !error; again;
	     again = !stream.refused && repo_reload(&state, repo, error)) {
		const struct reader reader = reader_for(state, repo->spool, unchecked);

		stream.offered = 0;
		error = reader_stream(&reader, id, sink ? pass_once : NULL, &stream);
	}
	return error;
}

int repo_read(struct content *out, secvc_store *repo, const struct oid *id, uint64_t limit)
{
	return read_object(out, repo, id, limit, false);
}

int repo_stream(secvc_store *repo, const struct oid *id, secvc_sink sink, void *payload)
{
	return stream_object(repo, id, sink, payload, false);
}

static int source_read(struct content *out, struct source *source, uint32_t worker,
                       const struct oid *id, uint64_t limit)
{
	(void)worker;
	return read_object(out, (secvc_store *)source, id, limit, true);
}

static int source_stream(struct source *source, uint32_t worker, const struct oid *id,
                         secvc_sink sink, void *payload)
{
	(void)worker;
	return stream_object((secvc_store *)source, id, sink, payload, true);
}

int repo_new(secvc_store **out, const secvc_observer *observer)
{
	secvc_store *repo = mem_zalloc(1, sizeof(*repo));

	*out = repo;
	if (!repo)
		return SECVC_ENOMEM;
	repo->source = (struct source){ source_read, source_stream };
	pthread_mutex_init(&repo->reloading, NULL);
	return monitor_init(&repo->monitor, observer);
}

static int find_place(struct place *out, secvc_store *repo, const struct oid *id)
{
	struct state *state;
	int found = repo_state(&state, repo);

	for (bool again = !found; again; again = repo_reload(&state, repo, found))
		found = reader_find(out, &state->reader, id);
	return found;
}

int repo_has(secvc_store *repo, const struct oid *id)
{
	struct place place;
	int found = find_place(&place, repo, id);

	return found > 0 ? place_entry(&place)->kind != FRAME_OBJECTS : found;
}

struct placed {
	uint64_t place;
	size_t index;
};

static int compare_placed(const void *a, const void *b)
{
	const struct placed *one = a, *other = b;

	return (one->place > other->place) - (one->place < other->place);
}

int repo_order(secvc_store *repo, void *items, size_t count, size_t size)
{
	struct placed *order = mem_zalloc(count, sizeof(*order));
	uint8_t *copy = mem_dup(items, count * size);
	int found = order && copy ? 0 : SECVC_ENOMEM;

	/* What cannot be found is for the read to report. */
	for (size_t i = 0; i < count && found != SECVC_ENOMEM; i++) {
		struct place place;

		found = find_place(&place, repo, (const struct oid *)(copy + i * size));
		order[i] = (struct placed){
			found > 0 ? place.pack->serial << 32 | place_ordinal(&place) : 0, i
		};
	}
	if (found != SECVC_ENOMEM) {
		array_sort(order, count, sizeof(*order), compare_placed);
		for (size_t i = 0; i < count; i++)
			memcpy((uint8_t *)items + i * size, copy + order[i].index * size, size);
	}
	free(order);
	free(copy);
	return found == SECVC_ENOMEM ? found : 0;
}

uint64_t repo_object_count(secvc_store *repo)
{
	const struct state *state = repo->store->state;
	uint64_t count = 0;

	for (size_t i = 0; state && i < state->manifest.pack_count; i++)
		count += state->manifest.packs[i].info.git_count;
	return count;
}

int repo_refs(const struct refs **out, secvc_store *repo)
{
	int error = error_restore(&repo->trouble);

	for (bool again = !error; again; again = repo_reload(&repo->view, repo, error))
		error = state_load_refs(repo->view);
	if (error)
		return error;
	if (repo->refs.items != repo->view->refs.items || !repo->refs.items) {
		repo->refs = repo->view->refs;
		repo->refs.count = refs_seek(&repo->refs, KEPT_PREFIX);
	}
	*out = &repo->refs;
	return 0;
}

int repo_refresh(secvc_store *repo)
{
	int error = store_refresh(repo->store);

	if (error)
		return error;
	repo->view = repo->store->state;
	repo->trouble.code = 0;
	repo->rolled_back = false;
	return 0;
}

int repo_confirm(secvc_store *repo)
{
	int error = error_restore(&repo->trouble);

	if (!error)
		error = store_confirm(repo->store);
	if (!error)
		repo->view = repo->store->state;
	return error;
}

const char *repo_node_location(secvc_store *repo, size_t index)
{
	const struct store *store = repo->store;

	return index < store->site_count ? site_location(store->sites[index]) : NULL;
}
