/* The code against a plain reference that shares nothing with it, not even ISA-L's arithmetic. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "code/code.h"
#include "util/mem.h"
#include "util/parallel.h"
#include "util/system.h"

/* Each buffer is allocated alone and ends where its bytes do, so that ASan guards it. */
struct word {
	struct code *code;
	uint32_t n, k;
	bool systematic;
	size_t length, skew;
	uint64_t seed;
	uint8_t *blocks[CODE_MAX_N], *symbols[CODE_MAX_N], *decoded[CODE_MAX_N];
};

static uint8_t times(uint8_t a, uint8_t b)
{
	uint32_t product = 0;

	for (uint32_t shifted = a; b; b >>= 1) {
		product ^= b & 1 ? shifted : 0;
		shifted = shifted & 0x80 ? shifted << 1 ^ 0x11d : shifted << 1;
	}
	return (uint8_t)product;
}

static uint8_t reference_entry(const struct word *word, uint32_t row, uint32_t column)
{
	uint8_t sum = (uint8_t)((word->systematic ? row : word->k + row) ^ column), inverse = 1;

	if (word->systematic && row < word->k)
		return row == column;
	while (times(sum, inverse) != 1)
		inverse++;
	return inverse;
}

static uint32_t below(struct word *word, size_t bound)
{
	return (uint32_t)(random_next(&word->seed) % bound);
}

/* The numbers from `first` to `end` - 1, in a random order. */
static void shuffle(uint32_t *out, struct word *word, uint32_t first, uint32_t end)
{
	for (uint32_t i = 0; i < end - first; i++) {
		uint32_t other = below(word, i + 1);

		out[i] = first + i;
		out[i] = out[other];
		out[other] = first + i;
	}
}

static uint8_t *buffer_new(const struct word *word)
{
	uint8_t *memory = mem_zalloc(1, word->skew + word->length);

	assert_non_null(memory);
	return memory + word->skew;
}

static void word_init(struct word *word, uint32_t n, uint32_t k, bool systematic, size_t length)
{
	*word = (struct word){ .n = n, .k = k, .systematic = systematic, .length = length };
	word->seed = (uint64_t)n << 40 | (uint64_t)k << 32 | length;
	word->skew = below(word, 32);
	assert_int_equal(code_new(&word->code, n, k, systematic), 0);
	for (uint32_t i = 0; i < n; i++) {
		word->blocks[i] = buffer_new(word);
		word->symbols[i] = buffer_new(word);
		word->decoded[i] = buffer_new(word);
	}
}

static void word_release(struct word *word)
{
	for (uint32_t i = 0; i < word->n; i++) {
		free(word->blocks[i] - word->skew);
		free(word->symbols[i] - word->skew);
		free(word->decoded[i] - word->skew);
	}
	code_free(word->code);
}

/* Make the blocks of `support` random and not zero, and the others zero. */
static void word_fill(struct word *word, const uint32_t *support, uint32_t count)
{
	for (uint32_t i = 0; i < word->k; i++)
		memset(word->blocks[i], 0, word->length);
	for (uint32_t i = 0; i < count; i++)
		for (size_t at = 0; at < word->length; at++)
			word->blocks[support ? support[i] : i][at] =
				(uint8_t)(1 + below(word, 255));
}

static void word_encode(struct word *word, uint32_t count)
{
	const uint8_t *blocks[CODE_MAX_N] = { NULL };

	for (uint32_t i = 0; i < count; i++)
		blocks[i] = word->blocks[i];
	code_encode(word->symbols, word->code, blocks, count, word->length);
	for (uint32_t i = 0; word->systematic && i < word->k; i++)
		memcpy(word->symbols[i], word->blocks[i], word->length);
}

static void gather(const uint8_t **symbols, struct word *word, const uint32_t *rows, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		symbols[i] = word->symbols[rows[i]];
	for (uint32_t i = 0; i < word->k; i++)
		memset(word->decoded[i], 0xa5, word->length);
}

static void assert_decodes(struct word *word, const uint32_t *support, uint32_t count,
                           const uint32_t *rows)
{
	const uint8_t *symbols[CODE_MAX_N];

	gather(symbols, word, rows, count);
	assert_int_equal(
		code_decode(word->decoded, word->code, support, count, rows, symbols, word->length),
		0);
	for (uint32_t i = 0; i < count; i++)
		assert_memory_equal(word->decoded[i], word->blocks[support ? support[i] : i],
		                    word->length);
}

static int decode_blind(struct word *word, uint32_t gamma, const uint32_t *rows)
{
	const uint8_t *symbols[CODE_MAX_N];

	gather(symbols, word, rows, 2 * gamma);
	return code_decode_sparse(word->decoded, word->code, gamma, rows, symbols, word->length);
}

static void assert_decodes_blind(struct word *word, uint32_t gamma, const uint32_t *rows)
{
	assert_int_equal(decode_blind(word, gamma, rows), 0);
	for (uint32_t i = 0; i < word->k; i++)
		assert_memory_equal(word->decoded[i], word->blocks[i], word->length);
}

static void assert_matches_reference(uint32_t n, uint32_t k, bool systematic, size_t length)
{
	struct word word;
	uint32_t count;

	word_init(&word, n, k, systematic, length);
	count = length % 3 ? k : below(&word, k);
	word_fill(&word, NULL, count);
	for (uint32_t row = 0; row < n; row++)
		memset(word.symbols[row], 0xa5, length);
	word_encode(&word, count);
	for (uint32_t row = 0; row < n; row++) {
		for (uint32_t column = 0; column < k; column++) {
			uint8_t entry = reference_entry(&word, row, column);

			for (size_t at = 0; at < length; at++)
				word.decoded[row][at] ^= times(entry, word.blocks[column][at]);
		}
		assert_memory_equal(word.symbols[row], word.decoded[row], length);
	}
	word_release(&word);
}

static void kernels_match_a_plain_reference_at_any_length_and_alignment(void **state)
{
	(void)state;
	for (int systematic = 0; systematic < 2; systematic++) {
		for (uint32_t length = 0; length < 200; length++)
			assert_matches_reference(5 + length % 13, 1 + length % 4, systematic,
			                         length);
		assert_matches_reference(6, 4, systematic, 65537);
		assert_matches_reference(128, 127, systematic, 70);
		assert_matches_reference(128, 64, systematic, 69);
		assert_matches_reference(128, 1, systematic, 70);
	}
}

static uint32_t bits_of(uint32_t *out, uint32_t mask)
{
	uint32_t count = 0;

	for (uint32_t bit = 0; mask >> bit; bit++)
		if (mask >> bit & 1)
			out[count++] = bit;
	return count;
}

/* Every support, from every set of as many rows. Punctured and whole codewords are among them. */
static void assert_every_pattern_decodes(uint32_t n, uint32_t k, bool systematic)
{
	uint32_t support[CODE_MAX_N], rows[CODE_MAX_N];
	struct word word;

	word_init(&word, n, k, systematic, 37);
	for (uint32_t blocks = 1; blocks < 1U << k; blocks++) {
		uint32_t count = bits_of(support, blocks);
		uint32_t unstored = systematic ? ~blocks & ((1U << k) - 1) : 0;
		bool punctured = blocks + 1 == 1U << count;

		word_fill(&word, support, count);
		word_encode(&word, punctured ? count : k);
		for (uint32_t alive = 1; alive < 1U << n; alive++)
			if (!(alive & unstored) && bits_of(rows, alive) == count)
				assert_decodes(&word, punctured ? NULL : support, count, rows);
	}
	word_release(&word);
}

static void small_codes_decode_any_known_support_after_every_pattern_of_losses(void **state)
{
	(void)state;
	for (uint32_t n = 2; n <= 9; n++) {
		for (uint32_t k = 1; k < n; k++) {
			assert_every_pattern_decodes(n, k, true);
			assert_every_pattern_decodes(n, k, false);
		}
	}
}

static void large_codes_decode_from_any_k_symbols_in_any_order(void **state)
{
	uint32_t rows[CODE_MAX_N];
	struct word word;

	(void)state;
	for (uint32_t k = 1; k < CODE_MAX_N; k += 3) {
		word_init(&word, CODE_MAX_N, k, k % 2, 40 + k);
		word_fill(&word, NULL, k);
		word_encode(&word, k);
		shuffle(rows, &word, 0, CODE_MAX_N);
		assert_decodes(&word, NULL, k, rows);
		word_release(&word);
	}
}

/* Surviving blocks are decoded in place. The first calls race for ISA-L's choice of a kernel. */
static int decode_in_place(void *context, size_t task, uint32_t worker)
{
	const uint32_t rows[] = { 0, 5, 2, 4 };
	uint8_t data[6][100], expected[4][100], *symbols[6];
	uint64_t seed = task;
	int error;

	(void)worker;
	for (size_t at = 0; at < sizeof(expected); at++)
		expected[at / 100][at % 100] = (uint8_t)random_next(&seed);
	memcpy(data, expected, sizeof(expected));
	for (size_t i = 0; i < 6; i++)
		symbols[i] = data[i];
	code_encode(symbols, context, (const uint8_t *const *)symbols, 4, 100);
	memset(data[1], 0, 100);
	memset(data[3], 0, 100);
	error = code_decode(symbols, context, NULL, 4, rows,
	                    (const uint8_t *[]){ data[0], data[5], data[2], data[4] }, 100);
	return error || memcmp(data, expected, sizeof(expected)) != 0;
}

static void many_threads_share_one_code(void **state)
{
	struct code *code;

	(void)state;
	assert_int_equal(code_new(&code, 6, 4, true), 0);
	assert_int_equal(parallel_for(2000, 8, decode_in_place, code), 0);
	code_free(code);
}

static void assert_every_delta_decodes_blind(uint32_t n, uint32_t k, bool systematic)
{
	uint32_t support[CODE_MAX_N], rows[CODE_MAX_N];
	struct word word;

	word_init(&word, n, k, systematic, 3);
	for (uint32_t blocks = 0; blocks < 1U << k; blocks++) {
		uint32_t gamma = bits_of(support, blocks);

		if (2 * gamma >= k)
			continue;
		word_fill(&word, support, gamma);
		word_encode(&word, k);
		for (uint32_t alive = 0; alive < 1U << n; alive += systematic ? 1U << k : 1)
			if (bits_of(rows, alive) == 2 * gamma)
				assert_decodes_blind(&word, gamma, rows);
	}
	word_release(&word);
}

static void small_codes_decode_every_support_blind_from_every_set_of_rows(void **state)
{
	(void)state;
	for (uint32_t k = 1; k <= 7; k++) {
		assert_every_delta_decodes_blind(k + 7, k, true);
		assert_every_delta_decodes_blind(k + 2, k, false);
	}
}

static void assert_random_deltas_decode_blind(uint32_t n, uint32_t k, bool systematic,
                                              uint32_t gamma, size_t length)
{
	uint32_t support[CODE_MAX_N], rows[CODE_MAX_N];
	struct word word;

	word_init(&word, n, k, systematic, length);
	for (uint32_t trial = 0; trial < 20; trial++) {
		shuffle(support, &word, 0, k);
		shuffle(rows, &word, systematic ? k : 0, n);
		word_fill(&word, support, trial % 4 ? gamma : below(&word, gamma));
		word_encode(&word, k);
		assert_decodes_blind(&word, gamma, rows);
	}
	word_release(&word);
}

static void large_codes_decode_blind(void **state)
{
	(void)state;
	assert_random_deltas_decode_blind(100, 50, true, 20, 1000);
	assert_random_deltas_decode_blind(100, 50, false, 20, 1);
	assert_random_deltas_decode_blind(128, 127, false, 63, 65);
	assert_random_deltas_decode_blind(128, 64, true, 31, 128);
}

/*
 * Each block is two bytes that no other block shares a column with. As the second takes every
 * value, each block cancels once, whatever weights the decoder gives to the columns.
 */
static void blocks_that_cancel_in_a_combination_of_columns_are_found(void **state)
{
	uint32_t rows[CODE_MAX_N];
	struct word word;

	(void)state;
	word_init(&word, 20, 10, true, 100);
	shuffle(rows, &word, 10, 20);
	for (uint32_t value = 0; value < 256; value++) {
		for (size_t i = 0; i < 4; i++) {
			word.blocks[3 * i][2 * i] = 1;
			word.blocks[3 * i][2 * i + 1] = (uint8_t)value;
		}
		word_encode(&word, 10);
		assert_decodes_blind(&word, 4, rows);
	}
	word_release(&word);
}

static void symbols_that_fit_no_sparse_delta_are_refused(void **state)
{
	uint32_t support[CODE_MAX_N], rows[CODE_MAX_N];
	struct word word;

	(void)state;
	word_init(&word, 20, 10, false, 64);
	for (uint32_t trial = 0; trial < 400; trial++) {
		uint32_t gamma = 1 + trial % 4, row;

		shuffle(support, &word, 0, 10);
		shuffle(rows, &word, 0, 20);
		word_fill(&word, support, gamma + 1);
		word_encode(&word, 10);
		assert_int_equal(decode_blind(&word, gamma, rows), SECVC_ECORRUPT);

		word_fill(&word, support, gamma);
		word_encode(&word, 10);
		row = rows[below(&word, 2 * (size_t)gamma)];
		word.symbols[row][below(&word, 64)] ^= 0x10;
		assert_int_equal(decode_blind(&word, gamma, rows), SECVC_ECORRUPT);
	}
	word_release(&word);
}

/* How many patterns of one failure or more the decoder survives. */
static uint32_t patterns_survived(uint32_t n, uint32_t k, bool systematic, uint32_t gamma)
{
	uint32_t support[CODE_MAX_N], rows[CODE_MAX_N], survived = 0;
	struct word word;

	word_init(&word, n, k, systematic, 50);
	for (uint32_t failed = 1; failed < 1U << n; failed++) {
		bool alive[CODE_MAX_N];
		uint32_t count;

		shuffle(support, &word, 0, k);
		word_fill(&word, support, gamma);
		word_encode(&word, k);
		for (uint32_t row = 0; row < n; row++) {
			alive[row] = !(failed >> row & 1);
			if (!alive[row])
				memset(word.symbols[row], 0, word.length);
		}
		count = code_choose_rows(rows, word.code, gamma, alive);
		if (count == k)
			assert_decodes(&word, NULL, k, rows);
		else if (count)
			assert_decodes_blind(&word, gamma, rows);
		survived += count != 0;
	}
	word_release(&word);
	return survived;
}

static void the_decoder_survives_41_44_and_56_of_the_63_patterns_of_the_paper(void **state)
{
	(void)state;
	assert_int_equal(patterns_survived(6, 3, true, 3), 41);
	assert_int_equal(patterns_survived(6, 3, false, 3), 41);
	assert_int_equal(patterns_survived(6, 3, true, 1), 44);
	assert_int_equal(patterns_survived(6, 3, false, 1), 56);
}

static void impossible_codes_and_rows_are_refused(void **state)
{
	const uint8_t *const *symbols;
	struct code *code;
	struct word word;

	(void)state;
	assert_int_equal(code_new(&code, 4, 4, true), SECVC_EINVAL);
	assert_int_equal(code_new(&code, 4, 0, true), SECVC_EINVAL);
	assert_int_equal(code_new(&code, 129, 4, true), SECVC_EINVAL);
	word_init(&word, 8, 4, true, 8);
	symbols = (const uint8_t *const *)word.symbols;
	code = word.code;
	assert_int_equal(code_decode(word.decoded, code, NULL, 2, (uint32_t[]){ 5, 5 }, symbols, 8),
	                 SECVC_EINVAL);
	assert_int_equal(code_decode(word.decoded, code, NULL, 2, (uint32_t[]){ 5, 8 }, symbols, 8),
	                 SECVC_EINVAL);
	assert_int_equal(code_decode(word.decoded, code, NULL, 2, (uint32_t[]){ 5, 3 }, symbols, 8),
	                 SECVC_EINVAL);
	assert_int_equal(decode_blind(&word, 1, (uint32_t[]){ 0, 5 }), SECVC_EINVAL);
	assert_int_equal(decode_blind(&word, 2, (uint32_t[]){ 4, 5, 6, 7 }), SECVC_EINVAL);
	word_release(&word);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(many_threads_share_one_code),
		cmocka_unit_test(kernels_match_a_plain_reference_at_any_length_and_alignment),
		cmocka_unit_test(
			small_codes_decode_any_known_support_after_every_pattern_of_losses),
		cmocka_unit_test(large_codes_decode_from_any_k_symbols_in_any_order),
		cmocka_unit_test(small_codes_decode_every_support_blind_from_every_set_of_rows),
		cmocka_unit_test(large_codes_decode_blind),
		cmocka_unit_test(blocks_that_cancel_in_a_combination_of_columns_are_found),
		cmocka_unit_test(symbols_that_fit_no_sparse_delta_are_refused),
		cmocka_unit_test(the_decoder_survives_41_44_and_56_of_the_63_patterns_of_the_paper),
		cmocka_unit_test(impossible_codes_and_rows_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
