/*
 * Packs on nodes that lie in memory, for tests of the layers under the store. The packs are written
 * and read by the library's own code. A failure of the rig itself aborts.
 */
#ifndef SECVC_T_RIG_H
#define SECVC_T_RIG_H

#include "version/lane.h"
#include "version/reader.h"

#define RIG_NODES 8
#define RIG_PACKS 1024

#define require(condition) ((condition) ? (void)0 : rig_abort(#condition, __FILE__, __LINE__))
_Noreturn void rig_abort(const char *condition, const char *file, int line);

struct memory_node {
	struct node node;
	struct memory_file *files;
};

/* It must not move once it is set up. */
struct rig {
	struct monitor monitor;
	struct pack_context context;
	struct memory_node nodes[RIG_NODES];
	struct holder holders[RIG_NODES];
	struct holder *pool[CODE_MAX_N]; /* NULL for a node that is lost */
	struct coding coding;
	struct pack *packs[RIG_PACKS];
	struct reader reader;
};

void rig_init(struct rig *rig, const struct coding *coding);
void rig_release(struct rig *rig);

/* Open a pack as the newest. */
struct pack *rig_open(struct rig *rig, const struct pack_info *info);
/* Open all the packs again on the pool as it is now, with nothing cached. */
void rig_reopen(struct rig *rig);
/* The bytes of a shard, to look at or to damage. */
struct buf *rig_shard(struct rig *rig, const struct pack_info *info, uint32_t row);

/* Write a pack of frames that are taken as they are, and open it. */
struct pack *rig_write(struct rig *rig, const struct new_frame *frames, size_t count);

/* Begin a change. To end it, flush its lanes and give the packer to rig_adopt(). */
void rig_packer(struct packer *out, struct rig *rig);
void rig_adopt(struct rig *rig, struct packer *packer);

#endif
