/*
 * The user's git configuration, read once from where git reads it: the system's file, the user's,
 * .secvc/gitconfig in the place of a repository's own, and GIT_CONFIG_COUNT in the environment.
 */
#ifndef SECVC_GIT_GITCONFIG_H
#define SECVC_GIT_GITCONFIG_H

#include "git/repo.h"

struct gitconfig_entry {
	char *name;  /* in lower case, but for its subsection */
	char *value; /* NULL for a name that stands alone */
};

struct gitconfig {
	struct gitconfig_entry *entries; /* a later one overrides an earlier */
	size_t count, capacity;
};

/* Release `out` even if this fails. */
int gitconfig_load(struct gitconfig *out, const secvc_store *repo);
void gitconfig_release(struct gitconfig *config);

/* NULL if it is not set, and "true" for a name that stands alone. */
const char *gitconfig_text(const struct gitconfig *config, const char *name);
bool gitconfig_is(const struct gitconfig *config, const char *name, const char *word);
bool gitconfig_bool(const struct gitconfig *config, const char *name, bool otherwise);

/* Put in `out` the file that `name` sets, or else git/`leaf` in the user's ~/.config, or "". */
int gitconfig_user_file(struct buf *out, const struct gitconfig *config, const char *name,
                        const char *leaf);

/* Whether an environment variable is set to what git takes for true. */
bool environment_is_true(const char *name);

#endif
