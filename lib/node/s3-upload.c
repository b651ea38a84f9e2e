/*
 * Writing a file to an S3 node. One part is held in memory, so that it can be sent again. A file
 * that fits in it is one PUT; a larger one is a multipart upload, which no one sees until it is
 * completed.
 */
#include <inttypes.h>
#include <stdio.h>

#include "node/s3.h"
#include "node/xml.h"
#include "util/system.h"

#define PART_SIZE ((size_t)8 << 20)
#define PARTS_MAX 10000
#define EQUAL_PARTS 5000
#define PARTS_TO_DOUBLE 1000
#define STAMP_HEADER "x-amz-meta-upload"

struct s3_upload {
	struct upload base;
	struct s3_node *node;
	char *name;
	struct buf part;
	bool broken; /* a part was lost, so the file must never be completed */

	/* Once it is a multipart upload: */
	char *id;
	uint32_t parts_sent;
	struct buf receipts; /* the request that will complete it */
	char stamp[17];      /* stored with the file, to tell it from any other of its name */
};

/* Some providers want all parts equal, so they grow only where 10,000 might not be enough. */
static size_t part_capacity(const struct s3_upload *upload)
{
	if (upload->parts_sent < EQUAL_PARTS)
		return PART_SIZE;
	return PART_SIZE << (1 + (upload->parts_sent - EQUAL_PARTS) / PARTS_TO_DOUBLE);
}

static struct s3_call call_for(const struct s3_upload *upload, const char *method,
                               const struct buf *body)
{
	struct s3_call call = { .action = "write", .name = upload->name, .request.method = method };

	if (body) {
		call.request.body = body->data;
		call.request.body_size = body->size;
	}
	return call;
}

static int visit_id(void *payload, const char *path, const char *text)
{
	struct s3_upload *upload = payload;

	if (upload->id || !*text || strcmp(path, "InitiateMultipartUploadResult/UploadId") != 0)
		return 0;
	upload->id = mem_strdup(text);
	return upload->id ? 0 : SECVC_ENOMEM;
}

static int start_multipart(struct s3_upload *upload)
{
	struct s3_call call = call_for(upload, "POST", NULL);
	char header[HTTP_VALUE_MAX];
	int error;

	snprintf(upload->stamp, sizeof(upload->stamp), "%016" PRIx64, random_u64());
	snprintf(header, sizeof(header), STAMP_HEADER ": %s", upload->stamp);
	call.request.header = header;
	s3_call_add_query(&call, "uploads", "");
	error = s3_call_run(&call, upload->node);
	if (!error) {
		error = xml_parse(&call.reply.body, "InitiateMultipartUploadResult", visit_id,
		                  upload);
		if (!error && !upload->id)
			error = fail(SECVC_EIO, "the server gave the upload no ID");
		error = s3_call_blame(&call, upload->node, error);
	}
	buf_add_text(&upload->receipts, "<CompleteMultipartUpload>");
	s3_call_release(&call);
	return error;
}

static int send_part(struct s3_upload *upload)
{
	struct s3_call call = call_for(upload, "PUT", &upload->part);
	char number[16], etag[HTTP_VALUE_MAX];
	int error = upload->id ? 0 : start_multipart(upload);

	if (error)
		return error;
	snprintf(number, sizeof(number), "%" PRIu32, ++upload->parts_sent);
	s3_call_add_query(&call, "partNumber", number);
	s3_call_add_query(&call, "uploadId", upload->id);
	error = s3_call_run(&call, upload->node);
	if (!http_header(etag, &call.reply, "etag") && !error)
		error = s3_call_blame(&call, upload->node,
		                      fail(SECVC_EIO, "the server gave a part no ETag"));
	buf_add_text(&upload->receipts, "<Part>");
	xml_add_element(&upload->receipts, "PartNumber", number);
	xml_add_element(&upload->receipts, "ETag", etag);
	buf_add_text(&upload->receipts, "</Part>");
	upload->part.size = 0;
	s3_call_release(&call);
	return error ? error : buf_status(&upload->receipts);
}

/* Whether the file now under the name is this one. Leaves the error message alone. */
static bool has_landed(const struct s3_upload *upload)
{
	struct s3_call call = call_for(upload, "HEAD", NULL);
	struct saved_error cause = { 0 };
	char stamp[HTTP_VALUE_MAX];
	bool landed;

	error_save(&cause, SECVC_EIO);
	landed = !s3_call_run(&call, upload->node) &&
	         http_header(stamp, &call.reply, STAMP_HEADER) && !strcmp(stamp, upload->stamp);
	s3_call_release(&call);
	error_restore(&cause);
	return landed;
}

static int visit_nothing(void *payload, const char *path, const char *text)
{
	(void)payload;
	(void)path;
	(void)text;
	return 0;
}

static int complete_multipart(struct s3_upload *upload)
{
	struct s3_call call;
	int error;

	buf_add_text(&upload->receipts, "</CompleteMultipartUpload>");
	if (upload->receipts.failed)
		return fail_memory();
	call = call_for(upload, "POST", &upload->receipts);
	call.lengthy = true;
	s3_call_add_query(&call, "uploadId", upload->id);
	error = s3_call_run(&call, upload->node);
	if (!error)
		error = s3_call_blame(&call, upload->node,
		                      xml_parse(&call.reply.body, "CompleteMultipartUploadResult",
		                                visit_nothing, NULL));
	/* If only the reply to an attempt was lost, the next finds no upload to complete. */
	if (error && call.attempts > 1 && call.reply.outcome == HTTP_ANSWERED && has_landed(upload))
		error = 0;
	s3_call_release(&call);
	return error;
}

static int put_whole(struct s3_upload *upload)
{
	struct s3_call call = call_for(upload, "PUT", &upload->part);
	char etag[HTTP_VALUE_MAX];
	int error = s3_call_run(&call, upload->node);

	/* A log-in page in the server's place says 200 to anything. */
	if (!error && !http_header(etag, &call.reply, "etag"))
		error = s3_call_blame(
			&call, upload->node,
			fail(SECVC_EIO, "the reply has no ETag: is the endpoint an S3 server?"));
	s3_call_release(&call);
	return error;
}

static void free_upload(struct s3_upload *upload)
{
	buf_release(&upload->receipts);
	buf_release(&upload->part);
	free(upload->id);
	free(upload->name);
	free(upload);
}

int s3_upload_begin(struct upload **out, struct node *node, const char *name)
{
	struct s3_upload *upload = mem_zalloc(1, sizeof(*upload));

	if (!upload)
		return SECVC_ENOMEM;
	upload->base.node = node;
	upload->node = (struct s3_node *)node;
	upload->name = mem_strdup(name);
	if (!upload->name) {
		free_upload(upload);
		return SECVC_ENOMEM;
	}
	*out = &upload->base;
	return 0;
}

static int check_whole(const struct s3_upload *upload)
{
	if (upload->broken)
		return fail(SECVC_EIO, "cannot write %s: a part of it was lost", upload->name);
	return 0;
}

/* A full part waits for the next byte, so that the last part is never empty. */
int s3_upload_append(struct upload *base, const void *data, size_t size)
{
	struct s3_upload *upload = (struct s3_upload *)base;
	struct cursor rest = cursor_over(data, size);
	int error = check_whole(upload);

	while (!error && rest.left) {
		size_t step = MIN(rest.left, part_capacity(upload) - upload->part.size);

		if (step) {
			buf_add(&upload->part, cursor_take(&rest, step), step);
			error = buf_status(&upload->part);
		} else if (upload->parts_sent + 1 < PARTS_MAX) {
			error = send_part(upload);
		} else {
			error = fail(SECVC_ELIMIT,
			             "cannot write %s: a file on S3 has at most 523 GiB",
			             upload->name);
		}
	}
	upload->broken = error != 0;
	return error;
}

int s3_upload_finish(struct upload *base)
{
	struct s3_upload *upload = (struct s3_upload *)base;
	int error = check_whole(upload);

	if (!error)
		error = upload->id ? send_part(upload) : put_whole(upload);
	if (!error && upload->id)
		error = complete_multipart(upload);
	if (error)
		s3_upload_cancel(base);
	else
		free_upload(upload);
	return error;
}

void s3_upload_cancel(struct upload *base)
{
	struct s3_upload *upload = (struct s3_upload *)base;
	struct s3_call call = call_for(upload, "DELETE", NULL);
	struct saved_error cause = { 0 };

	/* If this fails the parts only cost rent, and the server may be why we are here. */
	if (upload->id) {
		call.patience = HASTY;
		s3_call_add_query(&call, "uploadId", upload->id);
		error_save(&cause, SECVC_EIO);
		(void)s3_call_run(&call, upload->node);
		error_restore(&cause);
	}
	s3_call_release(&call);
	free_upload(upload);
}
