/* The list of a file that is cut: an entry for each of its objects, in order. */
#ifndef SECVC_VERSION_LIST_H
#define SECVC_VERSION_LIST_H

#include "version/reader.h"

/* Only bytes, so that a stored list is an array of these as it is. */
struct list_entry {
	struct oid id;
	uint8_t size[4];
	uint8_t anchor[8]; /* a hash of the file's bytes where the object begins: see cutter.h */
};

#define LIST_ENTRIES_MAX (PIECE_SIZE_MAX / sizeof(struct list_entry))

struct list {
	const struct list_entry *entries;
	size_t count;
};

static inline struct list list_over(const uint8_t *data, size_t size)
{
	return (struct list){ (const struct list_entry *)data, size / sizeof(struct list_entry) };
}

static inline size_t entry_size(const struct list_entry *entry)
{
	return (size_t)load_le(entry->size, sizeof(entry->size));
}

static inline const struct oid *list_id_of(const struct loaded *file)
{
	return (const struct oid *)piece_data(file->frame, file->piece, STREAM_IDS);
}

/* Read the list of a CUT piece, and check that its sizes add up. */
int list_read(struct item **out, const struct reader *reader, const struct loaded *file);
/*
 * If a file's list is stored as a delta, set `base` to the ID of the list that it leans on, and
 * append edits that copy the objects which both files have. 1 if so, 0 if not, or an error. Neither
 * file may be larger than `limit`, which is below 4 GiB.
 */
int list_compare(struct delta *out, struct oid *base, const struct reader *reader,
                 const struct oid *list, uint32_t limit);

#endif
