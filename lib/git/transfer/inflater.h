/*
 * Mapped files, and zlib streams in them read a little at a time. However long a stream is, few of
 * its pages stay resident. Bad data is SECVC_ECORRUPT.
 */
#ifndef SECVC_GIT_INFLATER_H
#define SECVC_GIT_INFLATER_H

#define ZLIB_CONST
#include <zlib.h>

#include "util/mem.h"

struct mapping {
	const uint8_t *data; /* NULL for an empty file */
	size_t size;
};

/* Keeps no descriptor open. SECVC_ENOTFOUND if there is no such file. */
int mapping_open(struct mapping *out, const char *path);
/* Let go of the resident pages between two offsets. They come back when they are read again. */
void mapping_forget(const struct mapping *mapping, size_t from, size_t to);
void mapping_close(struct mapping *mapping);

struct inflater {
	z_stream zlib;
	const struct mapping *input;
	size_t fed;       /* the offset of the first byte that zlib has not been given */
	size_t forgotten; /* and of the first that may be resident */
	bool ended;
};

/* End the inflater even if this fails. */
int inflater_begin(struct inflater *inflater, const struct mapping *input, size_t offset);
/* Read `size` bytes, or fewer if the stream ends first. */
int inflater_read(size_t *got, struct inflater *inflater, uint8_t *out, size_t size);
/* Pass on the rest of the stream, which must be exactly `size` bytes. */
int inflater_drain(struct inflater *inflater, uint64_t size, secvc_sink sink, void *payload);
void inflater_end(struct inflater *inflater);

#endif
