/*
 * Blind decoding: finding the support of a delta from 2 * gamma of its symbols.
 *
 * Cauchy rows are the parity checks of a generalised Reed-Solomon code, so one byte from each
 * symbol makes a syndrome, and Berlekamp-Massey names the blocks that are not zero in that column.
 * The same holds for any linear combination of columns, and one that mixes them all nearly always
 * names the whole support. If a block cancels out of it, some spare equation fails in a column
 * where that block is not zero, and that column names it. So:
 *
 * 1. The support only grows, and only by blocks that are not zero: there are at most gamma rounds.
 * 2. Success means that all 2 * gamma equations hold in every column, and no two deltas of at most
 *    gamma blocks can do that.
 */
#include "code/matrix.h"

#define LANE_WORDS 8

struct search {
	const struct code *code;
	uint32_t gamma;
	const uint32_t *rows;
	const uint8_t *const *symbols;
	size_t length;
	uint8_t points[CODE_MAX_N];
	bool in_support[CODE_MAX_N];
	uint32_t support[CODE_MAX_N], found;
};

/* One step of Horner's rule on each byte of `lanes`: double it in the field, and add a byte. */
static inline void lanes_step(uint64_t *restrict lanes, const uint8_t *restrict bytes)
{
	for (size_t i = 0; i < LANE_WORDS; i++) {
		uint64_t high = lanes[i] & 0x8080808080808080, word;
		uint64_t carried = (high << 1) - (high >> 7);

		memcpy(&word, bytes + i * sizeof(word), sizeof(word));
		lanes[i] = ((lanes[i] ^ high) << 1) ^ (carried & 0x1d1d1d1d1d1d1d1d) ^ word;
	}
}

/* A weighted sum of the bytes. A plain one would miss every edit that repeats a change twice. */
static uint8_t combine_columns(const uint8_t *symbol, size_t length)
{
	uint64_t lanes[LANE_WORDS] = { 0 };
	uint8_t bytes[sizeof(lanes)] = { 0 }, sum = 0;
	size_t at = 0;

	for (; length - at >= sizeof(lanes); at += sizeof(lanes))
		lanes_step(lanes, symbol + at);
	memcpy(bytes, symbol + at, length - at);
	lanes_step(lanes, bytes);
	memcpy(bytes, lanes, sizeof(lanes));
	for (size_t i = 0; i < sizeof(bytes); i++)
		sum = gf_mul(sum, 0x1d) ^ bytes[i];
	return sum;
}

/*
 * With A the polynomial whose roots are the rows' points, Lagrange's formula makes the sum over the
 * rows of column_r * x_r^l / A'(x_r) equal to the sum over the blocks of (block_j / A(j)) * j^l.
 */
static void power_sums(uint8_t *sums, const uint8_t *column, const uint8_t *points, uint32_t count)
{
	memset(sums, 0, count);
	for (uint32_t i = 0; i < count; i++) {
		uint8_t term = gf_mul(column[i], gf_inv(points_product(points[i], points, count)));

		for (uint32_t l = 0; l < count; l++) {
			sums[l] ^= term;
			term = gf_mul(term, points[i]);
		}
	}
}

/*
 * Berlekamp-Massey: the shortest recurrence that `sums` obey. Returns its order. `locator` takes
 * its characteristic polynomial, the highest power first, which keeps block 0 as a root.
 */
static uint32_t shortest_recurrence(uint8_t *locator, const uint8_t *sums, uint32_t count)
{
	uint8_t earlier[CODE_MAX_N + 1] = { 1 }, before[CODE_MAX_N + 1], earlier_miss = 1;
	uint32_t order = 0, shift = 1;

	memcpy(locator, earlier, sizeof(earlier));
	for (uint32_t at = 0; at < count; at++, shift++) {
		uint8_t miss = 0, scale;

		for (uint32_t i = 0; i <= order; i++)
			miss ^= gf_mul(locator[i], sums[at - i]);
		if (!miss)
			continue;
		memcpy(before, locator, sizeof(before));
		scale = gf_mul(miss, gf_inv(earlier_miss));
		for (uint32_t i = shift; i <= at + 1; i++)
			locator[i] ^= gf_mul(scale, earlier[i - shift]);
		if (2 * order <= at) {
			order = at + 1 - order;
			memcpy(earlier, before, sizeof(earlier));
			earlier_miss = miss;
			shift = 0;
		}
	}
	return order;
}

/* Add the blocks that are not zero in `column`. False if no sparse delta has such a column. */
static bool widen_support(struct search *search, const uint8_t *column)
{
	uint8_t sums[CODE_MAX_N], locator[CODE_MAX_N + 1];
	uint32_t order, roots = 0;

	power_sums(sums, column, search->points, 2 * search->gamma);
	order = shortest_recurrence(locator, sums, 2 * search->gamma);
	for (uint32_t block = 0; block < search->code->k && roots < order; block++) {
		uint8_t value = 0;

		for (uint32_t i = 0; i <= order; i++)
			value = gf_mul(value, (uint8_t)block) ^ locator[i];
		if (value)
			continue;
		roots++;
		if (!search->in_support[block])
			search->support[search->found++] = block;
		search->in_support[block] = true;
	}
	return roots == order && search->found <= search->gamma;
}

/*
 * Solve for the support so far, and set `*misfit` to a column in which a spare equation fails, or
 * to the length. The blocks outside the support outnumber the spare equations, and hold them.
 */
static int solve(size_t *misfit, uint8_t *const *blocks, const struct search *search)
{
	uint8_t *solved[CODE_MAX_N], *spare[CODE_MAX_N];
	uint32_t found = search->found;
	struct cauchy check = { 0 };
	int error;

	for (uint32_t i = 0; i < found; i++) {
		solved[i] = blocks[search->support[i]];
		cauchy_add_column(&check, (uint8_t)search->support[i], 1);
	}
	error = code_decode(solved, search->code, search->support, found, search->rows,
	                    search->symbols, search->length);
	if (error)
		return error;
	for (uint32_t block = 0; found + check.rows < 2 * search->gamma; block++) {
		if (search->in_support[block])
			continue;
		spare[check.rows] = blocks[block];
		cauchy_add_row(&check, search->points[found + check.rows], 1);
	}
	cauchy_multiply(spare, &check, (const uint8_t *const *)solved, search->length);
	*misfit = search->length;
	for (uint32_t i = 0; i < check.rows; i++) {
		const uint8_t *symbol = search->symbols[found + i];

		if (memcmp(spare[i], symbol, search->length) == 0)
			continue;
		for (*misfit = 0; spare[i][*misfit] == symbol[*misfit];)
			++*misfit;
		break;
	}
	return 0;
}

static int search_support(uint8_t *const *blocks, struct search *search)
{
	uint8_t column[CODE_MAX_N];

	for (uint32_t i = 0; i < 2 * search->gamma; i++)
		column[i] = combine_columns(search->symbols[i], search->length);
	for (uint32_t round = 0; round <= search->gamma && widen_support(search, column); round++) {
		size_t misfit;
		int error = solve(&misfit, blocks, search);

		if (error || misfit == search->length)
			return error;
		for (uint32_t i = 0; i < 2 * search->gamma; i++)
			column[i] = search->symbols[i][misfit];
	}
	return fail(SECVC_ECORRUPT, "no delta of %u block%s fits these symbols", search->gamma,
	            search->gamma == 1 ? "" : "s");
}

int code_decode_sparse(uint8_t *const *blocks, const struct code *code, uint32_t gamma,
                       const uint32_t *rows, const uint8_t *const *symbols, size_t length)
{
	struct search search = {
		.code = code, .gamma = gamma, .rows = rows, .symbols = symbols, .length = length
	};
	int error;

	if (!gamma_is_sparse(gamma, code->k))
		return fail(SECVC_EINVAL, "cannot decode: %u of %u blocks is not sparse", gamma,
		            code->k);
	error = code_check_rows(code, rows, 2 * gamma);
	if (error || !length)
		return error;
	for (uint32_t i = 0; i < 2 * gamma; i++) {
		if (row_is_identity(code, rows[i]))
			return fail(SECVC_EINVAL, "cannot decode blind from identity row %u",
			            rows[i]);
		search.points[i] = row_point(code, rows[i]);
	}
	error = search_support(blocks, &search);
	for (uint32_t block = 0; !error && block < code->k; block++)
		if (!search.in_support[block])
			memset(blocks[block], 0, length);
	return error;
}
