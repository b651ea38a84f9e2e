/*
 * The attributes that git gives a file. When paths are asked for in order, each .gitattributes is
 * loaded once. One thread at a time may ask.
 *
 * libgit2 is not asked: it searches the disk anew for every path, and takes a tree's rules only
 * through an index.
 */
#ifndef SECVC_GIT_ATTRIBUTES_H
#define SECVC_GIT_ATTRIBUTES_H

#include "git/gitconfig.h"

struct attributes;

/* The values of `name` and `-name`. Compare with them by address. */
extern const char attribute_set[], attribute_unset[];

/* Append the .gitattributes at `path` to `out`, or nothing if there is none. */
typedef int (*attributes_loader)(struct buf *out, void *payload, const char *path);

int attributes_new(struct attributes **out, secvc_store *repo, const struct gitconfig *config,
                   attributes_loader load, void *payload);
/* NULL is allowed. */
void attributes_free(struct attributes *attributes);

/* A value is NULL if nothing gives one, and lasts as long as `attributes`. */
int attributes_get(const char **values, struct attributes *attributes, const char *path,
                   const char *const *names, size_t count);

#endif
