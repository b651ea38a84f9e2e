/*
 * Listing a folder of an S3 node. The store decides by what is absent from a listing, so one counts
 * only if every page of it arrived whole and said whether another follows.
 */
#include "node/s3.h"
#include "node/text.h"
#include "node/xml.h"

#define ROOT "ListBucketResult"
/* A server may send a page with no keys on it, but not such pages for ever. */
#define BARREN_PAGES_MAX 1000
#define FILES_MAX ((size_t)1 << 24)

struct page {
	struct listing *out;
	const char *prefix;
	struct buf key, token;
	uint64_t size;
	bool has_size, is_last, has_next;
};

static int senseless(const char *what)
{
	return fail(SECVC_EIO, "the server sent a listing %s", what);
}

static int replace_text(struct buf *buf, const char *text)
{
	buf->size = 0;
	buf_add_text(buf, text);
	buf_text(buf);
	return buf_status(buf);
}

/* A folder is listed with a '/' at its end. */
static int add_entry(struct page *page)
{
	char *name;

	if (!page->key.size || !page->has_size)
		return senseless("with an entry that lacks its name or size");
	if (!starts_with((char *)page->key.data, page->prefix))
		return senseless("of another prefix");
	if (page->out->count >= FILES_MAX)
		return senseless("of more files than a node can hold");
	name = (char *)page->key.data + strlen(page->prefix);
	name[strcspn(name, "/")] = '\0';
	page->key.size = 0;
	page->has_size = false;
	/* Web consoles "make a folder" by storing an empty file under the prefix itself. */
	return *name ? listing_add(page->out, name, page->size) : 0;
}

static int visit(void *payload, const char *path, const char *text)
{
	struct page *page = payload;

	path += strlen(ROOT);
	if (!strcmp(path, "/Contents/Key"))
		return replace_text(&page->key, text);
	if (!strcmp(path, "/Contents") || !strcmp(path, "/CommonPrefixes"))
		return add_entry(page);
	if (!strcmp(path, "/NextContinuationToken"))
		return replace_text(&page->token, text);
	if (!strcmp(path, "/CommonPrefixes/Prefix")) {
		page->size = 0;
		page->has_size = true;
		return replace_text(&page->key, text);
	}
	if (!strcmp(path, "/Contents/Size")) {
		page->size = strtoull(text, NULL, 10);
		page->has_size = is_made_of(text, DIGITS);
	} else if (!strcmp(path, "/IsTruncated")) {
		page->is_last = !strcmp(text, "false");
		page->has_next = !strcmp(text, "true");
	}
	return 0;
}

static int check_sequel(struct page *page, const char *previous_token)
{
	if (page->is_last)
		return 0;
	if (!page->has_next)
		return senseless("that does not say whether it is complete");
	if (!page->token.size || !strcmp(buf_text(&page->token), previous_token))
		return senseless("that is cut short, with no way to go on");
	return 0;
}

static int read_page(struct page *page, struct s3_node *node, enum patience patience)
{
	struct s3_call call = { .action = "list", .request.method = "GET", .patience = patience };
	struct buf token = page->token;
	const char *previous = token.size ? buf_text(&token) : "";
	int error;

	page->token = (struct buf){ 0 };
	page->is_last = page->has_next = false;
	if (*previous)
		s3_call_add_query(&call, "continuation-token", previous);
	s3_call_add_query(&call, "delimiter", "/");
	s3_call_add_query(&call, "list-type", "2");
	s3_call_add_query(&call, "prefix", page->prefix);
	error = s3_call_run(&call, node);
	if (!error) {
		error = xml_parse(&call.reply.body, ROOT, visit, page);
		error = s3_call_blame(&call, node, error ? error : check_sequel(page, previous));
	}
	s3_call_release(&call);
	buf_release(&token);
	return error;
}

int s3_list(struct listing *out, struct node *base, const char *folder, enum patience patience)
{
	struct s3_node *node = (struct s3_node *)base;
	struct page page = { .out = out };
	struct buf prefix = { 0 };
	uint32_t barren = 0;
	int error;

	s3_add_key(&prefix, node, folder);
	if (*folder)
		buf_add_byte(&prefix, '/');
	page.prefix = buf_text(&prefix);
	error = buf_status(&prefix);
	while (!error && !page.is_last) {
		size_t before = out->count;

		error = read_page(&page, node, patience);
		barren = out->count == before ? barren + 1 : 0;
		if (!error && barren > BARREN_PAGES_MAX)
			error = senseless("that does not end");
	}
	buf_release(&page.key);
	buf_release(&page.token);
	buf_release(&prefix);
	return error;
}
