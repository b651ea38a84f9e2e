/* Copying a history into new packs: what import, push, gc and reshape have in common. */
#ifndef SECVC_GIT_COPY_H
#define SECVC_GIT_COPY_H

#include "git/source.h"
#include "version/writer.h"

/* A list of IDs in a buf. */
static inline const struct oid *ids_in(const struct buf *list)
{
	return (const struct oid *)list->data;
}

static inline size_t id_count(const struct buf *list)
{
	return list->size / OID_SIZE;
}

/*
 * Write all that `tips` reach in `source`, on all cores, checking every ID. What the `known` tips
 * reach must be stored already. Afterwards the packer may take nothing but records until it is
 * finished.
 */
int copy_history(struct writer *writer, struct source *source, const struct oid *tips, size_t count,
                 const struct buf *known);

#endif
