/*
 * A pack that is open for reading. Opening reads nothing. Reads take the data rows where they can,
 * and decode round whatever is absent, slow or fails its checksum; a bad symbol is an erasure for
 * its own codeword only. Any number of threads may read at once.
 */
#ifndef SECVC_PACK_PACK_H
#define SECVC_PACK_PACK_H

#include "node/node.h"
#include "pack/info.h"
#include "util/cache.h"

struct pack;

/* What the packs of one store share. */
struct pack_context {
	struct store_id store;
	struct monitor *monitor;
	/* Read a plain codeword of a frame by its piece's gamma, and check it. May be NULL. */
	int (*read_sparse)(uint8_t *blocks, struct pack *pack, uint32_t frame, uint32_t codeword);
	struct cache *pages;     /* of remote shards */
	_Atomic uint64_t opened; /* numbers the packs, for the keys of caches */
	atomic_bool vanished;    /* a shard was not there: the manifest may be out of date */
};

/* A node, as the holder of shards. */
struct holder {
	struct node *node;
	atomic_bool shunned;  /* it has failed or been slow, so others are asked first */
	atomic_bool given_up; /* it is remote, and has used up our patience once */
	atomic_bool warned;
};

struct shard {
	struct holder *holder; /* NULL if the node is absent */
	atomic_bool gone;
	pthread_mutex_t lock;      /* of what follows */
	uint64_t last_miss, ahead; /* in pages */
};

#define FRAME_LOCKS 8

struct pack {
	struct pack_info info;
	struct pack_context *context;
	uint64_t seed, serial;
	struct code *code, *plain_code;
	pthread_mutex_t index_lock;
	struct index *_Atomic index;
	pthread_mutex_t frame_locks[FRAME_LOCKS]; /* so that two threads do not load one frame */
	struct shard shards[];
};

/* `holders` has one for each row. */
int pack_open(struct pack **out, struct pack_context *context, const struct pack_info *info,
              struct holder *const *holders);
void pack_close(struct pack *pack);

/* Whether any of its nodes costs a round trip. */
bool pack_is_remote(const struct pack *pack);

/*
 * Read part of one shard, unchecked. On a remote node, neighbouring reads are joined: what lies
 * around is fetched too, more of it the closer the reads follow one another.
 */
int shard_read(size_t *got, struct pack *pack, uint32_t row, uint64_t offset, uint8_t *data,
               size_t size, enum patience patience);

/* Read `size` bytes from `offset` in an extent. `content` counts its symbols as file content. */
int extent_read(uint8_t *out, struct pack *pack, const struct extent *extent, uint64_t offset,
                size_t size, bool content);

/*
 * Read the k blocks of the plain codeword at `offset`, of which `gamma` >= 1 are not zero. A sparse
 * one is read blind from 2 * gamma symbols; a wrong `gamma` can then give wrong blocks.
 */
int codeword_read_plain(uint8_t *out, struct pack *pack, uint64_t offset, uint32_t gamma);

#endif
