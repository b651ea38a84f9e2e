/* What the words of a query stand for: git objects to start from or to stop at, and a pathspec. */
#ifndef SECVC_GIT_RANGE_H
#define SECVC_GIT_RANGE_H

#include "git/object.h"
#include "git/pathspec.h"
#include "secvc/history.h"

struct tip {
	struct oid id;    /* not peeled */
	const char *word; /* of the query, or a ref's name */
	bool excluded;
};

struct range {
	struct tip *tips; /* in git's order: for A...B, the merge bases come before A and B */
	size_t count, capacity;
	bool symmetric; /* one of the words was A...B */
	struct pathspec paths;
};

/* There may be no tips. Release `out` even if this fails. */
int range_parse(struct range *out, secvc_store *repo, const secvc_query *query);
/* Start from HEAD if the query named nothing else. */
int range_default_to_head(struct range *range, secvc_store *repo, const secvc_query *query);
void range_release(struct range *range);

#endif
