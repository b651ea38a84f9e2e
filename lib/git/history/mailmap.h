/* People's proper names and addresses: the workspace's .mailmap, or else the one in HEAD. */
#ifndef SECVC_GIT_MAILMAP_H
#define SECVC_GIT_MAILMAP_H

#include "git/message.h"
#include "git/repo.h"

/* A zeroed one changes nothing. */
struct mailmap {
	struct buf file;
	struct alias *aliases;
	size_t count, capacity;
};

/* Release `out` even if this fails. */
int mailmap_load(struct mailmap *out, secvc_store *repo);
/* `person` may come to point into the mailmap. */
void mailmap_apply(const struct mailmap *mailmap, struct person *person);
void mailmap_release(struct mailmap *mailmap);

#endif
