/* Checking, mending, tidying and reshaping a store. */
#ifndef SECVC_CARE_H
#define SECVC_CARE_H

#include "store.h"

SECVC_BEGIN

typedef enum secvc_health {
	SECVC_HEALTHY,
	SECVC_DEGRADED, /* everything can be read, but some redundancy is gone */
	SECVC_LOST
} secvc_health;

typedef enum secvc_node_state {
	SECVC_NODE_OK,
	SECVC_NODE_MISSING,
	SECVC_NODE_DAMAGED,
	SECVC_NODE_STALE,
	SECVC_NODE_FOREIGN
} secvc_node_state;

typedef struct secvc_fsck_node {
	const char *location;
	secvc_node_state state;
	const char *detail; /* what is wrong, or "" */
	bool replace;       /* a repair must be told where to rebuild this node */
} secvc_fsck_node;

typedef struct secvc_fsck_loss {
	const char *id;     /* in hex */
	const char *type;   /* "commit", "tree", "blob", "tag", or "" if unknown */
	const char *name;   /* the path or ref that leads to it, or "" */
	const char *commit; /* a commit that needs it, in hex, or "" */
} secvc_fsck_loss;

typedef struct secvc_fsck_report {
	secvc_health health;
	uint32_t n, k;
	uint32_t tolerance; /* how many more nodes may go */
	uint64_t git_objects;
	uint64_t lost_git_objects;
	const char *problem; /* why the state or an index cannot be read, or "" */
	const secvc_fsck_node *const *nodes;
	size_t node_count;
	const secvc_fsck_loss *const *losses;
	size_t loss_count;
	uint64_t patterns, survived; /* with `lose_any` */
	bool sampled;                /* the patterns are a random sample of the possible ones */
	uint64_t hidden_shards;      /* with `lose_shards` */
} secvc_fsck_report;

/* A simulated loss hides nodes or shards and decodes from the rest. It changes nothing. */
typedef struct secvc_fsck_options {
	size_t size;
	const uint32_t *lose; /* indexes of nodes to hide */
	size_t lose_count;
	uint32_t lose_any;  /* try every choice of this many nodes */
	double lose_shards; /* hide each shard with this probability */
	uint64_t seed;      /* for `lose_shards`, and for a sample of patterns */
} secvc_fsck_options;

/* Read every symbol and rebuild every git object. Damage is no failure: it is in the report. */
int secvc_fsck(secvc_fsck_report **out, secvc_store *store, const secvc_fsck_options *options);
void secvc_fsck_report_free(secvc_fsck_report *report);

typedef struct secvc_repair_options {
	size_t size;
	/* Rebuild node `replace[i]` at `locations[i]`, which must be empty or that node already. */
	const uint32_t *replace;
	const char *const *locations;
	size_t replace_count;
	/* With every manifest lost: the state to go back to, as secvc_states() names it. */
	const char *state;
	/* Told of each file that was rewritten. */
	void (*mended)(void *payload, uint32_t node, const char *name);
	void *payload;
} secvc_repair_options;

/*
 * Rewrite what is damaged, missing or stale. It may be interrupted and run again. After mending
 * all that it can, it fails with SECVC_EQUORUM if a node is still absent, and with SECVC_ECORRUPT
 * if data is lost. With every manifest lost and no `state`, it fails with SECVC_ENOTFOUND.
 */
int secvc_repair(secvc_store *store, const secvc_repair_options *options);

/* A state that the packs themselves record. */
typedef struct secvc_state {
	const char *name;
	int64_t time;     /* of its writing, in seconds since 1970 */
	bool complete;    /* every pack that it names was found */
	const char *refs; /* a line for each ref: its ID or target, a space and its name */
} secvc_state;

/* Tell `each` of every state found in the packs, the newest first. Needs no manifest. */
int secvc_states(secvc_store *store, int (*each)(void *payload, const secvc_state *state),
                 void *payload);

typedef struct secvc_gc_options {
	size_t size;
	/* Drop at once what no ref reaches, where the default is to keep it for two weeks. */
	bool prune_now;
} secvc_gc_options;

/* Write all that the refs reach anew, with chains planned afresh, and delete the old packs. */
int secvc_gc(secvc_store *store, const secvc_gc_options *options);

/*
 * Move the store to another shape. Once the move is complete, a node that it leaves loses its
 * shards, and keeps only a manifest that leads to the new nodes.
 */
int secvc_reshape(secvc_store *store, const secvc_shape *shape);

SECVC_END

#endif
