/*
 * A node is one place that holds files: a directory or an S3 prefix. All I/O of a store goes
 * through the table below, by way of the node_*() calls, which count it.
 *
 * A name is "file" or "folder/file", of letters, digits, '.' and '-'. Every call may be made from
 * many threads at once, but one upload belongs to one thread at a time. What a call has stored is
 * seen by every later list and get, from any machine.
 */
#ifndef SECVC_NODE_NODE_H
#define SECVC_NODE_NODE_H

#include "util/buf.h"
#include "util/monitor.h"

struct node;

/* A file being written. Each kind of node extends this. */
struct upload {
	struct node *node;
};

struct node_file {
	char *name; /* without its folder */
	uint64_t size;
};

struct listing {
	struct node_file *files;
	size_t count, capacity;
};

/*
 * How long to wait for a remote node. A hasty call has others to turn to: it does not retry for
 * long, and fails with SECVC_EBUSY once the node has sent nothing for about two seconds.
 */
enum patience {
	PATIENT,
	HASTY
};

struct node_ops {
	/* Make the place itself. No other call does: an absent disk must stay absent. */
	int (*create)(struct node *node);
	/*
	 * Read `size` bytes at `offset`, or fewer if the file ends first. SECVC_ENOTFOUND means
	 * that there is no such file, and never that it could not be asked for.
	 */
	int (*get)(size_t *got, struct node *node, const char *name, uint64_t offset, void *data,
	           size_t size, enum patience patience);
	/*
	 * Add the files of `folder` ("" for the top, where folders are listed too) in any order,
	 * with leftovers of uploads, whose names begin with the name that they were meant to have
	 * and end in ".tmp". A folder never written to is empty. Anything else that goes wrong is
	 * an error.
	 */
	int (*list)(struct listing *out, struct node *node, const char *folder,
	            enum patience patience);
	/* Delete files. They need not exist, and the deletion need not be durable. */
	int (*remove)(struct node *node, const char *const *names, size_t count);

	/*
	 * Write a file in bounded memory. It appears under its name, whole and in place of any
	 * other, only in `finish`, and is durable when that succeeds. `finish` and `cancel` free
	 * the upload.
	 */
	int (*begin)(struct upload **out, struct node *node, const char *name);
	int (*append)(struct upload *upload, const void *data, size_t size);
	int (*finish)(struct upload *upload);
	void (*cancel)(struct upload *upload);

	void (*close)(struct node *node);
};

/* Each kind of node extends this. */
struct node {
	const struct node_ops *ops;
	char *location;
	struct monitor *monitor;
	bool remote; /* a call costs a round trip */
};

/*
 * `named` are the locations that the user gave, in any command or in the workspace. Any other was
 * read from a store and is not trusted to say where keys may be sent.
 */
struct node_context {
	struct monitor *monitor;
	const char *const *named;
	size_t named_count;
};

bool location_is_remote(const char *location);

/* Does no I/O with the node, and does not need it to exist. */
int node_open(struct node **out, const char *location, const struct node_context *context);
void node_close(struct node *node);

/* For tests: while this is set, it is given each node that is opened, and may wrap or replace it.
 */
extern int (*node_intercept)(struct node **node);

int node_create(struct node *node);
int node_get(size_t *got, struct node *node, const char *name, uint64_t offset, void *data,
             size_t size, enum patience patience);
/* `out` is sorted by name. Release it even after a failure. */
int node_list(struct listing *out, struct node *node, const char *folder, enum patience patience);
int node_remove(struct node *node, const char *const *names, size_t count);
/* Write a whole file durably. */
int node_put(struct node *node, const char *name, const void *data, size_t size);

int upload_begin(struct upload **out, struct node *node, const char *name);
int upload_append(struct upload *upload, const void *data, size_t size);
int upload_finish(struct upload *upload);
/* NULL is allowed. Leaves the error message alone. */
void upload_cancel(struct upload *upload);

int listing_add(struct listing *listing, const char *name, uint64_t size);
const struct node_file *listing_find(const struct listing *listing, const char *name);
void listing_release(struct listing *listing);

#endif
