#include "pack/envelope.h"

#include <inttypes.h>
#include <xxhash.h>

#include "util/oid.h"

#define FORMAT_VERSION 1
#define FEATURE_NAME_MAX 64

void envelope_begin(struct buf *out, const char *magic, const struct store_id *store)
{
	buf_add(out, magic, MAGIC_SIZE);
	buf_add_varint(out, FORMAT_VERSION);
	buf_add_varint(out, 0); /* required features */
	buf_add_varint(out, OID_SIZE);
	buf_add(out, store, sizeof(*store));
}

int envelope_seal(struct buf *out)
{
	buf_add_le(out, XXH3_64bits(out->data, out->size), 8);
	return buf_status(out);
}

int envelope_open(struct cursor *body, struct store_id *store, const char *magic,
                  const uint8_t *data, size_t size)
{
	uint64_t version, id_size;

	if (size < MAGIC_SIZE + 8 || memcmp(data, magic, MAGIC_SIZE) != 0 ||
	    XXH3_64bits(data, size - 8) != load_le(data + size - 8, 8))
		return fail(SECVC_ECORRUPT, "its checksum is wrong");
	*body = cursor_over(data + MAGIC_SIZE, size - MAGIC_SIZE - 8);
	version = cursor_varint(body);
	if (version > FORMAT_VERSION)
		return fail(SECVC_EUNSUPPORTED, "the store has format %" PRIu64 ": upgrade secvc",
		            version);
	if (cursor_varint(body)) {
		uint32_t length = cursor_bounded(body, FEATURE_NAME_MAX);
		const uint8_t *name = cursor_take(body, length);

		if (name)
			return fail(SECVC_EUNSUPPORTED,
			            "the store needs the feature '%.*s': upgrade secvc",
			            (int)length, (const char *)name);
	}
	id_size = cursor_varint(body);
	cursor_copy(body, store, sizeof(*store));
	if (body->failed || !version)
		return fail(SECVC_ECORRUPT, "it is malformed");
	if (id_size != OID_SIZE)
		return fail(SECVC_EUNSUPPORTED,
		            "the store has IDs of %" PRIu64 " bytes: upgrade secvc", id_size);
	return 0;
}
