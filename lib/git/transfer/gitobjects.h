/*
 * The objects of a git repository as a source: packs, loose objects and alternates. Replace refs
 * and grafts change nothing here. Git may repack the repository while it is being read.
 */
#ifndef SECVC_GIT_GITOBJECTS_H
#define SECVC_GIT_GITOBJECTS_H

#include "git/source.h"
#include "git/transfer/unpack.h"
#include "util/parallel.h"

struct gitobjects {
	struct source source;
	char **directories; /* the repository's own, then its alternates */
	size_t directory_count, directory_capacity;
	struct gitpacks packs;
	pthread_mutex_t scan_lock;
	const char *why_missing; /* the likely cause of an absent object, and the cure */
	struct gitobjects_worker {
		struct unpacker *unpacker;
		struct gitpack *last_pack;
	} workers[WORKERS_MAX];
};

/*
 * `alternates` is NULL, or more directories with colons between them. Release `objects` even if
 * this fails.
 */
int gitobjects_init(struct gitobjects *objects, const char *directory, const char *alternates);
void gitobjects_release(struct gitobjects *objects);

/* Whether `id` is there, without reading it. */
bool gitobjects_has(struct gitobjects *objects, const struct oid *id);

#endif
