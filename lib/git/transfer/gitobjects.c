#include "git/transfer/gitobjects.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "util/file.h"

#define ALTERNATES_SIZE_MAX ((size_t)1 << 20)
#define DIRECTORIES_MAX 4096
#define DAMAGE_CURE                                                                                \
	"the git repository is damaged: `git fsck --full` shows where; mend it from another "      \
	"clone"

/* Where an object is: in a pack, or else in a loose file. */
struct place {
	struct gitpack *pack;
	uint64_t offset;
	struct mapping loose;
	char path[PATH_MAX];
};

static bool find_packed(struct place *out, struct gitobjects *objects, struct gitpack *likely,
                        const struct oid *id)
{
	out->pack = likely;
	if (likely && gitpack_find(&out->offset, likely, id))
		return true;
	for (out->pack = objects->packs.first; out->pack; out->pack = out->pack->next)
		if (out->pack != likely && gitpack_find(&out->offset, out->pack, id))
			return true;
	return false;
}

static const char *loose_path(struct place *place, const char *directory, const struct oid *id)
{
	char hex[OID_HEX + 1];

	oid_format(hex, id);
	(void)snprintf(place->path, sizeof(place->path), "%s/%.2s/%s", directory, hex, hex + 2);
	return place->path;
}

bool gitobjects_has(struct gitobjects *objects, const struct oid *id)
{
	struct place place;

	if (find_packed(&place, objects, NULL, id))
		return true;
	for (size_t i = 0; i < objects->directory_count; i++)
		if (!access(loose_path(&place, objects->directories[i], id), F_OK))
			return true;
	return false;
}

static int scan_packs(struct gitobjects *objects)
{
	int error = 0;

	pthread_mutex_lock(&objects->scan_lock);
	for (size_t i = 0; i < objects->directory_count && !error; i++)
		error = gitpacks_scan(&objects->packs, objects->directories[i]);
	pthread_mutex_unlock(&objects->scan_lock);
	if (error == SECVC_ECORRUPT)
		error_append("\n" DAMAGE_CURE);
	return error;
}

static int locate(struct place *out, struct gitobjects *objects, struct gitobjects_worker *worker,
                  const struct oid *id)
{
	int error = SECVC_ENOTFOUND;

	if (!find_packed(out, objects, worker->last_pack, id)) {
		for (size_t i = 0; i < objects->directory_count && error == SECVC_ENOTFOUND; i++)
			error = mapping_open(&out->loose,
			                     loose_path(out, objects->directories[i], id));
		if (error != SECVC_ENOTFOUND)
			return error;
		/* Git deletes a loose object only once it is in a new pack. */
		error = scan_packs(objects);
		if (error)
			return error;
		if (!find_packed(out, objects, NULL, id))
			return fail(SECVC_ENOTFOUND, "git object %s is missing\n%s", oid_hex(id),
			            objects->why_missing);
	}
	worker->last_pack = out->pack;
	return worker->unpacker ? 0 : unpacker_new(&worker->unpacker);
}

/* Read "<type> <size>\0". */
static int read_loose_header(struct content *out, struct inflater *inflater)
{
	uint8_t header[32];
	const char *digits;
	size_t length = 0, got;

	do {
		int error = inflater_read(&got, inflater, &header[length], 1);

		if (error)
			return error;
		if (!got || ++length == sizeof(header))
			return fail(SECVC_ECORRUPT, "it has a bad header");
	} while (header[length - 1]);
	for (out->type = TYPE_COMMIT; type_is_git(out->type); out->type++) {
		const char *name = type_name(out->type);

		length = strlen(name);
		if (strncmp((const char *)header, name, length) != 0 || header[length] != ' ')
			continue;
		digits = (const char *)header + length + 1;
		out->size = strtoull(digits, NULL, 10);
		if (*digits && !digits[strspn(digits, "0123456789")])
			return 0;
	}
	return fail(SECVC_ECORRUPT, "it has a bad header");
}

static int read_loose(struct content *out, const struct mapping *file, uint64_t limit)
{
	struct buf collected = { 0 };
	struct inflater inflater;
	int status = inflater_begin(&inflater, file, 0);

	if (!status)
		status = read_loose_header(out, &inflater);
	if (!status)
		status = unpack_wants_data(out, limit);
	if (status > 0)
		status = unpack_hand_over(
			out, &collected,
			inflater_drain(&inflater, out->size, buf_sink, &collected));
	inflater_end(&inflater);
	return status;
}

static int stream_loose(const struct mapping *file, secvc_sink sink, void *payload)
{
	struct content header;
	struct inflater inflater;
	int error = inflater_begin(&inflater, file, 0);

	if (!error)
		error = read_loose_header(&header, &inflater);
	if (!error)
		error = inflater_drain(&inflater, header.size, sink, payload);
	inflater_end(&inflater);
	return error;
}

static int leave(struct place *place, const struct oid *id, int error)
{
	if (!place->pack)
		mapping_close(&place->loose);
	if (error == SECVC_ECORRUPT || error == SECVC_ELIMIT)
		error_prefix("cannot read git object %s in %s", oid_hex(id),
		             place->pack ? place->pack->path : place->path);
	if (error == SECVC_ECORRUPT)
		error_append("\n" DAMAGE_CURE);
	return error;
}

static int source_read(struct content *out, struct source *source, uint32_t worker,
                       const struct oid *id, uint64_t limit)
{
	struct gitobjects *objects = (struct gitobjects *)source;
	struct gitobjects_worker *own = &objects->workers[worker];
	struct place place;
	int error = locate(&place, objects, own, id);

	*out = (struct content){ 0 };
	if (error)
		return error;
	error = place.pack ? unpack_read(out, own->unpacker, place.pack, place.offset, limit)
	                   : read_loose(out, &place.loose, limit);
	return leave(&place, id, error);
}

/* Notes whether a failure is the sink's, which is then not blamed on the repository. */
struct relay {
	secvc_sink sink;
	void *payload;
	int error;
};

static int relay_sink(void *payload, const void *data, size_t size)
{
	struct relay *relay = payload;

	relay->error = relay->sink(relay->payload, data, size);
	return relay->error;
}

static int source_stream(struct source *source, uint32_t worker, const struct oid *id,
                         secvc_sink sink, void *payload)
{
	struct gitobjects *objects = (struct gitobjects *)source;
	struct gitobjects_worker *own = &objects->workers[worker];
	struct relay relay = { sink, payload, 0 };
	struct place place;
	int error = locate(&place, objects, own, id);

	if (error)
		return error;
	error = place.pack
	                ? unpack_stream(own->unpacker, place.pack, place.offset, relay_sink, &relay)
	                : stream_loose(&place.loose, relay_sink, &relay);
	leave(&place, id, relay.error ? 0 : error);
	return error;
}

/* `path` may be relative to `origin`. Each directory is listed once, which also ends cycles. */
static int add_directory(struct gitobjects *objects, const char *origin, const char *path)
{
	char *joined = mem_printf("%s/%s", *path == '/' ? "" : origin, path), *resolved = NULL;
	int error = joined ? path_resolve(&resolved, joined) : SECVC_ENOMEM;
	size_t count = objects->directory_count;

	free(joined);
	for (size_t i = 0; i < count && !error; i++) {
		if (!strcmp(objects->directories[i], resolved)) {
			free(resolved);
			return 0;
		}
	}
	if (!error && count == DIRECTORIES_MAX)
		error = fail(SECVC_ELIMIT, "more than %d alternates", DIRECTORIES_MAX);
	if (!error)
		error = ARRAY_RESERVE(objects->directories, objects->directory_capacity, count + 1);
	if (error) {
		free(resolved);
		return error;
	}
	if (access(resolved, F_OK))
		objects->why_missing =
			"the git repository is damaged: a directory that it borrows objects from "
			"is gone; put it back, or correct objects/info/alternates";
	objects->directories[objects->directory_count++] = resolved;
	return 0;
}

/* Read a path in C's quotes, from after the first. Returns what follows it. */
static const char *unquote(struct buf *out, const char *at)
{
	static const char letters[] = "abtnvfr";

	for (; *at && *at != '"'; at++) {
		uint8_t byte = (uint8_t)*at;

		if (byte == '\\' && strspn(at + 1, "01234567") >= 3) {
			byte = (uint8_t)((at[1] - '0') << 6 | (at[2] - '0') << 3 | (at[3] - '0'));
			at += 3;
		} else if (byte == '\\' && at[1]) {
			const char *letter = strchr(letters, *++at);

			byte = (uint8_t)(letter ? '\a' + (letter - letters) : *at);
		}
		buf_add_byte(out, byte);
	}
	return at;
}

static int add_alternates(struct gitobjects *objects, const char *origin, const char *list,
                          const char *separator)
{
	struct buf path = { 0 };
	int error = 0;

	for (const char *at = list; *at && !error; at += strspn(at, separator)) {
		path.size = 0;
		if (*at == '"')
			at = unquote(&path, at + 1);
		else if (*at != '#')
			buf_add(&path, at, strcspn(at, separator));
		at += strcspn(at, separator);
		buf_text(&path);
		error = buf_status(&path);
		if (!error && path.size)
			error = add_directory(objects, origin, buf_text(&path));
	}
	buf_release(&path);
	return error;
}

static int follow_alternates(struct gitobjects *objects, const char *directory)
{
	char *path = mem_printf("%s/info/alternates", directory);
	struct buf list = { 0 };
	int error = path ? file_load(&list, path, ALTERNATES_SIZE_MAX) : SECVC_ENOMEM;

	if (!error)
		error = add_alternates(objects, directory, buf_text(&list), "\n");
	buf_release(&list);
	free(path);
	return error == SECVC_ENOTFOUND ? 0 : error;
}

int gitobjects_init(struct gitobjects *objects, const char *directory, const char *alternates)
{
	int error;

	*objects = (struct gitobjects){ .source = { source_read, source_stream },
		                        .scan_lock = PTHREAD_MUTEX_INITIALIZER,
		                        .why_missing = DAMAGE_CURE };
	error = add_directory(objects, ".", directory);
	if (!error && alternates)
		error = add_alternates(objects, ".", alternates, ":");
	for (size_t i = 0; i < objects->directory_count && !error; i++)
		error = follow_alternates(objects, objects->directories[i]);
	return error ? error : scan_packs(objects);
}

void gitobjects_release(struct gitobjects *objects)
{
	for (size_t i = 0; i < WORKERS_MAX; i++)
		unpacker_free(objects->workers[i].unpacker);
	gitpacks_release(&objects->packs);
	for (size_t i = 0; i < objects->directory_count; i++)
		free(objects->directories[i]);
	free(objects->directories);
	pthread_mutex_destroy(&objects->scan_lock);
}
