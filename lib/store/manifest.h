/* The manifest, which says all that a store is at one moment, and the ballots that order manifests.
 */
#ifndef SECVC_STORE_MANIFEST_H
#define SECVC_STORE_MANIFEST_H

#include "store/refs.h"
#include "store/shape.h"

#define BALLOT_FOLDER "ballots"
#define BALLOT_NAME_SIZE 64
#define BALLOT_TEXT_LENGTH 33
#define CLAIM_SUFFIX ".claim"
#define MANIFEST_SUFFIX ".manifest"
#define MANIFEST_SIZE_MAX (64U << 20)
#define PACKS_MAX 65536
#define LOCATION_MAX 4096
#define LINEAGE_MAX 48

struct ballot {
	uint64_t number, writer;
};

int ballot_compare(const struct ballot *a, const struct ballot *b);
/* "ballots/NUMBER-WRITER" and `suffix`. Returns `out`, which takes BALLOT_NAME_SIZE bytes. */
char *ballot_name(char *out, const struct ballot *ballot, const char *suffix);
/* Read the name of a file in BALLOT_FOLDER. Returns its suffix, or NULL. */
const char *ballot_parse(struct ballot *out, const char *name);

struct member {
	uint64_t id;
	/* An absolute path, an s3:// address, or the name of a directory beside the other such
	 * nodes. */
	char *location;
};

struct roster {
	struct member *members;
	uint32_t count;
	uint32_t quorum; /* for writing */
};

/*
 * How many of its members are certain to include one of every write quorum. A quorum that is no
 * majority is that of a roster which is leaving, and was lowered to this very number for the sake
 * of members that are gone. Writes that rest on it need a quorum of the new roster too.
 */
static inline uint32_t roster_read_quorum(const struct roster *roster)
{
	return MIN(roster->count - roster->quorum + 1, roster->quorum);
}

int roster_copy(struct roster *out, const struct roster *roster);
/* Whether both have the same nodes in the same order, wherever those are. */
bool roster_equal(const struct roster *a, const struct roster *b);
const struct member *roster_find(const struct roster *roster, uint64_t id);
void roster_release(struct roster *roster);

struct live_pack {
	struct pack_info info;
	bool partial; /* not every shard is known to have been written */
};

struct manifest {
	struct ballot ballot;
	struct ballot lineage[LINEAGE_MAX]; /* of its parent, its parent's parent, and so on */
	uint32_t lineage_count;
	uint64_t time;
	/* Raised by each gc. Only a pack that was begun in this epoch can be added. */
	uint64_t epoch;
	struct shape shape;
	struct roster roster;
	/* While the members are changing, the old ones, whose quorum is needed too. Else empty. */
	struct roster leaving;
	uint32_t next_first;     /* where the next pack's nodes begin */
	struct live_pack *packs; /* the oldest first */
	size_t pack_count, pack_capacity;
	/* The refs are those of the table, if there is one, with the changes laid over them. */
	bool has_table;
	uint64_t table_pack;
	uint32_t table_frame;
	struct refs changes;
};

int manifest_encode(struct buf *out, const struct manifest *manifest, const struct store_id *store);
/* Release `out` even after a failure. */
int manifest_decode(struct manifest *out, struct store_id *store, const uint8_t *data, size_t size);
int manifest_copy(struct manifest *out, const struct manifest *manifest);
void manifest_release(struct manifest *manifest);

/* Make a copy of a manifest into its child, under `ballot`. */
void manifest_advance(struct manifest *manifest, const struct ballot *ballot);

enum descent {
	DESCENDS, /* or is that manifest itself */
	DOES_NOT_DESCEND,
	MAY_DESCEND /* the lineage does not go back that far */
};

enum descent manifest_descent(const struct manifest *manifest, const struct ballot *from);

struct live_pack *manifest_find_pack(const struct manifest *manifest, uint64_t id);
int manifest_insert_pack(struct manifest *manifest, size_t position, const struct pack_info *info);
void manifest_remove_pack(struct manifest *manifest, struct live_pack *pack);
/* Whether every shard was written and no members are changing, so that old data may go. */
bool manifest_is_whole(const struct manifest *manifest);
/* Lay sorted changes over the refs. */
int manifest_change_refs(struct manifest *manifest, const struct refs *changes);

#endif
