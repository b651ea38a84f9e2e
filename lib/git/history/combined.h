/*
 * One file of a merge against all of its parents at once, as in git's "diff --cc". Only hunks in
 * which the merge did more than take one side are shown.
 */
#ifndef SECVC_GIT_COMBINED_H
#define SECVC_GIT_COMBINED_H

#include "git/history/linediff.h"
#include "git/history/printer.h"

/* Each parent is a bit. */
#define COMBINED_PARENTS_MAX 64

struct combined {
	size_t parent_count, context;
	struct merged_line *lines; /* those of the result, then one for what was lost at its end */
	size_t count;              /* with that one */
};

/* Release `out` even if this fails. It points into `result`. */
int combined_init(struct combined *out, struct span result, size_t context);
/* Compare the result with its next parent, which must last as long as `combined`. */
int combined_add_parent(struct combined *combined, struct span parent, struct span result,
                        uint32_t style_flags);
/* Choose the hunks, once every parent is in. False if there are none. */
bool combined_select(struct combined *combined);
int combined_write(struct printer *printer, const struct combined *combined);
void combined_release(struct combined *combined);

#endif
