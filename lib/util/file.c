#include "util/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/system.h"

int file_read_at(size_t *got, int fd, void *data, size_t size, uint64_t offset, const char *name)
{
	for (*got = 0; *got < size;) {
		ssize_t done =
			pread(fd, (uint8_t *)data + *got, size - *got, (off_t)(offset + *got));

		if (!done)
			break;
		if (done > 0)
			*got += (size_t)done;
		else if (errno != EINTR)
			return fail_errno("cannot read %s", name);
	}
	return 0;
}

int file_write_all(int fd, const void *data, size_t size, const char *name)
{
	for (size_t written = 0; written < size;) {
		ssize_t done = write(fd, (const uint8_t *)data + written, size - written);

		if (done >= 0)
			written += (size_t)done;
		else if (errno != EINTR)
			return fail_errno("cannot write %s", name);
	}
	return 0;
}

int file_load(struct buf *out, const char *path, size_t limit)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat status;
	size_t got = 0;
	int error;

	if (fd < 0) {
		error_record_errno("cannot open %s", path);
		return errno == ENOENT || errno == ENOTDIR ? SECVC_ENOTFOUND : SECVC_EIO;
	}
	if (fstat(fd, &status))
		error = fail_errno("cannot read %s", path);
	else if ((uint64_t)status.st_size > limit)
		error = fail(SECVC_ELIMIT, "%s is larger than %zu bytes", path, limit);
	else if (!buf_reserve(out, (size_t)status.st_size))
		error = SECVC_ENOMEM;
	else
		error = file_read_at(&got, fd, out->data + out->size, (size_t)status.st_size, 0,
		                     path);
	out->size += got;
	close(fd);
	return error;
}

static int sync_parent(const char *path)
{
	char *parent = path_parent(path);
	int error = parent ? directory_sync(parent) : SECVC_ENOMEM;

	free(parent);
	return error;
}

int file_replace(const char *path, const void *data, size_t size, bool durable)
{
	char *temporary = mem_printf("%s.%016" PRIx64 ".tmp", path, random_u64());
	int fd, error;

	if (!temporary)
		return SECVC_ENOMEM;
	fd = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	error = fd < 0 ? fail_errno("cannot write %s", path) : file_write_all(fd, data, size, path);
	if (!error && durable && fsync(fd))
		error = fail_errno("cannot sync %s", path);
	if (fd >= 0 && close(fd) && !error)
		error = fail_errno("cannot write %s", path);
	if (!error && rename(temporary, path))
		error = fail_errno("cannot replace %s", path);
	if (error)
		unlink(temporary);
	else if (durable)
		error = sync_parent(path);
	free(temporary);
	return error;
}

int file_temporary(int *fd)
{
	const char *directory = getenv("TMPDIR");
	char *path;

	if (!directory || !*directory)
		directory = access("/var/tmp", W_OK) ? "/tmp" : "/var/tmp";
	path = mem_printf("%s/secvc-XXXXXX", directory);
	if (!path)
		return SECVC_ENOMEM;
	*fd = mkostemp(path, O_CLOEXEC);
	if (*fd < 0)
		error_record_errno("cannot make a temporary file in %s (set TMPDIR)", directory);
	else
		unlink(path);
	free(path);
	return *fd < 0 ? SECVC_EIO : 0;
}

int directory_sync(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	int error = 0;

	/* EINVAL: this file system has no such thing as syncing a directory. */
	if (fd < 0 || (fsync(fd) && errno != EINVAL))
		error = fail_errno("cannot sync %s", path);
	if (fd >= 0)
		close(fd);
	return error;
}

static bool is_directory(const char *path)
{
	const int cause = errno;
	struct stat status;
	bool found = !stat(path, &status) && S_ISDIR(status.st_mode);

	errno = cause;
	return found;
}

int directory_make(const char *path)
{
	size_t length = strlen(path);
	char *prefix;
	int error = 0;

	if (is_directory(path))
		return 0;
	prefix = mem_strdup(path);
	if (!prefix)
		return SECVC_ENOMEM;
	for (size_t i = 1; i <= length && !error; i++) {
		if (path[i] && path[i] != '/')
			continue;
		prefix[i] = '\0';
		if (!mkdir(prefix, 0777))
			error = sync_parent(prefix);
		else if (!is_directory(prefix))
			error = fail_errno("cannot make the directory %s", prefix);
		prefix[i] = path[i];
	}
	free(prefix);
	return error;
}

int directory_is_vacant(const char *path)
{
	DIR *directory = opendir(path);
	const struct dirent *entry;
	int vacant = 1;

	if (!directory && errno != ENOENT && errno != ENOTDIR)
		return fail_errno("cannot list %s", path);
	if (!directory)
		return errno == ENOENT;
	while (vacant && (entry = readdir(directory)))
		vacant = !strcmp(entry->d_name, ".") || !strcmp(entry->d_name, "..");
	closedir(directory);
	return vacant;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	(void)status;
	(void)kind;
	(void)place;
	return remove(path) && errno != ENOENT;
}

int directory_remove(const char *path)
{
	if (nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS) && errno != ENOENT)
		return fail_errno("cannot delete %s", path);
	return 0;
}

int path_resolve(char **out, const char *path)
{
	char resolved[PATH_MAX] = "/";
	char next[2 * PATH_MAX];

	if (*path != '/' && !getcwd(resolved, sizeof(resolved)))
		return fail_errno("cannot find the current directory");
	for (const char *at = path + strspn(path, "/"); *at; at += strspn(at, "/")) {
		size_t length = strcspn(at, "/");

		if (strlen(resolved) + length + 2 > PATH_MAX)
			return fail(SECVC_ELIMIT, "the path is too long: %s", path);
		if (length == 2 && !memcmp(at, "..", 2)) {
			char *slash = strrchr(resolved, '/');

			slash[slash == resolved] = '\0';
		} else if (length != 1 || *at != '.') {
			snprintf(next, sizeof(next), "%s/%.*s", resolved[1] ? resolved : "",
			         (int)length, at);
			if (!realpath(next, resolved))
				memcpy(resolved, next, strlen(next) + 1);
		}
		at += length;
	}
	*out = mem_strdup(resolved);
	return *out ? 0 : SECVC_ENOMEM;
}

char *path_parent(const char *path)
{
	const char *slash = strrchr(path, '/');

	if (!slash)
		return mem_strdup(".");
	return mem_dup(path, slash == path ? 1 : (size_t)(slash - path));
}
