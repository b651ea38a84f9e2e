/* One thread's way into a packer: it folds pieces into frames, and sends each when it is full. */
#ifndef SECVC_VERSION_LANE_H
#define SECVC_VERSION_LANE_H

#include "pack/packer.h"
#include "version/piece.h"

/* What is read together is kept together. */
enum shelf {
	SHELF_COMMITS, /* and tags */
	SHELF_TREES,
	SHELF_FILES,
	SHELF_LATEST_TREES, /* apart from their history, which a checkout need not decompress */
	SHELF_LATEST_FILES,
	SHELF_FULL_OBJECTS, /* in small frames, since a commit reads them here and there */
	SHELF_OBJECTS,      /* deltas and lists */
	SHELVES
};

struct open_frame {
	struct buf streams[FRAME_STREAMS];
	struct buf ids, codewords;
};

/* Zero it and set `packer` to begin. */
struct lane {
	struct packer *packer;
	int64_t version;
	bool hurried; /* someone is waiting for a commit: compress large files faster */
	struct open_frame frames[SHELVES];
	ZSTD_CCtx *compressor;
	struct buf stored;
	struct delta delta; /* scratch space for whoever uses the lane */
	struct buf scratch;
};

int lane_add(struct lane *lane, const struct draft *draft);
/* Say which version the next pieces belong to, as packer_add() counts them. */
int lane_set_version(struct lane *lane, int64_t version);
/* Send the frames that are not full yet. */
int lane_flush(struct lane *lane);
void lane_release(struct lane *lane);

#endif
