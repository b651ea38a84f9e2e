/* Branches and tags. */
#ifndef SECVC_GIT_NAMES_H
#define SECVC_GIT_NAMES_H

#include "git/repo.h"

#define BRANCH_PREFIX "refs/heads/"
#define TAG_PREFIX "refs/tags/"

/* The ref for what a user calls `name`, or SECVC_EINVAL if git would not let them call it so. */
int name_in_full(char **out, const char *prefix, const char *name);

#endif
