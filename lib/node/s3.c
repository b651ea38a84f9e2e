/* An S3 node: opening it, reading and deleting. */
#include "node/s3.h"

#include "node/kinds.h"
#include "node/xml.h"
#include "util/oid.h"

#include <openssl/evp.h>
#include <openssl/md5.h>

#define BULK_DELETE_MAX 1000

/* A prefix needs no making, and a bucket is its owner's to make. This only finds it missing. */
static int check_bucket(struct node *base)
{
	struct listing top = { 0 };
	int error = s3_list(&top, base, "", PATIENT);

	listing_release(&top);
	return error;
}

static int get_range(size_t *got, struct node *base, const char *name, uint64_t offset, void *data,
                     size_t size, enum patience patience)
{
	struct s3_node *node = (struct s3_node *)base;
	struct s3_call call = { .action = "read", .name = name, .patience = patience };
	uint8_t unwanted;
	int error;

	call.request.method = "GET";
	/* HTTP has no empty range. */
	call.request.range = (struct http_range){ offset, MAX(size, 1), size ? data : &unwanted };
	error = s3_call_run(&call, node);
	*got = error ? 0 : MIN(call.reply.got, size);
	if (s3_call_got(&call, 416) && error == SECVC_EIO)
		error = 0; /* the file ends before the range */
	else if (s3_call_got(&call, 404) && s3_call_refused(&call, "NoSuchKey"))
		error = s3_call_blame(&call, node, fail(SECVC_ENOTFOUND, "no such file"));
	s3_call_release(&call);
	return error;
}

static int delete_one(struct s3_node *node, const char *name)
{
	struct s3_call call = { .action = "delete", .name = name, .request.method = "DELETE" };
	int error = s3_call_run(&call, node);

	if (s3_call_refused(&call, "NoSuchKey"))
		error = 0;
	s3_call_release(&call);
	return error;
}

static int build_bulk_delete(struct buf *body, const struct s3_node *node, const char *const *names,
                             size_t count)
{
	struct buf key = { 0 };
	int error;

	buf_add_text(body, "<Delete><Quiet>true</Quiet>");
	for (size_t i = 0; i < count; i++) {
		key.size = 0;
		s3_add_key(&key, node, names[i]);
		buf_add_text(body, "<Object>");
		xml_add_element(body, "Key", buf_text(&key));
		buf_add_text(body, "</Object>");
	}
	buf_add_text(body, "</Delete>");
	error = key.failed ? fail_memory() : buf_status(body);
	buf_release(&key);
	return error;
}

static int visit_survivor(void *payload, const char *path, const char *text)
{
	bool *all_gone = payload;

	if (!strcmp(path, "DeleteResult/Error/Code") && strcmp(text, "NoSuchKey") != 0)
		*all_gone = false;
	return 0;
}

/* Providers without the operation refuse it in all of these ways. */
static bool is_unknown_operation(const struct s3_call *call)
{
	return s3_call_got(call, 400) || s3_call_got(call, 404) || s3_call_got(call, 405) ||
	       s3_call_got(call, 501);
}

/* Where this leaves `all_gone` false, deleting one at a time will do better or say why not. */
static int delete_in_bulk(bool *all_gone, struct s3_node *node, const struct buf *body)
{
	struct s3_call call = { .action = "delete from",
		                .request.method = "POST",
		                .lengthy = true };
	char header[HTTP_VALUE_MAX] = "content-md5: ";
	uint8_t digest[MD5_DIGEST_LENGTH];
	int error;

	MD5(body->data, body->size, digest);
	EVP_EncodeBlock((uint8_t *)header + strlen(header), digest, sizeof(digest));
	call.request.header = header;
	call.request.body = body->data;
	call.request.body_size = body->size;
	s3_call_add_query(&call, "delete", "");
	error = s3_call_run(&call, node);
	*all_gone = !error;
	if (!error) {
		error = xml_parse(&call.reply.body, "DeleteResult", visit_survivor, all_gone);
		error = s3_call_blame(&call, node, error);
	} else if (error == SECVC_EIO && is_unknown_operation(&call)) {
		node->lacks_bulk_delete = true;
		error = 0;
	}
	s3_call_release(&call);
	return error;
}

static int delete_batch(struct s3_node *node, const char *const *names, size_t count)
{
	struct buf body = { 0 };
	bool all_gone = false;
	int error = 0;

	if (count > 1 && !node->lacks_bulk_delete) {
		error = build_bulk_delete(&body, node, names, count);
		if (!error)
			error = delete_in_bulk(&all_gone, node, &body);
		buf_release(&body);
	}
	for (size_t i = 0; !error && !all_gone && i < count; i++)
		error = delete_one(node, names[i]);
	return error;
}

static int delete_files(struct node *base, const char *const *names, size_t count)
{
	int error = 0;

	for (size_t done = 0; !error && done < count; done += BULK_DELETE_MAX)
		error = delete_batch((struct s3_node *)base, names + done,
		                     MIN(count - done, BULK_DELETE_MAX));
	return error;
}

static void close_s3(struct node *base)
{
	struct s3_node *node = (struct s3_node *)base;

	http_client_free(node->client);
	s3_config_release(&node->config);
	s3_location_release(&node->location);
	free(node);
}

static const struct node_ops s3_ops = {
	.create = check_bucket,
	.get = get_range,
	.list = s3_list,
	.remove = delete_files,
	.begin = s3_upload_begin,
	.append = s3_upload_append,
	.finish = s3_upload_finish,
	.cancel = s3_upload_cancel,
	.close = close_s3,
};

static int prepare_client(struct s3_node *node, const struct node_context *context)
{
	int error = s3_config_resolve(&node->config, &node->location, context);

	if (!error)
		return http_client_new(&node->client, &node->config.identity);
	if (error == SECVC_ENOMEM)
		return error;
	error_save(&node->unusable, SECVC_EIO);
	return 0;
}

int s3_node_open(struct node **out, const char *location, const struct node_context *context)
{
	struct s3_node *node = mem_zalloc(1, sizeof(*node));
	int error;

	if (!node)
		return SECVC_ENOMEM;
	node->base.ops = &s3_ops;
	node->base.remote = true;
	error = s3_location_parse(&node->location, location);
	if (!error)
		error = prepare_client(node, context);
	if (error)
		close_s3(&node->base);
	else
		*out = &node->base;
	return error;
}
