#include "node/http.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "node/libcurl.h"
#include "node/text.h"
#include "util/oid.h"
#include "util/parallel.h"
#include "util/system.h"

#define IDLE_MAX WORKERS_MAX
#define HEADERS_LIMIT ((size_t)256 << 10)
#define BODY_LIMIT ((size_t)16 << 20)
#define TRANSFER_BUFFER (256L << 10)

struct http_client {
	struct http_identity identity;
	char *signing, *token_header;
	pthread_mutex_t lock;
	CURL *idle[IDLE_MAX]; /* each holds its own connection */
	size_t idle_count;
};

/* One request on its way. */
struct transfer {
	const struct http_request *request;
	struct http_reply *reply;
	CURL *handle;
	struct curl_slist *headers;
	uint64_t skipped;         /* bytes before the range, from a server that sends whole files */
	uint64_t moved, moved_at; /* the bytes and the time at the last sign of life */
	bool satisfied;           /* we hung up, having all that was wanted */
	char error[CURL_ERROR_SIZE];
};

int http_client_new(struct http_client **out, const struct http_identity *identity)
{
	struct http_client *client = mem_zalloc(1, sizeof(*client));

	if (!client)
		return SECVC_ENOMEM;
	pthread_mutex_init(&client->lock, NULL);
	client->identity = *identity;
	client->signing = mem_printf("aws:amz:%s:s3", identity->region);
	if (identity->token)
		client->token_header = mem_printf("x-amz-security-token: %s", identity->token);
	if (!client->signing || (identity->token && !client->token_header)) {
		http_client_free(client);
		return SECVC_ENOMEM;
	}
	*out = client;
	return 0;
}

void http_client_free(struct http_client *client)
{
	if (!client)
		return;
	while (client->idle_count)
		libcurl.easy_cleanup(client->idle[--client->idle_count]);
	pthread_mutex_destroy(&client->lock);
	free(client->token_header);
	free(client->signing);
	free(client);
}

static CURL *take_handle(struct http_client *client)
{
	CURL *handle = NULL;

	pthread_mutex_lock(&client->lock);
	if (client->idle_count)
		handle = client->idle[--client->idle_count];
	pthread_mutex_unlock(&client->lock);
	return handle ? handle : libcurl.easy_init();
}

static void return_handle(struct http_client *client, CURL *handle)
{
	bool kept;

	libcurl.easy_reset(handle);
	pthread_mutex_lock(&client->lock);
	kept = client->idle_count < IDLE_MAX;
	if (kept)
		client->idle[client->idle_count++] = handle;
	pthread_mutex_unlock(&client->lock);
	if (!kept)
		libcurl.easy_cleanup(handle);
}

/* Each callback stops the transfer by taking less than it was given. */
static size_t collect(struct buf *out, const char *data, size_t size, size_t limit)
{
	if (size > limit - out->size)
		return 0;
	buf_add(out, data, size);
	return out->failed ? 0 : size;
}

static size_t on_header(const char *data, size_t one, size_t size, void *payload)
{
	const struct transfer *transfer = payload;

	return collect(&transfer->reply->headers, data, one * size, HEADERS_LIMIT);
}

static size_t fill_range(struct transfer *transfer, const char *data, size_t size)
{
	const struct http_range *range = &transfer->request->range;
	struct http_reply *reply = transfer->reply;
	size_t skip = reply->status == 200 ? MIN(size, range->offset - transfer->skipped) : 0;
	size_t wanted = MIN(size - skip, range->size - reply->got);

	memcpy(range->data + reply->got, data + skip, wanted);
	transfer->skipped += skip;
	reply->got += wanted;
	transfer->satisfied = skip + wanted < size;
	return skip + wanted;
}

static size_t on_body(const char *data, size_t one, size_t size, void *payload)
{
	struct transfer *transfer = payload;
	struct http_reply *reply = transfer->reply;

	libcurl.easy_getinfo(transfer->handle, CURLINFO_RESPONSE_CODE, &reply->status);
	if (transfer->request->range.size && (reply->status == 200 || reply->status == 206))
		return fill_range(transfer, data, one * size);
	return collect(&reply->body, data, one * size, BODY_LIMIT);
}

/* libcurl's own limit on speed averages over several seconds, too long for a hasty call. */
static int on_progress(void *payload, curl_off_t to_receive, curl_off_t received,
                       curl_off_t to_send, curl_off_t sent)
{
	struct transfer *transfer = payload;
	uint64_t moved = (uint64_t)received + (uint64_t)sent, now = clock_ms();

	(void)to_receive;
	(void)to_send;
	if (moved - transfer->moved >= transfer->request->stall_bytes) {
		transfer->moved = moved;
		transfer->moved_at = now;
	}
	return now - transfer->moved_at >= transfer->request->stall_ms;
}

static bool add_header(struct transfer *transfer, const char *header)
{
	struct curl_slist *longer;

	if (!header)
		return true;
	longer = libcurl.slist_append(transfer->headers, header);
	if (longer)
		transfer->headers = longer;
	return longer;
}

static bool sends_body(const struct http_request *request)
{
	return !strcmp(request->method, "PUT") || !strcmp(request->method, "POST");
}

/* The hash of the body is signed, so the server refuses one that was changed on the way. */
static bool build_headers(struct transfer *transfer, const struct http_client *client)
{
	const struct http_request *request = transfer->request;
	char hash_header[HTTP_VALUE_MAX] = "x-amz-content-sha256: ";
	uint8_t hash[SHA256_DIGEST_LENGTH];
	SHA256_CTX sha;

	SHA256_Init(&sha);
	SHA256_Update(&sha, request->body, request->body_size);
	SHA256_Final(hash, &sha);
	hex_encode(hash_header + strlen(hash_header), hash, sizeof(hash));
	if (sends_body(request) && !add_header(transfer, "content-type: application/octet-stream"))
		return false;
	return add_header(transfer, hash_header) && add_header(transfer, client->token_header) &&
	       add_header(transfer, request->header);
}

/* True if the option could not be set. */
#define SET(option, value) (libcurl.easy_setopt(transfer->handle, CURLOPT_##option, value) != 0)

static bool set_connection(const struct transfer *transfer, const struct http_client *client)
{
	const struct http_identity *identity = &client->identity;

	if (identity->ca_bundle) {
		if (SET(CAINFO, identity->ca_bundle))
			return false;
		/* The bundle replaces the system's. Not every TLS library has this option. */
		(void)SET(CAPATH, (const char *)NULL);
	}
	return !(SET(AWS_SIGV4, client->signing) || SET(USERNAME, identity->key_id) ||
	         SET(PASSWORD, identity->secret) || SET(SSL_VERIFYPEER, 1L) ||
	         SET(SSL_VERIFYHOST, 2L) || SET(FOLLOWLOCATION, 0L) || SET(NOSIGNAL, 1L) ||
	         SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) || SET(TCP_KEEPALIVE, 1L) ||
	         SET(CONNECTTIMEOUT_MS, (long)transfer->request->stall_ms) ||
	         SET(USERAGENT, "secvc/" PACKAGE_VERSION));
}

static bool set_callbacks(struct transfer *transfer)
{
	return !(SET(HEADERFUNCTION, on_header) || SET(HEADERDATA, transfer) ||
	         SET(WRITEFUNCTION, on_body) || SET(WRITEDATA, transfer) ||
	         SET(XFERINFOFUNCTION, on_progress) || SET(XFERINFODATA, transfer) ||
	         SET(NOPROGRESS, 0L) || SET(ERRORBUFFER, transfer->error));
}

static bool set_request(const struct transfer *transfer)
{
	const struct http_request *request = transfer->request;
	const struct http_range *range = &request->range;
	char bytes[48];

	if (SET(URL, request->url) || SET(PATH_AS_IS, 1L) || SET(CUSTOMREQUEST, request->method) ||
	    SET(HTTPHEADER, transfer->headers))
		return false;
	if (sends_body(request))
		return !(SET(POSTFIELDSIZE_LARGE, (curl_off_t)request->body_size) ||
		         SET(POSTFIELDS, request->body_size ? request->body : ""));
	if (!range->size)
		return !SET(NOBODY, (long)!strcmp(request->method, "HEAD"));
	snprintf(bytes, sizeof(bytes), "%" PRIu64 "-%" PRIu64, range->offset,
	         range->offset + range->size - 1);
	return !(SET(RANGE, bytes) || SET(BUFFERSIZE, TRANSFER_BUFFER));
}

/* A partial reply must begin where it was asked to, and may end early only with the file. */
static bool range_is_right(const struct http_reply *reply, const struct http_range *range)
{
	char value[HTTP_VALUE_MAX], expected[HTTP_VALUE_MAX];
	uint64_t end = range->offset + reply->got;
	int length = snprintf(expected, sizeof(expected), "bytes %" PRIu64 "-%" PRIu64 "/",
	                      range->offset, end - 1);

	if (!http_header(value, reply, "content-range") ||
	    strncmp(value, expected, (size_t)length) != 0)
		return false;
	return reply->got == range->size || strtoull(value + length, NULL, 10) == end;
}

static enum http_outcome outcome_of(CURLcode code)
{
	switch (code) {
	case CURLE_OK:
		return HTTP_ANSWERED;
	case CURLE_COULDNT_RESOLVE_PROXY:
	case CURLE_COULDNT_RESOLVE_HOST:
	case CURLE_COULDNT_CONNECT:
	case CURLE_SSL_CONNECT_ERROR:
	case CURLE_URL_MALFORMAT:
		return HTTP_UNREACHABLE;
	case CURLE_OPERATION_TIMEDOUT:
	case CURLE_ABORTED_BY_CALLBACK:
		return HTTP_STALLED;
	case CURLE_PEER_FAILED_VERIFICATION:
	case CURLE_SSL_CACERT_BADFILE:
		return HTTP_UNVERIFIED;
	default:
		return HTTP_BROKEN;
	}
}

static int perform(struct transfer *transfer)
{
	struct http_reply *reply = transfer->reply;
	CURLcode code = libcurl.easy_perform(transfer->handle);
	const char *reason = *transfer->error ? transfer->error : libcurl.easy_strerror(code);

	if (code == CURLE_OUT_OF_MEMORY || reply->headers.failed || reply->body.failed)
		return fail_memory();
	libcurl.easy_getinfo(transfer->handle, CURLINFO_RESPONSE_CODE, &reply->status);
	reply->outcome = transfer->satisfied ? HTTP_ANSWERED : outcome_of(code);
	if (code == CURLE_WRITE_ERROR)
		reason = "the reply is too large";
	if (reply->outcome == HTTP_ANSWERED && reply->status == 206 &&
	    !range_is_right(reply, &transfer->request->range)) {
		reply->outcome = HTTP_BROKEN;
		reason = "the server sent another range than was asked for";
	}
	snprintf(reply->reason, sizeof(reply->reason), "%s", reason);
	return 0;
}

int http_send(struct http_reply *reply, struct http_client *client,
              const struct http_request *request)
{
	struct transfer transfer = { .request = request, .reply = reply };
	int error = libcurl_load();

	http_reply_release(reply);
	if (error)
		return error;
	transfer.handle = take_handle(client);
	if (!transfer.handle)
		return fail_memory();
	if (!build_headers(&transfer, client)) {
		error = fail_memory();
	} else if (!set_connection(&transfer, client) || !set_callbacks(&transfer) ||
	           !set_request(&transfer)) {
		error = fail(SECVC_EIO, "this libcurl cannot make signed requests");
	} else {
		transfer.moved_at = clock_ms();
		error = perform(&transfer);
	}
	return_handle(client, transfer.handle);
	libcurl.slist_free_all(transfer.headers);
	return error;
}

void http_reply_release(struct http_reply *reply)
{
	buf_release(&reply->headers);
	buf_release(&reply->body);
	*reply = (struct http_reply){ 0 };
}

bool http_header(char out[HTTP_VALUE_MAX], const struct http_reply *reply, const char *name)
{
	const char *line = (const char *)reply->headers.data, *end;
	size_t left = reply->headers.size, length = strlen(name);

	*out = '\0';
	for (; left && (end = memchr(line, '\n', left));
	     left -= (size_t)(end + 1 - line), line = end + 1) {
		const char *value;

		if ((size_t)(end - line) <= length || line[length] != ':' ||
		    strncasecmp(line, name, length) != 0)
			continue;
		value = line + length + 1;
		value += strspn(value, " \t");
		length = strcspn(value, "\r\n");
		if (length >= HTTP_VALUE_MAX)
			return false;
		memcpy(out, value, length);
		out[length] = '\0';
		return true;
	}
	return false;
}

void url_encode(struct buf *out, const char *text, const char *keep)
{
	for (; *text; text++) {
		if (strchr(ALPHANUMERIC "-._~", *text) || strchr(keep, *text))
			buf_add_byte(out, (uint8_t)*text);
		else
			buf_printf(out, "%%%02X", (uint8_t)*text);
	}
}
