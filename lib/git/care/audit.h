/* Checking a history: every git object against its ID, and every link from the refs. */
#ifndef SECVC_GIT_AUDIT_H
#define SECVC_GIT_AUDIT_H

#include "git/repo.h"

struct loss {
	struct oid id;
	enum type type;
	char *name;        /* the path or ref that leads to it, or NULL */
	struct oid commit; /* one that needs it, or zero */
};

/* Zero it to begin. */
struct audit {
	uint64_t intact;
	struct loss *losses;
	size_t loss_count, loss_capacity;
	struct saved_error problem; /* why the refs, an index or the links could not be followed */
};

/* Damage is no failure: it is in `out`. */
int audit_run(struct audit *out, secvc_store *repo);
void audit_release(struct audit *audit);

#endif
