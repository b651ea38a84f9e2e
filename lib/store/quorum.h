/* Counting members. A node that has lost every manifest has forgotten its votes, and has none. */
#ifndef SECVC_STORE_QUORUM_H
#define SECVC_STORE_QUORUM_H

#include "store/store.h"

/* How many members are present and have a vote. */
uint32_t count_voters(const struct store *store, const struct roster *roster);
/* How many of those list this file, and no higher ballot. */
uint32_t count_votes(const struct store *store, const struct roster *roster,
                     const struct ballot *ballot, const char *suffix);

/* The write quorum if `excused` absent members count, but never so low as to miss a usual one. */
uint32_t excused_quorum(const struct roster *roster, uint32_t excused);

/* The highest ballot on any node of the store, as site_highest() finds it. */
bool store_highest(struct ballot *out, const struct store *store, const char *suffix,
                   const struct ballot *limit);
/* Whether a site has a marker of this store, be it of a member or not. */
bool store_owns(const struct store *store, const struct site *site);

/* Fail with SECVC_EQUORUM, saying what is wrong with each node, if `count` is below `needed`. */
int require_nodes(const struct store *store, const struct roster *roster, uint32_t count,
                  uint32_t needed, const char *purpose);

#endif
