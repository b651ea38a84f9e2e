/* What a log shows beside a commit without its being in it: the refs that lead to it, and notes. */
#ifndef SECVC_GIT_DECORATE_H
#define SECVC_GIT_DECORATE_H

#include "git/display.h"
#include "git/repo.h"
#include "util/oidset.h"

struct decorations {
	struct decoration *items; /* by ID, and for each in the order that git shows them */
	size_t count, capacity;
	char *branch; /* that HEAD is on, or NULL */
	bool full_names;
};

/* Release `out` even if this fails. It points into the refs of `repo`. */
int decorations_load(struct decorations *out, secvc_store *repo, bool full_names);
/* As "HEAD -> main, tag: v1" between `before` and `after`, or nothing if no ref leads to `id`. */
void decorations_write(struct text *out, const struct decorations *decorations,
                       const struct oid *id, const char *before, const char *after);
void decorations_release(struct decorations *decorations);

/* Those in refs/notes/commits. A zeroed one has none. */
struct notes {
	struct oidset commits;
	struct oid *blobs;
	size_t capacity;
};

/* Release `out` even if this fails. */
int notes_load(struct notes *out, secvc_store *repo);
/* `out->data` is NULL if the commit has no note. */
int notes_read(struct content *out, const struct notes *notes, secvc_store *repo,
               const struct oid *commit);
void notes_release(struct notes *notes);

#endif
