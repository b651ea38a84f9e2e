/* One S3 operation: its URL, how long it may take, and when it is tried again. */
#include "node/s3.h"
#include "util/system.h"

#define HASTY_ATTEMPTS 3
/* libcurl looks at the clock once a second, so this comes to two. A trickle counts as silence. */
#define HASTY_STALL_MS 1900
#define HASTY_STALL_BYTES 4096
#define LENGTHY_FACTOR 10
#define STALLS_MAX 2
#define FIRST_PAUSE_MS 50U
#define LONGEST_PAUSE_MS 5000U

void s3_add_key(struct buf *out, const struct s3_node *node, const char *name)
{
	const char *prefix = node->location.prefix;

	buf_printf(out, "%s%s%s", prefix, *prefix ? "/" : "", name);
}

void s3_call_add_query(struct s3_call *call, const char *parameter, const char *value)
{
	buf_printf(&call->query, "%c%s=", call->query.size ? '&' : '?', parameter);
	url_encode(&call->query, value, "");
}

static int build_url(struct buf *url, struct s3_call *call, const struct s3_node *node)
{
	struct buf key = { 0 };
	bool failed;

	buf_add_text(url, node->config.bucket_url);
	if (call->name || node->config.virtual_host)
		buf_add_byte(url, '/');
	if (call->name)
		s3_add_key(&key, node, call->name);
	url_encode(url, buf_text(&key), "/");
	buf_add_text(url, buf_text(&call->query));
	call->request.url = buf_text(url);
	failed = key.failed || call->query.failed || url->failed;
	buf_release(&key);
	return failed ? fail_memory() : 0;
}

static bool succeeded(const struct s3_call *call)
{
	return call->reply.outcome == HTTP_ANSWERED && call->reply.status / 100 == 2 &&
	       !*call->refusal.code;
}

/* Whether the same request may fare better later. */
static bool is_passing(const struct s3_call *call)
{
	static const long statuses[] = { 408, 429, 500, 502, 503, 504 };
	static const char *const codes[] = { "InternalError",  "OperationAborted",
		                             "RequestTimeout", "ServiceUnavailable",
		                             "SlowDown",       "XAmzContentSHA256Mismatch" };

	if (call->reply.outcome != HTTP_ANSWERED)
		return call->reply.outcome != HTTP_UNVERIFIED;
	for (size_t i = 0; i < ARRAY_SIZE(statuses); i++)
		if (s3_call_got(call, statuses[i]))
			return true;
	for (size_t i = 0; i < ARRAY_SIZE(codes); i++)
		if (s3_call_refused(call, codes[i]))
			return true;
	return false;
}

/* A server that was never reached is taken to be down; one that was may only be restarting. */
static bool may_repeat(const struct s3_call *call, const struct s3_node *node, uint32_t stalls)
{
	bool hasty = call->patience == HASTY;
	bool down = call->reply.outcome == HTTP_UNREACHABLE && !node->has_answered;

	if (!is_passing(call) || call->attempts >= node->config.attempts)
		return false;
	if (stalls >= (hasty ? 1 : STALLS_MAX))
		return false;
	return call->attempts < HASTY_ATTEMPTS || !(hasty || down);
}

/* Twice as long each time, and partly by chance, so that clients do not come back together. */
static void back_off(uint32_t attempts)
{
	uint32_t pause = MIN(FIRST_PAUSE_MS << MIN(attempts - 1, 10), LONGEST_PAUSE_MS);

	sleep_ms(pause / 2 + (uint32_t)(random_u64() % (pause / 2)));
}

static int attempt(struct s3_call *call, struct s3_node *node)
{
	int error = http_send(&call->reply, node->client, &call->request);

	call->refusal = (struct s3_refusal){ 0 };
	call->attempts++;
	if (!error && call->reply.outcome != HTTP_UNREACHABLE)
		node->base.monitor->requests++;
	if (error || call->reply.outcome != HTTP_ANSWERED)
		return error;
	node->has_answered = true;
	return !succeeded(call) || call->lengthy ? s3_refusal_read(call, node) : 0;
}

static int persevere(struct s3_call *call, struct s3_node *node)
{
	uint64_t start = clock_ms();
	uint32_t stalls = 0;
	bool gave_up_early;

	for (;;) {
		int error = attempt(call, node);

		if (error || succeeded(call))
			return error;
		stalls += call->reply.outcome == HTTP_STALLED;
		if (!may_repeat(call, node, stalls) ||
		    (call->patience == HASTY && clock_ms() - start >= HASTY_STALL_MS))
			break;
		back_off(call->attempts);
	}
	s3_explain(call, node);
	gave_up_early = call->patience == HASTY && is_passing(call) &&
	                (call->reply.outcome != HTTP_UNREACHABLE || node->has_answered);
	return gave_up_early ? SECVC_EBUSY : SECVC_EIO;
}

int s3_call_run(struct s3_call *call, struct s3_node *node)
{
	struct http_request *request = &call->request;
	struct buf url = { 0 };
	int error = error_restore(&node->unusable);

	request->stall_ms = node->config.timeout_ms * (call->lengthy ? LENGTHY_FACTOR : 1);
	request->stall_bytes = 1;
	if (call->patience == HASTY) {
		request->stall_ms = MIN(request->stall_ms, HASTY_STALL_MS);
		request->stall_bytes = HASTY_STALL_BYTES;
	}
	if (!error)
		error = build_url(&url, call, node);
	if (!error)
		error = persevere(call, node);
	request->url = NULL;
	buf_release(&url);
	return s3_call_blame(call, node, error);
}

int s3_call_blame(const struct s3_call *call, const struct s3_node *node, int error)
{
	const char *prefix = node->location.prefix, *name = call->name ? call->name : "";

	if (!error)
		return 0;
	return fail_within(error, "cannot %s s3://%s%s%s%s%s", call->action, node->location.bucket,
	                   *prefix ? "/" : "", prefix, *name ? "/" : "", name);
}

void s3_call_release(struct s3_call *call)
{
	buf_release(&call->query);
	http_reply_release(&call->reply);
}
