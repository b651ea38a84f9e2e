/* Refs, and sorted lists of them. */
#ifndef SECVC_STORE_REFS_H
#define SECVC_STORE_REFS_H

#include "util/buf.h"
#include "util/oid.h"

#define REF_NAME_MAX 4096

/* A ref that has neither a target nor an ID does not exist. */
struct ref {
	char *name;    /* "HEAD", or "refs/..." */
	char *target;  /* for a symbolic ref, else NULL */
	struct oid id; /* for a direct ref, else zero */
};

struct refs {
	struct ref *items; /* by name, once sorted */
	size_t count, capacity;
};

static inline bool ref_exists(const struct ref *ref)
{
	return ref && (ref->target || !oid_is_zero(&ref->id));
}

/*
 * A commit that a ref was moved away from is kept from gc for a while by an entry named
 * KEPT_PREFIX, the time in decimal, '-' and its ID. Users never see these. They sort after all
 * other names.
 */
#define KEPT_PREFIX "~kept/"

static inline bool ref_is_kept(const struct ref *ref)
{
	return !strncmp(ref->name, KEPT_PREFIX, strlen(KEPT_PREFIX));
}

/* Whether two refs, of which either may be NULL, point the same way. */
bool ref_same(const struct ref *a, const struct ref *b);
/* Whether git would take `name` for HEAD or a ref under refs/. */
bool ref_name_is_valid(const char *name);

/* Append a copy of `ref`. */
int refs_add(struct refs *refs, const struct ref *ref);
void refs_sort(struct refs *refs);
/* The index of the first ref whose name is not less than `name`. */
size_t refs_seek(const struct refs *refs, const char *name);
const struct ref *refs_find(const struct refs *refs, const char *name);
/* Follow symbolic refs from `name` to a direct one. NULL if that does not exist. */
const struct ref *refs_follow(const struct refs *refs, const char *name);
/* A ref that git, which keeps refs as files, could not have beside `name`: refs/a for refs/a/b. */
const struct ref *refs_clash(const struct refs *refs, const char *name);
void refs_release(struct refs *refs);

/* `out` becomes `base` with `changes` laid over it; refs that do not exist stay if `keep_absent`.
 */
int refs_overlay(struct refs *out, const struct refs *base, const struct refs *changes,
                 bool keep_absent);

void refs_encode(struct buf *out, const struct refs *refs);
/* Bad input fails the cursor. */
int refs_decode(struct refs *out, struct cursor *in);

#endif
