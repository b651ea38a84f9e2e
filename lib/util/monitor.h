/* The library's side of a secvc_observer: progress, warnings and counts, from any thread. */
#ifndef SECVC_UTIL_MONITOR_H
#define SECVC_UTIL_MONITOR_H

#include <pthread.h>
#include <stdatomic.h>

#include "util/error.h"

struct monitor {
	secvc_observer observer;
	pthread_mutex_t lock;
	const char *phase;
	uint64_t done, total, shown_at;
	_Atomic uint64_t content_symbols, bytes_read, bytes_written, requests;
};

/* `observer` may be NULL. Release the monitor even if this fails. */
int monitor_init(struct monitor *monitor, const secvc_observer *observer);
/* Hands the counts to the observer. */
void monitor_release(struct monitor *monitor);

void monitor_warn(struct monitor *monitor, const char *format, ...) PRINTF_LIKE(2, 3);

/* Begin a phase of `total` steps, 0 if unknown, and end the one before. NULL only ends it. */
void monitor_phase(struct monitor *monitor, const char *phase, uint64_t total);
void monitor_advance(struct monitor *monitor, uint64_t steps);

#endif
