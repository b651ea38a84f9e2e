/*
 * How alike two files are, with the same figures as git's "similarity index": files are cut into
 * lines of at most 64 bytes, and the bytes in lines that both have are set against the larger size.
 */
#ifndef SECVC_GIT_SIMILARITY_H
#define SECVC_GIT_SIMILARITY_H

#include "util/mem.h"

#define SCORE_MAX 60000U

/* A zeroed one is like nothing. */
struct fingerprint {
	struct hash_share *shares; /* by hash */
	size_t count;
	uint64_t file_size;
};

/* `size` is below 4 GiB. In text, CRLF counts as LF. */
int fingerprint_take(struct fingerprint *out, const uint8_t *data, size_t size, bool text);
void fingerprint_release(struct fingerprint *print);
/* Up to SCORE_MAX, or 0 if the sizes alone keep it below `least`. */
uint32_t fingerprint_score(const struct fingerprint *a, const struct fingerprint *b,
                           uint32_t least);

#endif
