/* Checking every byte of a pack's shards, and writing shards anew from the others. */
#ifndef SECVC_PACK_SURVEY_H
#define SECVC_PACK_SURVEY_H

#include "pack/index.h"

struct shard_survey {
	uint64_t good, bad; /* symbols */
	uint64_t hopeless;  /* those among the bad whose codewords are lost */
	bool missing;
	bool misshapen; /* its magic, footer or length is wrong */
};

struct survey {
	struct shard_survey shards[CODE_MAX_N];
	/* How many more symbols the weakest codeword can spare. Below 0, it is lost. */
	int32_t margin;
	bool unindexed;    /* the root is lost, so that only the index itself was checked */
	bool inconsistent; /* symbols that passed their checksums contradict one another */
};

static inline bool shard_is_sound(const struct shard_survey *shard)
{
	return !shard->missing && !shard->misshapen && !shard->bad;
}

/* Damage is no failure: it is in `out`. */
int pack_survey(struct survey *out, struct pack *pack);
/* Read only the rows that have a node in `rows`, and set their `bad`, `missing` and `misshapen`. */
int pack_check_rows(struct survey *out, struct pack *pack, struct node *const *rows);

/*
 * Write the shard of each row that has a target. Every symbol comes from a codeword that was
 * decoded and checked; where that is lost, the row's old symbol is kept. The new shard replaces the
 * old one only when it is whole. With a target that fails, the others are still written.
 */
int pack_rebuild(struct pack *pack, struct node *const *targets);

#endif
