#include "version/spool.h"

#include <unistd.h>

#include "util/file.h"

#define SPOOL_NAME "a temporary file"

struct spooled {
	uint64_t offset;
	uint32_t size, note;
};

void spool_init(struct spool *spool)
{
	*spool = (struct spool){ .lock = PTHREAD_MUTEX_INITIALIZER, .fd = -1 };
}

void spool_clear(struct spool *spool)
{
	if (spool->fd >= 0)
		close(spool->fd);
	oidset_release(&spool->ids);
	free(spool->entries);
	spool_init(spool);
}

static int put_locked(struct spool *spool, const struct oid *id, const void *data, size_t size,
                      uint32_t note)
{
	int error = spool->fd < 0 ? file_temporary(&spool->fd) : 0;

	if (error || oidset_has(&spool->ids, id))
		return error;
	if (ARRAY_RESERVE(spool->entries, spool->capacity, spool->ids.count + 1))
		return SECVC_ENOMEM;
	spool->entries[spool->ids.count] = (struct spooled){ spool->size, (uint32_t)size, note };
	if (lseek(spool->fd, (off_t)spool->size, SEEK_SET) < 0)
		return fail_errno("cannot write " SPOOL_NAME);
	error = file_write_all(spool->fd, data, size, SPOOL_NAME);
	if (error)
		return error;
	spool->size += size;
	return oidset_add(&spool->ids, id, NULL) < 0 ? SECVC_ENOMEM : 0;
}

int spool_put(struct spool *spool, const struct oid *id, const void *data, size_t size,
              uint32_t note)
{
	int error;

	pthread_mutex_lock(&spool->lock);
	error = put_locked(spool, id, data, size, note);
	pthread_mutex_unlock(&spool->lock);
	return error;
}

int spool_get(struct item **out, uint32_t *note, struct spool *spool, const struct oid *id)
{
	struct spooled entry = { 0 };
	uint32_t number;
	size_t got;
	int error;

	pthread_mutex_lock(&spool->lock);
	number = oidset_find(&spool->ids, id);
	if (number != OIDSET_NONE)
		entry = spool->entries[number];
	pthread_mutex_unlock(&spool->lock);
	*out = NULL;
	*note = entry.note;
	if (number == OIDSET_NONE)
		return 0;
	*out = item_new(entry.size);
	if (!*out)
		return SECVC_ENOMEM;
	error = file_read_at(&got, spool->fd, (*out)->data, entry.size, entry.offset, SPOOL_NAME);
	if (!error && got != entry.size)
		error = fail(SECVC_EIO, SPOOL_NAME " was cut short");
	if (error) {
		item_release(*out);
		*out = NULL;
	}
	return error;
}
