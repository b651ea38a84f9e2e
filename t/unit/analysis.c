/* The closed forms, against the paper and against listing every pattern for the decoder. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail

#include "code/code.h"
#include "secvc/analysis.h"
#include "util/mem.h"

#define SYSTEMATIC SECVC_GENERATOR_SYSTEMATIC
#define NON_SYSTEMATIC SECVC_GENERATOR_NON_SYSTEMATIC

#define assert_close(actual, expected)                                                             \
	assert_true(fabs((actual) - (expected)) <= 1e-9 * fabs(expected))

static secvc_model model_of(uint32_t n, uint32_t k, secvc_generator generator, uint32_t gamma,
                            double failure)
{
	return (secvc_model){ sizeof(secvc_model), n, k, generator, gamma, 3, failure };
}

static secvc_analysis *analyze(secvc_model model)
{
	secvc_analysis *analysis;

	assert_int_equal(secvc_analyze(&analysis, &model), 0);
	return analysis;
}

static void assert_counts(secvc_model model, const char *patterns, const char *survived)
{
	secvc_analysis *analysis = analyze(model);

	assert_string_equal(analysis->patterns, patterns);
	assert_string_equal(analysis->survived, survived);
	secvc_analysis_free(analysis);
}

static void assert_loss(secvc_model model, double loss)
{
	secvc_analysis *analysis = analyze(model);

	assert_close(analysis->delta.loss, loss);
	secvc_analysis_free(analysis);
}

static void the_6_3_code_has_the_patterns_and_losses_of_the_paper(void **state)
{
	double p = 0.1, five = pow(p, 6) + 6 * pow(p, 5) * (1 - p),
	       four = pow(p, 4) * pow(1 - p, 2);

	(void)state;
	assert_counts(model_of(6, 3, SYSTEMATIC, 0, p), "63", "41");
	assert_counts(model_of(6, 3, SYSTEMATIC, 1, p), "63", "44");
	assert_counts(model_of(6, 3, NON_SYSTEMATIC, 1, p), "63", "56");
	assert_loss(model_of(6, 3, SYSTEMATIC, 0, p), five + 15 * four);
	assert_loss(model_of(6, 3, SYSTEMATIC, 1, p), five + 12 * four);
	assert_loss(model_of(6, 3, NON_SYSTEMATIC, 1, p), five);
}

static void assert_agrees_with_decoder(secvc_model model)
{
	double loss = 0, whole = 0, reads = 0;
	secvc_analysis *analysis = analyze(model);
	uint64_t survived = 0;
	struct code *code;

	assert_int_equal(code_new(&code, model.n, model.k, model.generator == SYSTEMATIC), 0);
	for (uint32_t failed = 0; failed < 1U << model.n; failed++) {
		uint32_t rows[CODE_MAX_N], count, left = 0;
		bool alive[CODE_MAX_N];
		double chance = 1;

		for (uint32_t row = 0; row < model.n; row++) {
			alive[row] = !(failed >> row & 1);
			left += alive[row];
			chance *= alive[row] ? 1 - model.failure : model.failure;
		}
		count = code_choose_rows(rows, code, model.gamma, alive);
		survived += failed && count;
		loss += count ? 0 : chance;
		whole += left >= model.k ? chance : 0;
		reads += left >= model.k ? chance * count : 0;
	}
	assert_int_equal(strtoull(analysis->survived, NULL, 10), survived);
	assert_close(analysis->delta.loss, loss);
	assert_close(analysis->delta.nines, -log10(loss));
	assert_close(analysis->mean_reads, reads / whole);
	assert_close(analysis->colocated.loss, 1 - whole);
	assert_close(analysis->dispersed.loss, 1 - whole * (1 - loss) * (1 - loss));
	secvc_analysis_free(analysis);
	code_free(code);
}

static void small_codes_agree_with_the_rows_that_the_decoder_chooses(void **state)
{
	(void)state;
	for (uint32_t n = 2; n <= 11; n++) {
		for (uint32_t k = 1; k < n; k++) {
			for (uint32_t gamma = 1; gamma <= k / 2 + 1; gamma++) {
				assert_agrees_with_decoder(model_of(n, k, SYSTEMATIC, gamma, 0.4));
				assert_agrees_with_decoder(
					model_of(n, k, NON_SYSTEMATIC, gamma, 0.4));
			}
		}
	}
}

static void counts_past_64_bits_are_exact(void **state)
{
	const char *all = "340282366920938463463374607431768211455"; /* 2^128 - 1 */

	(void)state;
	assert_counts(model_of(128, 1, SYSTEMATIC, 0, 0), all,
	              "340282366920938463463374607431768211454");
	assert_counts(model_of(128, 127, SYSTEMATIC, 1, 0), all, "128");
	assert_counts(model_of(128, 127, NON_SYSTEMATIC, 1, 0), all,
	              "340282366920938463463374607431768211326");
}

static void chances_too_small_for_a_double_keep_their_nines(void **state)
{
	secvc_analysis *analysis = analyze(model_of(128, 1, SYSTEMATIC, 0, 0.001));

	(void)state;
	assert_close(analysis->colocated.nines, 384.0);
	assert_close(analysis->dispersed.nines, 384 - log10(3));
	secvc_analysis_free(analysis);
}

static void nodes_may_never_fail_or_always(void **state)
{
	secvc_analysis *never = analyze(model_of(6, 3, SYSTEMATIC, 1, 0));
	secvc_analysis *always = analyze(model_of(6, 3, SYSTEMATIC, 1, 1));

	(void)state;
	assert_true(never->dispersed.loss == 0 && isinf(never->dispersed.nines));
	assert_close(never->mean_reads, 2.0);
	assert_close(always->dispersed.loss, 1.0);
	assert_close(always->mean_reads, 2.5);
	secvc_analysis_free(never);
	secvc_analysis_free(always);
}

static void the_example_of_five_versions_takes_the_reads_of_the_paper(void **state)
{
	static const uint32_t gammas[] = { 3, 8, 3, 6 };
	static const struct {
		secvc_mode mode;
		uint64_t alone[5], together[5];
	} cases[] = {
		{ SECVC_MODE_BASIC, { 10, 16, 26, 32, 42 }, { 10, 16, 26, 32, 42 } },
		{ SECVC_MODE_OPTIMIZED, { 10, 16, 10, 16, 10 }, { 10, 16, 26, 32, 42 } },
		{ SECVC_MODE_REVERSED, { 42, 36, 26, 20, 10 }, { 42, 42, 42, 42, 42 } },
		{ SECVC_MODE_REVERSED_OPTIMIZED, { 16, 10, 16, 10, 10 }, { 16, 16, 32, 32, 42 } },
		{ SECVC_MODE_FULL, { 10, 10, 10, 10, 10 }, { 10, 20, 30, 40, 50 } },
	};
	secvc_model model = model_of(20, 10, SYSTEMATIC, 0, 0);
	uint64_t alone[5], together[5];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(
			secvc_model_reads(alone, together, &model, cases[i].mode, gammas, 4), 0);
		assert_memory_equal(alone, cases[i].alone, sizeof(alone));
		assert_memory_equal(together, cases[i].together, sizeof(together));
	}
}

static void mean_reads_follow_the_truncated_laws(void **state)
{
	secvc_model model = model_of(6, 3, SYSTEMATIC, 0, 0);
	double chances[3], alone, together;

	(void)state;
	/* The weights are 4, 2, 1 */
	assert_int_equal(secvc_model_chances(chances, &model, SECVC_LAW_EXPONENTIAL, log(2)), 0);
	assert_int_equal(
		secvc_model_mean_reads(&alone, &together, &model, SECVC_MODE_BASIC, chances), 0);
	assert_close(together, (4 * 5 + 2 * 6 + 6) / 7.0);
	assert_close(alone, together);

	/* and here 3, 9/2, 27/6. */
	assert_int_equal(secvc_model_chances(chances, &model, SECVC_LAW_POISSON, 3), 0);
	assert_int_equal(
		secvc_model_mean_reads(&alone, &together, &model, SECVC_MODE_OPTIMIZED, chances),
		0);
	assert_close(together, 0.25 * 5 + 0.75 * 6);
	assert_close(alone, 0.25 * 5 + 0.75 * 3);
}

static void impossible_models_are_refused(void **state)
{
	const secvc_model models[] = {
		model_of(4, 4, SYSTEMATIC, 1, 0.1),  model_of(129, 4, SYSTEMATIC, 1, 0.1),
		model_of(6, 3, SYSTEMATIC, 4, 0.1),  model_of(6, 3, SYSTEMATIC, 1, 1.5),
		model_of(6, 3, SYSTEMATIC, 1, -0.1), model_of(6, 3, SYSTEMATIC, 1, NAN),
	};
	secvc_analysis *analysis;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		assert_int_equal(secvc_analyze(&analysis, &models[i]), SECVC_EINVAL);
	assert_int_equal(secvc_analyze(&analysis, NULL), SECVC_EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_6_3_code_has_the_patterns_and_losses_of_the_paper),
		cmocka_unit_test(small_codes_agree_with_the_rows_that_the_decoder_chooses),
		cmocka_unit_test(counts_past_64_bits_are_exact),
		cmocka_unit_test(chances_too_small_for_a_double_keep_their_nines),
		cmocka_unit_test(nodes_may_never_fail_or_always),
		cmocka_unit_test(the_example_of_five_versions_takes_the_reads_of_the_paper),
		cmocka_unit_test(mean_reads_follow_the_truncated_laws),
		cmocka_unit_test(impossible_models_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
