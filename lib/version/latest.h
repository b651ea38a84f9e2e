/*
 * In the forward modes the latest version lies at the far end of its chain. A copy of it is kept in
 * a directory, so that the next commit need not replay the chain. Each copy is checked when it is
 * read, and the directory may be deleted at any time; so no call here can fail.
 */
#ifndef SECVC_VERSION_LATEST_H
#define SECVC_VERSION_LATEST_H

#include "util/cache.h"
#include "util/oid.h"

/* NULL if there is no good copy. `directory` may be NULL, here and below. */
struct item *latest_get(const char *directory, const struct oid *id, enum type type);
void latest_put(const char *directory, const struct oid *id, const void *data, size_t size);
void latest_drop(const char *directory, const struct oid *id);

#endif
