/* What the files of lib/code share: the generator, and products of a matrix with blocks. */
#ifndef SECVC_CODE_MATRIX_H
#define SECVC_CODE_MATRIX_H

#include <isa-l/erasure_code.h>

#include "code/code.h"
#include "util/mem.h"

struct code {
	uint32_t n, k;
	bool systematic;
	uint8_t *tables; /* the Cauchy rows in the form that ISA-L takes, aligned within `memory` */
	uint8_t memory[];
};

static inline bool row_is_identity(const struct code *code, uint32_t row)
{
	return code->systematic && row < code->k;
}

/* The x_r of a Cauchy row. For an identity row it is the number of its block. */
static inline uint8_t row_point(const struct code *code, uint32_t row)
{
	return (uint8_t)(code->systematic ? row : code->k + row);
}

/* The product of `at` + p over those `points` p that differ from `at`. */
uint8_t points_product(uint8_t at, const uint8_t *points, uint32_t count);

/* A Cauchy matrix, scaled: its entry (i, j) is row_scale[i] * column_scale[j] / (x[i] + y[j]). */
struct cauchy {
	uint32_t rows, columns;
	uint8_t x[CODE_MAX_N], row_scale[CODE_MAX_N];
	uint8_t y[CODE_MAX_N], column_scale[CODE_MAX_N];
};

static inline void cauchy_add_row(struct cauchy *matrix, uint8_t x, uint8_t scale)
{
	matrix->x[matrix->rows] = x;
	matrix->row_scale[matrix->rows++] = scale;
}

static inline void cauchy_add_column(struct cauchy *matrix, uint8_t y, uint8_t scale)
{
	matrix->y[matrix->columns] = y;
	matrix->column_scale[matrix->columns++] = scale;
}

/* out = matrix * in, where `in` has a block for each column and `out` one for each row. */
void cauchy_multiply(uint8_t *const *out, const struct cauchy *matrix, const uint8_t *const *in,
                     size_t length);

/* Fails with SECVC_EINVAL unless `rows` are distinct rows of the code. */
int code_check_rows(const struct code *code, const uint32_t *rows, uint32_t count);

#endif
