/* Deltas for the git objects that hold IDs, with each ID marked so that a pack can write its rank.
 */
#ifndef SECVC_GIT_DESCRIBE_H
#define SECVC_GIT_DESCRIBE_H

#include "version/writer.h"

/* A describe_fn for trees and commits. */
bool describe_git_object(struct delta *delta, const struct version *target,
                         const struct version *base);

#endif
