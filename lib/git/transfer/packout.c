#include "git/transfer/packout.h"

#include <fcntl.h>
#include <inttypes.h>
#include <libdeflate.h>
#include <stdio.h>
#include <unistd.h>

#include "git/transfer/gitpack.h"
#include "util/file.h"
#include "util/system.h"

#define FLUSH_SIZE ((size_t)1 << 20)
#define FORMAT_VERSION 2 /* of the pack and of its index */

/* `git gc` clears away files so named, should the process be killed. */
static int create_temporary(char **path, int *fd, const char *directory)
{
	int error;

	*path = mem_printf("%s/tmp_secvc_%016" PRIx64, directory, random_u64());
	if (!*path)
		return SECVC_ENOMEM;
	*fd = open(*path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0444);
	if (*fd >= 0)
		return 0;
	error = fail_errno("cannot write in %s", directory);
	free(*path);
	*path = NULL;
	return error;
}

static void drop_temporary(char *path, int fd)
{
	if (fd >= 0)
		close(fd);
	if (path)
		unlink(path);
	free(path);
}

static int close_durably(int *fd, const char *path)
{
	int error = fsync(*fd) ? fail_errno("cannot sync %s", path) : 0;

	if (close(*fd) && !error)
		error = fail_errno("cannot write %s", path);
	*fd = -1;
	return error;
}

int packout_init(struct packout *pack, const char *directory)
{
	static const uint8_t header[GITPACK_HEADER_SIZE];
	int error;

	*pack = (struct packout){ .directory = directory, .fd = -1 };
	error = create_temporary(&pack->path, &pack->fd, directory);
	return error ? error : packout_sink(pack, header, sizeof(header));
}

void packout_release(struct packout *pack)
{
	drop_temporary(pack->path, pack->fd);
	buf_release(&pack->pending);
	oidset_release(&pack->ids);
	free(pack->entries);
}

static int flush(struct packout *pack)
{
	size_t size = pack->pending.size;

	pack->pending.size = 0;
	return file_write_all(pack->fd, pack->pending.data, size, pack->path);
}

int packout_sink(void *payload, const void *data, size_t size)
{
	struct packout *pack = payload;
	int error = buf_sink(&pack->pending, data, size);

	pack->current.crc = libdeflate_crc32(pack->current.crc, data, size);
	pack->size += size;
	return error || pack->pending.size < FLUSH_SIZE ? error : flush(pack);
}

/* Big-endian groups of seven bits, where each continuation also adds one. */
static size_t put_distance(uint8_t *out, uint64_t distance)
{
	size_t length = 1;

	for (uint64_t rest = distance >> 7; rest; rest = (rest - 1) >> 7)
		length++;
	out[length - 1] = distance & 0x7f;
	for (size_t i = length - 1; i--;) {
		distance = (distance >> 7) - 1;
		out[i] = (uint8_t)(distance | 0x80);
	}
	return length;
}

int packout_begin(struct packout *pack, const struct oid *id, enum type type, uint64_t size,
                  const struct oid *base)
{
	uint32_t earlier = base ? oidset_find(&pack->ids, base) : OIDSET_NONE, kind = type;
	uint8_t header[10 + OID_SIZE];
	size_t length = 1;

	if (base)
		kind = earlier == OIDSET_NONE ? GITPACK_ID_DELTA : GITPACK_OFFSET_DELTA;
	header[0] = (uint8_t)(kind << 4 | (size & 15));
	for (size >>= 4; size; size >>= 7) {
		header[length - 1] |= 0x80;
		header[length++] = size & 0x7f;
	}
	if (earlier != OIDSET_NONE) {
		length += put_distance(header + length, pack->size - pack->entries[earlier].offset);
	} else if (base) {
		memcpy(header + length, base, OID_SIZE);
		length += OID_SIZE;
	}
	pack->current = (struct packout_entry){ .id = *id, .offset = pack->size };
	return packout_sink(pack, header, length);
}

int packout_cancel(struct packout *pack)
{
	off_t offset = (off_t)pack->current.offset;
	int error = flush(pack);

	if (!error && (ftruncate(pack->fd, offset) || lseek(pack->fd, offset, SEEK_SET) < 0))
		error = fail_errno("cannot write %s", pack->path);
	pack->size = pack->current.offset;
	return error;
}

int packout_end(struct packout *pack)
{
	int added = ARRAY_RESERVE(pack->entries, pack->capacity, pack->ids.count + 1);

	if (!added)
		added = oidset_add(&pack->ids, &pack->current.id, NULL);
	if (added <= 0)
		return added ? added : packout_cancel(pack);
	pack->entries[pack->ids.count - 1] = pack->current;
	return 0;
}

/* Append the SHA-1 of all that a file holds. `room` is empty, and is used as a buffer. */
static int append_checksum(struct oid *out, int fd, const char *path, struct buf *room)
{
	int error = buf_reserve(room, FLUSH_SIZE) ? 0 : SECVC_ENOMEM;
	size_t got = FLUSH_SIZE;
	SHA_CTX sha;

	SHA1_Init(&sha);
	for (uint64_t offset = 0; !error && got == FLUSH_SIZE; offset += got) {
		error = file_read_at(&got, fd, room->data, FLUSH_SIZE, offset, path);
		SHA1_Update(&sha, room->data, got);
	}
	SHA1_Final(out->bytes, &sha);
	return error ? error : file_write_all(fd, out, OID_SIZE, path);
}

/* The count of entries, which the checksum covers, is known only now. */
static int seal(struct oid *checksum, struct packout *pack)
{
	uint8_t header[GITPACK_HEADER_SIZE] = GITPACK_SIGNATURE;
	int error = flush(pack);

	store_be32(header + 4, FORMAT_VERSION);
	store_be32(header + 8, (uint32_t)pack->ids.count);
	if (!error && pwrite(pack->fd, header, sizeof(header), 0) != sizeof(header))
		error = fail_errno("cannot write %s", pack->path);
	if (!error)
		error = append_checksum(checksum, pack->fd, pack->path, &pack->pending);
	return error ? error : close_durably(&pack->fd, pack->path);
}

static void add_be32(struct buf *out, uint64_t value)
{
	uint8_t *room = buf_extend(out, 4);

	if (room)
		store_be32(room, (uint32_t)value);
}

static void encode_index(struct buf *out, const struct packout_entry *entries, size_t count)
{
	uint32_t large = GITPACK_LARGE_OFFSET;

	buf_add_text(out, GITPACK_INDEX_SIGNATURE);
	add_be32(out, FORMAT_VERSION);
	for (size_t byte = 0, below = 0; byte < 256; byte++) {
		while (below < count && entries[below].id.bytes[0] <= byte)
			below++;
		add_be32(out, below);
	}
	for (size_t i = 0; i < count; i++)
		buf_add(out, &entries[i].id, OID_SIZE);
	for (size_t i = 0; i < count; i++)
		add_be32(out, entries[i].crc);
	for (size_t i = 0; i < count; i++)
		add_be32(out,
		         entries[i].offset < GITPACK_LARGE_OFFSET ? entries[i].offset : large++);
	for (size_t i = 0; i < count; i++) {
		if (entries[i].offset >= GITPACK_LARGE_OFFSET) {
			add_be32(out, entries[i].offset >> 32);
			add_be32(out, entries[i].offset);
		}
	}
}

static int write_index(char **path, int *fd, struct packout *pack, const struct oid *checksum)
{
	struct buf *bytes = &pack->pending;
	struct oid own;
	int error;

	array_sort(pack->entries, pack->ids.count, sizeof(*pack->entries), oid_compare);
	encode_index(bytes, pack->entries, pack->ids.count);
	error = buf_sink(bytes, checksum, OID_SIZE);
	if (!error)
		error = create_temporary(path, fd, pack->directory);
	if (!error)
		error = file_write_all(*fd, bytes->data, bytes->size, *path);
	bytes->size = 0;
	if (!error)
		error = append_checksum(&own, *fd, *path, bytes);
	return error ? error : close_durably(fd, *path);
}

static char *final_name(const struct packout *pack, const struct oid *checksum, const char *suffix)
{
	return mem_printf("%s/pack-%s.%s", pack->directory, oid_hex(checksum), suffix);
}

/* Takes `name`, which may be NULL for want of memory. */
static int move_into_place(char **temporary, char *name)
{
	int error = name ? 0 : SECVC_ENOMEM;

	if (!error && rename(*temporary, name))
		error = fail_errno("cannot write %s", name);
	if (!error) {
		free(*temporary);
		*temporary = NULL;
	}
	free(name);
	return error;
}

int packout_install(char **keep, struct packout *pack)
{
	static const char reason[] = "secvc fetch\n";
	char *index = NULL, *kept = NULL;
	struct oid checksum;
	int fd = -1, error = seal(&checksum, pack);

	if (!error)
		error = write_index(&index, &fd, pack, &checksum);
	if (!error && keep) {
		kept = final_name(pack, &checksum, "keep");
		error = kept ? file_replace(kept, reason, strlen(reason), false) : SECVC_ENOMEM;
	}
	/* Git finds a pack by its index, so that comes last. */
	if (!error)
		error = move_into_place(&pack->path, final_name(pack, &checksum, "pack"));
	if (!error)
		error = move_into_place(&index, final_name(pack, &checksum, "idx"));
	if (!error)
		error = directory_sync(pack->directory);
	drop_temporary(index, fd);
	if (error)
		drop_temporary(kept, -1);
	else if (keep)
		*keep = kept;
	return error;
}
