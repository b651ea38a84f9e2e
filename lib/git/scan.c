/* Visiting every git object in the order in which it is stored. */
#include "git/repo.h"

#include "store/store.h"
#include "util/parallel.h"
#include "version/list.h"

/* Git reads a delta and its base whole, and so makes none of larger files itself. */
#define GIT_DELTA_MAX (512U << 20)

struct cut_file {
	struct oid id;
	struct oid list; /* the file's own ID if that is not known */
	uint64_t size;
};

struct scanner {
	secvc_store *repo;
	const struct scan *scan;
	struct state *state;
	/* Ends once a gc has pulled the packs away: the new bases could make a cycle with the old.
	 */
	bool describing;

	size_t pack; /* the one being scanned */
	const struct oid **ids;

	pthread_mutex_t lock;
	struct oidset visited;
	struct cut_file *files;
	size_t file_count, file_capacity;
	struct oidset lists; /* numbered as the files are */
};

/* 1 if `id` has not been visited yet, which it now counts as; 0; or an error. */
static int take(struct scanner *scanner, const struct oid *id, const struct cut_file *file)
{
	int first;

	pthread_mutex_lock(&scanner->lock);
	first = ARRAY_RESERVE(scanner->files, scanner->file_capacity, scanner->file_count + 1);
	if (!first)
		first = oidset_add(&scanner->visited, id, NULL);
	if (first > 0 && file)
		scanner->files[scanner->file_count++] = *file;
	pthread_mutex_unlock(&scanner->lock);
	return first;
}

static int visit(struct scanner *scanner, uint32_t worker, const struct scanned *object,
                 const struct oid *list)
{
	const struct cut_file file = { *object->id, list ? *list : *object->id,
		                       object->content.size };
	int first = take(scanner, object->id, object->content.data ? NULL : &file);

	if (first <= 0 || !object->content.data)
		return MIN(first, 0);
	return scanner->scan->visit(scanner->scan->payload, worker, object);
}

/* Set the base and the edits of a piece that has them. */
static int describe(struct scanned *object, struct delta *delta, const struct scanner *scanner,
                    const struct loaded *loaded)
{
	const struct piece *piece = loaded->piece;
	struct loaded base = { .piece = piece - piece->distance };
	int error = piece_delta(delta, loaded->place.pack, loaded->frame, piece);

	if (!error && piece->base)
		error = reader_load(&base, &scanner->state->reader, piece->base);
	if (error)
		return error;
	object->base = piece->base ? piece->base
	                           : scanner->ids[place_ordinal(&loaded->place) - piece->distance];
	object->base_size = base.piece->size;
	loaded_release(&base);
	for (size_t i = 0; i < delta->count; i++)
		if (!edit_is_copy(&delta->edits[i]))
			delta->edits[i].offset = EDIT_NEW;
	object->edits = delta->edits;
	object->edit_count = delta->count;
	return 0;
}

/* The slow way, which finds an older piece or a newer state if there is one. */
static int visit_by_id(struct scanner *scanner, uint32_t worker, const struct oid *id)
{
	const struct scan *scan = scanner->scan;
	struct scanned object = { .id = id };
	int result = scan->state ? reader_read(&object.content, &scan->state->reader, id,
	                                       OBJECT_SIZE_MAX)
	                         : repo_read(&object.content, scanner->repo, id, OBJECT_SIZE_MAX);

	if (!result) {
		result = visit(scanner, worker, &object, NULL);
		free(object.content.data);
		return result;
	}
	/* A gc has dropped it meanwhile. */
	if (result == SECVC_ENOTFOUND && !scan->state)
		return 0;
	if (result != SECVC_ECORRUPT || !scan->lost)
		return result;
	result = take(scanner, id, NULL);
	return result > 0 ? scan->lost(scan->payload, id) : result;
}

static int scan_piece(struct scanner *scanner, uint32_t worker, const struct loaded *loaded,
                      struct delta *delta)
{
	const struct piece *piece = loaded->piece;
	const struct reader *reader = &scanner->state->reader;
	struct scanned object = { .id = scanner->ids[place_ordinal(&loaded->place)] };
	struct item *content = NULL;
	int live = reader_is_live(reader, scanner->pack, object.id), error = MIN(live, 0);

	if (!live)
		return 0;
	if (!error && piece->form != FORM_CUT)
		error = reader_build_checked(&content, reader, loaded, object.id);
	if (!error && piece->form == FORM_EDITS && piece_has_base(piece) && scanner->describing)
		error = describe(&object, delta, scanner, loaded);
	object.content =
		(struct content){ piece->type, piece->size, content ? content->data : NULL };
	if (!error)
		error = visit(scanner, worker, &object, content ? NULL : list_id_of(loaded));
	else if (error != SECVC_ENOMEM)
		error = visit_by_id(scanner, worker, object.id);
	item_release(content);
	return error;
}

static int scan_frame(void *context, size_t frame, uint32_t worker)
{
	struct scanner *scanner = context;
	const struct scan *scan = scanner->scan;
	struct place place = { scanner->state->reader.packs[scanner->pack], (uint32_t)frame, 0 };
	const struct frame_entry *entry = place_entry(&place);
	struct loaded loaded = { 0 };
	struct delta delta = { 0 };
	int error = 0, loading = 0;

	if (entry->kind == FRAME_OBJECTS)
		return 0;
	for (; place.slot < entry->pieces && !error; place.slot++) {
		const struct oid *id = scanner->ids[place_ordinal(&place)];

		if (scan->wanted && !scan->wanted(scan->payload, id))
			continue;
		if (!loaded.item && !loading)
			loading = reader_load_at(&loaded, &scanner->state->reader, &place);
		if (loading) {
			error = loading == SECVC_ENOMEM ? loading
			                                : visit_by_id(scanner, worker, id);
			continue;
		}
		loaded.place = place;
		loaded.piece = &loaded.frame->pieces[place.slot];
		error = scan_piece(scanner, worker, &loaded, &delta);
	}
	loaded_release(&loaded);
	delta_release(&delta);
	return error;
}

static int scan_packs(struct scanner *scanner)
{
	int error = 0;

	for (scanner->pack = scanner->state->reader.count; !error && scanner->pack--;) {
		struct pack *pack = scanner->state->reader.packs[scanner->pack];

		if (!pack->info.git_count)
			continue;
		error = index_invert(&scanner->ids, pack);
		if (!error) {
			error = parallel_for(pack->index->frame_count, parallel_cores(), scan_frame,
			                     scanner);
			free(scanner->ids);
		} else if (!scanner->scan->state &&
		           repo_reload(&scanner->state, scanner->repo, error)) {
			scanner->describing = false;
			scanner->pack = scanner->state->reader.count;
			error = 0;
		} else if (error == SECVC_ECORRUPT && scanner->scan->lost) {
			error = scanner->scan->lost_index
			                ? scanner->scan->lost_index(scanner->scan->payload)
			                : 0;
		}
	}
	return error;
}

static int visit_file(void *context, size_t number, uint32_t worker)
{
	const struct scanner *scanner = context;
	const struct cut_file *file = &scanner->files[number];
	struct scanned object = { .id = &file->id, .content = { TYPE_BLOB, file->size, NULL } };
	struct delta delta = { 0 };
	struct oid list;
	int result = scanner->describing ? list_compare(&delta, &list, &scanner->state->reader,
	                                                &file->list, GIT_DELTA_MAX)
	                                 : 0;
	const uint32_t base = result > 0 ? oidset_find(&scanner->lists, &list) : OIDSET_NONE;

	if (base != OIDSET_NONE) {
		object.base = &scanner->files[base].id;
		object.base_size = scanner->files[base].size;
		object.edits = delta.edits;
		object.edit_count = delta.count;
	}
	/* Whatever kept the lists from being compared is for the reading of the file to meet. */
	if (result != SECVC_ENOMEM)
		result = scanner->scan->visit(scanner->scan->payload, worker, &object);
	delta_release(&delta);
	return result;
}

/* Plain files go one at a time and through a spool, so that no codeword is read twice. */
static int visit_files(struct scanner *scanner)
{
	const bool plain = scanner->state->manifest.shape.coding.plain;
	struct spool spool;
	int error;

	for (size_t i = 0; i < scanner->file_count && scanner->describing; i++) {
		error = oidset_add(&scanner->lists, &scanner->files[i].list, NULL);
		if (error < 0)
			return error;
		scanner->describing = error > 0;
	}
	spool_init(&spool);
	scanner->repo->spool = plain ? &spool : NULL;
	error = parallel_for(scanner->file_count, plain ? 1 : parallel_cores(), visit_file,
	                     scanner);
	scanner->repo->spool = NULL;
	spool_clear(&spool);
	return error;
}

int repo_scan(secvc_store *repo, const struct scan *scan)
{
	struct scanner scanner = { .repo = repo,
		                   .scan = scan,
		                   .describing = scan->with_edits,
		                   .lock = PTHREAD_MUTEX_INITIALIZER };
	int error = repo_state(&scanner.state, repo);

	if (scan->state)
		scanner.state = scan->state;
	if (!error)
		error = scan_packs(&scanner);
	if (!error)
		error = visit_files(&scanner);
	oidset_release(&scanner.visited);
	oidset_release(&scanner.lists);
	free(scanner.files);
	return error;
}
