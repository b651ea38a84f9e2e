/*
 * A git pack being written, for one thread at a time. It has a temporary name that git ignores
 * until it is whole, indexed and durable.
 */
#ifndef SECVC_GIT_PACKOUT_H
#define SECVC_GIT_PACKOUT_H

#include "util/buf.h"
#include "util/oidset.h"

struct packout_entry {
	struct oid id;
	uint32_t crc;
	uint64_t offset;
};

struct packout {
	const char *directory;
	char *path; /* while the temporary file exists */
	int fd;
	struct buf pending;
	uint64_t size;                 /* with what is pending */
	struct packout_entry current;  /* the entry being written */
	struct oidset ids;             /* of the whole entries */
	struct packout_entry *entries; /* in the same order */
	size_t capacity;
};

/* `directory` is a repository's objects/pack. Release the pack even if this fails. */
int packout_init(struct packout *pack, const char *directory);
/* Deletes the pack unless it was installed. */
void packout_release(struct packout *pack);

/*
 * Begin an entry that inflates to `size` bytes: a delta if `base` is not NULL, which must be in the
 * pack by the end. Pass its zlib stream and `pack` to packout_sink(), then end or cancel it.
 */
int packout_begin(struct packout *pack, const struct oid *id, enum type type, uint64_t size,
                  const struct oid *base);
int packout_sink(void *payload, const void *data, size_t size);
int packout_end(struct packout *pack);
int packout_cancel(struct packout *pack);

/* Give the pack its index and its name. If `keep` is not NULL, make a .keep file and name it. */
int packout_install(char **keep, struct packout *pack);

#endif
