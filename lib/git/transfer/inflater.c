#include "git/transfer/inflater.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define FEED_SIZE ((size_t)1 << 20)
#define DRAIN_SIZE ((size_t)1 << 18)

int mapping_open(struct mapping *out, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat status;
	int error = 0;

	*out = (struct mapping){ 0 };
	if (fd < 0) {
		error_record_errno("cannot open %s", path);
		return errno == ENOENT || errno == ENOTDIR ? SECVC_ENOTFOUND : SECVC_EIO;
	}
	if (fstat(fd, &status)) {
		error = fail_errno("cannot read %s", path);
	} else if (status.st_size) {
		void *data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);

		if (data == MAP_FAILED)
			error = fail_errno("cannot map %s", path);
		else
			*out = (struct mapping){ data, (size_t)status.st_size };
	}
	close(fd);
	return error;
}

void mapping_forget(const struct mapping *mapping, size_t from, size_t to)
{
	from -= from % (size_t)sysconf(_SC_PAGESIZE);
	madvise((void *)(mapping->data + from), to - from, MADV_DONTNEED);
}

void mapping_close(struct mapping *mapping)
{
	if (mapping->data)
		munmap((void *)mapping->data, mapping->size);
	*mapping = (struct mapping){ 0 };
}

int inflater_begin(struct inflater *inflater, const struct mapping *input, size_t offset)
{
	*inflater = (struct inflater){ .input = input, .fed = offset, .forgotten = offset };
	return inflateInit(&inflater->zlib) == Z_OK ? 0 : fail_memory();
}

static int feed(struct inflater *inflater)
{
	size_t size = MIN(inflater->input->size - inflater->fed, FEED_SIZE);

	if (!size)
		return fail(SECVC_ECORRUPT, "compressed data is cut short");
	if (inflater->forgotten < inflater->fed)
		mapping_forget(inflater->input, inflater->forgotten, inflater->fed);
	inflater->forgotten = inflater->fed;
	inflater->zlib.next_in = inflater->input->data + inflater->fed;
	inflater->zlib.avail_in = (uInt)size;
	inflater->fed += size;
	return 0;
}

int inflater_read(size_t *got, struct inflater *inflater, uint8_t *out, size_t size)
{
	z_stream *zlib = &inflater->zlib;

	for (*got = 0; *got < size && !inflater->ended;) {
		int status = zlib->avail_in ? 0 : feed(inflater);

		if (status)
			return status;
		zlib->next_out = out + *got;
		zlib->avail_out = (uInt)MIN(size - *got, FEED_SIZE);
		status = inflate(zlib, Z_NO_FLUSH);
		if (status == Z_MEM_ERROR)
			return fail_memory();
		if (status != Z_OK && status != Z_STREAM_END)
			return fail(SECVC_ECORRUPT, "compressed data is damaged");
		inflater->ended = status == Z_STREAM_END;
		*got = (size_t)(zlib->next_out - out);
	}
	return 0;
}

int inflater_drain(struct inflater *inflater, uint64_t size, secvc_sink sink, void *payload)
{
	/* A spare byte lets one call reach the end of the stream, or show that it is too long. */
	size_t room = (size_t)MIN(size, DRAIN_SIZE - 1) + 1;
	uint8_t *chunk = mem_alloc(room);
	int error = chunk ? 0 : SECVC_ENOMEM;

	while (!error && (size || !inflater->ended)) {
		size_t got;

		error = inflater_read(&got, inflater, chunk, room);
		if (!error && (got > size || (inflater->ended && got < size)))
			error = fail(SECVC_ECORRUPT, "compressed data has the wrong length");
		if (!error && got)
			error = sink(payload, chunk, got);
		size -= got;
	}
	free(chunk);
	return error;
}

void inflater_end(struct inflater *inflater)
{
	inflateEnd(&inflater->zlib);
}
