/*
 * s3://BUCKET/PREFIX?endpoint=URL&profile=NAME&region=REGION&addressing=path|virtual
 *
 * A location may come from a store, so whatever passes here is safe to build a URL from: no part
 * can lead to another host than the endpoint's. The prefix is taken as it is written, as by AWS's
 * tools; the values after it may be percent-encoded.
 */
#ifndef SECVC_NODE_S3_LOCATION_H
#define SECVC_NODE_S3_LOCATION_H

#include "util/buf.h"

struct s3_location {
	char *text; /* the rest point into this */
	const char *bucket;
	const char *prefix; /* with no '/' at either end, and maybe empty */
	const char *endpoint, *profile, *region, *addressing; /* or NULL */
};

/* Release `out` even after a failure. Errors quote nothing that could be a misplaced key. */
int s3_location_parse(struct s3_location *out, const char *location);
void s3_location_release(struct s3_location *location);

/* Check the URL of a server and spell it in one way, so that equal endpoints compare equal. */
int s3_endpoint_normalize(char **out, const char *url);
int s3_region_check(const char *region);

#endif
