/*
 * A model of what a disk holds, laid under the real system calls with the linker's --wrap.
 *
 * A file's bytes are safe once the file has been synced, and a name once its directory has. All
 * else may be there after a power cut, or not, in any combination. The model stands in for fsync(),
 * so no test waits for a real disk.
 */
#ifndef SECVC_T_DISK_H
#define SECVC_T_DISK_H

#include "util/buf.h"

enum disk_call {
	DISK_WRITE,
	DISK_SYNC,
	DISK_CLOSE, /* of a file that was open for writing */
	DISK_RENAME,
	DISK_MKDIR,
	DISK_UNLINK
};

/* While set, it is asked before each such call. An errno makes the call fail; 0 lets it pass. */
extern int (*disk_gate)(enum disk_call call);

/* What becomes of the changes that were not synced. */
enum cut {
	CUT_NOTHING,   /* only the process dies */
	CUT_ALL,       /* they are all lost */
	CUT_DATA,      /* names are kept, and bytes lost */
	CUT_ADDITIONS, /* only deletions are kept */
	CUT_AT_RANDOM, /* each name goes either way, and bytes are torn */
	CUT_COUNT
};

/* Make the directory `root` hold just what `image` does, all of it synced, and follow it. */
void disk_load(const char *root, const struct buf *image);
/* Replace `out` with an image of that directory after a cut. Equal trees have equal images. */
void disk_image(struct buf *out, enum cut cut, uint64_t seed);
/* Stop following it. */
void disk_release(void);

#endif
