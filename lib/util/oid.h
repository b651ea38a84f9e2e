/* Content and its name: the SHA-1 of "<type> <size>\0" and the bytes, as in git. */
#ifndef SECVC_UTIL_OID_H
#define SECVC_UTIL_OID_H

#define OPENSSL_API_COMPAT 0x10100000L /* SHA1_Init() needs none of EVP's start-up work */
#include <openssl/sha.h>

#include "util/mem.h"

#define OID_SIZE 20
#define OID_HEX 40

struct oid {
	uint8_t bytes[OID_SIZE];
};

/* The first four have git's numbers. All are part of the format. */
enum type {
	TYPE_NONE,
	TYPE_COMMIT,
	TYPE_TREE,
	TYPE_BLOB,
	TYPE_TAG,
	TYPE_OBJECT, /* a part of a file that is cut into objects */
	TYPE_LIST    /* the objects of such a file, in order */
};

const char *type_name(enum type type);

static inline bool type_is_git(enum type type)
{
	return type >= TYPE_COMMIT && type <= TYPE_TAG;
}

/* Something read into memory. Its holder frees `data`, which has a NUL after `size` bytes. */
struct content {
	enum type type;
	uint64_t size;
	uint8_t *data;
};

static inline int oid_compare(const void *a, const void *b)
{
	return memcmp(a, b, OID_SIZE);
}

static inline bool oid_equal(const struct oid *a, const struct oid *b)
{
	return !memcmp(a, b, OID_SIZE);
}

static inline bool oid_is_zero(const struct oid *id)
{
	return oid_equal(id, &(const struct oid){ { 0 } });
}

/* Write 2 * size digits and no NUL. */
void hex_encode(char *out, const uint8_t *bytes, size_t size);
/* Read 2 * size digits of either case. Stops at the first that is none, and returns false. */
bool hex_decode(uint8_t *out, const char *hex, size_t size);

/* Returns `out`, which takes OID_HEX + 1 bytes. */
char *oid_format(char *out, const struct oid *id);
/* The ID in hex, valid to the end of the enclosing block. */
#define oid_hex(id) oid_format((char[OID_HEX + 1]){ 0 }, (id))

struct hasher {
	SHA_CTX sha;
};

void hasher_begin(struct hasher *hasher, enum type type, uint64_t size);
void hasher_add(struct hasher *hasher, const void *data, size_t size);
void hasher_end(struct hasher *hasher, struct oid *out);
void oid_of(struct oid *out, enum type type, const void *data, size_t size);
/* Fails with SECVC_ECORRUPT unless `content` has this ID. */
int oid_check(const struct oid *id, const struct content *content);

#endif
