/* The steps of a conversion, for convert.c. Each appends to `out` what it makes of `in`. */
#ifndef SECVC_GIT_STAGES_H
#define SECVC_GIT_STAGES_H

#include "git/work/tape.h"
#include "util/oid.h"

/* What git counts to tell text from binary data. Zero it to begin. */
struct text_census {
	uint64_t crlf, cr, lf; /* `cr` and `lf` count those of `crlf` too */
	uint64_t printable, unprintable;
	bool nul;
	uint8_t last;
	bool text_only; /* the counts of binary data are not needed */
};

/* A secvc_sink for a census. With `text_only` it returns CENSUS_ENDED on seeing binary data. */
int census_sink(void *payload, const void *data, size_t size);
#define CENSUS_ENDED 1
bool census_is_binary(const struct text_census *census);

int crlf_to_lf(struct tape *out, struct tape *in);
int lf_to_crlf(struct tape *out, struct tape *in);

/* Write `id` into each $Id$, or with NULL take it out. */
int ident_rewrite(struct tape *out, struct tape *in, const struct oid *id);

/* These fail with SECVC_EINVAL if the data does not fit the encoding, or that is unknown. */
int encoding_decode(struct tape *out, struct tape *in, const char *encoding);
int encoding_encode(struct tape *out, struct tape *in, const char *encoding);

/*
 * Pipe the data through a shell command run in `directory`, in which %f stands for the path. Fails
 * with SECVC_EINVAL if the command does.
 */
int driver_run(struct tape *out, struct tape *in, const char *command, const char *directory);

#endif
