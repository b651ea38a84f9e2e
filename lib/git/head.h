/*
 * A workspace's HEAD: the file .secvc/HEAD, in git's form. Where there is no such file, or no
 * workspace, the store's HEAD stands for it.
 */
#ifndef SECVC_GIT_HEAD_H
#define SECVC_GIT_HEAD_H

#include "git/repo.h"

/* The caller frees out->target, which is NULL for a detached HEAD. out->name is NULL. */
int head_read(struct ref *out, secvc_store *repo);
/* Durably point the workspace at the branch head->target, or else at the commit head->id. */
int head_write(secvc_store *repo, const struct ref *head);

/* Read the file's bytes, which are untrusted, into what head_read() gives. */
int head_parse(struct ref *out, const uint8_t *data, size_t size);

#endif
