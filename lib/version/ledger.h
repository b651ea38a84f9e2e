/*
 * An account of every piece: its place in its chain, and what it costs to read. Making a ledger
 * reads the indexes and the frames, and no plain codeword. Costs are those of a healthy store with
 * nothing cached, and count the symbols that the monitor counts as content.
 */
#ifndef SECVC_VERSION_LEDGER_H
#define SECVC_VERSION_LEDGER_H

#include "version/reader.h"

struct cost {
	uint64_t symbols, bytes;
	uint32_t deltas; /* in the longest of the chains */
};

struct account {
	uint64_t size;
	uint64_t bill; /* the last that it was charged to */
	struct account *base;
	struct ledger_frame *frame;
	uint32_t depth; /* of a live piece: how many deltas lie between it and a full one */
	uint8_t gamma;  /* in the compact layout, the blocks that its new bytes fill, up to k */
	uint8_t type, form;
	bool delta;
	bool live; /* a dead piece may still be the base of others in its frame */
};

struct ledger {
	const struct reader *reader;
	struct account *accounts; /* pack by pack, in the order of writing */
	size_t count;
	struct ledger_pack *packs;
	uint64_t bill;
};

/* Release `out` even if this fails. */
int ledger_init(struct ledger *out, const struct reader *reader, struct monitor *monitor);
void ledger_release(struct ledger *ledger);

/* The live piece of `id`. SECVC_ECORRUPT if there is none. */
int ledger_find(struct account **out, const struct ledger *ledger, const struct oid *id);

/* Begin a bill. Until the next, each piece and each frame is charged for only once. */
static inline void ledger_new_bill(struct ledger *ledger)
{
	ledger->bill++;
}

/* Add to `cost` what reading a blob takes. */
int ledger_charge(struct cost *cost, struct ledger *ledger, struct account *blob);

#endif
