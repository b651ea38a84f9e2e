#include "util/oid.h"

const char *type_name(enum type type)
{
	static const char *const names[] = {
		"", "commit", "tree", "blob", "tag", "object", "list"
	};

	return (size_t)type < ARRAY_SIZE(names) ? names[type] : "";
}

void hex_encode(char *out, const uint8_t *bytes, size_t size)
{
	static const char digits[] = "0123456789abcdef";

	for (size_t i = 0; i < size; i++) {
		*out++ = digits[bytes[i] >> 4];
		*out++ = digits[bytes[i] & 15];
	}
}

/* One more than the digit's value, or 0. */
static const uint8_t digit_values[256] = {
	['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,
	['6'] = 7,  ['7'] = 8,  ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12,
	['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16, ['A'] = 11, ['B'] = 12,
	['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
};

bool hex_decode(uint8_t *out, const char *hex, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		uint8_t high = digit_values[(uint8_t)hex[2 * i]];
		uint8_t low = high ? digit_values[(uint8_t)hex[2 * i + 1]] : 0;

		if (!low)
			return false;
		out[i] = (uint8_t)((high - 1) << 4 | (low - 1));
	}
	return true;
}

char *oid_format(char *out, const struct oid *id)
{
	hex_encode(out, id->bytes, OID_SIZE);
	out[OID_HEX] = '\0';
	return out;
}

void hasher_begin(struct hasher *hasher, enum type type, uint64_t size)
{
	const char *name = type_name(type);
	char tail[24];
	char *at = tail + sizeof(tail);

	*--at = '\0';
	do {
		*--at = (char)('0' + size % 10);
		size /= 10;
	} while (size);
	*--at = ' ';
	SHA1_Init(&hasher->sha);
	hasher_add(hasher, name, strlen(name));
	hasher_add(hasher, at, (size_t)(tail + sizeof(tail) - at));
}

void hasher_add(struct hasher *hasher, const void *data, size_t size)
{
	SHA1_Update(&hasher->sha, data, size);
}

void hasher_end(struct hasher *hasher, struct oid *out)
{
	SHA1_Final(out->bytes, &hasher->sha);
}

void oid_of(struct oid *out, enum type type, const void *data, size_t size)
{
	struct hasher hasher;

	hasher_begin(&hasher, type, size);
	hasher_add(&hasher, data, size);
	hasher_end(&hasher, out);
}

int oid_check(const struct oid *id, const struct content *content)
{
	struct oid actual;

	oid_of(&actual, content->type, content->data, (size_t)content->size);
	if (oid_equal(id, &actual))
		return 0;
	return fail(SECVC_ECORRUPT, "%s %s is damaged: its content has another ID",
	            type_name(content->type), oid_hex(id));
}
