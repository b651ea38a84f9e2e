/*
 * Signed HTTP requests, on libcurl. The library is loaded by the first request, so that a program
 * with only local nodes never pays for it.
 *
 * Certificates are always verified, and a redirect is never followed: keys reach the host of the
 * URL and no other. A client keeps its connections open, and any number of threads may share it.
 */
#ifndef SECVC_NODE_HTTP_H
#define SECVC_NODE_HTTP_H

#include "util/buf.h"

#define HTTP_VALUE_MAX 256

struct http_client;

/* For AWS Signature Version 4. */
struct http_identity {
	const char *region, *key_id, *secret;
	const char *token;     /* NULL unless the keys are temporary */
	const char *ca_bundle; /* NULL for the system's certificates */
};

/* A part of a file, and where to put it. */
struct http_range {
	uint64_t offset;
	size_t size;
	uint8_t *data;
};

struct http_request {
	const char *method, *url;
	const char *header; /* one more, as "name: value", or NULL */
	const void *body;
	size_t body_size;
	struct http_range range; /* asked for if its size is not 0 */
	/* It has stalled once `stall_ms` pass with fewer than `stall_bytes` sent or received. */
	uint32_t stall_ms, stall_bytes;
};

enum http_outcome {
	HTTP_ANSWERED,    /* with any status */
	HTTP_UNREACHABLE, /* there was no connection */
	HTTP_BROKEN,      /* the connection broke, or the reply made no sense */
	HTTP_STALLED,
	HTTP_UNVERIFIED /* the server could not prove who it is */
};

struct http_reply {
	enum http_outcome outcome;
	char reason[HTTP_VALUE_MAX]; /* unless it was answered */
	long status;
	struct buf headers, body;
	size_t got; /* of the range, which a successful reply fills in place of `body` */
};

/* The strings of `identity` must outlive the client. */
int http_client_new(struct http_client **out, const struct http_identity *identity);
void http_client_free(struct http_client *client);

/*
 * Make one attempt. It fails only for reasons on this machine: what became of the request is in
 * `reply`, which is zeroed or from an earlier call, and is to be released in any case.
 */
int http_send(struct http_reply *reply, struct http_client *client,
              const struct http_request *request);
void http_reply_release(struct http_reply *reply);

/* Copy the value of a header. False, with "", if it is absent or too long. */
bool http_header(char out[HTTP_VALUE_MAX], const struct http_reply *reply, const char *name);

/* Add `text`, percent-encoded as signing requires. The characters of `keep` are spared. */
void url_encode(struct buf *out, const char *text, const char *keep);

#endif
