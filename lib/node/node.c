#include "node/node.h"

#include "node/kinds.h"
#include "node/text.h"

int (*node_intercept)(struct node **node);

bool location_is_remote(const char *location)
{
	size_t scheme = strspn(location, ALPHANUMERIC "+.-");

	return scheme && !strncmp(location + scheme, "://", 3);
}

static int open_by_kind(struct node **out, const char *location, const struct node_context *context)
{
	if (!*location)
		return fail(SECVC_EINVAL, "the location of a node is empty");
	if (!location_is_remote(location))
		return directory_node_open(out);
	if (starts_with(location, "s3://"))
		return s3_node_open(out, location, context);
	return fail(SECVC_EUNSUPPORTED, "a node is a directory or s3://BUCKET/PREFIX, not %.*s://",
	            (int)strcspn(location, ":"), location);
}

int node_open(struct node **out, const char *location, const struct node_context *context)
{
	struct node *node = NULL;
	int error = open_by_kind(&node, location, context);

	*out = NULL;
	if (error)
		return error;
	node->monitor = context->monitor;
	node->location = mem_strdup(location);
	if (!node->location)
		error = SECVC_ENOMEM;
	else if (node_intercept)
		error = node_intercept(&node);
	if (error)
		node_close(node);
	else
		*out = node;
	return error;
}

void node_close(struct node *node)
{
	char *location;

	if (!node)
		return;
	location = node->location;
	node->ops->close(node);
	free(location);
}

/* A remote node counts for itself, since one call may take many requests or none. */
static void count_request(const struct node *node)
{
	if (!node->remote)
		node->monitor->requests++;
}

int node_create(struct node *node)
{
	count_request(node);
	return node->ops->create(node);
}

int node_get(size_t *got, struct node *node, const char *name, uint64_t offset, void *data,
             size_t size, enum patience patience)
{
	int error;

	*got = 0;
	/* Offsets are read from nodes, so they may be anything. No file reaches this far. */
	if (size > INT64_MAX || offset > INT64_MAX - size)
		return fail(SECVC_ECORRUPT, "cannot read %s: the offset is out of range", name);
	count_request(node);
	error = node->ops->get(got, node, name, offset, data, size, patience);
	node->monitor->bytes_read += *got;
	return error;
}

static int compare_files(const void *a, const void *b)
{
	return strcmp(((const struct node_file *)a)->name, ((const struct node_file *)b)->name);
}

int node_list(struct listing *out, struct node *node, const char *folder, enum patience patience)
{
	int error;

	*out = (struct listing){ 0 };
	count_request(node);
	error = node->ops->list(out, node, folder, patience);
	if (error)
		listing_release(out);
	array_sort(out->files, out->count, sizeof(*out->files), compare_files);
	return error;
}

int node_remove(struct node *node, const char *const *names, size_t count)
{
	if (!count)
		return 0;
	count_request(node);
	return node->ops->remove(node, names, count);
}

int node_put(struct node *node, const char *name, const void *data, size_t size)
{
	struct upload *upload = NULL;
	int error = upload_begin(&upload, node, name);

	if (!error)
		error = upload_append(upload, data, size);
	if (!error)
		return upload_finish(upload);
	upload_cancel(upload);
	return error;
}

int upload_begin(struct upload **out, struct node *node, const char *name)
{
	*out = NULL;
	count_request(node);
	return node->ops->begin(out, node, name);
}

int upload_append(struct upload *upload, const void *data, size_t size)
{
	int error = size ? upload->node->ops->append(upload, data, size) : 0;

	if (!error)
		upload->node->monitor->bytes_written += size;
	return error;
}

int upload_finish(struct upload *upload)
{
	return upload->node->ops->finish(upload);
}

void upload_cancel(struct upload *upload)
{
	struct saved_error cause = { 0 };

	if (!upload)
		return;
	error_save(&cause, SECVC_EIO);
	upload->node->ops->cancel(upload);
	error_restore(&cause);
}

int listing_add(struct listing *listing, const char *name, uint64_t size)
{
	char *copy;

	if (ARRAY_RESERVE(listing->files, listing->capacity, listing->count + 1))
		return SECVC_ENOMEM;
	copy = mem_strdup(name);
	if (!copy)
		return SECVC_ENOMEM;
	listing->files[listing->count++] = (struct node_file){ copy, size };
	return 0;
}

static int compare_name_to_file(const void *name, const void *file)
{
	return strcmp(name, ((const struct node_file *)file)->name);
}

const struct node_file *listing_find(const struct listing *listing, const char *name)
{
	if (!listing->count)
		return NULL;
	return bsearch(name, listing->files, listing->count, sizeof(*listing->files),
	               compare_name_to_file);
}

void listing_release(struct listing *listing)
{
	for (size_t i = 0; i < listing->count; i++)
		free(listing->files[i].name);
	free(listing->files);
	*listing = (struct listing){ 0 };
}
