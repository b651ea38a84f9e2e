/*
 * Mending a store. Only files that are bad are written, each whole and in one step, from codewords
 * that decode; so a repair may be interrupted anywhere, and never costs a good symbol.
 */
#ifndef SECVC_STORE_REPAIR_H
#define SECVC_STORE_REPAIR_H

#include "secvc/care.h"
#include "store/store.h"

struct repair_request {
	const secvc_repair_options *options;
	const char *home; /* see enrol_roster() */
	/* Called if good symbols contradict one another. Unless it succeeds, nothing is
	 * overwritten. */
	int (*check_content)(void *context);
	void *context;
};

/* Fails as secvc_repair() does. */
int store_repair(struct store *store, const struct repair_request *request);

#endif
