/*
 * Where the requests for an S3 location go, and with which keys: from the location, the AWS_*
 * variables and the shared files. Nothing else is asked, least of all a metadata service.
 *
 * Whoever can write to one node can put any location into a store. So a set of keys goes only to
 * the endpoint that is configured for it, or to one that a location named by the user pairs it
 * with.
 */
#ifndef SECVC_NODE_S3_CONFIG_H
#define SECVC_NODE_S3_CONFIG_H

#include "node/http.h"
#include "node/node.h"
#include "node/s3-location.h"

struct s3_config {
	char *endpoint;
	char *bucket_url;  /* with no '/' at its end */
	bool virtual_host; /* the bucket is in the name of the host, not in the path */
	struct http_identity identity;
	char *key_source; /* for messages, such as "profile work" */
	uint32_t attempts, timeout_ms;
	struct buf strings; /* of `identity` */
};

/* Release `out` even after a failure. */
int s3_config_resolve(struct s3_config *out, const struct s3_location *location,
                      const struct node_context *context);
void s3_config_release(struct s3_config *config);

#endif
