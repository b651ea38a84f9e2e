#include "store/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "util/system.h"

#define WAIT_MS 5000

static int open_first_directory(const struct store *store)
{
	const struct roster *roster = &store->state->manifest.roster;

	for (uint32_t i = 0; i < roster->count; i++) {
		const struct site *site = store_present(store, &roster->members[i]);

		if (site && !site->holder.node->remote)
			return open(site_location(site), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	}
	return -1;
}

void store_lock(struct store *store)
{
	const char *off = getenv("SECVC_NO_LOCK");
	const uint64_t deadline = clock_ms() + WAIT_MS;

	if (store->lock_depth++ || (off && *off && strcmp(off, "0") != 0))
		return;
	store->lock_fd = open_first_directory(store);
	while (store->lock_fd >= 0 && flock(store->lock_fd, LOCK_EX | LOCK_NB) &&
	       errno == EWOULDBLOCK && clock_ms() < deadline)
		sleep_ms(1);
}

void store_unlock(struct store *store)
{
	if (--store->lock_depth || store->lock_fd < 0)
		return;
	close(store->lock_fd);
	store->lock_fd = -1;
}
