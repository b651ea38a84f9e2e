#include "git/transfer/outbound.h"

#include <isa-l/igzip_lib.h>
#include <libdeflate.h>

#include "git/transfer/packout.h"
#include "util/file.h"
#include "util/parallel.h"

#define LEVEL 2
#define SHRINK_MIN 160U
#define LITERAL_MAX 127
#define COPY_MAX 0xffffffU
#define STREAMED_DELTA_MAX (24U << 20)
#define STREAM_CHUNK_SIZE ((uint32_t)1 << 20)

struct outbound {
	secvc_store *repo;
	const struct oidset *wanted; /* NULL in a salvage */
	pthread_mutex_t lock;        /* guards `out` */
	struct packout out;
	struct outbound_worker {
		struct libdeflate_compressor *shrinker, *wrapper;
		struct buf delta, compressed;
	} workers[WORKERS_MAX];
};

static void add_literal(struct buf *delta, const uint8_t *data, size_t size)
{
	for (size_t part; size; data += part, size -= part) {
		part = MIN(size, LITERAL_MAX);
		buf_add_byte(delta, (uint8_t)part);
		buf_add(delta, data, part);
	}
}

/* The code's low bits say which of the offset's four bytes and the size's three are not zero. */
static void add_copy(struct buf *delta, uint32_t offset, uint32_t size)
{
	for (uint32_t part; size; offset += part, size -= part) {
		uint8_t step[8] = { 0x80 };
		size_t length = 1;
		uint64_t fields;

		part = MIN(size, COPY_MAX);
		fields = (uint64_t)part << 32 | offset;
		for (uint32_t bit = 1; fields; bit <<= 1, fields >>= 8) {
			if (fields & 0xff) {
				step[0] |= (uint8_t)bit;
				step[length++] = (uint8_t)fields;
			}
		}
		buf_add(delta, step, length);
	}
}

/* Turns a git object's edits into a git delta as its content comes by. */
struct encoder {
	struct buf *delta;
	const struct edit *edit, *end;
	size_t done; /* of that edit */
};

static int encode_edits(void *payload, const void *data, size_t size)
{
	struct encoder *encoder = payload;

	for (const uint8_t *at = data; size && encoder->edit < encoder->end;) {
		const struct edit *edit = encoder->edit;
		size_t part = MIN(size, edit->size - encoder->done);

		if (edit->offset == EDIT_NEW)
			add_literal(encoder->delta, at, part);
		else if (!encoder->done)
			add_copy(encoder->delta, edit->offset, edit->size);
		at += part;
		size -= part;
		encoder->done = (encoder->done + part) % edit->size;
		encoder->edit += !encoder->done;
	}
	return buf_status(encoder->delta);
}

static int encode_delta(struct buf *delta, secvc_store *repo, const struct scanned *object)
{
	struct encoder encoder = { delta, object->edits, object->edits + object->edit_count, 0 };

	delta->size = 0;
	buf_add_varint(delta, object->base_size);
	buf_add_varint(delta, object->content.size);
	if (!object->content.data)
		return repo_stream(repo, object->id, encode_edits, &encoder);
	return encode_edits(&encoder, object->content.data, (size_t)object->content.size);
}

/* A delta is made in memory, so that of a large file must be small. */
static bool has_small_delta(const struct scanned *object)
{
	uint64_t fresh = 0;

	for (size_t i = 0; i < object->edit_count; i++)
		fresh += object->edits[i].offset == EDIT_NEW ? object->edits[i].size : 0;
	return object->base && fresh <= MIN(object->content.size / 2, STREAMED_DELTA_MAX);
}

static bool will_hold(struct outbound *job, const struct oid *base)
{
	bool held;

	if (job->wanted)
		return oidset_has(job->wanted, base);
	/* In a salvage, what is not written yet may turn out to be lost. */
	pthread_mutex_lock(&job->lock);
	held = oidset_has(&job->out.ids, base);
	pthread_mutex_unlock(&job->lock);
	return held;
}

static int deflate_whole(struct outbound_worker *worker, const uint8_t *data, size_t size,
                         bool shrink)
{
	struct libdeflate_compressor **compressor = shrink ? &worker->shrinker : &worker->wrapper;
	struct buf *out = &worker->compressed;
	size_t bound;

	if (!*compressor)
		*compressor = libdeflate_alloc_compressor(shrink ? LEVEL : 0);
	if (!*compressor)
		return fail_memory();
	bound = libdeflate_zlib_compress_bound(*compressor, size);
	out->size = 0;
	if (!buf_reserve(out, bound))
		return SECVC_ENOMEM;
	out->size = libdeflate_zlib_compress(*compressor, data, size, out->data, bound);
	return 0;
}

/* Most entries are tiny, or the new IDs of a tree: they would gain less than a code table costs. */
static bool may_shrink(enum type type, size_t size, bool is_delta)
{
	return size >= (type == TYPE_TREE && is_delta ? 4 * SHRINK_MIN : SHRINK_MIN);
}

static int add_whole(struct outbound *job, struct outbound_worker *worker,
                     const struct scanned *object)
{
	const uint8_t *data = object->content.data;
	size_t size = (size_t)object->content.size;
	const struct oid *base = NULL;
	int error = 0;

	if (object->base && will_hold(job, object->base)) {
		error = encode_delta(&worker->delta, job->repo, object);
		if (!data || worker->delta.size + OID_SIZE < size) {
			base = object->base;
			data = worker->delta.data;
			size = worker->delta.size;
		}
	}
	if (!error)
		error = deflate_whole(worker, data, size,
		                      may_shrink(object->content.type, size, base));
	if (error)
		return error;
	pthread_mutex_lock(&job->lock);
	error = packout_begin(&job->out, object->id, object->content.type, size, base);
	if (!error)
		error = packout_sink(&job->out, worker->compressed.data, worker->compressed.size);
	if (!error)
		error = packout_end(&job->out);
	pthread_mutex_unlock(&job->lock);
	return error;
}

/* libdeflate cannot stream. ISA-L can, far faster than zlib, and stores what does not shrink. */
struct deflater {
	struct isal_zstream stream;
	struct packout *out;
	int write_error;
	uint8_t tables[ISAL_DEF_LVL1_DEFAULT];
	uint8_t chunk[STREAM_CHUNK_SIZE];
};

static int deflate_input(struct deflater *deflater)
{
	struct isal_zstream *stream = &deflater->stream;

	do {
		stream->next_out = deflater->chunk;
		stream->avail_out = STREAM_CHUNK_SIZE;
		if (isal_deflate(stream) != COMP_OK)
			deflater->write_error = fail(SECVC_EIO, "cannot compress a file");
		else
			deflater->write_error = packout_sink(deflater->out, deflater->chunk,
			                                     STREAM_CHUNK_SIZE - stream->avail_out);
	} while (!deflater->write_error &&
	         (stream->end_of_stream ? stream->internal_state.state != ZSTATE_END
	                                : stream->avail_in != 0));
	return deflater->write_error;
}

static int deflater_sink(void *payload, const void *data, size_t size)
{
	struct deflater *deflater = payload;
	int error = 0;

	for (size_t done = 0; done < size && !error; done += STREAM_CHUNK_SIZE) {
		deflater->stream.next_in = (uint8_t *)data + done;
		deflater->stream.avail_in = (uint32_t)MIN(size - done, STREAM_CHUNK_SIZE);
		error = deflate_input(deflater);
	}
	return error;
}

static int stream_entry(struct outbound *job, struct deflater *deflater,
                        const struct scanned *object)
{
	int error = packout_begin(&job->out, object->id, TYPE_BLOB, object->content.size, NULL);

	if (error)
		return error;
	error = repo_stream(job->repo, object->id, deflater_sink, deflater);
	if (error && error != SECVC_ENOMEM && !deflater->write_error && !job->wanted)
		return packout_cancel(&job->out);
	deflater->stream.end_of_stream = 1;
	if (!error)
		error = deflate_input(deflater);
	return error ? error : packout_end(&job->out);
}

static int add_streamed(struct outbound *job, const struct scanned *object)
{
	struct deflater *deflater = mem_alloc(sizeof(*deflater));
	int error;

	if (!deflater)
		return SECVC_ENOMEM;
	deflater->out = &job->out;
	deflater->write_error = 0;
	isal_deflate_init(&deflater->stream);
	deflater->stream.avail_in = 0;
	deflater->stream.gzip_flag = IGZIP_ZLIB;
	deflater->stream.level = 1;
	deflater->stream.level_buf = deflater->tables;
	deflater->stream.level_buf_size = sizeof(deflater->tables);
	pthread_mutex_lock(&job->lock);
	error = stream_entry(job, deflater, object);
	pthread_mutex_unlock(&job->lock);
	free(deflater);
	return error;
}

static int visit(void *payload, uint32_t worker, const struct scanned *object)
{
	struct outbound *job = payload;

	monitor_advance(&job->repo->monitor, 1);
	/* A salvage must be able to take back a file that turns out to be lost part of the way. */
	if (object->content.data || (job->wanted && has_small_delta(object)))
		return add_whole(job, &job->workers[worker], object);
	return add_streamed(job, object);
}

static bool is_wanted(void *payload, const struct oid *id)
{
	const struct outbound *job = payload;

	return oidset_has(job->wanted, id);
}

static int pass_over(void *payload, const struct oid *id)
{
	(void)payload;
	(void)id;
	return 0;
}

static int fill(struct outbound *job)
{
	const struct oidset *wanted = job->wanted;
	const struct scan scan = { .wanted = wanted ? is_wanted : NULL,
		                   .visit = visit,
		                   .lost = wanted ? NULL : pass_over,
		                   .payload = job,
		                   .with_edits = true };
	int error;

	monitor_phase(&job->repo->monitor, "Writing the git pack", wanted ? wanted->count : 0);
	error = repo_scan(job->repo, &scan);
	monitor_phase(&job->repo->monitor, NULL, 0);
	for (size_t i = 0; wanted && i < wanted->count && !error; i++)
		if (!oidset_has(&job->out.ids, &wanted->ids[i]))
			error = fail(SECVC_ECORRUPT,
			             "the store lacks git object %s: run `secvc fsck`",
			             oid_hex(&wanted->ids[i]));
	return error;
}

int outbound_write(char **keep, secvc_store *repo, const char *objects, const struct oidset *wanted)
{
	struct outbound job = { .repo = repo, .wanted = wanted, .lock = PTHREAD_MUTEX_INITIALIZER };
	char *directory;
	int error;

	if (wanted && !wanted->count)
		return 0;
	directory = mem_printf("%s/pack", objects);
	error = directory ? directory_make(directory) : SECVC_ENOMEM;
	if (!error) {
		error = packout_init(&job.out, directory);
		if (!error)
			error = fill(&job);
		if (!error && job.out.ids.count)
			error = packout_install(keep, &job.out);
		packout_release(&job.out);
	}
	for (size_t i = 0; i < WORKERS_MAX; i++) {
		libdeflate_free_compressor(job.workers[i].shrinker);
		libdeflate_free_compressor(job.workers[i].wrapper);
		buf_release(&job.workers[i].delta);
		buf_release(&job.workers[i].compressed);
	}
	pthread_mutex_destroy(&job.lock);
	free(directory);
	return error;
}

int outbound_salvage(secvc_store *repo, const char *objects)
{
	return outbound_write(NULL, repo, objects, NULL);
}
