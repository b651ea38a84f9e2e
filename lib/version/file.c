#include "version/file.h"

#include <inttypes.h>

#include "util/parallel.h"
#include "version/cutter.h"
#include "version/latest.h"

#define BATCH_SIZE (4U << 20)
#define WHOLE_OBJECTS 32

uint64_t whole_file_max(const struct coding *coding)
{
	return coding->plain ? 0 : MIN(WHOLE_OBJECTS * coding_object_size(coding), OBJECT_SIZE_MAX);
}

void station_init(struct station *station, struct packer *packer, bool hurried)
{
	for (size_t i = 0; i < FILE_WORKERS; i++)
		station->lanes[i] = (struct lane){ .packer = packer, .hurried = hurried };
	spool_init(&station->spool);
}

int station_flush(struct station *station)
{
	int error = 0;

	for (size_t i = 0; i < FILE_WORKERS && !error; i++)
		error = lane_flush(&station->lanes[i]);
	return error;
}

void station_release(struct station *station)
{
	for (size_t i = 0; i < FILE_WORKERS; i++)
		lane_release(&station->lanes[i]);
	spool_clear(&station->spool);
}

struct object {
	struct cut cut;
	size_t start; /* in the batch */
	struct oid id;
};

struct batch {
	uint8_t *data;
	size_t size;
	size_t used; /* by the objects; the rest is carried into the next batch */
	struct object *objects;
	size_t count, capacity;
};

struct job {
	struct writer *writer;
	struct station *station;
	const struct file *file;
	const struct neighbours *neighbours;

	struct item *guide;
	struct version guide_list; /* `written` if it is the base's, and not the stored version's */
	struct cutter cutter;

	uint64_t received;
	size_t room; /* in a batch */
	struct batch batches[2], *filling, *writing;
	struct background background;
	struct hasher hasher;
	struct buf list;
};

static int find_guide(struct job *job)
{
	const struct neighbours *neighbours = job->neighbours;
	struct version *list = &job->guide_list;
	struct loaded loaded = { 0 };
	int error = 0;

	if (neighbours->base)
		error = spool_get(&job->guide, &list->depth, &job->station->spool,
		                  &neighbours->base->id);
	list->written = job->guide && list->depth != UINT32_MAX;
	if (!error && !job->guide && neighbours->previous) {
		error = reader_load(&loaded, job->writer->stored, neighbours->previous);
		if (!error && loaded.piece->form == FORM_CUT)
			job->guide =
				latest_get(job->writer->latest, list_id_of(&loaded), TYPE_LIST);
		if (!error && loaded.piece->form == FORM_CUT && !job->guide)
			error = list_read(&job->guide, job->writer->stored, &loaded);
		loaded_release(&loaded);
	}
	if (job->guide) {
		list->type = TYPE_LIST;
		list->data = job->guide->data;
		list->size = job->guide->size;
		oid_of(&list->id, TYPE_LIST, list->data, list->size);
	}
	return error == SECVC_ENOTFOUND ? 0 : error;
}

/*
 * Write an object or a list next to its partner in the guide, which is either in the spool or
 * stored. Only the first version of a run may supersede a stored partner.
 */
static int put_part(struct job *job, struct lane *lane, struct version *part,
                    const struct version *base, const struct oid *partner)
{
	struct neighbours neighbours = *job->neighbours;

	neighbours.base = base;
	neighbours.previous = partner;
	if (job->neighbours->base && mode_is_reversed(job->writer->mode))
		neighbours.previous = NULL;
	return writer_put(job->writer, lane, part, &neighbours);
}

static int put_object(struct job *job, struct lane *lane, struct object *object)
{
	struct spool *spool = &job->station->spool;
	const size_t number = object->cut.partner;
	const struct oid *partner =
		number == NO_PARTNER ? NULL : &job->cutter.guide.entries[number].id;
	struct version version = { .type = TYPE_OBJECT,
		                   .data = job->writing->data + object->start,
		                   .size = object->cut.size };
	struct version base = { .type = TYPE_OBJECT };
	struct item *spooled = NULL;
	int error = 0;

	oid_of(&version.id, TYPE_OBJECT, version.data, version.size);
	object->id = version.id;
	if (partner && oid_equal(partner, &version.id))
		return 0;
	if (partner)
		error = spool_get(&spooled, &base.depth, spool, partner);
	if (spooled) {
		base.id = *partner;
		base.data = spooled->data;
		base.size = spooled->size;
	}
	if (!error)
		error = put_part(job, lane, &version, spooled ? &base : NULL, partner);
	if (!error && version.written && job->neighbours->followers &&
	    job->writer->mode != SECVC_MODE_FULL)
		error = spool_put(spool, &version.id, version.data, version.size, version.depth);
	item_release(spooled);
	return error;
}

static int run_task(void *context, size_t task, uint32_t worker)
{
	struct job *job = context;

	if (task)
		return put_object(job, &job->station->lanes[worker],
		                  &job->writing->objects[task - 1]);
	hasher_add(&job->hasher, job->writing->data, job->writing->used);
	return 0;
}

static int write_batch(void *context)
{
	struct job *job = context;
	const struct batch *batch = job->writing;
	uint32_t workers = batch->used > BATCH_SIZE / 16 ? MIN(parallel_cores(), FILE_WORKERS) : 1;
	int error = parallel_for(1 + batch->count, workers, run_task, job);

	for (size_t i = 0; i < batch->count && !error; i++) {
		buf_add(&job->list, &batch->objects[i].id, OID_SIZE);
		buf_add_le(&job->list, batch->objects[i].cut.size, 4);
		buf_add_le(&job->list, batch->objects[i].cut.anchor, 8);
	}
	return error ? error : buf_status(&job->list);
}

static int cut_batch(struct job *job, struct batch *batch, bool last)
{
	const size_t needed = last ? 1 : cutter_lookahead(&job->cutter);

	for (batch->used = batch->count = 0; batch->size - batch->used >= needed;) {
		struct object object = { .start = batch->used };

		if (cutter_next(&object.cut, &job->cutter, batch->data + batch->used,
		                batch->size - batch->used) ||
		    ARRAY_RESERVE(batch->objects, batch->capacity, batch->count + 1))
			return SECVC_ENOMEM;
		batch->objects[batch->count++] = object;
		batch->used += object.cut.size;
	}
	return 0;
}

/* Cut the batch that is full, start writing it, and carry what is left of it into the other. */
static int hand_over(struct job *job, bool last)
{
	struct batch *full = job->filling;
	struct batch *other = &job->batches[full == job->batches];
	int error = cut_batch(job, full, last);

	if (!error)
		error = background_wait(&job->background);
	if (error)
		return error;
	job->writing = full;
	if (last)
		return write_batch(job);
	if (!other->data)
		other->data = mem_alloc(job->room);
	if (!other->data)
		return SECVC_ENOMEM;
	other->size = full->size - full->used;
	memcpy(other->data, full->data + full->used, other->size);
	job->filling = other;
	background_start(&job->background, write_batch, job);
	return 0;
}

static int wrong_size(const struct job *job)
{
	return fail(SECVC_ECORRUPT,
	            "a file of %" PRIu64 " bytes changed its size while it was read",
	            job->file->size);
}

static int receive(void *payload, const void *data, size_t size)
{
	struct job *job = payload;
	int error = 0;

	if (size > job->file->size - job->received)
		return wrong_size(job);
	job->received += size;
	while (size && !error) {
		struct batch *batch = job->filling;
		size_t part = MIN(size, job->room - batch->size);

		memcpy(batch->data + batch->size, data, part);
		batch->size += part;
		data = (const uint8_t *)data + part;
		size -= part;
		if (!part)
			error = hand_over(job, false);
	}
	return error;
}

static int put_list_and_blob(struct job *job, const struct oid *id)
{
	struct lane *lane = &job->station->lanes[0];
	struct version list = { .type = TYPE_LIST, .data = job->list.data, .size = job->list.size };
	const struct draft blob = { .id = *id,
		                    .type = TYPE_BLOB,
		                    .form = FORM_CUT,
		                    .size = job->file->size,
		                    .bytes = list.id.bytes };
	int error;

	oid_of(&list.id, TYPE_LIST, list.data, list.size);
	error = put_part(job, lane, &list, job->guide_list.written ? &job->guide_list : NULL,
	                 job->guide ? &job->guide_list.id : NULL);
	if (!error && job->neighbours->followers)
		error = spool_put(&job->station->spool, id, list.data, list.size,
		                  list.written ? list.depth : UINT32_MAX);
	return error ? error : writer_put_draft(job->writer, lane, &blob);
}

static int run_job(struct oid *out, struct job *job)
{
	const struct coding *coding = &job->writer->packer->placement.coding;
	const struct file *file = job->file;
	int error = find_guide(job);

	cutter_init(&job->cutter, list_over(job->guide_list.data, job->guide_list.size), coding);
	hasher_begin(&job->hasher, TYPE_BLOB, file->size);
	job->room = (size_t)MIN(file->size, BATCH_SIZE + cutter_lookahead(&job->cutter));
	job->filling = job->batches;
	for (size_t i = 1; i < FILE_WORKERS && !error; i++)
		error = lane_set_version(&job->station->lanes[i], job->station->lanes[0].version);
	if (error)
		return error;
	job->filling->data = mem_alloc(job->room);
	error = job->filling->data ? file->produce(file->context, receive, job) : SECVC_ENOMEM;
	if (!error)
		error = job->received == file->size ? hand_over(job, true) : wrong_size(job);
	if (error)
		return error;
	hasher_end(&job->hasher, out);
	if (file->expected && !oid_equal(file->expected, out))
		return fail(SECVC_ECORRUPT, "blob %s is damaged: its content has another ID",
		            oid_hex(file->expected));
	return put_list_and_blob(job, out);
}

int file_put(struct oid *out, struct writer *writer, struct station *station,
             const struct file *file, const struct neighbours *neighbours)
{
	/* Half of what a list can hold, since objects need not be full. */
	const uint64_t limit = (uint64_t)LIST_ENTRIES_MAX / 2 *
	                       coding_object_size(&writer->packer->placement.coding);
	struct job job = {
		.writer = writer, .station = station, .file = file, .neighbours = neighbours
	};
	struct saved_error error = { 0 };

	if (file->size > limit)
		return fail(SECVC_ELIMIT,
		            "a file of %" PRIu64 " bytes is past the limit of %" PRIu64
		            "; 'secvc reshape --block-size' raises it",
		            file->size, limit);
	error_save(&error, run_job(out, &job));
	background_wait(&job.background);
	for (size_t i = 0; i < ARRAY_SIZE(job.batches); i++) {
		free(job.batches[i].data);
		free(job.batches[i].objects);
	}
	cutter_release(&job.cutter);
	item_release(job.guide);
	buf_release(&job.list);
	return error_restore(&error);
}
