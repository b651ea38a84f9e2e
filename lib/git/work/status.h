/* What commit shares with status. */
#ifndef SECVC_GIT_STATUS_H
#define SECVC_GIT_STATUS_H

#include "git/pathspec.h"
#include "git/work/lineup.h"
#include "secvc/workspace.h"

/* Describe the workspace and `changes`, which are settled. */
int status_report_new(secvc_status_report **out, const struct worktree *worktree,
                      const struct lineup *changes, const secvc_status_options *options);

/* Make `report` tell of the commit `id`. This cannot fail, so it may follow publishing. */
void status_report_advance(secvc_status_report *report, const struct oid *id);

/* A branch's name as users write it. */
const char *branch_short_name(const char *name);

#endif
