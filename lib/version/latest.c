#include "version/latest.h"

#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"
#include "version/delta.h"

static char *path_of(const char *directory, const struct oid *id)
{
	return directory ? mem_printf("%s/%s", directory, oid_hex(id)) : NULL;
}

struct item *latest_get(const char *directory, const struct oid *id, enum type type)
{
	char *path = path_of(directory, id);
	struct buf copy = { 0 };
	struct item *item = NULL;

	if (path && !file_load(&copy, path, DELTA_SIZE_MAX) &&
	    !oid_check(id, &(struct content){ type, copy.size, copy.data }))
		item = item_new(copy.size);
	if (item)
		memcpy(item->data, copy.data, copy.size);
	buf_release(&copy);
	free(path);
	return item;
}

void latest_put(const char *directory, const struct oid *id, const void *data, size_t size)
{
	char *path = path_of(directory, id);

	if (!path)
		return;
	mkdir(directory, 0777);
	file_replace(path, data, size, false);
	free(path);
}

void latest_drop(const char *directory, const struct oid *id)
{
	char *path = path_of(directory, id);

	if (path)
		unlink(path);
	free(path);
}
