/*
 * Which files git ignores. Each file of rules is a link in a chain that leads to those it
 * overrides. A link never changes once it is made, so threads may share it.
 *
 * libgit2 is not asked: it drops a negation that undoes a rule of another file, and so would leave
 * out of a commit what git puts in.
 */
#ifndef SECVC_GIT_IGNORE_H
#define SECVC_GIT_IGNORE_H

#include "git/pattern.h"

struct ignore_rules {
	const struct ignore_rules *outer;
	size_t directory_length; /* of the path to their directory, with its '/' */
	struct buf text;
	struct pattern *patterns;
	size_t count, capacity;
};

/* Make patterns of `rules->text`. */
int ignore_parse(struct ignore_rules *rules);
void ignore_release(struct ignore_rules *rules);

/* Whether the rules name `path` itself, which lies under their directory. `rules` may be NULL. */
bool ignore_matches(const struct ignore_rules *rules, const char *path, bool directory);

#endif
