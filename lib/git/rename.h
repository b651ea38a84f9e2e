/* Pairing deleted files with added ones, by git's measure of similarity and with its choices. */
#ifndef SECVC_GIT_RENAME_H
#define SECVC_GIT_RENAME_H

#include "git/treediff.h"

/* Larger files are never loaded to be compared: they count as binary, and as unlike all others. */
#define COMPARED_SIZE_MAX ((uint64_t)64 << 20)

/* Where the two sides of changes are read from. */
struct change_reader {
	secvc_store *repo;
	/* Reads a new side as repo_read() would, when those are in the workspace. Else NULL. */
	int (*read_new)(struct content *out, void *payload, const char *path, uint64_t limit);
	void *payload;
};

/* `out->data` is NULL past COMPARED_SIZE_MAX. An absent side is empty. */
int change_read(struct content *out, const struct change_reader *reader,
                const struct file_change *change, bool new_side);
/* Whether git would take content from change_read() for binary, by its bytes alone. */
bool content_is_binary(const struct content *content);

/* Turn each such pair into one change, in the place of the added file. */
int renames_find(struct file_changes *changes, const struct change_reader *reader);

#endif
