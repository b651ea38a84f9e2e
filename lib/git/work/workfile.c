/* Reading one file of a workspace. What comes of it is one whole version, or an error. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <time.h>
#include <unistd.h>

#include "git/work/workdir.h"
#include "util/system.h"

#define TICK_MS_MAX 20

static int fail_changed(const char *path)
{
	return fail(SECVC_EBUSY, "%s changed while it was read; try again when it is at rest",
	            path);
}

static int check_unchanged(const struct workfile *file)
{
	struct stamp before = stamp_of(&file->status), after;
	struct stat status;

	if (file->fd < 0)
		return 0;
	if (fstat(file->fd, &status))
		return fail_errno("cannot read %s", file->blob.name);
	after = stamp_of(&status);
	return memcmp(&before, &after, sizeof(after)) ? fail_changed(file->blob.name) : 0;
}

/* A second write in the clock tick of the first would leave the stamp as it is. */
static void wait_out_tick(const struct stat *status)
{
	struct timespec now;

	for (int waited = 0; waited < TICK_MS_MAX; waited++) {
		if (clock_gettime(CLOCK_REALTIME_COARSE, &now) ||
		    now.tv_sec != status->st_ctim.tv_sec || now.tv_nsec != status->st_ctim.tv_nsec)
			break;
		sleep_ms(1);
	}
}

static int read_link(struct workfile *out, int root, const char *path)
{
	char target[PATH_MAX];
	ssize_t length = -1;

	if (!fstatat(root, path, &out->status, AT_SYMLINK_NOFOLLOW))
		length = readlinkat(root, path, target, sizeof(target));
	if (length < 0)
		return fail_errno("cannot read the link %s", path);
	return tape_sink(&out->blob, target, (size_t)length);
}

static int convert(struct workfile *file, const struct worktree *worktree,
                   const struct workfile_request *request)
{
	const struct tracked *old = request->old;
	struct conversion conversion;
	int error = 0;

	if (worktree_mode(worktree, file->status.st_mode, old) == MODE_LINK)
		return 0;
	if (request->conversion)
		conversion = *request->conversion;
	else
		error = conversion_for(&conversion, &worktree->converter, request->path);
	if (error)
		return error;
	return convert_to_store(&file->blob, &worktree->converter, &conversion,
	                        old && old->mode != MODE_SUBMODULE ? &old->id : NULL,
	                        request->to_keep);
}

int workfile_open(struct workfile *out, const struct worktree *worktree,
                  const struct workfile_request *request)
{
	const char *path = request->path;
	int error;

	*out = (struct workfile){ .blob = tape_new(path, worktree->scratch) };
	out->fd = openat(worktree->root, path,
	                 O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	if (out->fd < 0 && errno == ELOOP)
		return read_link(out, worktree->root, path);
	if (out->fd < 0 && (errno == ENOENT || errno == ENOTDIR))
		return fail(SECVC_EBUSY, "%s vanished before it could be read; try again", path);
	if (out->fd < 0 || fstat(out->fd, &out->status))
		return fail_errno("cannot read %s", path);
	if (!S_ISREG(out->status.st_mode))
		return fail(SECVC_EUNSUPPORTED, "%s is not a regular file or a link", path);
	wait_out_tick(&out->status);
	error = tape_borrow(&out->blob, out->fd, (uint64_t)out->status.st_size);
	if (!error)
		error = convert(out, worktree, request);
	if (!error)
		error = check_unchanged(out);
	if (!error && !out->blob.borrowed) {
		close(out->fd);
		out->fd = -1;
	}
	return error;
}

int workfile_send(void *context, secvc_sink sink, void *payload)
{
	struct workfile *file = context;
	int error = tape_send(&file->blob, sink, payload);

	return error ? error : check_unchanged(file);
}

static int hash_sink(void *hasher, const void *data, size_t size)
{
	hasher_add(hasher, data, size);
	return 0;
}

int workfile_hash(struct oid *out, struct workfile *file)
{
	struct hasher hasher;
	int error;

	hasher_begin(&hasher, TYPE_BLOB, file->blob.size);
	error = workfile_send(file, hash_sink, &hasher);
	hasher_end(&hasher, out);
	return error;
}

void workfile_close(struct workfile *file)
{
	tape_release(&file->blob);
	if (file->fd >= 0)
		close(file->fd);
}

int workfile_identify(struct oid *id, struct stamp *stamp, const struct worktree *worktree,
                      const struct workfile_request *request)
{
	struct workfile file;
	int error = workfile_open(&file, worktree, request);

	if (!error)
		error = workfile_hash(id, &file);
	*stamp = stamp_of(&file.status);
	workfile_close(&file);
	return error;
}
