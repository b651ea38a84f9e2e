/*
 * Bytes of any length that can be read many times, in bounded memory. A few stay in memory; more go
 * to a file that has no name, and so is gone however the process ends.
 */
#ifndef SECVC_GIT_TAPE_H
#define SECVC_GIT_TAPE_H

#include "util/buf.h"

#define TAPE_MEMORY ((size_t)1 << 20)

struct tape {
	const char *name;    /* of what it holds, for errors */
	const char *scratch; /* the directory for its file */
	int fd;              /* has the bytes that come before `tail`, or is -1 */
	bool borrowed;       /* `fd` is not the tape's to close */
	struct buf tail;
	uint64_t size;
};

static inline struct tape tape_new(const char *name, const char *scratch)
{
	return (struct tape){ .name = name, .scratch = scratch, .fd = -1 };
}

/* Make an empty tape stand for an open file, which must keep its `size` and outlast the tape. */
int tape_borrow(struct tape *tape, int fd, uint64_t size);
/* A secvc_sink that appends to a tape. */
int tape_sink(void *payload, const void *data, size_t size);
/* Pass all the bytes of the tape `context` to `sink`. */
int tape_send(void *context, secvc_sink sink, void *payload);
/* Copy the first `size` bytes, or all if there are fewer. */
int tape_peek(void *out, const struct tape *tape, size_t size);
/* Move all the bytes to `fd`. */
int tape_flush(struct tape *tape);
/* Leaves it empty, and fit to be used again. */
void tape_release(struct tape *tape);

/* Files with such a name are secvc's own, half written. They are never committed. */
#define TEMPORARY_PREFIX ".secvc-tmp-"

#endif
