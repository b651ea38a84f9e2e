/* What opening a workspace shares with making one. */
#ifndef SECVC_GIT_OPEN_H
#define SECVC_GIT_OPEN_H

#include "git/repo.h"

/* In .secvc/ while the store is being made: its ID, so that a second try can take over its nodes.
 */
#define CREATING_FILE "creating"

/* Whether `dir` has been made a workspace. A creation that was interrupted there does not count. */
bool workspace_exists(const char *dir);

int repo_set_workdir(secvc_store *repo, const char *dir);

#endif
