/* Paths as git prints them: in double quotes, with C's escapes, if they need any. */
#ifndef SECVC_GIT_QUOTE_H
#define SECVC_GIT_QUOTE_H

#include "util/buf.h"

/* `quote_high` is core.quotePath: whether bytes above ASCII are escaped. */
bool path_needs_quotes(const char *path, bool quote_high);
/* Append `prefix`, which needs no escapes, and `path` as one name. */
void quote_path(struct buf *out, const char *prefix, const char *path, bool quote_high);

#endif
