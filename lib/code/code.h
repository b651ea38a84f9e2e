/*
 * An (n,k) Cauchy code over GF(2^8) with the polynomial 0x11d. No I/O and no global state; a code
 * may be used by many threads at once.
 *
 * Row r of the generator has 1 / (x_r + j) in column j. In the systematic code rows 0 to k - 1 are
 * the identity instead, and x_r = r; in the non-systematic one x_r = k + r.
 *
 * Blocks and symbols are `length` bytes each, of any length and alignment.
 */
#ifndef SECVC_CODE_CODE_H
#define SECVC_CODE_CODE_H

#include "util/error.h"

#define CODE_MAX_N 128

struct code;

/* Whether a delta of `gamma` non-zero blocks in k can be read from fewer than k symbols. */
static inline bool gamma_is_sparse(uint32_t gamma, uint32_t k)
{
	return 2 * (uint64_t)gamma < k;
}

/* The fewest symbols that such a delta is read from, given how many Cauchy rows are alive. */
static inline uint32_t code_reads(uint32_t k, uint32_t gamma, uint32_t cauchy_rows)
{
	return gamma_is_sparse(gamma, k) && 2 * gamma <= cauchy_rows ? 2 * gamma : k;
}

/* Fails with SECVC_EINVAL unless 1 <= k < n <= CODE_MAX_N. */
int code_check(uint32_t n, uint32_t k);
/* Nothing below allocates but this. */
int code_new(struct code **out, uint32_t n, uint32_t k, bool systematic);
void code_free(struct code *code);

/*
 * Compute the symbols that are not blocks themselves: symbols[k] to symbols[n - 1] in the
 * systematic code, and all n in the other. Only the first `count` blocks are read; the rest count
 * as zero. With count < k that makes a punctured codeword, whose rows `count` to k - 1 need not be
 * stored.
 */
void code_encode(uint8_t *const *symbols, const struct code *code, const uint8_t *const *blocks,
                 uint32_t count, size_t length);

/*
 * Rebuild the `count` blocks that may be non-zero from as many symbols. blocks[i] is block
 * support[i], or block i if `support` is NULL; symbols[i] is row rows[i]. With count = k, this is
 * decoding from any k symbols. An identity row must lie in the support. Its symbol may be the very
 * memory of its block, which is then left alone; nothing else may overlap.
 */
int code_decode(uint8_t *const *blocks, const struct code *code, const uint32_t *support,
                uint32_t count, const uint32_t *rows, const uint8_t *const *symbols, size_t length);

/*
 * Rebuild all k blocks of a delta that has at most `gamma` non-zero blocks, not knowing which, from
 * 2 * gamma symbols, none of them an identity row. Fails with SECVC_ECORRUPT if no such delta fits
 * them, and leaves `blocks` undefined.
 */
int code_decode_sparse(uint8_t *const *blocks, const struct code *code, uint32_t gamma,
                       const uint32_t *rows, const uint8_t *const *symbols, size_t length);

/*
 * Choose the cheapest `rows` among the n that are `alive` for a codeword with `gamma` >= 1 non-zero
 * blocks of unknown support. Returns how many: k for code_decode(), 2 * gamma < k for
 * code_decode_sparse(), or 0 if the codeword is lost.
 */
uint32_t code_choose_rows(uint32_t *rows, const struct code *code, uint32_t gamma,
                          const bool *alive);

#endif
