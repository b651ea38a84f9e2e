/* Choosing commits by who made them and by what they say, as --author and --grep do. */
#ifndef SECVC_GIT_SIEVE_H
#define SECVC_GIT_SIEVE_H

#include <regex.h>

#include "git/history/mailmap.h"
#include "secvc/history.h"

struct patterns {
	regex_t *items;
	size_t count;
};

struct sieve {
	struct patterns author, committer, body;
	const struct mailmap *mailmap;
	struct message message;
	struct buf person;
};

/* Release `out` even if this fails. */
int sieve_init(struct sieve *out, const secvc_query *query, const struct mailmap *mailmap);
/* 1 if the commit with this text passes, 0 if not, or an error. */
int sieve_passes(struct sieve *sieve, const char *commit);
void sieve_release(struct sieve *sieve);

#endif
