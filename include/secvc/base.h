/*
 * What all of libsecvc shares.
 *
 * A function that can fail returns 0 or one of the negative codes below, and secvc_error() then
 * says why. Outputs come first. The library never prints and never exits.
 *
 * An option struct begins with its own size, so that it can grow: set it up with SECVC_OPTIONS,
 * which leaves every option at its default. NULL stands for the defaults too. A result struct is
 * allocated by the library and may gain members at its end.
 */
#ifndef SECVC_BASE_H
#define SECVC_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define SECVC_BEGIN extern "C" {
#define SECVC_END }
#else
#define SECVC_BEGIN
#define SECVC_END
#endif

SECVC_BEGIN

/* As in: secvc_shape shape = SECVC_OPTIONS(secvc_shape); */
/* clang-format off */
#define SECVC_OPTIONS(type) { .size = sizeof(type) }
/* clang-format on */

enum {
	SECVC_ENOMEM = -1,    /* out of memory */
	SECVC_EIO = -2,       /* a disk, a server or the system failed */
	SECVC_EINVAL = -3,    /* an argument or option makes no sense */
	SECVC_ENOTFOUND = -4, /* no such store, ref, git object or path */
	SECVC_EEXISTS = -5,   /* something is in the way, and was left alone */
	SECVC_ECORRUPT = -6,  /* data is damaged beyond what the code can mend */
	SECVC_EQUORUM = -7,   /* too few nodes can be reached; nothing has changed */
	SECVC_EMOVED = -8,    /* a ref is not where the change expected it; nothing has changed */
	SECVC_EUNKNOWN = -9,  /* a change was not acknowledged, and may or may not last */
	SECVC_EUNSUPPORTED = -10, /* a format or feature that this build does not know */
	SECVC_ELIMIT = -11,       /* input is past a stated limit */
	SECVC_EBUSY = -12,        /* other writers kept winning, or a node was slow; try again */
	SECVC_EREFUSED = -13      /* the request would lose work, or has nothing to do */
};

/*
 * Why the calling thread's last failed call failed. It may have several lines, and may hold names
 * that users chose, as they are. Valid until the thread's next call into the library.
 */
const char *secvc_error(void);

/* The release, such as "1.0.0". */
const char *secvc_version(void);

/* Takes output as it is made. Any result but 0 stops the call, which returns that result. */
typedef int (*secvc_sink)(void *payload, const void *data, size_t size);

/* The traffic with the nodes, counted as the calls are made. */
typedef struct secvc_io_stats {
	size_t size;
	uint64_t content_symbols; /* symbols read for file content: no trees, commits or index */
	uint64_t bytes_read;
	uint64_t bytes_written;
	uint64_t requests;
} secvc_io_stats;

/* How a store reports to its caller. Calls may come from any thread, but one at a time. */
typedef struct secvc_observer {
	size_t size;
	/* `total` is 0 while it is unknown. A phase ends with a call where `done` equals `total`.
	 */
	void (*progress)(void *payload, const char *phase, uint64_t done, uint64_t total);
	void (*warning)(void *payload, const char *message);
	void *payload;
	/* A store adds its counts to these when it is closed, or fails to open. */
	secvc_io_stats *io;
} secvc_observer;

SECVC_END

#endif
