/*
 * The syntax of git-config(1). libgit2 reads it too, but starting libgit2 loads the system's
 * certificates, which takes as long as all the rest of a short command.
 */
#ifndef SECVC_GIT_CONFIGFILE_H
#define SECVC_GIT_CONFIGFILE_H

#include "util/buf.h"

/* Set `at` to the text, which ends in a NUL, and zero the rest. */
struct configfile {
	const char *at;
	struct buf name; /* "section.subsection.key", in lower case but for the subsection */
	size_t section_length;
	struct buf value;
	bool has_value;
};

/* Take the next setting: 1, 0 at the end, SECVC_EINVAL with `at` on the bad line, or an error. */
int configfile_next(struct configfile *file);
void configfile_release(struct configfile *file);

#endif
