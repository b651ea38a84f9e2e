/* Git objects out of pieces: whole ones, and files put together from their objects. */
#include "version/reader.h"

#include "version/list.h"

/* Load something that a cut file names. */
static int load_part(struct loaded *out, const struct reader *reader, const struct oid *id,
                     enum type type)
{
	int error = reader_load(out, reader, id);

	if (error == SECVC_ENOTFOUND || (!error && out->piece->type != type))
		return fail(SECVC_ECORRUPT, "%s %s of a file is missing", type_name(type),
		            oid_hex(id));
	return error;
}

int list_read(struct item **out, const struct reader *reader, const struct loaded *file)
{
	struct loaded loaded;
	struct list list;
	uint64_t total = 0;
	int error = load_part(&loaded, reader, list_id_of(file), TYPE_LIST);

	*out = NULL;
	if (!error)
		error = reader_build_checked(out, reader, &loaded, list_id_of(file));
	loaded_release(&loaded);
	if (error)
		return error;
	list = list_over((*out)->data, (*out)->size);
	for (size_t i = 0; i < list.count; i++)
		total += entry_size(&list.entries[i]);
	if (total == file->piece->size && list.count * sizeof(struct list_entry) == (*out)->size)
		return 0;
	item_release(*out);
	*out = NULL;
	return fail(SECVC_ECORRUPT, "the list of a file does not add up to its size");
}

static int read_object(struct item **out, const struct reader *reader,
                       const struct list_entry *entry)
{
	struct loaded loaded;
	int error = load_part(&loaded, reader, &entry->id, TYPE_OBJECT);

	*out = NULL;
	if (!error && loaded.piece->size != entry_size(entry))
		error = fail(SECVC_ECORRUPT, "an object of a file has the wrong size");
	if (!error)
		error = reader_build(out, reader, &loaded);
	loaded_release(&loaded);
	return error;
}

static int stream_objects(const struct reader *reader, const struct loaded *file,
                          const struct oid *id, secvc_sink sink, void *payload)
{
	struct hasher hasher;
	struct item *stored;
	struct list list;
	struct oid actual;
	int error = list_read(&stored, reader, file);

	if (error)
		return error;
	list = list_over(stored->data, stored->size);
	hasher_begin(&hasher, TYPE_BLOB, file->piece->size);
	for (size_t i = 0; i < list.count && !error; i++) {
		struct item *object;

		error = read_object(&object, reader, &list.entries[i]);
		if (error)
			break;
		if (!reader->unchecked)
			hasher_add(&hasher, object->data, object->size);
		error = sink ? sink(payload, object->data, object->size) : 0;
		item_release(object);
	}
	item_release(stored);
	hasher_end(&hasher, &actual);
	if (!error && !reader->unchecked && !oid_equal(id, &actual))
		return fail(SECVC_ECORRUPT, "blob %s is damaged: its content has another ID",
		            oid_hex(id));
	return error;
}

/* A live delta whose base is lost may have an older piece, in full, that no merge has dropped yet.
 */
static int build_any(struct item **out, const struct reader *reader, const struct loaded *live,
                     const struct oid *id)
{
	struct reader older = *reader;
	struct saved_error first;
	int error = reader_build_checked(out, reader, live, id);

	if (error != SECVC_ECORRUPT)
		return error;
	first.code = 0;
	error_save(&first, error);
	while (error && --older.count) {
		struct loaded loaded;

		if (!reader_load(&loaded, &older, id))
			error = reader_build_checked(out, &older, &loaded, id);
		loaded_release(&loaded);
	}
	return error ? error_restore(&first) : 0;
}

static int stream_piece(const struct reader *reader, const struct loaded *loaded,
                        const struct oid *id, secvc_sink sink, void *payload)
{
	struct item *content;
	int error;

	if (loaded->piece->form == FORM_CUT)
		return stream_objects(reader, loaded, id, sink, payload);
	error = build_any(&content, reader, loaded, id);
	if (!error && sink)
		error = sink(payload, content->data, content->size);
	item_release(content);
	return error;
}

static int load_git_object(struct loaded *out, const struct reader *reader, const struct oid *id)
{
	int error = reader_load(out, reader, id);

	if (!error && !type_is_git(out->piece->type))
		return fail(SECVC_ENOTFOUND, "%s is not a git object", oid_hex(id));
	return error;
}

int reader_stream(const struct reader *reader, const struct oid *id, secvc_sink sink, void *payload)
{
	struct loaded loaded;
	int error = load_git_object(&loaded, reader, id);

	if (!error)
		error = stream_piece(reader, &loaded, id, sink, payload);
	loaded_release(&loaded);
	return error;
}

int reader_read(struct content *out, const struct reader *reader, const struct oid *id,
                uint64_t limit)
{
	struct buf data = { 0 };
	struct loaded loaded;
	int error = load_git_object(&loaded, reader, id);

	*out = (struct content){ 0 };
	if (!error)
		*out = (struct content){ loaded.piece->type, loaded.piece->size, NULL };
	if (!error && (out->type != TYPE_BLOB || out->size <= limit)) {
		error = stream_piece(reader, &loaded, id, buf_sink, &data);
		buf_text(&data);
		if (!error)
			error = buf_status(&data);
	}
	loaded_release(&loaded);
	if (error)
		buf_release(&data);
	out->data = data.data;
	return error;
}
