/*
 * A store seen as a git repository: what every command reads through. change.h is the way to write.
 *
 * Calls that read git objects may come from many threads at once, check IDs, and go round missing
 * nodes, damaged symbols and packs that a gc has replaced. The other calls are for one thread.
 */
#ifndef SECVC_GIT_REPO_H
#define SECVC_GIT_REPO_H

#include "git/source.h"
#include "secvc/store.h"
#include "store/refs.h"
#include "util/monitor.h"
#include "version/delta.h"

struct state;

struct secvc_store {
	struct source source; /* the store itself, as something to walk or copy */
	struct monitor monitor;
	struct store *store;
	char *workdir; /* absolute; NULL without a workspace */
	char *metadir; /* workdir/.secvc */
	/* Made by secvc_repository(), with `workdir` as its work tree. */
	struct git_repository *git;
	bool rolled_back; /* repo_salvage() has gone to an older state than the newest */

	struct saved_error trouble; /* why a store that was opened as damaged cannot be read */
	struct state *view;         /* where the refs come from */
	struct refs refs;           /* the view's, less what users do not see; owns nothing */
	pthread_mutex_t reloading;
	struct spool *spool; /* for repo_stream(), during a scan of plain objects */
	struct buf created;  /* the directories that secvc_init() made, each ending in a NUL */
};

/* Read a git object whole. For a blob of more than `limit` bytes, `data` is NULL instead. */
int repo_read(struct content *out, secvc_store *repo, const struct oid *id, uint64_t limit);
/* Pass a blob of any size to `sink`, in bounded memory. A wrong ID is reported at the end.
 * With no sink it is only checked. */
int repo_stream(secvc_store *repo, const struct oid *id, secvc_sink sink, void *payload);
/* 1, 0 or an error. */
int repo_has(secvc_store *repo, const struct oid *id);
/* Reorder `count` items, each `size` bytes and beginning with an ID, so that they read fastest. */
int repo_order(secvc_store *repo, void *items, size_t count, size_t size);

/* How many hex digits of `id`, at least `least`, no other git object shares. */
int repo_abbreviate(size_t *digits, secvc_store *repo, const struct oid *id, size_t least);
/* Put in `out` up to `max` git objects whose IDs begin with these digits. How many, or an error. */
int repo_find_prefix(struct oid *out, size_t max, secvc_store *repo, const struct oid *prefix,
                     size_t digits);
/* About how many git objects there are: exact after an import or gc. Reads nothing. */
uint64_t repo_object_count(secvc_store *repo);

/* Every ref and the store's HEAD, sorted. Valid until the next change or repo_confirm(). */
int repo_refs(const struct refs **out, secvc_store *repo);
/* Load the newest state. */
int repo_refresh(secvc_store *repo);
/* Make sure that the state which the refs come from is acknowledged, before answering from it. */
int repo_confirm(secvc_store *repo);
/* Go back to the newest state whose packs can be read, with a warning if that is an older one. */
int repo_salvage(secvc_store *repo);
/* A place where a node is or should be, or NULL past the last. A directory's is an absolute path.
 */
const char *repo_node_location(secvc_store *repo, size_t index);

/* A handle with no store yet. Close it even after a failure. */
int repo_new(secvc_store **out, const secvc_observer *observer);
/* The state that git objects are read from. Fails if the store is too damaged to have one. */
int repo_state(struct state **out, secvc_store *repo);
/* After a read of `*state` has failed with `error`: whether a newer one is there to try instead. */
bool repo_reload(struct state **state, secvc_store *repo, int error);

/* A git object met in a scan. All of it is valid only during the call. */
struct scanned {
	const struct oid *id;
	struct content content; /* `data` is NULL for a file cut into objects: use repo_stream() */
	/* If it is stored as a list of edits, they and their base, which has the same type. */
	const struct oid *base;
	uint64_t base_size;
	const struct edit *edits;
	size_t edit_count;
};

struct scan {
	/* Whether to visit `id`. NULL visits all. */
	bool (*wanted)(void *payload, const struct oid *id);
	int (*visit)(void *payload, uint32_t worker, const struct scanned *object);
	/* Told of what cannot be read, with secvc_error() set. NULL makes that a failure. */
	int (*lost)(void *payload, const struct oid *id);
	void *payload;
	/* With `lost`: told of a pack whose index cannot be read, and whose IDs are so unknown. */
	int (*lost_index)(void *payload);
	/* Scan this state, which nobody else knows of yet, and never turn to another. */
	struct state *state;
	bool with_edits; /* tell of bases and edits too */
};

/*
 * Visit git objects once each, on all cores, in the order in which they are stored, which reads
 * every piece once. Bases form no cycle, but may be visited after their deltas.
 */
int repo_scan(secvc_store *repo, const struct scan *scan);

/* Close a store that secvc_init() has just made, and delete all that the call created. */
void repo_discard(secvc_store *repo);
/* Fail with SECVC_EINVAL, naming reshape, if `shape` asks for what the store is not. */
int repo_check_shape(secvc_store *repo, const secvc_shape *shape);

#endif
