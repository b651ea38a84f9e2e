/* How much redundancy is left: a check of every byte on every node. */
#ifndef SECVC_STORE_HEALTH_H
#define SECVC_STORE_HEALTH_H

#include "pack/survey.h"
#include "secvc/care.h"
#include "store/store.h"

struct node_health {
	secvc_node_state state;
	bool replace;      /* it cannot be written until someone says where it is to be */
	bool bad_marker;   /* damaged, on a node that is ours beyond doubt */
	bool bad_manifest; /* the current one is absent or damaged */
	bool behind;       /* it has only older ones */
	uint64_t missing_shards, damaged_shards;
	char first_shard[SHARD_NAME_SIZE]; /* of those */
};

struct health {
	struct node_health *nodes; /* for each member */
	int32_t margin;            /* how many more nodes may go; below 0, some codeword is lost */
	bool inconsistent;
};

/* Look at the markers and manifests. Release `out` even after a failure. */
int health_begin(struct health *out, struct store *store, const struct state *state);
/* Count in the survey of one of the state's packs. */
void health_add_pack(struct health *health, const struct manifest *manifest, size_t number,
                     const struct survey *survey);
void health_release(struct health *health);

/* All of the above, for every pack. */
int store_check(struct health *out, struct store *store, const struct state *state);

/* Start a phase of progress that counts the bytes of a state's packs. */
void monitor_packs(struct monitor *monitor, const char *phase, const struct manifest *manifest);

#endif
