/* What branch, tag and checkout share. */
#ifndef CMD_NAMES_H
#define CMD_NAMES_H

#include "cmd.h"

#define BRANCH_PREFIX "refs/heads/"
#define TAG_PREFIX "refs/tags/"

/* The rest of `name` after `prefix`, or NULL if it does not begin so or is NULL. */
const char *name_after(const char *prefix, const char *name);

/* Whether `name` matches one of the patterns, or there are none. */
bool is_listed(const struct operands *patterns, const char *name);

/* Delete each branch or tag, saying what it was, and return the exit status. */
int delete_names(secvc_store *store, const char *prefix, const struct operands *names,
                 const secvc_name_options *options);

#endif
