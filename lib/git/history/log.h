/* What log and show share: commits, each with its entry and its changes. */
#ifndef SECVC_GIT_LOG_H
#define SECVC_GIT_LOG_H

#include "git/history/differ.h"
#include "git/history/pretty.h"
#include "git/history/range.h"
#include "git/history/timeline.h"

struct log {
	secvc_query query;
	struct printer printer;
	struct pretty pretty;
	struct differ differ;
	struct range range;
	struct sieve sieve;
	struct timeline timeline;
	struct commit_list parents; /* for the graph */
	uint64_t to_skip, to_write;
};

/* Finish the log even if this fails. It must not be moved. */
int log_init(struct log *out, secvc_store *repo, const secvc_query *query, const secvc_style *style,
             uint32_t usual_forms, secvc_sink sink, void *payload);
/* Returns `error`, unless that is 0. */
int log_finish(struct log *log, int error);

/* Write all that the range reaches. */
int log_write_range(struct log *log);
/* Write one commit, unless it has been written or the query rules it out. */
int log_write_commit(struct log *log, const struct oid *id);

#endif
