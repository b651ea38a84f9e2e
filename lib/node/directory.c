/*
 * A node in a directory.
 *
 * Nothing stays open between calls but the files being written. Every call looks its path up anew,
 * so it sees a file that was replaced, a disk that was unmounted, and what other writers did.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "node/kinds.h"
#include "util/file.h"
#include "util/system.h"

#define BUFFER_SIZE ((size_t)256 << 10)
#define WRITE_BACK_STEP ((uint64_t)2 << 20)
#define LIST_ATTEMPTS 10

struct directory_upload {
	struct upload base;
	char *path, *temporary, *folder;
	int fd;
	struct buf pending;
	uint64_t written, written_back;
	bool broken; /* a write failed, so the file has a hole and must never get its name */
};

static int join_path(char out[PATH_MAX], const struct node *node, const char *name)
{
	char *end = out;

	if (strlen(node->location) + strlen(name) + 2 > PATH_MAX)
		return fail(SECVC_ELIMIT, "the path is too long: %s/%s", node->location, name);
	end = stpcpy(end, node->location);
	if (*name)
		stpcpy(stpcpy(end, "/"), name);
	return 0;
}

static int create_directory(struct node *node)
{
	return directory_make(node->location);
}

static int get_file(size_t *got, struct node *node, const char *name, uint64_t offset, void *data,
                    size_t size, enum patience patience)
{
	char path[PATH_MAX];
	int fd, error = join_path(path, node, name);

	(void)patience;
	if (error)
		return error;
	/* Without O_NONBLOCK, a FIFO in a file's place would wait here for a writer. */
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (fd < 0) {
		error_record_errno("cannot open %s", path);
		return errno == ENOENT ? SECVC_ENOTFOUND : SECVC_EIO;
	}
	error = file_read_at(got, fd, data, size, offset, path);
	close(fd);
	return error;
}

static int read_entries(bool *changed, struct listing *out, DIR *directory, const char *path)
{
	for (;;) {
		const struct dirent *entry;
		struct stat status;

		errno = 0;
		entry = readdir(directory);
		if (!entry)
			return errno ? fail_errno("cannot list %s", path) : 0;
		if (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, ".."))
			continue;
		if (fstatat(dirfd(directory), entry->d_name, &status, 0) &&
		    fstatat(dirfd(directory), entry->d_name, &status, AT_SYMLINK_NOFOLLOW)) {
			if (errno != ENOENT)
				return fail_errno("cannot list %s/%s", path, entry->d_name);
			*changed = true;
		} else if (listing_add(out, entry->d_name,
		                       S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0)) {
			return SECVC_ENOMEM;
		}
	}
}

/* A missing folder is empty only if the node that would hold it is there. */
static int explain_missing(const struct node *node, const char *folder)
{
	struct stat status;

	if (*folder && !stat(node->location, &status))
		return 0;
	error_record_errno("cannot list %s", node->location);
	return errno == ENOENT ? SECVC_ENOTFOUND : SECVC_EIO;
}

static int list_folder(struct listing *out, struct node *node, const char *folder,
                       enum patience patience)
{
	char path[PATH_MAX];
	bool changed = true;
	int error = join_path(path, node, folder);

	(void)patience;
	/* A file that vanishes meanwhile may have a successor that came too late to be seen. */
	for (int attempt = 0; !error && changed && attempt < LIST_ATTEMPTS; attempt++) {
		DIR *directory = opendir(path);

		if (!directory && errno != ENOENT)
			return fail_errno("cannot list %s", path);
		if (!directory)
			return explain_missing(node, folder);
		changed = false;
		listing_release(out);
		error = read_entries(&changed, out, directory, path);
		closedir(directory);
	}
	return error;
}

static int remove_files(struct node *node, const char *const *names, size_t count)
{
	char path[PATH_MAX];
	int error = 0;

	for (size_t i = 0; i < count; i++) {
		if (join_path(path, node, names[i]))
			error = SECVC_ELIMIT;
		else if (unlink(path) && errno != ENOENT)
			error = fail_errno("cannot delete %s", path);
	}
	return error;
}

/*
 * Nothing goes into a folder before the folder is durable. So one with files in it needs no sync,
 * and an empty one does: whoever made it may have died, or may not have got that far.
 */
static int prepare_folder(const struct node *node, const char *folder)
{
	int vacant = directory_is_vacant(folder);

	if (vacant <= 0)
		return vacant;
	if (mkdir(folder, 0777) && errno != EEXIST)
		return fail_errno("cannot make the directory %s", folder);
	return directory_sync(node->location);
}

static void cancel_upload(struct upload *base)
{
	struct directory_upload *upload = (struct directory_upload *)base;

	if (upload->fd >= 0)
		close(upload->fd);
	if (upload->temporary)
		unlink(upload->temporary);
	buf_release(&upload->pending);
	free(upload->temporary);
	free(upload->folder);
	free(upload->path);
	free(upload);
}

static int open_temporary(struct directory_upload *upload, const char *name)
{
	const struct node *node = upload->base.node;
	int error;

	upload->path = mem_printf("%s/%s", node->location, name);
	upload->folder = upload->path ? path_parent(upload->path) : NULL;
	if (!upload->folder)
		return SECVC_ENOMEM;
	error = strchr(name, '/') ? prepare_folder(node, upload->folder) : 0;
	if (error)
		return error;
	upload->temporary = mem_printf("%s.%016" PRIx64 ".tmp", upload->path, random_u64());
	if (!upload->temporary)
		return SECVC_ENOMEM;
	upload->fd = open(upload->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	return upload->fd < 0 ? fail_errno("cannot write %s", upload->path) : 0;
}

static int begin_upload(struct upload **out, struct node *node, const char *name)
{
	struct directory_upload *upload = mem_zalloc(1, sizeof(*upload));
	int error;

	if (!upload)
		return SECVC_ENOMEM;
	upload->base.node = node;
	upload->fd = -1;
	error = open_temporary(upload, name);
	if (error)
		cancel_upload(&upload->base);
	else
		*out = &upload->base;
	return error;
}

static int write_out(struct directory_upload *upload, const void *data, size_t size)
{
	int error = file_write_all(upload->fd, data, size, upload->path);

	upload->written += size;
#ifdef SYNC_FILE_RANGE_WRITE
	/* Only a hint, which keeps the last fsync() short. That is what reports any failure. */
	if (upload->written - upload->written_back >= WRITE_BACK_STEP) {
		uint64_t length = (upload->written - upload->written_back) & ~(WRITE_BACK_STEP - 1);

		sync_file_range(upload->fd, (off_t)upload->written_back, (off_t)length,
		                SYNC_FILE_RANGE_WRITE);
		upload->written_back += length;
	}
#endif
	return error;
}

static int flush_pending(struct directory_upload *upload)
{
	size_t size = upload->pending.size;

	upload->pending.size = 0;
	return write_out(upload, upload->pending.data, size);
}

static int append_to_upload(struct upload *base, const void *data, size_t size)
{
	struct directory_upload *upload = (struct directory_upload *)base;
	int error = upload->pending.size + size > BUFFER_SIZE ? flush_pending(upload) : 0;

	if (!error && size >= BUFFER_SIZE) {
		error = write_out(upload, data, size);
	} else if (!error) {
		buf_add(&upload->pending, data, size);
		error = buf_status(&upload->pending);
	}
	upload->broken |= error != 0;
	return error;
}

static int publish(struct directory_upload *upload)
{
	int fd = upload->fd;

	if (upload->broken)
		return fail(SECVC_EIO, "cannot write %s: a part of it was lost", upload->path);
	if (flush_pending(upload))
		return SECVC_EIO;
	if (fsync(fd))
		return fail_errno("cannot sync %s", upload->path);
	upload->fd = -1;
	if (close(fd))
		return fail_errno("cannot write %s", upload->path);
	if (rename(upload->temporary, upload->path))
		return fail_errno("cannot put %s in place", upload->path);
	free(upload->temporary);
	upload->temporary = NULL;
	return directory_sync(upload->folder);
}

static int finish_upload(struct upload *upload)
{
	int error = publish((struct directory_upload *)upload);

	cancel_upload(upload);
	return error;
}

static void close_directory(struct node *node)
{
	free(node);
}

static const struct node_ops directory_ops = {
	.create = create_directory,
	.get = get_file,
	.list = list_folder,
	.remove = remove_files,
	.begin = begin_upload,
	.append = append_to_upload,
	.finish = finish_upload,
	.cancel = cancel_upload,
	.close = close_directory,
};

int directory_node_open(struct node **out)
{
	*out = mem_zalloc(1, sizeof(**out));
	if (!*out)
		return SECVC_ENOMEM;
	(*out)->ops = &directory_ops;
	return 0;
}
