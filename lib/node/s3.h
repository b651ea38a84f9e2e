/*
 * A node under a prefix of an S3 bucket: what its parts share.
 *
 * Every request may be repeated, since a lost reply does not say whether it took effect. None is
 * conditional, so any server will do whose PUT, GET and listings are strongly consistent.
 */
#ifndef SECVC_NODE_S3_H
#define SECVC_NODE_S3_H

#include "node/s3-config.h"

struct s3_node {
	struct node base;
	struct s3_location location;
	struct s3_config config;
	struct http_client *client;
	/* Why there is no client. A node with no keys is out of reach, like one that is down. */
	struct saved_error unusable;
	atomic_bool has_answered, lacks_bulk_delete;
};

/* What a server said in refusing a request. It is printable, and has no keys in it. */
struct s3_refusal {
	char code[64], region[64], message[256];
};

struct s3_call {
	/* Set by the caller. */
	const char *action;          /* for messages, such as "read" */
	const char *name;            /* of a file in the node, or NULL for the bucket */
	struct buf query;            /* by s3_call_add_query() */
	struct http_request request; /* but for the URL and the limits */
	enum patience patience;
	bool lengthy; /* the server may work for long, and then report a failure under status 200 */

	/* Of the last attempt. */
	uint32_t attempts;
	struct http_reply reply;
	struct s3_refusal refusal;
};

/* Add the key of `name`: the node's prefix, and the name after it. */
void s3_add_key(struct buf *out, const struct s3_node *node, const char *name);

/* Parameters are signed as they are sent, so they must be added in alphabetical order. */
void s3_call_add_query(struct s3_call *call, const char *parameter, const char *value);
/*
 * Send the request until it succeeds or that is hopeless. SECVC_EBUSY if a hasty call gave up
 * where a patient one would go on; otherwise the server's failures are all SECVC_EIO.
 */
int s3_call_run(struct s3_call *call, struct s3_node *node);
/* Put what the call was for before the message of `error`, unless that is 0. */
int s3_call_blame(const struct s3_call *call, const struct s3_node *node, int error);
void s3_call_release(struct s3_call *call);

static inline bool s3_call_got(const struct s3_call *call, long status)
{
	return call->reply.outcome == HTTP_ANSWERED && call->reply.status == status;
}

static inline bool s3_call_refused(const struct s3_call *call, const char *code)
{
	return !strcmp(call->refusal.code, code);
}

/* Fill in the call's refusal from its reply. Fails only for want of memory. */
int s3_refusal_read(struct s3_call *call, const struct s3_node *node);
/* Record why the call failed, and what to do about it. */
void s3_explain(const struct s3_call *call, const struct s3_node *node);

int s3_list(struct listing *out, struct node *base, const char *folder, enum patience patience);

int s3_upload_begin(struct upload **out, struct node *node, const char *name);
int s3_upload_append(struct upload *base, const void *data, size_t size);
int s3_upload_finish(struct upload *base);
void s3_upload_cancel(struct upload *base);

#endif
