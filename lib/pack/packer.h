/*
 * The new packs of one change. A packer takes frames from any number of threads, decides which pack
 * each goes to and on which nodes that lies, and begins another pack when one is full.
 */
#ifndef SECVC_PACK_PACKER_H
#define SECVC_PACK_PACKER_H

#include "pack/writer.h"
#include "util/oidset.h"

/* The data in a pack, past which the next file content goes to another. */
#define PACK_SIZE_TARGET (UINT64_C(4) << 30)

struct placement {
	struct coding coding;
	uint64_t epoch;
	struct holder **pool; /* NULL for a node that is absent; must outlive the packer */
	uint32_t pool_size;
	uint32_t first;  /* where the next n nodes begin */
	bool by_version; /* each version goes to the next n nodes, rather than each pack */
	bool complete;   /* every shard must be written, not just a quorum */
};

/* The holders of a pack's rows. */
void placement_rows(struct holder **out, const struct placement *placement, uint32_t first);

struct new_pack {
	struct pack_writer *writer; /* NULL once it is finished */
	struct pack_info info;
	uint32_t shards;
};

struct packer {
	struct pack_context *context;
	struct placement placement;
	pthread_mutex_t lock;
	struct saved_error failure; /* after one, a pack has a gap and nothing more can be added */
	struct new_pack *packs;     /* the oldest first */
	size_t count, capacity;
	int64_t turns;       /* how many sets of nodes have had their turn */
	struct oidset ranks; /* see packer_rank_ids() */
};

void packer_init(struct packer *packer, struct pack_context *context,
                 const struct placement *placement);
/* Abandons the packs that are not finished, and leaves the others on the nodes. */
void packer_release(struct packer *packer);
/* Delete the finished packs, which nothing may name. Failures are ignored. */
void packer_withdraw(struct packer *packer);

/* `version` counts from 0 for the first of this change, and may be -1 for the one before. */
int packer_add(struct packer *packer, int64_t version, const struct new_frame *frame);
/* Add a frame that holds one record, and say where it is. */
int packer_add_record(uint64_t *pack_id, uint32_t *frame, struct packer *packer,
                      enum frame_kind kind, const struct buf *record);
/* Open the pack that records will go to, so that `packs` lists it. */
int packer_prepare_records(struct packer *packer);

/*
 * Promise that exactly `coming` are still to be added, and all to the current pack. `ranks` then
 * numbers each ID of that pack with its rank, which a piece can hold in place of the ID.
 */
int packer_rank_ids(struct packer *packer, const struct oid *coming, size_t count);

/* Make every pack durable. Later frames begin new ones. */
int packer_finish(struct packer *packer);
/* The `first` for the change after this one. */
uint32_t packer_next_first(const struct packer *packer);

#endif
