#include "git/similarity.h"

#define SPAN_MAX 64
/* Hashes collide, and the collisions show in the score, so the hash has to be git's. */
#define HASH_MODULUS 107927U

/* How many bytes of a file are in spans with this hash. */
struct hash_share {
	uint32_t hash, bytes;
};

static int by_hash(const void *a, const void *b)
{
	const struct hash_share *x = a, *y = b;

	return (x->hash > y->hash) - (x->hash < y->hash);
}

static void combine_equal_hashes(struct fingerprint *print)
{
	size_t kept = 0;

	array_sort(print->shares, print->count, sizeof(*print->shares), by_hash);
	for (size_t i = 0; i < print->count; i++) {
		if (kept && print->shares[kept - 1].hash == print->shares[i].hash)
			print->shares[kept - 1].bytes += print->shares[i].bytes;
		else
			print->shares[kept++] = print->shares[i];
	}
	print->count = kept;
}

int fingerprint_take(struct fingerprint *out, const uint8_t *data, size_t size, bool text)
{
	uint32_t low = 0, high = 0, length = 0;
	size_t capacity = 0;

	*out = (struct fingerprint){ .file_size = size };
	for (size_t i = 0; i < size; i++) {
		uint32_t carry = low >> 25;

		if (text && data[i] == '\r' && i + 1 < size && data[i + 1] == '\n')
			continue;
		low = (low << 7 | high >> 25) + data[i];
		high = high << 7 | carry;
		if (++length < SPAN_MAX && data[i] != '\n')
			continue;
		if (out->count == (size_t)4 * HASH_MODULUS)
			combine_equal_hashes(out);
		if (ARRAY_RESERVE(out->shares, capacity, out->count + 1))
			return SECVC_ENOMEM;
		out->shares[out->count++] =
			(struct hash_share){ (low + high * 97) % HASH_MODULUS, length };
		low = high = length = 0;
	}
	combine_equal_hashes(out);
	return 0;
}

void fingerprint_release(struct fingerprint *print)
{
	free(print->shares);
	*print = (struct fingerprint){ 0 };
}

uint32_t fingerprint_score(const struct fingerprint *a, const struct fingerprint *b, uint32_t least)
{
	uint64_t larger = MAX(a->file_size, b->file_size), shared = 0;

	if (!larger || MIN(a->file_size, b->file_size) * SCORE_MAX < larger * least)
		return 0;
	for (size_t i = 0, j = 0; i < a->count && j < b->count;) {
		const struct hash_share *x = &a->shares[i], *y = &b->shares[j];

		if (x->hash == y->hash)
			shared += MIN(x->bytes, y->bytes);
		i += x->hash <= y->hash;
		j += x->hash >= y->hash;
	}
	return (uint32_t)(shared * SCORE_MAX / larger);
}
