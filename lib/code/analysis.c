/*
 * The resilience and the read costs of a code, in closed form.
 *
 * Whether a codeword can be read depends only on how many rows are alive and on how many of them
 * are Cauchy rows, so patterns are counted by Pascal's rule and never listed. Chances are summed as
 * logarithms, since 0.001^128 is too small for a double.
 */
#include "secvc/analysis.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "code/code.h"
#include "util/mem.h"

#define LIMBS 3
#define LIMB_DIGITS 13
#define LIMB_BASE UINT64_C(10000000000000)
#define COUNT_TEXT (LIMBS * LIMB_DIGITS + 1)

/* A number up to 2^CODE_MAX_N, in decimal, the lowest limb first. */
struct count {
	uint64_t limbs[LIMBS];
};

/* The patterns that leave so many rows alive, by whether a delta can be read blind from them. */
struct census {
	struct count blind[CODE_MAX_N + 1], other[CODE_MAX_N + 1];
};

struct analysis {
	secvc_analysis result;
	char patterns[COUNT_TEXT], survived[COUNT_TEXT];
};

static void count_add(struct count *sum, const struct count *more)
{
	uint64_t carry = 0;

	for (size_t i = 0; i < LIMBS; i++) {
		carry += sum->limbs[i] + more->limbs[i];
		sum->limbs[i] = carry % LIMB_BASE;
		carry /= LIMB_BASE;
	}
}

static double count_log(const struct count *count)
{
	double value = 0;

	for (size_t i = LIMBS; i--;)
		value = value * (double)LIMB_BASE + (double)count->limbs[i];
	return value > 0 ? log(value) : -INFINITY;
}

/* Writes COUNT_TEXT bytes, and returns the first digit that matters. */
static const char *count_format(char *out, const struct count *count)
{
	snprintf(out, COUNT_TEXT, "%013" PRIu64 "%013" PRIu64 "%013" PRIu64, count->limbs[2],
	         count->limbs[1], count->limbs[0]);
	while (out[0] == '0' && out[1])
		out++;
	return out;
}

/* Let more rows join the patterns, each of which may be alive or not. */
static void add_rows(struct count *by_alive, uint32_t rows, uint32_t n)
{
	for (uint32_t row = 0; row < rows; row++)
		for (uint32_t alive = n; alive; alive--)
			count_add(&by_alive[alive], &by_alive[alive - 1]);
}

static uint32_t cauchy_rows(const secvc_model *model)
{
	return model->generator == SECVC_GENERATOR_NON_SYSTEMATIC ? model->n : model->n - model->k;
}

static void take_census(struct census *census, const secvc_model *model, uint32_t gamma)
{
	uint32_t cauchy = cauchy_rows(model);

	*census = (struct census){ .other[0].limbs[0] = 1 };
	add_rows(census->other, cauchy, model->n);
	for (uint32_t alive = 0; alive <= cauchy; alive++) {
		if (code_reads(model->k, gamma, alive) < model->k) {
			census->blind[alive] = census->other[alive];
			census->other[alive] = (struct count){ { 0 } };
		}
	}
	add_rows(census->blind, model->n - cauchy, model->n);
	add_rows(census->other, model->n - cauchy, model->n);
}

/* log(exp(a) + exp(b)) */
static double log_add(double a, double b)
{
	return isinf(fmin(a, b)) ? fmax(a, b) : fmax(a, b) + log1p(exp(-fabs(a - b)));
}

/* The logarithm of the chance of a pattern that leaves from `least` to `most` rows alive. */
static double log_chance(const struct count *by_alive, uint32_t least, uint32_t most, uint32_t n,
                         double failure)
{
	double sum = -INFINITY;

	for (uint32_t alive = least; alive <= most; alive++)
		sum = log_add(sum, count_log(&by_alive[alive]) +
		                           (alive ? alive * log1p(-failure) : 0) +
		                           (alive < n ? (n - alive) * log(failure) : 0));
	return fmin(sum, 0);
}

static double log_loss(const struct census *census, const secvc_model *model)
{
	return log_chance(census->other, 0, model->k - 1, model->n, model->failure);
}

/* The same for losing a full version or any of `deltas` others, on nodes of their own. */
static double log_loss_dispersed(double full, double delta, uint32_t deltas)
{
	if (!deltas)
		return full;
	/* Then two losses at once are too rare to show, and exp() might yield 0. */
	if (full < log(DBL_EPSILON / UINT32_MAX))
		return log_add(full, delta + log(deltas));
	return log(-expm1(log1p(-exp(full)) + deltas * log1p(-exp(delta))));
}

static secvc_risk risk_of(double log_of_loss)
{
	return (secvc_risk){ .loss = exp(log_of_loss), .nines = fabs(log_of_loss) / M_LN10 };
}

static double mean_reads(const struct census *census, const secvc_model *model)
{
	/* If every node fails, k are never alive: give the limit as that is approached. */
	double failure = fmin(model->failure, 1 - DBL_EPSILON);
	double blind = log_chance(census->blind, model->k, model->n, model->n, failure);
	double other = log_chance(census->other, model->k, model->n, model->n, failure);

	return model->k - (model->k - 2.0 * model->gamma) * exp(blind - log_add(blind, other));
}

static void count_patterns(struct analysis *analysis, const struct census *census,
                           const secvc_model *model)
{
	struct count patterns = { { 0 } }, survived = { { 0 } };

	for (uint32_t alive = 0; alive < model->n; alive++) {
		count_add(&patterns, &census->blind[alive]);
		count_add(&patterns, &census->other[alive]);
		count_add(&survived, &census->blind[alive]);
		if (alive >= model->k)
			count_add(&survived, &census->other[alive]);
	}
	analysis->result.patterns = count_format(analysis->patterns, &patterns);
	analysis->result.survived = count_format(analysis->survived, &survived);
}

static int check_gamma(const secvc_model *model, uint32_t gamma)
{
	if (gamma < 1 || gamma > model->k)
		return fail(SECVC_EINVAL, "gamma must be from 1 to K = %u, not %u", model->k,
		            gamma);
	return 0;
}

static int model_adopt(secvc_model *model, const secvc_model *given)
{
	int error = options_adopt(model, sizeof(*model), given);

	if (!error)
		error = code_check(model->n, model->k);
	if (error)
		return error;
	if (model->generator > SECVC_GENERATOR_NON_SYSTEMATIC)
		return fail(SECVC_EINVAL, "there is no generator %d", (int)model->generator);
	if (isnan(model->failure) || model->failure < 0 || model->failure > 1)
		return fail(SECVC_EINVAL, "the chance of failure must be from 0 to 1, not %g",
		            model->failure);
	if (!model->gamma)
		model->gamma = model->k;
	if (!model->versions)
		model->versions = 2;
	return check_gamma(model, model->gamma);
}

int secvc_analyze(secvc_analysis **out, const secvc_model *model)
{
	struct analysis *analysis;
	struct census census;
	secvc_model ours;
	double full, delta;
	int error = model_adopt(&ours, model);

	*out = NULL;
	if (error)
		return error;
	analysis = mem_zalloc(1, sizeof(*analysis));
	if (!analysis)
		return SECVC_ENOMEM;
	take_census(&census, &ours, ours.k);
	full = log_loss(&census, &ours);
	take_census(&census, &ours, ours.gamma);
	delta = log_loss(&census, &ours);

	count_patterns(analysis, &census, &ours);
	analysis->result.mean_reads = mean_reads(&census, &ours);
	analysis->result.delta = risk_of(delta);
	/* Whatever leaves the full version leaves the deltas too. */
	analysis->result.colocated = risk_of(full);
	analysis->result.dispersed = risk_of(log_loss_dispersed(full, delta, ours.versions - 1));
	*out = &analysis->result;
	return 0;
}

void secvc_analysis_free(secvc_analysis *analysis)
{
	free(analysis);
}

static uint32_t delta_reads(const secvc_model *model, uint32_t gamma)
{
	return code_reads(model->k, gamma, cauchy_rows(model));
}

static bool keeps_delta(const secvc_model *model, secvc_mode mode, uint32_t gamma)
{
	if (mode == SECVC_MODE_OPTIMIZED || mode == SECVC_MODE_REVERSED_OPTIMIZED)
		return gamma_is_sparse(gamma, model->k);
	return mode != SECVC_MODE_FULL;
}

static void forward_reads(uint64_t *alone, uint64_t *together, const secvc_model *model,
                          secvc_mode mode, const uint32_t *gammas, size_t count)
{
	alone[0] = together[0] = model->k;
	for (size_t i = 0; i < count; i++) {
		bool delta = keeps_delta(model, mode, gammas[i]);
		uint32_t own = delta ? delta_reads(model, gammas[i]) : model->k;

		alone[i + 1] = own + (delta ? alone[i] : 0);
		together[i + 1] = own + together[i];
	}
}

static void reversed_reads(uint64_t *alone, uint64_t *together, const secvc_model *model,
                           secvc_mode mode, const uint32_t *gammas, size_t count)
{
	alone[count] = model->k;
	for (size_t i = count; i--;)
		alone[i] = keeps_delta(model, mode, gammas[i])
		                   ? delta_reads(model, gammas[i]) + alone[i + 1]
		                   : model->k;
	/* A version that is the base of the one before has been read along with it. */
	together[0] = alone[0];
	for (size_t i = 0; i < count; i++)
		together[i + 1] =
			together[i] + (keeps_delta(model, mode, gammas[i]) ? 0 : alone[i + 1]);
}

int secvc_model_reads(uint64_t *alone, uint64_t *together, const secvc_model *model,
                      secvc_mode mode, const uint32_t *gammas, size_t count)
{
	secvc_model ours;
	int error = model_adopt(&ours, model);

	for (size_t i = 0; !error && i < count; i++)
		error = check_gamma(&ours, gammas[i]);
	if (error)
		return error;
	if (mode > SECVC_MODE_FULL)
		return fail(SECVC_EINVAL, "there is no mode %d", (int)mode);
	if (!mode || mode == SECVC_MODE_REVERSED || mode == SECVC_MODE_REVERSED_OPTIMIZED)
		reversed_reads(alone, together, &ours, mode, gammas, count);
	else
		forward_reads(alone, together, &ours, mode, gammas, count);
	return 0;
}

int secvc_model_chances(double *chances, const secvc_model *model, secvc_law law, double parameter)
{
	double weight = 0, total = 0;
	secvc_model ours;
	int error = model_adopt(&ours, model);

	if (error)
		return error;
	if (law != SECVC_LAW_EXPONENTIAL && law != SECVC_LAW_POISSON)
		return fail(SECVC_EINVAL, "there is no law %d", (int)law);
	if (!isfinite(parameter) || parameter <= 0)
		return fail(SECVC_EINVAL, "the parameter of a law must be above 0, not %g",
		            parameter);
	chances[0] = 0;
	for (uint32_t gamma = 2; gamma <= ours.k; gamma++) {
		weight += law == SECVC_LAW_POISSON ? log(parameter / gamma) : -parameter;
		chances[gamma - 1] = weight;
		total = log_add(total, weight);
	}
	for (uint32_t i = 0; i < ours.k; i++)
		chances[i] = exp(chances[i] - total);
	return 0;
}

int secvc_model_mean_reads(double *alone, double *together, const secvc_model *model,
                           secvc_mode mode, const double *chances)
{
	secvc_model ours;
	int error = model_adopt(&ours, model);

	*alone = *together = 0;
	for (uint32_t gamma = 1; !error && gamma <= ours.k; gamma++) {
		uint64_t each[2] = { 0 }, both[2] = { 0 };

		error = secvc_model_reads(each, both, &ours, mode, &gamma, 1);
		*alone += chances[gamma - 1] * (double)each[1];
		*together += chances[gamma - 1] * (double)both[1];
	}
	return error;
}
