/* What stands at a path that a checkout means to change. No link is followed to find out. */
#ifndef SECVC_GIT_OCCUPANT_H
#define SECVC_GIT_OCCUPANT_H

#include "git/work/workdir.h"

enum presence {
	ABSENT,
	PRESENT,
	BLOCKED /* a file or link stands where a directory above it should */
};

/* Given paths in order, it looks at each directory once. Set `root` and zero the rest. */
struct prober {
	int root;
	struct buf directory; /* the last one looked at, with its '/'; those above it are real */
	enum presence state;  /* of what lies under it */
	struct stat status;   /* of the path, or of what blocks it */
};

/* A presence or an error. After BLOCKED, `directory` is the path of what blocks, with no '/'. */
int probe(struct prober *prober, const char *path);
/* The same for a path whose directory is known to be real. */
int probe_directly(struct prober *prober, const char *path);

/* A file on disk, which is read only when its stamp does not tell, and then only once. */
struct occupant {
	const struct worktree *worktree;
	const char *path;
	struct stat status;
	struct oid id; /* zero until it is read */
};

/* 1 if it is `file`, which may be NULL; else 0, or an error. */
int occupant_is(struct occupant *occupant, const struct tracked *file);
/* The same, if it is what an interrupted writing of `file` would leave. */
int occupant_begins(const struct occupant *occupant, const struct tracked *file);

#endif
