/*
 * Between a file and its blob: filter drivers, encodings, line ends and $Id$, as gitattributes(5)
 * describes them, for files of any size. What cannot be done as git does it is an error that names
 * the path, so no other blob is ever stored than git would store.
 */
#ifndef SECVC_GIT_CONVERT_H
#define SECVC_GIT_CONVERT_H

#include "git/work/attributes.h"
#include "git/work/tape.h"

enum text_kind {
	TEXT_NEVER,
	TEXT_ALWAYS,
	TEXT_AUTO
};

/* What is to be done to one path. */
struct conversion {
	enum text_kind text;
	bool crlf; /* a text file's lines end so in the workspace */
	bool ident;
	const char *encoding; /* NULL for UTF-8 */
	const char *filter;   /* the driver's name, or NULL */
};

/* Threads may share one, but for conversion_for(). */
struct converter {
	secvc_store *repo;
	const struct gitconfig *config;
	struct attributes *attributes;
	const char *top; /* where drivers run */
};

/* `out` lasts as long as the attributes. */
int conversion_for(struct conversion *out, const struct converter *converter, const char *path);
/* Whether it might change anything on the way to the store, or on the way to the workspace. */
bool converts_to_store(const struct conversion *conversion);
bool converts_to_workspace(const struct conversion *conversion);

/*
 * Turn the file in `data`, whose name is its path, into its blob. `previous` is the blob stored at
 * that path, or NULL. Where git would refuse to add the file this fails if `to_keep` is set, and
 * otherwise goes on, as git does to compare it.
 */
int convert_to_store(struct tape *data, const struct converter *converter,
                     const struct conversion *conversion, const struct oid *previous, bool to_keep);
/* Turn blob `id`, in `data`, into its file. */
int convert_to_workspace(struct tape *data, const struct converter *converter,
                         const struct conversion *conversion, const struct oid *id);

#endif
