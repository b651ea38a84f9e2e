/*
 * Content set aside on disk for the length of one operation, under an ID and with a number of the
 * caller's. The file has no name, and is made only when needed. Any thread may use a spool.
 */
#ifndef SECVC_VERSION_SPOOL_H
#define SECVC_VERSION_SPOOL_H

#include <pthread.h>

#include "util/cache.h"
#include "util/oidset.h"

struct spool {
	pthread_mutex_t lock;
	int fd;
	uint64_t size;
	struct oidset ids;
	struct spooled *entries;
	size_t capacity;
};

void spool_init(struct spool *spool);
/* Leaves the spool empty, and fit to use again. */
void spool_clear(struct spool *spool);

int spool_put(struct spool *spool, const struct oid *id, const void *data, size_t size,
              uint32_t note);
/* `*out` is NULL if `id` is not there. */
int spool_get(struct item **out, uint32_t *note, struct spool *spool, const struct oid *id);

#endif
