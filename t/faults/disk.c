#include "disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "rig.h"
#include "util/file.h"
#include "util/system.h"

struct entry {
	char *name;
	struct inode *inode;
};

struct entries {
	struct entry *items; /* by name */
	size_t count;
};

struct inode {
	ino_t number;
	int fd; /* keeps the number from being used again, and a deleted file readable */
	bool is_directory;
	struct buf synced_data;
	struct entries synced_entries;
	struct inode *next;
};

int (*disk_gate)(enum disk_call call);

static struct inode *inodes, *top;

static struct inode *inode_at(int directory, const char *name)
{
	struct inode *inode;
	struct stat status;

	require(!fstatat(directory, name, &status, 0));
	for (inode = inodes; inode; inode = inode->next)
		if (inode->number == status.st_ino)
			return inode;
	inode = calloc(1, sizeof(*inode));
	require(inode);
	*inode = (struct inode){ status.st_ino, openat(directory, name, O_RDONLY | O_CLOEXEC),
		                 S_ISDIR(status.st_mode), .next = inodes };
	require(inode->fd >= 0);
	return inodes = inode;
}

static void entries_release(struct entries *entries)
{
	for (size_t i = 0; i < entries->count; i++)
		free(entries->items[i].name);
	free(entries->items);
	*entries = (struct entries){ 0 };
}

static int is_child(const struct dirent *entry)
{
	return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static void read_entries(struct entries *out, const struct inode *directory)
{
	struct dirent **found = NULL;
	int count = scandirat(directory->fd, ".", &found, is_child, alphasort);

	require(count >= 0 || errno == ENOENT);
	entries_release(out);
	out->items = calloc((size_t)MAX(count, 1), sizeof(*out->items));
	require(out->items);
	for (int i = 0; i < count; i++) {
		out->items[out->count++] =
			(struct entry){ strdup(found[i]->d_name),
			                inode_at(directory->fd, found[i]->d_name) };
		free(found[i]);
	}
	free(found);
}

static void read_data(struct buf *out, const struct inode *file)
{
	struct stat status;

	require(!fstat(file->fd, &status));
	out->size = 0;
	require(buf_reserve(out, (size_t)status.st_size));
	require(!file_read_at(&out->size, file->fd, out->data, (size_t)status.st_size, 0,
	                      "a file"));
}

static void sync_inode(struct inode *inode)
{
	if (inode->is_directory)
		read_entries(&inode->synced_entries, inode);
	else
		read_data(&inode->synced_data, inode);
}

static void sync_tree(struct inode *inode)
{
	sync_inode(inode);
	for (size_t i = 0; i < inode->synced_entries.count; i++)
		sync_tree(inode->synced_entries.items[i].inode);
}

/* An image is a list of paths, each with a flag for directories, and a file's with its bytes. */
struct camera {
	struct buf *image;
	struct buf path, data;
	enum cut cut;
	uint64_t seed;
};

static void add_file(struct camera *camera, const struct inode *file)
{
	const struct buf *synced = &file->synced_data, *kept = &camera->data;
	struct buf *data = &camera->data;

	if (camera->cut == CUT_NOTHING || camera->cut == CUT_AT_RANDOM)
		read_data(data, file);
	else
		kept = synced;
	if (camera->cut == CUT_AT_RANDOM && data->size > synced->size) {
		size_t tear =
			synced->size + random_next(&camera->seed) % (data->size - synced->size);

		if (random_next(&camera->seed) % 2)
			data->size = tear;
		else
			memset(data->data + tear, 0, data->size - tear);
	}
	buf_add_varint(camera->image, kept->size);
	buf_add(camera->image, kept->data, kept->size);
}

/* Which of the two that a name has stood for it keeps. Either may be NULL, for no such name. */
static const struct inode *survivor(struct camera *camera, const struct inode *synced,
                                    const struct inode *current)
{
	switch (camera->cut) {
	case CUT_ALL:
		return synced;
	case CUT_ADDITIONS:
		return current ? synced : NULL;
	case CUT_AT_RANDOM:
		return random_next(&camera->seed) % 2 ? synced : current;
	default:
		return current;
	}
}

static void add_directory(struct camera *camera, const struct inode *directory)
{
	const struct entries *synced = &directory->synced_entries;
	const size_t length = camera->path.size;
	struct entries current = { 0 };

	read_entries(&current, directory);
	for (size_t i = 0, j = 0; i < synced->count || j < current.count;) {
		const int order = i == synced->count ? 1
		                  : j == current.count
		                          ? -1
		                          : strcmp(synced->items[i].name, current.items[j].name);
		const char *name = order < 0 ? synced->items[i].name : current.items[j].name;
		const struct inode *was = order <= 0 ? synced->items[i++].inode : NULL;
		const struct inode *is = order >= 0 ? current.items[j++].inode : NULL;
		const struct inode *kept = survivor(camera, was, is);

		if (!kept)
			continue;
		camera->path.size = length;
		buf_printf(&camera->path, "/%s", name);
		buf_add_string(camera->image, buf_text(&camera->path));
		buf_add_byte(camera->image, kept->is_directory);
		if (kept->is_directory)
			add_directory(camera, kept);
		else
			add_file(camera, kept);
	}
	entries_release(&current);
}

void disk_image(struct buf *out, enum cut cut, uint64_t seed)
{
	struct camera camera = { .image = out, .cut = cut, .seed = seed };

	out->size = 0;
	require(buf_reserve(out, 1));
	add_directory(&camera, top);
	require(!buf_status(out));
	buf_release(&camera.path);
	buf_release(&camera.data);
}

void disk_release(void)
{
	while (inodes) {
		struct inode *inode = inodes;

		inodes = inode->next;
		close(inode->fd);
		buf_release(&inode->synced_data);
		entries_release(&inode->synced_entries);
		free(inode);
	}
	top = NULL;
}

void disk_load(const char *root, const struct buf *image)
{
	struct cursor in = cursor_over(image->data, image->size);

	disk_release();
	require(!directory_remove(root) && !mkdir(root, 0777));
	while (in.left) {
		const uint64_t length = cursor_varint(&in);
		const uint8_t *name = cursor_take(&in, length);
		char path[PATH_MAX];
		size_t size;
		int fd;

		snprintf(path, sizeof(path), "%s%.*s", root, (int)length, name);
		if (cursor_le(&in, 1)) {
			require(!mkdir(path, 0777));
			continue;
		}
		size = cursor_varint(&in);
		fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
		require(fd >= 0 && !file_write_all(fd, cursor_take(&in, size), size, path));
		close(fd);
	}
	top = inode_at(AT_FDCWD, root);
	sync_tree(top);
}

/* The model's own work, and the gate's, is safe from faults. */
static bool is_refused(enum disk_call call)
{
	int (*gate)(enum disk_call call) = disk_gate;
	int error;

	if (!gate)
		return false;
	disk_gate = NULL;
	error = gate(call);
	disk_gate = gate;
	if (error)
		errno = error;
	return error;
}

WRAP(ssize_t, write, (int fd, const void *data, size_t size))
{
	int error;

	if (!is_refused(DISK_WRITE))
		return __real_write(fd, data, size);
	error = errno;
	require(__real_write(fd, data, size / 2) >= 0);
	errno = error;
	return -1;
}

WRAP(int, fsync, (int fd))
{
	bool (*should_fail)(void) = mem_should_fail;
	char path[64];

	if (is_refused(DISK_SYNC))
		return -1;
	if (!top)
		return 0;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	mem_should_fail = NULL;
	sync_inode(inode_at(AT_FDCWD, path));
	mem_should_fail = should_fail;
	return 0;
}

/* As in the kernel, the descriptor is gone even if the call fails. */
WRAP(int, close, (int fd))
{
	if (!disk_gate || (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY || !is_refused(DISK_CLOSE))
		return __real_close(fd);
	__real_close(fd);
	return -1;
}

WRAP(int, rename, (const char *from, const char *to))
{
	return is_refused(DISK_RENAME) ? -1 : __real_rename(from, to);
}

WRAP(int, mkdir, (const char *path, mode_t mode))
{
	return disk_gate && access(path, F_OK) && is_refused(DISK_MKDIR) ? -1
	                                                                 : __real_mkdir(path, mode);
}

WRAP(int, unlink, (const char *path))
{
	return is_refused(DISK_UNLINK) ? -1 : __real_unlink(path);
}
