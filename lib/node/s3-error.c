/* From what a server replied to a message that names the cause and the cure. */
#include <stdio.h>
#include <time.h>

#include "node/libcurl.h"
#include "node/s3.h"
#include "node/text.h"
#include "node/xml.h"

enum cause {
	UNKNOWN,
	WRONG_KEY_ID,
	WRONG_SECRET,
	BAD_TOKEN,
	DENIED,
	NO_BUCKET,
	WRONG_REGION,
	SKEWED_CLOCK,
	FULL
};

static const struct {
	const char *code;
	enum cause cause;
} causes[] = {
	{ "InvalidAccessKeyId", WRONG_KEY_ID },
	{ "SignatureDoesNotMatch", WRONG_SECRET },
	{ "ExpiredToken", BAD_TOKEN },
	{ "InvalidToken", BAD_TOKEN },
	{ "TokenRefreshRequired", BAD_TOKEN },
	{ "AccessDenied", DENIED },
	{ "NoSuchBucket", NO_BUCKET },
	{ "IllegalLocationConstraintException", WRONG_REGION },
	{ "InvalidRegion", WRONG_REGION },
	{ "InvalidRegionName", WRONG_REGION },
	{ "PermanentRedirect", WRONG_REGION },
	{ "RequestTimeTooSkewed", SKEWED_CLOCK },
	{ "InsufficientCapacity", FULL },
	{ "QuotaExceeded", FULL },
	{ "XMinioAdminBucketQuotaExceeded", FULL },
	{ "XMinioStorageFull", FULL },
};

/* Servers quote requests in their errors, and the request has the key's ID and the token. */
static void copy_harmless(char *out, size_t size, const char *text, const struct s3_node *node)
{
	const struct http_identity *keys = &node->config.identity;
	size_t length = MIN(strlen(text), size - 1);

	if (strstr(text, keys->key_id) || strstr(text, keys->secret) ||
	    (keys->token && strstr(text, keys->token)))
		length = 0;
	for (size_t i = 0; i < length; i++)
		out[i] = (char)(text[i] >= ' ' && text[i] <= '~' ? text[i] : '?');
	out[length] = '\0';
}

static void set_field(struct s3_refusal *refusal, const struct s3_node *node, const char *field,
                      const char *text)
{
	if (!strcmp(field, "Code") && is_made_of(text, ALPHANUMERIC "._"))
		snprintf(refusal->code, sizeof(refusal->code), "%s", text);
	else if (!strcmp(field, "Region") && is_made_of(text, LOWER_CASE DIGITS "-"))
		snprintf(refusal->region, sizeof(refusal->region), "%s", text);
	else if (!strcmp(field, "Message"))
		copy_harmless(refusal->message, sizeof(refusal->message), text, node);
}

struct reading {
	struct s3_refusal *refusal;
	const struct s3_node *node;
};

static int visit_error(void *payload, const char *path, const char *text)
{
	const struct reading *reading = payload;

	if (starts_with(path, "Error/"))
		set_field(reading->refusal, reading->node, path + strlen("Error/"), text);
	return 0;
}

int s3_refusal_read(struct s3_call *call, const struct s3_node *node)
{
	struct reading reading = { &call->refusal, node };
	char region[HTTP_VALUE_MAX];
	int error = xml_parse(&call->reply.body, "Error", visit_error, &reading);

	if (http_header(region, &call->reply, "x-amz-bucket-region"))
		set_field(&call->refusal, node, "Region", region);
	/* A proxy's error page is not XML. Its status is all that there is to go by. */
	return error == SECVC_ENOMEM ? error : 0;
}

static enum cause cause_of(const struct s3_call *call, const struct s3_node *node)
{
	const struct s3_refusal *refusal = &call->refusal;

	for (size_t i = 0; i < ARRAY_SIZE(causes); i++)
		if (s3_call_refused(call, causes[i].code))
			return causes[i].cause;
	if (call->reply.status < 500 && *refusal->region &&
	    strcmp(refusal->region, node->config.identity.region) != 0)
		return WRONG_REGION;
	if (s3_call_refused(call, "AuthorizationHeaderMalformed") &&
	    strstr(refusal->message, "region"))
		return WRONG_REGION;
	if (s3_call_got(call, 507))
		return FULL;
	return s3_call_got(call, 401) || s3_call_got(call, 403) ? DENIED : UNKNOWN;
}

static void explain_region(const struct s3_call *call, const struct s3_node *node)
{
	error_record("wrong region: the bucket is not in %s", node->config.identity.region);
	if (*call->refusal.region)
		error_append(" but in %s", call->refusal.region);
	error_append("; set AWS_REGION, or region= in the location");
}

static void explain_clock(const struct s3_call *call)
{
	char date[HTTP_VALUE_MAX];
	time_t theirs = http_header(date, &call->reply, "date") ? libcurl.getdate(date, NULL) : -1;
	long minutes = theirs < 0 ? 0 : (long)(time(NULL) - theirs) / 60;

	if (minutes)
		error_record("this machine's clock is %ld minutes %s the server's: set the time",
		             labs(minutes), minutes > 0 ? "ahead of" : "behind");
	else
		error_record("this machine's clock is too far from the server's: set the time");
}

static void explain_status(const struct s3_call *call, const struct s3_node *node)
{
	const char *endpoint = node->config.endpoint;

	if (call->reply.status / 100 == 3)
		error_record("%s redirects elsewhere, and keys are not sent after it: check the "
		             "endpoint and the region",
		             endpoint);
	else if (s3_call_got(call, 503) || s3_call_got(call, 429))
		error_record("%s is overloaded: try again later", endpoint);
	else if (*call->refusal.message)
		error_record("%s says \"%s\"", endpoint, call->refusal.message);
	else
		error_record("%s %s", endpoint, call->reply.status >= 500 ? "failed" : "refused");
}

static void explain_refusal(const struct s3_call *call, const struct s3_node *node)
{
	const struct s3_config *config = &node->config;

	switch (cause_of(call, node)) {
	case WRONG_KEY_ID:
		error_record("wrong keys: %s does not know the access key from %s",
		             config->endpoint, config->key_source);
		break;
	case WRONG_SECRET:
		error_record("wrong keys: the secret key from %s does not go with the access key",
		             config->key_source);
		break;
	case BAD_TOKEN:
		error_record("the session token from %s has expired or is wrong: get a new one",
		             config->key_source);
		break;
	case DENIED:
		error_record(
			"access denied: the keys from %s need leave to list the bucket, and to "
			"get, put and delete in it",
			config->key_source);
		if (*call->refusal.message)
			error_append("; the server says \"%s\"", call->refusal.message);
		break;
	case NO_BUCKET:
		error_record("no such bucket at %s: check its name, or create it first",
		             config->endpoint);
		break;
	case WRONG_REGION:
		explain_region(call, node);
		break;
	case SKEWED_CLOCK:
		explain_clock(call);
		break;
	case FULL:
		error_record(
			"the bucket's quota or the server is full: raise the quota or free space");
		break;
	case UNKNOWN:
		explain_status(call, node);
		break;
	}
	error_append(" (HTTP %ld%s%s)", call->reply.status, *call->refusal.code ? " " : "",
	             call->refusal.code);
}

void s3_explain(const struct s3_call *call, const struct s3_node *node)
{
	const char *endpoint = node->config.endpoint;
	char reason[HTTP_VALUE_MAX];

	copy_harmless(reason, sizeof(reason), call->reply.reason, node);
	switch (call->reply.outcome) {
	case HTTP_ANSWERED:
		explain_refusal(call, node);
		break;
	case HTTP_UNREACHABLE:
		error_record("cannot reach %s (%s)", endpoint, reason);
		break;
	case HTTP_BROKEN:
		error_record("the connection to %s broke (%s)", endpoint, reason);
		break;
	case HTTP_STALLED:
		error_record("%s timed out after %u s", endpoint,
		             (call->request.stall_ms + 999) / 1000);
		break;
	case HTTP_UNVERIFIED:
		error_record(
			"cannot verify the certificate of %s (%s): for a private authority, set "
			"AWS_CA_BUNDLE",
			endpoint, reason);
		break;
	}
	if (call->attempts > 1)
		error_append(", in %u attempts", call->attempts);
}
