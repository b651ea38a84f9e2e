#include "git/head.h"

#include <ctype.h>

#include "util/file.h"

#define SYMBOLIC "ref: "
#define HEAD_SIZE_MAX (REF_NAME_MAX + 64)

int head_parse(struct ref *out, const uint8_t *data, size_t size)
{
	const size_t prefix = strlen(SYMBOLIC);

	*out = (struct ref){ 0 };
	while (size && isspace(data[size - 1]))
		size--;
	if (size == OID_HEX && hex_decode(out->id.bytes, (const char *)data, OID_SIZE) &&
	    !oid_is_zero(&out->id))
		return 0;
	*out = (struct ref){ 0 };
	if (size > prefix && !memcmp(data, SYMBOLIC, prefix) && !memchr(data, 0, size)) {
		out->target = mem_dup(data + prefix, size - prefix);
		if (!out->target)
			return SECVC_ENOMEM;
		if (strcmp(out->target, "HEAD") != 0 && ref_name_is_valid(out->target))
			return 0;
		free(out->target);
		out->target = NULL;
	}
	return fail(SECVC_ECORRUPT, "it names neither a branch nor a commit");
}

static int read_store_head(struct ref *out, secvc_store *repo)
{
	const struct refs *refs;
	const struct ref *head;
	int error = repo_refs(&refs, repo);

	if (error)
		return error;
	head = refs_find(refs, "HEAD");
	if (ref_exists(head) && !head->target) {
		out->id = head->id;
		return 0;
	}
	out->target = mem_strdup(ref_exists(head) ? head->target : "refs/heads/main");
	return out->target ? 0 : SECVC_ENOMEM;
}

int head_read(struct ref *out, secvc_store *repo)
{
	struct buf text = { 0 };
	char *path;
	int error;

	*out = (struct ref){ 0 };
	if (!repo->metadir)
		return read_store_head(out, repo);
	path = mem_printf("%s/HEAD", repo->metadir);
	error = path ? file_load(&text, path, HEAD_SIZE_MAX) : SECVC_ENOMEM;
	if (!error)
		error = head_parse(out, text.data, text.size);
	if (error == SECVC_ENOTFOUND)
		error = read_store_head(out, repo);
	else if (error == SECVC_ECORRUPT || error == SECVC_ELIMIT)
		error = fail(SECVC_ECORRUPT,
		             "%s is damaged: %s. Delete it, then check out a branch", path,
		             secvc_error());
	buf_release(&text);
	free(path);
	return error;
}

int head_write(secvc_store *repo, const struct ref *head)
{
	char *path = mem_printf("%s/HEAD", repo->metadir);
	char *text = head->target ? mem_printf(SYMBOLIC "%s\n", head->target)
	                          : mem_printf("%s\n", oid_hex(&head->id));
	int error = path && text ? file_replace(path, text, strlen(text), true) : SECVC_ENOMEM;

	free(text);
	free(path);
	return error;
}
