#include "git/work/workstate.h"

#include <xxhash.h>

#include "util/file.h"

#define BASE_TAG "SVWB"
#define STATCACHE_TAG "SVWS"
#define TAG_SIZE 4
#define CHECKSUM_SIZE 8
#define VERSION_NUMBER 1

static void begin_file(struct buf *out, const char *tag)
{
	buf_add(out, tag, TAG_SIZE);
	buf_add_varint(out, VERSION_NUMBER);
	buf_add_varint(out, OID_SIZE);
}

static void end_file(struct buf *out)
{
	buf_add_le(out, XXH3_64bits(out->data, out->size), CHECKSUM_SIZE);
}

static int open_file(struct cursor *fields, const char *tag, const uint8_t *data, size_t size)
{
	if (size < TAG_SIZE + CHECKSUM_SIZE || memcmp(data, tag, TAG_SIZE) != 0 ||
	    XXH3_64bits(data, size - CHECKSUM_SIZE) !=
	            load_le(data + size - CHECKSUM_SIZE, CHECKSUM_SIZE))
		return fail(SECVC_ECORRUPT, "its checksum is wrong");
	*fields = cursor_over(data + TAG_SIZE, size - TAG_SIZE - CHECKSUM_SIZE);
	if (cursor_varint(fields) != VERSION_NUMBER || cursor_varint(fields) != OID_SIZE)
		return fail(SECVC_EUNSUPPORTED, "a later release of secvc wrote it");
	return 0;
}

static int close_file(const struct cursor *fields)
{
	return fields->failed || fields->left ? fail(SECVC_ECORRUPT, "it is malformed") : 0;
}

/* Takes `bytes` over. */
static int save_file(const secvc_store *repo, const char *name, struct buf *bytes, bool durable)
{
	char *path = mem_printf("%s/%s", repo->metadir, name);
	int error = path ? buf_status(bytes) : SECVC_ENOMEM;

	if (!error)
		error = file_replace(path, bytes->data, bytes->size, durable);
	free(path);
	buf_release(bytes);
	return error;
}

void base_encode(struct buf *out, const struct base *base)
{
	begin_file(out, BASE_TAG);
	buf_add(out, &base->current.commit, OID_SIZE);
	buf_add(out, &base->current.tree, OID_SIZE);
	buf_add(out, &base->proposed.commit, OID_SIZE);
	buf_add(out, &base->proposed.tree, OID_SIZE);
	buf_add_varint(out, base->unfinished_count);
	buf_add(out, base->unfinished, base->unfinished_count * OID_SIZE);
	end_file(out);
}

static void take_checked_out(struct checked_out *out, struct cursor *fields)
{
	cursor_copy(fields, &out->commit, OID_SIZE);
	cursor_copy(fields, &out->tree, OID_SIZE);
	if (oid_is_zero(&out->commit) != oid_is_zero(&out->tree))
		fields->failed = true;
}

int base_parse(struct base *out, const uint8_t *data, size_t size)
{
	struct cursor fields;
	int error = open_file(&fields, BASE_TAG, data, size);

	*out = (struct base){ 0 };
	if (error)
		return error;
	take_checked_out(&out->current, &fields);
	take_checked_out(&out->proposed, &fields);
	out->unfinished_count = cursor_bounded(&fields, BASE_UNFINISHED_MAX);
	cursor_copy(&fields, out->unfinished, out->unfinished_count * OID_SIZE);
	return close_file(&fields);
}

int base_load(struct base *out, const secvc_store *repo)
{
	char *path = mem_printf("%s/base", repo->metadir);
	struct buf bytes = { 0 };
	int error = path ? file_load(&bytes, path, 4096) : SECVC_ENOMEM;

	*out = (struct base){ 0 };
	if (!error)
		error = base_parse(out, bytes.data, bytes.size);
	if (error == SECVC_ENOTFOUND)
		error = 0;
	else if (error == SECVC_EUNSUPPORTED)
		error_prefix("cannot use %s", path);
	else if (error == SECVC_ECORRUPT || error == SECVC_ELIMIT)
		error = fail(SECVC_ECORRUPT,
		             "%s is damaged: %s. Delete it, then run 'secvc checkout'", path,
		             secvc_error());
	buf_release(&bytes);
	free(path);
	return error;
}

int base_save(const secvc_store *repo, const struct base *base)
{
	struct buf bytes = { 0 };

	base_encode(&bytes, base);
	return save_file(repo, "base", &bytes, true);
}

enum {
	AT_MODE = OID_SIZE,
	AT_SIZE = AT_MODE + 4,
	AT_INODE = AT_SIZE + 8,
	AT_MODIFIED = AT_INODE + 8,
	AT_CHANGED = AT_MODIFIED + 8,
	AT_PATH = AT_CHANGED + 8 /* which ends in a NUL */
};

void statcache_encode(struct buf *out, const struct snapshot *files, uint64_t now)
{
	begin_file(out, STATCACHE_TAG);
	buf_add(out, &files->tree, OID_SIZE);
	buf_add_varint(out, files->count);
	for (size_t i = 0; i < files->count; i++) {
		const struct tracked *file = &files->files[i];
		size_t size = strlen(file->path) + 1;
		uint8_t *record = buf_extend(out, AT_PATH + size);

		if (!record)
			return;
		memcpy(record, &file->id, OID_SIZE);
		store_le(record + AT_MODE, file->mode, 4);
		store_le(record + AT_SIZE, file->stamp.size, 8);
		store_le(record + AT_INODE, file->stamp.inode, 8);
		store_le(record + AT_MODIFIED, file->stamp.modified, 8);
		store_le(record + AT_CHANGED, file->stamp.changed < now ? file->stamp.changed : 0,
		         8);
		memcpy(record + AT_PATH, file->path, size);
	}
	end_file(out);
}

static bool is_plausible(const struct tracked *file, const char *previous)
{
	return path_is_safe(file->path) && strcmp(previous, file->path) < 0 &&
	       (file->mode == (MODE_FILE | 0644) || file->mode == (MODE_FILE | 0755) ||
	        file->mode == MODE_LINK || file->mode == MODE_SUBMODULE);
}

/* `out->path` points into the fields. */
static bool take_record(struct tracked *out, struct cursor *fields)
{
	const uint8_t *record = cursor_take(fields, AT_PATH);
	const uint8_t *nul = record ? memchr(fields->at, 0, fields->left) : NULL;

	if (!nul)
		return false;
	memcpy(&out->id, record, OID_SIZE);
	out->mode = (uint32_t)load_le(record + AT_MODE, 4);
	out->stamp =
		(struct stamp){ load_le(record + AT_SIZE, 8), load_le(record + AT_INODE, 8),
		                load_le(record + AT_MODIFIED, 8), load_le(record + AT_CHANGED, 8) };
	out->path = (char *)cursor_take(fields, (size_t)(nul + 1 - fields->at));
	return true;
}

int statcache_parse(struct snapshot *out, const uint8_t *data, size_t size)
{
	const char *previous = "";
	struct cursor fields;
	int error = open_file(&fields, STATCACHE_TAG, data, size);
	size_t count;

	*out = (struct snapshot){ 0 };
	if (error)
		return error;
	cursor_copy(&fields, &out->tree, OID_SIZE);
	count = cursor_bounded(&fields, fields.left / AT_PATH);
	error = ARRAY_RESERVE(out->files, out->capacity, count);
	while (!error && out->count < count) {
		struct tracked file;

		if (!take_record(&file, &fields) || !is_plausible(&file, previous))
			return fail(SECVC_ECORRUPT, "it is malformed");
		error = snapshot_add(out, &file);
		previous = file.path;
	}
	return error ? error : close_file(&fields);
}

int statcache_load(struct snapshot *out, const secvc_store *repo)
{
	char *path = mem_printf("%s/stat-cache", repo->metadir);
	struct buf bytes = { 0 };
	int error = path ? file_load(&bytes, path, INT32_MAX) : SECVC_ENOMEM;

	*out = (struct snapshot){ 0 };
	if (!error)
		error = statcache_parse(out, bytes.data, bytes.size);
	if (error)
		snapshot_release(out);
	buf_release(&bytes);
	free(path);
	return error == SECVC_ENOMEM ? error : 0;
}

int statcache_save(const secvc_store *repo, const struct snapshot *files, uint64_t now)
{
	struct buf bytes = { 0 };

	statcache_encode(&bytes, files, now);
	return save_file(repo, "stat-cache", &bytes, false);
}
