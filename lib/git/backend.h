/* libgit2's back ends for objects and refs, over a store. Both only read. */
#ifndef SECVC_GIT_BACKEND_H
#define SECVC_GIT_BACKEND_H

#include "git/repo.h"

struct git_odb_backend;
struct git_refdb_backend;

/* NULL for want of memory. libgit2 frees them. */
struct git_odb_backend *odb_backend_new(secvc_store *repo);
struct git_refdb_backend *refdb_backend_new(secvc_store *repo);

/* Hand one of our results to libgit2: its message, and the code that it expects. */
int backend_result(int error);
/* Free what secvc_repository() made, if anything. */
void backend_close(secvc_store *repo);

#endif
