#include "git/work/tape.h"

#include <fcntl.h>
#include <unistd.h>

#include "util/file.h"

#define READ_SIZE ((size_t)256 << 10)

static int read_exactly(void *out, const struct tape *tape, size_t size, uint64_t offset)
{
	size_t got;
	int error = file_read_at(&got, tape->fd, out, size, offset, tape->name);

	if (!error && got < size)
		return fail(SECVC_EBUSY, "%s changed while it was read; try again", tape->name);
	return error;
}

int tape_borrow(struct tape *tape, int fd, uint64_t size)
{
	uint8_t *room;
	int error;

	tape->fd = fd;
	tape->borrowed = true;
	tape->size = size;
	if (size > TAPE_MEMORY)
		return 0;
	room = buf_extend(&tape->tail, (size_t)size);
	error = room ? read_exactly(room, tape, (size_t)size, 0) : SECVC_ENOMEM;
	tape->fd = -1;
	tape->borrowed = false;
	return error;
}

static int make_file(struct tape *tape)
{
	char *path = mem_printf("%s/" TEMPORARY_PREFIX "XXXXXX", tape->scratch);
	int error = 0;

	if (!path)
		return SECVC_ENOMEM;
	tape->fd = mkostemp(path, O_CLOEXEC);
	if (tape->fd < 0 || unlink(path))
		error = fail_errno("cannot make a temporary file in %s", tape->scratch);
	free(path);
	return error;
}

int tape_flush(struct tape *tape)
{
	int error = tape->fd < 0 ? make_file(tape) : 0;

	if (!error)
		error = file_write_all(tape->fd, tape->tail.data, tape->tail.size, tape->scratch);
	if (!error)
		tape->tail.size = 0;
	return error;
}

int tape_sink(void *payload, const void *data, size_t size)
{
	struct tape *tape = payload;

	tape->size += size;
	buf_add(&tape->tail, data, size);
	if (tape->tail.failed)
		return buf_status(&tape->tail);
	return tape->tail.size > TAPE_MEMORY ? tape_flush(tape) : 0;
}

int tape_send(void *context, secvc_sink sink, void *payload)
{
	const struct tape *tape = context;
	uint64_t in_file = tape->size - tape->tail.size;
	uint8_t *part = in_file ? mem_alloc(READ_SIZE) : NULL;
	int error = in_file && !part ? SECVC_ENOMEM : 0;

	for (uint64_t offset = 0; offset < in_file && !error; offset += READ_SIZE) {
		size_t size = (size_t)MIN(in_file - offset, READ_SIZE);

		error = read_exactly(part, tape, size, offset);
		if (!error)
			error = sink(payload, part, size);
	}
	free(part);
	if (!error && tape->tail.size)
		error = sink(payload, tape->tail.data, tape->tail.size);
	return error;
}

int tape_peek(void *out, const struct tape *tape, size_t size)
{
	size_t from_file = (size_t)MIN(size, tape->size - tape->tail.size);
	size_t from_tail = MIN(size - from_file, tape->tail.size);

	if (from_tail)
		memcpy((uint8_t *)out + from_file, tape->tail.data, from_tail);
	return from_file ? read_exactly(out, tape, from_file, 0) : 0;
}

void tape_release(struct tape *tape)
{
	if (tape->fd >= 0 && !tape->borrowed)
		close(tape->fd);
	buf_release(&tape->tail);
	*tape = tape_new(tape->name, tape->scratch);
}
