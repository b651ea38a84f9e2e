#include "git/copy.h"

#include "git/plan.h"
#include "util/parallel.h"
#include "version/file.h"

#define COPY_WORKERS 16
/* A copy with fewer trees and commits than this spells out their IDs. */
#define RANK_FROM 256

struct copy {
	struct writer *writer;
	struct source *source;
	struct walk walk;
	struct plan *plan; /* the one being carried out */
	uint64_t whole_max;
	struct station *stations;
	uint32_t workers;
};

/* One thread's way through a run. */
struct runner {
	struct copy *copy;
	uint32_t worker;
	const struct oid *streaming;
	uint32_t held; /* the step whose content this is, or NO_NUMBER */
	struct content content;
};

static const struct oid *id_of(const struct copy *copy, uint32_t object)
{
	return object == NO_NUMBER ? NULL : &copy->walk.ids.ids[object];
}

static int read_step(struct content *out, const struct runner *runner, const struct step *step)
{
	const struct copy *copy = runner->copy;
	const struct oid *id = id_of(copy, step->object);
	const enum type type = copy->walk.objects[step->object].type;
	int error;

	*out = (struct content){ 0 };
	error = copy->source->read(out, copy->source, runner->worker, id, copy->whole_max);
	if (!error && out->type != type)
		return fail(SECVC_ECORRUPT, "%s is a %s where a %s should be", oid_hex(id),
		            type_name(out->type), type_name(type));
	return error || !out->data ? error : oid_check(id, out);
}

static int stream_step(void *context, secvc_sink sink, void *payload)
{
	const struct runner *runner = context;
	struct source *source = runner->copy->source;

	return source->stream(source, runner->worker, runner->streaming, sink, payload);
}

static int put_file(struct runner *runner, const struct step *step, uint64_t size,
                    struct neighbours *neighbours)
{
	const struct copy *copy = runner->copy;
	const struct file file = { size, stream_step, runner, id_of(copy, step->object) };
	struct version base = { 0 };
	struct oid id;

	if (step->base != NO_NUMBER) {
		neighbours->previous = id_of(copy, copy->plan->steps[step->base].object);
		base.id = *neighbours->previous;
		neighbours->base = &base;
	}
	runner->streaming = file.expected;
	return file_put(&id, copy->writer, &copy->stations[runner->worker], &file, neighbours);
}

static struct version version_of(const struct copy *copy, const struct step *step,
                                 const struct content *content)
{
	return (struct version){ *id_of(copy, step->object), content->type, content->data,
		                 (size_t)content->size, .depth = step->depth };
}

static int put_piece(struct runner *runner, struct step *step, const struct content *content,
                     struct neighbours *neighbours)
{
	const struct copy *copy = runner->copy;
	const struct step *before = step->base == NO_NUMBER ? NULL : &copy->plan->steps[step->base];
	struct version version = version_of(copy, step, content), base;
	int error = 0;

	if (before && before->written && copy->writer->mode != SECVC_MODE_FULL) {
		if (runner->held != step->base) {
			free(runner->content.data);
			error = read_step(&runner->content, runner, before);
		}
		base = version_of(copy, before, &runner->content);
		neighbours->base = &base;
	} else if (before && !mode_is_reversed(copy->writer->mode)) {
		neighbours->previous = id_of(copy, before->object);
	}
	if (!error)
		error = writer_put(copy->writer, &copy->stations[runner->worker].lanes[0], &version,
		                   neighbours);
	step->written = version.written;
	step->depth = version.depth;
	return error;
}

static int take_step(struct runner *runner, uint32_t number)
{
	struct copy *copy = runner->copy;
	struct station *station = &copy->stations[runner->worker];
	struct step *step = &copy->plan->steps[number];
	struct neighbours neighbours = {
		.previous = id_of(copy, step->previous),
		.followers = step->followers,
		.latest = step->latest,
	};
	struct content content = { 0 };
	int error =
		lane_set_version(&station->lanes[0], step->commit == NO_NUMBER ? 0 : step->commit);

	if (step->base == NO_NUMBER && station->spool.size)
		spool_clear(&station->spool);
	if (error || step->skipped)
		return error;
	error = read_step(&content, runner, step);
	if (!error)
		error = content.data ? put_piece(runner, step, &content, &neighbours)
		                     : put_file(runner, step, content.size, &neighbours);
	free(runner->content.data);
	runner->content = content;
	runner->held = number;
	return error;
}

static int take_run(void *context, size_t run, uint32_t worker)
{
	struct runner runner = { .copy = context, .worker = worker, .held = NO_NUMBER };
	const struct numbers *runs = &runner.copy->plan->runs;
	int error = 0;

	for (uint32_t i = run ? runs->items[run - 1] : 0; i < runs->items[run] && !error; i++) {
		error = take_step(&runner, i);
		monitor_advance(runner.copy->walk.monitor, 1);
	}
	free(runner.content.data);
	return error;
}

static int flush_station(void *context, size_t station, uint32_t worker)
{
	(void)worker;
	return station_flush(&((struct copy *)context)->stations[station]);
}

static int carry_out(struct copy *copy, struct plan *plan)
{
	int error;

	copy->plan = plan;
	error = parallel_for(plan->runs.count, copy->workers, take_run, copy);
	return error ? error
	             : parallel_for(MIN(copy->workers, plan->runs.count) > 1 ? copy->workers : 1,
	                            copy->workers, flush_station, copy);
}

/* Fetch at once what the steps are going to ask of remote nodes one by one. */
static int warm(const struct copy *copy, const struct plan *files, const struct plan *history)
{
	struct buf ids = { 0 }, wanted = { 0 };
	int error;

	for (size_t i = 0; copy->writer->stored->count && i < files->count + history->count; i++) {
		const struct step *step =
			i < files->count ? &files->steps[i] : &history->steps[i - files->count];

		buf_add(&ids, id_of(copy, step->object), OID_SIZE);
		if (step->previous != NO_NUMBER) {
			buf_add(&ids, id_of(copy, step->previous), OID_SIZE);
			buf_add(&wanted, id_of(copy, step->previous), OID_SIZE);
		}
	}
	error = ids.failed || wanted.failed ? fail_memory() : 0;
	if (!error)
		reader_warm(copy->writer->stored, ids_in(&ids), id_count(&ids), ids_in(&wanted),
		            id_count(&wanted));
	buf_release(&ids);
	buf_release(&wanted);
	return error;
}

/*
 * Skip what is stored, unless it is to be promoted. With `coming`, supersede nothing, and list
 * there exactly the IDs that are going to be written.
 */
static int skip_stored(struct buf *coming, const struct copy *copy, struct plan *plan)
{
	const bool reversed = mode_is_reversed(copy->writer->mode);

	for (size_t i = 0; i < plan->count; i++) {
		struct step *step = &plan->steps[i];
		struct place place;
		int stored = reader_find(&place, copy->writer->stored, id_of(copy, step->object));

		if (stored < 0)
			return stored;
		step->skipped = stored && (coming || !reversed || !step->latest);
		if (coming && reversed)
			step->previous = NO_NUMBER;
		if (coming && !stored)
			buf_add(coming, id_of(copy, step->object), OID_SIZE);
	}
	return coming ? buf_status(coming) : 0;
}

/* Files go first, so that trees can name them by rank. */
static int write_plans(struct copy *copy, struct plan *files, struct plan *history)
{
	struct buf coming = { 0 };
	int error = warm(copy, files, history);

	monitor_phase(copy->walk.monitor, "Writing git objects", files->count + history->count);
	if (!error)
		error = skip_stored(NULL, copy, files);
	if (!error)
		error = skip_stored(history->count >= RANK_FROM ? &coming : NULL, copy, history);
	if (!error)
		error = carry_out(copy, files);
	if (!error)
		error = packer_rank_ids(copy->writer->packer, ids_in(&coming), id_count(&coming));
	if (!error)
		error = carry_out(copy, history);
	buf_release(&coming);
	return error;
}

int copy_history(struct writer *writer, struct source *source, const struct oid *tips, size_t count,
                 const struct buf *known)
{
	const bool reversed = mode_is_reversed(writer->mode);
	struct copy copy = {
		.writer = writer,
		.source = source,
		.walk = { .source = source, .monitor = writer->packer->context->monitor },
		.whole_max = whole_file_max(&writer->packer->placement.coding),
		.workers = MIN(parallel_cores(), COPY_WORKERS),
	};
	struct plan files = { 0 }, history = { 0 };
	int error;

	copy.stations = mem_zalloc(copy.workers, sizeof(*copy.stations));
	if (!copy.stations)
		return SECVC_ENOMEM;
	for (uint32_t i = 0; i < copy.workers; i++)
		station_init(&copy.stations[i], writer->packer, false);
	error = walk_run(&copy.walk, tips, count, ids_in(known), id_count(known));
	if (!error)
		error = walk_mark_latest(&copy.walk);
	if (!error)
		error = plan_versions(&files, &copy.walk, false, reversed);
	if (!error)
		error = plan_versions(&history, &copy.walk, true, reversed);
	if (!error)
		error = plan_commits(&history, &copy.walk);
	if (!error)
		error = write_plans(&copy, &files, &history);
	monitor_phase(copy.walk.monitor, NULL, 0);
	for (uint32_t i = 0; i < copy.workers; i++)
		station_release(&copy.stations[i]);
	free(copy.stations);
	plan_release(&files);
	plan_release(&history);
	walk_release(&copy.walk);
	return error;
}
