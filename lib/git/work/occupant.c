#include "git/work/occupant.h"

#include <errno.h>
#include <fcntl.h>

int probe_directly(struct prober *prober, const char *path)
{
	if (!fstatat(prober->root, path, &prober->status, AT_SYMLINK_NOFOLLOW))
		return PRESENT;
	return errno == ENOENT ? ABSENT : fail_errno("cannot look at %s", path);
}

int probe(struct prober *prober, const char *path)
{
	struct buf *directory = &prober->directory;
	size_t shared = 0;
	const char *slash;

	for (size_t i = 0; i < directory->size && path[i] == (char)directory->data[i]; i++)
		if (path[i] == '/')
			shared = i + 1;
	if (shared && shared == directory->size && prober->state == ABSENT)
		return ABSENT;
	for (directory->size = shared; (slash = strchr(path + directory->size, '/'));) {
		int found;

		buf_add(directory, path + directory->size,
		        (size_t)(slash - path) - directory->size);
		found = probe_directly(prober, buf_text(directory));
		if (directory->failed || found < 0)
			return directory->failed ? buf_status(directory) : found;
		prober->state = found == PRESENT && !S_ISDIR(prober->status.st_mode)
		                        ? BLOCKED
		                        : (enum presence)found;
		if (prober->state == BLOCKED)
			return BLOCKED;
		buf_add_byte(directory, '/');
		if (found == ABSENT)
			return buf_status(directory);
	}
	prober->state = PRESENT;
	return probe_directly(prober, path);
}

int occupant_is(struct occupant *occupant, const struct tracked *file)
{
	mode_t mode = occupant->status.st_mode;
	struct stamp stamp = stamp_of(&occupant->status);

	if (!file || (!S_ISREG(mode) && !S_ISLNK(mode)) ||
	    worktree_mode(occupant->worktree, mode, file) != file->mode)
		return 0;
	if (stamp_equal(&file->stamp, &stamp))
		return 1;
	if (oid_is_zero(&occupant->id)) {
		struct workfile_request request = { occupant->path, file, NULL, false };
		int error = workfile_identify(&occupant->id, &stamp, occupant->worktree, &request);

		if (error)
			return error;
	}
	return oid_equal(&occupant->id, &file->id);
}

int occupant_begins(const struct occupant *occupant, const struct tracked *file)
{
	static const struct conversion none;
	struct workfile_request request = { occupant->path, NULL, &none, false };
	struct workfile part;
	struct content whole;
	int result;

	if (!file || (file->mode & MODE_KIND) != MODE_FILE || !S_ISREG(occupant->status.st_mode) ||
	    (uint64_t)occupant->status.st_size > TAPE_MEMORY)
		return 0;
	result = repo_read(&whole, occupant->worktree->repo, &file->id, TAPE_MEMORY);
	if (result)
		return result == SECVC_ENOMEM ? result : 0;
	result = workfile_open(&part, occupant->worktree, &request);
	if (!result && whole.data && part.blob.size < whole.size)
		result = !part.blob.size ||
		         !memcmp(part.blob.tail.data, whole.data, part.blob.tail.size);
	workfile_close(&part);
	free(whole.data);
	return result;
}
