/*
 * Working out what a checkout must do, before it does anything. Unless it is forced, an itinerary
 * removes and replaces only files that the store can give back.
 */
#ifndef SECVC_GIT_ITINERARY_H
#define SECVC_GIT_ITINERARY_H

#include "git/pathspec.h"
#include "git/work/workdir.h"

struct placement {
	struct oid id; /* first, for repo_order() */
	struct tracked *file;
	bool replaces; /* something is at its path */
	/* If it is cut short, the next checkout will know it for its own and write it again. */
	bool resumable;
	struct conversion conversion;
	char *loss; /* why a salvage could not read it */
};

struct itinerary {
	/* What to aim for. Set these, and zero the rest. */
	struct snapshot *target;      /* gains the stamps of the files that are in place */
	const struct pathspec *paths; /* write only these and remove nothing else, or NULL */
	bool force;
	bool elsewhere; /* the directory has no base, so it may hold what an earlier try left */
	struct loss_report *losses; /* for a salvage, which leaves out what it cannot read */

	struct converter converter; /* by the target's .gitattributes */
	struct snapshot removals;   /* by path; a directory has the mode MODE_TREE */
	struct placement *placements;
	size_t count, capacity;
};

/* Fails with SECVC_EREFUSED, naming the paths, if unsaved work or a node is in the way. */
int itinerary_plan(struct itinerary *itinerary, struct worktree *worktree);
void itinerary_release(struct itinerary *itinerary);

/*
 * Make the worktree's `files` tell how far an interrupted checkout of `tree` came, and delete the
 * files that it left half written.
 */
int itinerary_resume(struct worktree *worktree, const struct oid *tree);

/* Choose each file's conversion, or fail if one cannot be done. Changes nothing. */
int itinerary_prepare(struct itinerary *itinerary, struct worktree *worktree);
/* Carry it out, on all cores. No file is replaced before the ID of its new content is checked. */
int itinerary_follow(struct itinerary *itinerary, struct worktree *worktree);

/* Put in `out` the name under which the file at `path` is written until it is whole. */
int temporary_path(struct buf *out, const char *path);

#endif
