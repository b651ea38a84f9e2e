/* Files on this machine, with short reads and writes and EINTR dealt with. `name` is for errors. */
#ifndef SECVC_UTIL_FILE_H
#define SECVC_UTIL_FILE_H

#include "util/buf.h"

/* Read `size` bytes at `offset`, or fewer if the file ends first. */
int file_read_at(size_t *got, int fd, void *data, size_t size, uint64_t offset, const char *name);
int file_write_all(int fd, const void *data, size_t size, const char *name);
/* Append a whole file to `out`. SECVC_ENOTFOUND if there is none, SECVC_ELIMIT past `limit`. */
int file_load(struct buf *out, const char *path, size_t limit);
/* Replace a file in one step. If `durable`, it survives a power cut once this returns. */
int file_replace(const char *path, const void *data, size_t size, bool durable);
/* Open an empty file with no name, in TMPDIR or else in /var/tmp, which is on a disk. */
int file_temporary(int *fd);

int directory_sync(const char *path);
/* Make a directory and its missing parents, durably. */
int directory_make(const char *path);
/* 1 if `path` is an empty directory or does not exist, 0 if it is anything else, or an error. */
int directory_is_vacant(const char *path);
/* Delete `path` and all under it, following no links. It need not exist. */
int directory_remove(const char *path);

/* An absolute form of `path`, which need not exist, with no links, "." or ".." in it. */
int path_resolve(char **out, const char *path);
/* The directory that holds `path`, or NULL for want of memory. */
char *path_parent(const char *path);

#endif
