/*
 * Deciding where the objects of a file begin, so that they begin where they did in a neighbouring
 * version, the guide, however far insertions and deletions have shifted them.
 *
 * Each entry of a list has an anchor: a hash of the ANCHOR_SIZE bytes where its object begins. The
 * next anchor is usually just where the guide says; where it is not, it is searched for. New
 * objects are not filled to capacity, so that a small insertion changes only the object that it
 * falls in. Nothing here bears on correctness: any cuts at all read back the same.
 */
#ifndef SECVC_VERSION_CUTTER_H
#define SECVC_VERSION_CUTTER_H

#include "version/list.h"

#define ANCHOR_SIZE 64
#define NO_PARTNER SIZE_MAX

struct cutter {
	struct list guide;
	size_t capacity;
	bool fixed;       /* cut at multiples of the capacity, as the plain layout does */
	size_t next;      /* the guide's object that should begin here */
	bool lost;        /* its anchor was not seen here */
	uint64_t offset;  /* in the file */
	uint64_t scanned; /* no anchor lies after `offset` and before this */
	uint32_t *table;  /* the guide's anchors, made when first needed */
	uint32_t bits;
	uint64_t gear[256];
};

struct cut {
	size_t size;
	size_t partner; /* the guide's object that is most like this one, or NO_PARTNER */
	uint64_t anchor;
};

void cutter_init(struct cutter *cutter, struct list guide, const struct coding *coding);
void cutter_release(struct cutter *cutter);

/* How many bytes cutter_next() must be shown, unless the file ends sooner. */
size_t cutter_lookahead(const struct cutter *cutter);
/* Cut the next object off `data`, which is not empty. */
int cutter_next(struct cut *out, struct cutter *cutter, const uint8_t *data, size_t size);

#endif
