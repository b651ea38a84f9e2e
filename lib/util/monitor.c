#include "util/monitor.h"

#include <stdarg.h>
#include <stdio.h>

#include "util/mem.h"
#include "util/system.h"

#define PROGRESS_INTERVAL_MS 100

int monitor_init(struct monitor *monitor, const secvc_observer *observer)
{
	*monitor = (struct monitor){ .lock = PTHREAD_MUTEX_INITIALIZER };
	return options_adopt(&monitor->observer, sizeof(monitor->observer), observer);
}

void monitor_release(struct monitor *monitor)
{
	secvc_io_stats *io = monitor->observer.io;

	monitor_phase(monitor, NULL, 0);
	if (io) {
		io->content_symbols += monitor->content_symbols;
		io->bytes_read += monitor->bytes_read;
		io->bytes_written += monitor->bytes_written;
		io->requests += monitor->requests;
	}
	pthread_mutex_destroy(&monitor->lock);
}

void monitor_warn(struct monitor *monitor, const char *format, ...)
{
	char message[ERROR_MAX];
	va_list args;

	if (!monitor->observer.warning)
		return;
	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	pthread_mutex_lock(&monitor->lock);
	monitor->observer.warning(monitor->observer.payload, message);
	pthread_mutex_unlock(&monitor->lock);
}

static void show(const struct monitor *monitor, uint64_t total)
{
	monitor->observer.progress(monitor->observer.payload, monitor->phase, monitor->done, total);
}

void monitor_phase(struct monitor *monitor, const char *phase, uint64_t total)
{
	if (!monitor->observer.progress)
		return;
	pthread_mutex_lock(&monitor->lock);
	if (monitor->phase && monitor->done)
		show(monitor, monitor->done);
	monitor->phase = phase;
	monitor->done = 0;
	monitor->total = total;
	monitor->shown_at = clock_ms();
	pthread_mutex_unlock(&monitor->lock);
}

void monitor_advance(struct monitor *monitor, uint64_t steps)
{
	uint64_t now;

	if (!monitor->observer.progress)
		return;
	now = clock_ms();
	pthread_mutex_lock(&monitor->lock);
	monitor->done += steps;
	if (monitor->phase && now >= monitor->shown_at + PROGRESS_INTERVAL_MS &&
	    (!monitor->total || monitor->done < monitor->total)) {
		monitor->shown_at = now;
		show(monitor, monitor->total);
	}
	pthread_mutex_unlock(&monitor->lock);
}
