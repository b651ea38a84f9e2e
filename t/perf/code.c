/*
 * The speed of the coding layer: encoding beside a direct call of ISA-L, and blind decoding beside
 * decoding from k symbols. Each figure is the best of several rounds of CPU time, taken in turns so
 * that a busy machine slows both sides alike.
 */
#include <isa-l/erasure_code.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "code/code.h"
#include "util/mem.h"
#include "util/system.h"

#define ROUNDS 60
#define WORK_IN_A_ROUND 1e7 /* multiplications of a byte */

struct bench {
	uint32_t n, k, gamma, length;
	struct code *code;
	uint8_t *memory, *tables;
	uint8_t *symbols[CODE_MAX_N], *decoded[CODE_MAX_N];
	uint32_t rows[CODE_MAX_N]; /* the last k, the parity rows first */
	const uint8_t *read[CODE_MAX_N];
};

typedef int (*job)(struct bench *bench);

static int encode(struct bench *bench)
{
	code_encode(bench->symbols, bench->code, (const uint8_t *const *)bench->symbols, bench->k,
	            bench->length);
	return 0;
}

static int encode_directly(struct bench *bench)
{
	ec_encode_data((int)bench->length, (int)bench->k, (int)(bench->n - bench->k), bench->tables,
	               bench->symbols, bench->symbols + bench->k);
	return 0;
}

static int decode_from_k(struct bench *bench)
{
	return code_decode(bench->decoded, bench->code, NULL, bench->k, bench->rows, bench->read,
	                   bench->length);
}

static int decode_blind(struct bench *bench)
{
	return code_decode_sparse(bench->decoded, bench->code, bench->gamma, bench->rows,
	                          bench->read, bench->length);
}

/* A systematic codeword whose first gamma even blocks are random. */
static int bench_init(struct bench *bench)
{
	uint8_t matrix[CODE_MAX_N * CODE_MAX_N];
	size_t n = bench->n, k = bench->k, length = bench->length;
	uint64_t seed = 1;

	bench->memory = aligned_alloc(64, (n + k) * length + 64 * n * k);
	if (!bench->memory)
		return fail_memory();
	memset(bench->memory, 0, (n + k) * length);
	bench->tables = bench->memory + (n + k) * length;
	gf_gen_cauchy1_matrix(matrix, (int)n, (int)k);
	ec_init_tables((int)k, (int)(n - k), matrix + k * k, bench->tables);
	for (size_t i = 0; i < n; i++)
		bench->symbols[i] = bench->memory + i * length;
	for (uint32_t i = 0; i < k; i++) {
		bench->decoded[i] = bench->memory + (n + i) * length;
		bench->rows[i] = bench->n - 1 - i;
		bench->read[i] = bench->memory + bench->rows[i] * length;
	}
	for (size_t i = 0; i < bench->gamma * length; i++)
		bench->memory[i / length * length + i] = (uint8_t)random_next(&seed);
	return code_new(&bench->code, bench->n, bench->k, true);
}

static double seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Set best[i] to the seconds that jobs[i] takes, for a pair of jobs. */
static int race(double *best, struct bench *bench, const job *jobs)
{
	uint32_t repeats = 1 + (uint32_t)(WORK_IN_A_ROUND / bench->length / bench->k / bench->n);
	int error = 0;

	best[0] = best[1] = INFINITY;
	for (uint32_t turn = 0; turn < 2 * ROUNDS; turn++) {
		double start = seconds();

		for (uint32_t i = 0; !error && i < repeats; i++)
			error = jobs[turn % 2](bench);
		best[turn % 2] = fmin(best[turn % 2], (seconds() - start) / repeats);
	}
	return error;
}

static int measure(struct bench *bench)
{
	size_t bytes = (size_t)bench->k * bench->length;
	double encoding[2], decoding[2];
	int error = race(encoding, bench, (job[]){ encode, encode_directly });

	if (!error)
		error = race(decoding, bench, (job[]){ decode_from_k, decode_blind });
	if (error)
		return error;
	if (memcmp(bench->decoded[0], bench->symbols[0], bytes) != 0)
		return fail(SECVC_ECORRUPT, "the decoded blocks are wrong");
	printf("%3u,%-3u %6u %12.2f %11.2f %6.2f %6u %10.1f %10.1f\n", bench->n, bench->k,
	       bench->length, (double)bytes / encoding[0] / 1e9, (double)bytes / encoding[1] / 1e9,
	       encoding[1] / encoding[0], bench->gamma, decoding[0] * 1e6, decoding[1] * 1e6);
	return 0;
}

int main(void)
{
	static const uint32_t shapes[][4] = {
		{ 6, 4, 1, 4096 },    { 6, 4, 1, 65536 },    { 20, 10, 3, 4096 },
		{ 20, 10, 3, 65536 }, { 100, 50, 20, 4096 }, { 100, 50, 20, 65536 },
	};
	int error = 0;

	puts("  code   block  encode GB/s  ISA-L GB/s  ratio  gamma  from k us   blind us");
	for (size_t i = 0; !error && i < ARRAY_SIZE(shapes); i++) {
		const uint32_t *shape = shapes[i];
		struct bench bench = {
			.n = shape[0], .k = shape[1], .gamma = shape[2], .length = shape[3]
		};

		error = bench_init(&bench);
		if (!error)
			error = measure(&bench);
		code_free(bench.code);
		free(bench.memory);
	}
	if (error)
		fprintf(stderr, "cannot measure the code: %s\n", secvc_error());
	return error ? 1 : 0;
}
