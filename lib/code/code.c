#include "code/matrix.h"

#define TABLE_SIZE 32 /* the bytes that ISA-L may need for one coefficient */
#define KERNEL_ROWS 6 /* its widest kernel makes this many outputs in one pass */
#define KERNEL_MAX_LENGTH ((size_t)1 << 30) /* it takes lengths as int */

uint8_t points_product(uint8_t at, const uint8_t *points, uint32_t count)
{
	uint8_t product = 1;

	for (uint32_t i = 0; i < count; i++)
		if (points[i] != at)
			product = gf_mul(product, at ^ points[i]);
	return product;
}

/*
 * ISA-L picks a kernel on the first call and keeps it in one aligned pointer. Threads that race
 * there all store the same value, so no lock is needed.
 */
static void run_kernel(uint8_t *const *out, uint32_t rows, const uint8_t *tables,
                       const uint8_t *const *in, uint32_t columns, size_t length)
{
	uint8_t *sources[CODE_MAX_N], *targets[CODE_MAX_N];

	for (size_t at = 0; at < length; at += KERNEL_MAX_LENGTH) {
		for (uint32_t i = 0; i < columns; i++)
			sources[i] = (uint8_t *)in[i] + at;
		for (uint32_t i = 0; i < rows; i++)
			targets[i] = out[i] + at;
		ec_encode_data((int)MIN(length - at, KERNEL_MAX_LENGTH), (int)columns, (int)rows,
		               (uint8_t *)tables, sources, targets);
	}
}

static void cauchy_entries(uint8_t *out, const struct cauchy *matrix, uint32_t first, uint32_t rows)
{
	for (uint32_t i = first; i < first + rows; i++)
		for (uint32_t j = 0; j < matrix->columns; j++)
			*out++ = gf_mul(gf_mul(matrix->row_scale[i], matrix->column_scale[j]),
			                gf_inv(matrix->x[i] ^ matrix->y[j]));
}

void cauchy_multiply(uint8_t *const *out, const struct cauchy *matrix, const uint8_t *const *in,
                     size_t length)
{
	uint8_t entries[KERNEL_ROWS * CODE_MAX_N];
	_Alignas(TABLE_SIZE) uint8_t tables[sizeof(entries) * TABLE_SIZE];

	if (!matrix->columns) {
		for (uint32_t i = 0; length && i < matrix->rows; i++)
			memset(out[i], 0, length);
		return;
	}
	for (uint32_t first = 0; first < matrix->rows; first += KERNEL_ROWS) {
		uint32_t rows = MIN(KERNEL_ROWS, matrix->rows - first);

		cauchy_entries(entries, matrix, first, rows);
		ec_init_tables((int)matrix->columns, (int)rows, entries, tables);
		run_kernel(out + first, rows, tables, in, matrix->columns, length);
	}
}

/* The first `count` columns of the generator, without its identity rows. */
static void generator(struct cauchy *matrix, const struct code *code, uint32_t count)
{
	matrix->rows = matrix->columns = 0;
	for (uint32_t row = 0; row < code->n; row++)
		if (!row_is_identity(code, row))
			cauchy_add_row(matrix, row_point(code, row), 1);
	for (uint32_t block = 0; block < count; block++)
		cauchy_add_column(matrix, (uint8_t)block, 1);
}

int code_check(uint32_t n, uint32_t k)
{
	if (k < 1 || k >= n || n > CODE_MAX_N)
		return fail(SECVC_EINVAL, "there is no (%u,%u) code: it needs 1 <= K < N <= %d", n,
		            k, CODE_MAX_N);
	return 0;
}

int code_new(struct code **out, uint32_t n, uint32_t k, bool systematic)
{
	uint8_t entries[CODE_MAX_N * CODE_MAX_N];
	uint32_t rows = systematic ? n - k : n;
	struct cauchy matrix;
	struct code *code;
	int error = code_check(n, k);

	*out = NULL;
	if (error)
		return error;
	code = mem_alloc(sizeof(*code) + (size_t)rows * k * TABLE_SIZE + TABLE_SIZE);
	if (!code)
		return SECVC_ENOMEM;
	code->n = n;
	code->k = k;
	code->systematic = systematic;
	code->tables = code->memory + (-(uintptr_t)code->memory % TABLE_SIZE);
	generator(&matrix, code, k);
	cauchy_entries(entries, &matrix, 0, rows);
	ec_init_tables((int)k, (int)rows, entries, code->tables);
	*out = code;
	return 0;
}

void code_free(struct code *code)
{
	free(code);
}

void code_encode(uint8_t *const *symbols, const struct code *code, const uint8_t *const *blocks,
                 uint32_t count, size_t length)
{
	uint32_t first = code->systematic ? code->k : 0;
	struct cauchy matrix;

	if (count == code->k) {
		run_kernel(symbols + first, code->n - first, code->tables, blocks, count, length);
		return;
	}
	generator(&matrix, code, count);
	cauchy_multiply(symbols + first, &matrix, blocks, length);
}

int code_check_rows(const struct code *code, const uint32_t *rows, uint32_t count)
{
	bool seen[CODE_MAX_N] = { false };

	for (uint32_t i = 0; i < count; i++) {
		if (rows[i] >= code->n || seen[rows[i]])
			return fail(SECVC_EINVAL,
			            "cannot decode: row %u is repeated, or not among %u", rows[i],
			            code->n);
		seen[rows[i]] = true;
	}
	return 0;
}

/* Set wanted[j] to where block j goes, for each block of the support. */
static int place_blocks(uint8_t **wanted, const struct code *code, uint8_t *const *blocks,
                        const uint32_t *support, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++) {
		uint32_t block = support ? support[i] : i;

		if (block >= code->k || wanted[block])
			return fail(SECVC_EINVAL,
			            "cannot decode: block %u is repeated, or not among %u", block,
			            code->k);
		wanted[block] = blocks[i];
	}
	return 0;
}

/*
 * A Cauchy row holds the value at x_r of the sum of block_j / (x + j), and an identity row one of
 * its residues, so decoding is rational interpolation and no matrix is inverted. Let A have the
 * Cauchy rows' points for roots, and B the missing blocks. The symbol at point p then adds
 *
 *	(A(j) / B(j)) * (B(p) / A(p)) / (j + p)
 *
 * times itself to missing block j, where a factor that would be zero is left out of A or B.
 */
static void interpolate(uint8_t *const *wanted, const struct code *code, const uint32_t *rows,
                        uint32_t count, const uint8_t *const *symbols, size_t length)
{
	uint8_t a[CODE_MAX_N], b[CODE_MAX_N], *out[CODE_MAX_N];
	uint32_t a_count = 0, b_count = 0;
	struct cauchy matrix = { 0 };

	for (uint32_t i = 0; i < count; i++)
		if (!row_is_identity(code, rows[i]))
			a[a_count++] = row_point(code, rows[i]);
	if (!a_count)
		return;
	for (uint32_t block = 0; block < code->k; block++) {
		if (wanted[block]) {
			out[b_count] = wanted[block];
			b[b_count++] = (uint8_t)block;
		}
	}
	for (uint32_t i = 0; i < b_count; i++)
		cauchy_add_row(&matrix, b[i],
		               gf_mul(points_product(b[i], a, a_count),
		                      gf_inv(points_product(b[i], b, b_count))));
	for (uint32_t i = 0; i < count; i++) {
		uint8_t point = row_point(code, rows[i]);

		cauchy_add_column(&matrix, point,
		                  gf_mul(points_product(point, b, b_count),
		                         gf_inv(points_product(point, a, a_count))));
	}
	cauchy_multiply(out, &matrix, symbols, length);
}

int code_decode(uint8_t *const *blocks, const struct code *code, const uint32_t *support,
                uint32_t count, const uint32_t *rows, const uint8_t *const *symbols, size_t length)
{
	uint8_t *wanted[CODE_MAX_N] = { NULL };
	int error = code_check_rows(code, rows, count);

	if (error || !length)
		return error;
	error = place_blocks(wanted, code, blocks, support, count);
	if (error)
		return error;
	for (uint32_t i = 0; i < count; i++) {
		if (!row_is_identity(code, rows[i]))
			continue;
		if (!wanted[rows[i]])
			return fail(SECVC_EINVAL, "cannot decode: row %u lies outside the support",
			            rows[i]);
		if (wanted[rows[i]] != symbols[i])
			memcpy(wanted[rows[i]], symbols[i], length);
		wanted[rows[i]] = NULL;
	}
	interpolate(wanted, code, rows, count, symbols, length);
	return 0;
}

static bool take_rows(uint32_t *rows, uint32_t needed, uint32_t first, uint32_t n,
                      const bool *alive)
{
	uint32_t count = 0;

	for (uint32_t row = first; row < n && count < needed; row++)
		if (alive[row])
			rows[count++] = row;
	return count == needed;
}

uint32_t code_choose_rows(uint32_t *rows, const struct code *code, uint32_t gamma,
                          const bool *alive)
{
	if (gamma_is_sparse(gamma, code->k) &&
	    take_rows(rows, 2 * gamma, code->systematic ? code->k : 0, code->n, alive))
		return 2 * gamma;
	return take_rows(rows, code->k, 0, code->n, alive) ? code->k : 0;
}
