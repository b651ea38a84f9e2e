/*
 * New pieces and changes to refs, written against one state and published against the newest.
 *
 * The pieces lean on the state that they began with: they leave out what it has, and may be deltas
 * against it. Other writers only add to that, but a gc takes away; so after a gc, and in a few
 * other races, the transaction is overtaken and its work must be done again.
 */
#ifndef SECVC_STORE_TRANSACTION_H
#define SECVC_STORE_TRANSACTION_H

#include "store/publish.h"
#include "version/writer.h"

struct transaction {
	struct store *store;
	struct state *start;
	struct packer packer;
	struct writer writer;
	struct refs updates;
	struct refs expected; /* what some of those must be now */
	bool overtaken;
	bool offered; /* an attempt has got as far as adding the packs */
	bool keep_packs;
};

/* New packs are laid out as `start`'s manifest says. End the transaction even after a failure. */
int transaction_begin(struct transaction *transaction, struct store *store, struct state *start,
                      describe_fn describe);
/* Deletes its packs, unless they were or may have been published. */
void transaction_end(struct transaction *transaction);

/* `expected` may be NULL, for any old value. A name may be set only once. */
int transaction_set_ref(struct transaction *transaction, const struct ref *ref,
                        const struct ref *expected);
int transaction_commit(struct transaction *transaction);

/* Publish a proposal that adds this transaction's packs in some other way. */
int transaction_publish(struct transaction *transaction, struct proposal *proposal);
/* For a proposal's `amend`: refuse, and set `overtaken`, unless `base` is laid out as `start` was.
 */
int transaction_check_base(struct transaction *transaction, const struct state *start,
                           const struct state *base);

/*
 * Whether `error` may have come of packs, our own unfinished ones too, that a gc or a merge has
 * deleted since `start`. It loads the newest state to see.
 */
bool store_was_undermined(struct store *store, const struct state *start, int error);

#endif
