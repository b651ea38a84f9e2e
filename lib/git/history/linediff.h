/* The lines that differ between two texts, as git finds them: by the xdiff inside libgit2. */
#ifndef SECVC_GIT_LINEDIFF_H
#define SECVC_GIT_LINEDIFF_H

#include "git/display.h"

/* Lines count from 1. A side with no lines starts at the line before. */
struct hunk {
	size_t old_start, old_count, new_start, new_count;
};

struct linediff {
	uint32_t context;
	uint32_t flags;                                      /* of a secvc_style */
	int (*hunk)(void *payload, const struct hunk *hunk); /* may be NULL */
	/* `sign` is ' ', '-' or '+'. The line has its newline, unless the text ends without. */
	int (*line)(void *payload, char sign, struct span line);
	void *payload;
};

/* libgit2 has been started. Any result but 0 from a callback ends it, and is returned. */
int linediff_run(const struct linediff *diff, struct span old, struct span new);

size_t count_lines(struct span text);

#endif
