#include "git/transfer/spill.h"

#include <fcntl.h>
#include <unistd.h>

#include "util/file.h"

#define CHUNK_SIZE ((size_t)128 << 10)
#define SPILL_NAME "a temporary file in $TMPDIR"

static int spill_create(struct spill *spill)
{
	const char *directory = getenv("TMPDIR");
	char *path = mem_printf("%s/secvc-XXXXXX", directory && *directory ? directory : "/tmp");
	int fd, error = 0;

	if (!path)
		return SECVC_ENOMEM;
	fd = mkostemp(path, O_CLOEXEC);
	if (fd < 0 || unlink(path) || !(spill->file = fdopen(fd, "w+")))
		error = fail_errno("cannot make the temporary file %s", path);
	if (error && fd >= 0)
		close(fd);
	free(path);
	return error;
}

static void spill_close(struct spill *spill)
{
	if (spill->file)
		(void)fclose(spill->file);
	*spill = (struct spill){ 0 };
}

void spills_release(struct spills *spills)
{
	spill_close(&spills->pair[0]);
	spill_close(&spills->pair[1]);
}

static int spill_sink(void *payload, const void *data, size_t size)
{
	struct spill *spill = payload;

	spill->size += size;
	return fwrite(data, 1, size, spill->file) == size ? 0
	                                                  : fail_errno("cannot write " SPILL_NAME);
}

static int spill_copy(const struct spill *spill, uint64_t offset, uint64_t size, uint8_t *chunk,
                      secvc_sink sink, void *payload)
{
	int error = 0;

	for (size_t got = 0; size && !error; offset += got, size -= got) {
		error = file_read_at(&got, fileno(spill->file), chunk,
		                     (size_t)MIN(size, CHUNK_SIZE), offset, SPILL_NAME);
		if (!error)
			error = got ? sink(payload, chunk, got)
			            : fail(SECVC_EIO, SPILL_NAME " is cut short");
	}
	return error;
}

/* Keep a whole instruction in `steps`, which lies in `window`, while the stream has one. */
static int refill(struct cursor *steps, uint8_t *window, struct inflater *inflater)
{
	size_t got;
	int error;

	if (steps->left >= GITDELTA_STEP_MAX || inflater->ended)
		return 0;
	memmove(window, steps->at, steps->left);
	error = inflater_read(&got, inflater, window + steps->left, CHUNK_SIZE - steps->left);
	*steps = cursor_over(window, steps->left + got);
	return error;
}

/* `chunks` is two chunks long. */
static int apply(struct spill *target, const struct spill *base, struct inflater *delta,
                 uint8_t *chunks)
{
	struct cursor steps = cursor_over(chunks, 0);
	int error = refill(&steps, chunks, delta);
	uint64_t base_size = cursor_varint(&steps);
	uint64_t size = cursor_varint(&steps);

	if (!error && (steps.failed || base_size != base->size))
		return fail_bad_delta();
	while (!error && steps.left) {
		struct gitdelta_step step;

		if (!gitdelta_next(&step, &steps, base_size) || step.size > size - target->size)
			return fail_bad_delta();
		error = step.literal ? spill_sink(target, step.literal, step.size)
		                     : spill_copy(base, step.offset, step.size, chunks + CHUNK_SIZE,
		                                  spill_sink, target);
		if (!error)
			error = refill(&steps, chunks, delta);
	}
	return !error && target->size != size ? fail_bad_delta() : error;
}

static int begin_entry(struct inflater *inflater, struct gitpack *pack,
                       const struct gitpack_entry *entry)
{
	gitpack_touch(pack, entry->data_offset,
	              (size_t)MIN(MIN(entry->size, 1 << 20), pack->end - entry->data_offset));
	return inflater_begin(inflater, &pack->data, entry->data_offset);
}

static int stream_root(struct gitpack *pack, const struct gitpack_entry *entry, secvc_sink sink,
                       void *payload)
{
	struct inflater inflater;
	int error = begin_entry(&inflater, pack, entry);

	if (!error)
		error = inflater_drain(&inflater, entry->size, sink, payload);
	inflater_end(&inflater);
	return error;
}

static int fill(struct spill *target, const struct spill *base, struct gitpack *pack,
                const struct gitpack_entry *entry, uint8_t *chunks)
{
	struct inflater inflater;
	int error;

	spill_close(target);
	error = spill_create(target);
	if (error)
		return error;
	if (entry->type) {
		error = stream_root(pack, entry, spill_sink, target);
	} else {
		error = begin_entry(&inflater, pack, entry);
		if (!error)
			error = apply(target, base, &inflater, chunks);
		inflater_end(&inflater);
	}
	if (!error && fflush(target->file))
		error = fail_errno("cannot write " SPILL_NAME);
	if (!error)
		target->key = pack->data.data + entry->offset;
	return error;
}

int spills_stream(struct spills *spills, struct gitpack *pack, const struct gitpack_entry *chain,
                  size_t length, secvc_sink sink, void *payload)
{
	struct spill *pair = spills->pair;
	size_t missing = 0, held = 0;
	uint8_t *chunks;
	int error = 0;

	if (length == 1)
		return stream_root(pack, chain, sink, payload);
	for (; missing < length; missing++) {
		const uint8_t *key = pack->data.data + chain[missing].offset;

		held = pair[1].key == key;
		if (pair[held].key == key)
			break;
	}
	chunks = mem_alloc(2 * CHUNK_SIZE);
	if (!chunks)
		return SECVC_ENOMEM;
	for (; missing && !error; held = !held)
		error = fill(&pair[!held], &pair[held], pack, &chain[--missing], chunks);
	if (!error)
		error = spill_copy(&pair[held], 0, pair[held].size, chunks, sink, payload);
	free(chunks);
	return error;
}

int spill_delta_size(uint64_t *out, struct gitpack *pack, const struct gitpack_entry *entry)
{
	uint8_t sizes[20] = { 0 };
	struct cursor in = cursor_over(sizes, 0);
	struct inflater inflater;
	int error = inflater_begin(&inflater, &pack->data, entry->data_offset);

	if (!error)
		error = inflater_read(&in.left, &inflater, sizes, sizeof(sizes));
	inflater_end(&inflater);
	cursor_varint(&in);
	*out = cursor_varint(&in);
	return !error && in.failed ? fail_bad_delta() : error;
}
