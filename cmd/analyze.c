#include "analyze.h"

#include <errno.h>
#include <math.h>

static const char usage[] =
	"analyze [--code N,K] [OPTIONS]\n\n"
	"Work out how well a code keeps an object and its deltas, and what they cost to read.\n"
	"Every figure is exact: nothing is sampled. It needs no store.";

static const char *const scheme_keys[SCHEMES] = { "full", "systematic", "non_systematic" };

static void require(int error)
{
	if (error)
		finish(exit_status_of_options(error));
}

secvc_analysis *analyze_scheme(secvc_model model, enum scheme scheme)
{
	secvc_analysis *analysis;

	if (scheme == SCHEME_FULL)
		model.gamma = 0;
	model.generator = scheme == SCHEME_NON_SYSTEMATIC ? SECVC_GENERATOR_NON_SYSTEMATIC
	                                                  : SECVC_GENERATOR_SYSTEMATIC;
	require(secvc_analyze(&analysis, &model));
	return analysis;
}

struct forecast analyze_law(const secvc_model *model, secvc_law law, double parameter)
{
	struct forecast out;

	require(secvc_model_chances(out.chances, model, law, parameter));
	require(secvc_model_mean_reads(&out.second_optimized, &out.both, model,
	                               SECVC_MODE_OPTIMIZED, out.chances));
	require(secvc_model_mean_reads(&out.second_basic, &out.both, model, SECVC_MODE_BASIC,
	                               out.chances));
	return out;
}

void analyze_history(uint64_t *alone, uint64_t *together, const struct question *question,
                     secvc_mode mode)
{
	require(secvc_model_reads(alone, together, &question->model, mode, question->history,
	                          question->changes));
}

/* Jansson's integers end at 2^63. Past that a count is rounded, and its digits are given apart. */
static void put_count(json_t *numbers, json_t *digits, const char *key, const char *count)
{
	long long value;

	errno = 0;
	value = strtoll(count, NULL, 10);
	json_put(numbers, key, errno ? json_real(strtod(count, NULL)) : json_integer(value));
	json_put(digits, key, json_string(count));
}

static json_t *put_object(json_t *parent, const char *key)
{
	json_t *object = json_object();

	json_put(parent, key, object);
	return object;
}

static json_t *json_nines(secvc_risk risk)
{
	return isinf(risk.nines) ? json_null() : json_real(risk.nines);
}

static json_t *json_availability(secvc_risk risk)
{
	return json_pack("{sf sf so}", "availability", 1 - risk.loss, "loss", risk.loss, "nines",
	                 json_nines(risk));
}

static void put_schemes(json_t *root, const secvc_model *model)
{
	json_t *patterns = put_object(root, "patterns");
	json_t *digits = put_object(root, "patterns_exact");
	json_t *loss = put_object(root, "loss");
	json_t *nines = put_object(root, "nines");
	json_t *reads = put_object(root, "mean_reads");
	json_t *colocated = put_object(root, "colocated");
	json_t *dispersed = put_object(root, "dispersed");

	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		secvc_analysis *analysis = analyze_scheme(*model, scheme);
		const char *key = scheme_keys[scheme];

		put_count(patterns, digits, "total", analysis->patterns);
		put_count(patterns, digits, key, analysis->survived);
		json_put(loss, key, json_real(analysis->delta.loss));
		json_put(nines, key, json_nines(analysis->delta));
		json_put(reads, key, json_real(analysis->mean_reads));
		json_put(colocated, key, json_availability(analysis->colocated));
		json_put(dispersed, key, json_availability(analysis->dispersed));
		secvc_analysis_free(analysis);
	}
}

static json_t *json_law(const secvc_model *model, const struct law *law)
{
	json_t *list = json_array();

	for (size_t i = 0; i < law->count; i++) {
		struct forecast mean = analyze_law(model, law->law, law->parameters[i]);

		json_push(list, json_pack("{sf sf sf sf}", law->parameter_name, law->parameters[i],
		                          "both", mean.both, "second_basic", mean.second_basic,
		                          "second_optimized", mean.second_optimized));
	}
	return list;
}

static json_t *json_numbers(const uint64_t *numbers, size_t count)
{
	json_t *list = json_array();

	for (size_t i = 0; i < count; i++)
		json_push(list, json_integer((json_int_t)numbers[i]));
	return list;
}

static void put_history(json_t *history, const struct question *question)
{
	uint64_t alone[PLOT_POINTS], together[PLOT_POINTS];
	json_t *gammas = json_array();

	for (size_t i = 0; i < question->changes; i++)
		json_push(gammas, json_integer(question->history[i]));
	json_put(history, "gammas", gammas);
	for (secvc_mode mode = SECVC_MODE_REVERSED; mode <= SECVC_MODE_FULL; mode++) {
		json_t *reads = put_object(history, mode_names[mode - 1]);

		analyze_history(alone, together, question, mode);
		json_put(reads, "alone", json_numbers(alone, question->changes + 1));
		json_put(reads, "together", json_numbers(together, question->changes + 1));
	}
}

static json_t *json_answers(const struct question *question)
{
	const secvc_model *model = &question->model;
	json_t *root =
		json_pack("{sI sI sI sf sI ss sb}", "n", (json_int_t)model->n, "k",
	                  (json_int_t)model->k, "gamma", (json_int_t)model->gamma, "failure",
	                  model->failure, "versions", (json_int_t)model->versions, "generator",
	                  generator_names[model->generator - 1], "sampled", false);

	put_schemes(root, model);
	json_put(root, "exponential", json_law(model, &question->laws[0]));
	json_put(root, "poisson", json_law(model, &question->laws[1]));
	put_history(put_object(root, "history"), question);
	return root;
}

static void option_positive(const struct option_spec *option, const char *value)
{
	const char *at = value;
	uint64_t number;

	if (!scan_number(&number, &at, UINT32_MAX) || *at || !number)
		bad_value(option, value, "a whole number from 1 up");
	*(uint32_t *)option->target = (uint32_t)number;
}

static void option_history(const struct option_spec *option, const char *value)
{
	struct question *question = option->target;
	const char *at = value;
	uint64_t gamma;

	question->changes = 0;
	do {
		if (question->changes == PLOT_POINTS - 1 || !scan_number(&gamma, &at, UINT32_MAX) ||
		    (*at && *at != ','))
			bad_value(option, value, "up to 199 gammas, such as 3,8,3,6");
		question->history[question->changes++] = (uint32_t)gamma;
	} while (*at++);
}

static void option_law(const struct option_spec *option, const char *value)
{
	struct law *law = option->target;
	const char *at = value;

	law->count = 0;
	do {
		char *end;
		double parameter = strtod(at, &end);

		if (law->count == PLOT_SERIES || !isfinite(parameter) || parameter <= 0 ||
		    (*end && *end != ','))
			bad_value(option, value, "up to five numbers above 0, such as 0.5,2");
		law->parameters[law->count++] = parameter;
		at = end;
	} while (*at++);
}

/* The paper's example of five versions has k = 10. Change as large a share of any other object. */
static void scale_example(struct question *question)
{
	static const uint32_t tenths[] = { 3, 8, 3, 6 };

	for (size_t i = 0; i < sizeof(tenths) / sizeof(*tenths); i++) {
		uint32_t gamma = (tenths[i] * question->model.k + 5) / 10;

		question->history[question->changes++] = gamma ? gamma : 1;
	}
}

int cmd_analyze(int argc, char **argv)
{
	struct question question = {
		.model = { .size = sizeof(secvc_model), .gamma = 1, .versions = 2, .failure = 0.1 },
		.laws = { { SECVC_LAW_EXPONENTIAL,
		            "exponential",
		            "alpha",
		            { 0.1, 0.6, 1.1, 1.6 },
		            4 },
		          { SECVC_LAW_POISSON, "Poisson", "lambda", { 3, 5, 7, 9 }, 4 } },
	};
	secvc_model *model = &question.model;
	struct shape_args args = SHAPE_ARGS_INIT;
	const char *report = NULL;
	bool json = false;
	const struct option_spec options[] = {
		OPT_CODE(&args),
		OPT_CALL(0, "gamma", "G", option_positive, &model->gamma,
		         "how many of the K blocks a delta changes (1)"),
		OPT_PROBABILITY(0, "failure", &model->failure,
		                "the chance that a node fails (0.1)"),
		OPT_CALL(0, "versions", "L", option_positive, &model->versions,
		         "how many versions must all survive (2)"),
		OPT_CALL(0, "alpha", "A,...", option_law, &question.laws[0],
		         "exponential laws for gamma (0.1,0.6,1.1,1.6)"),
		OPT_CALL(0, "lambda", "L,...", option_law, &question.laws[1],
		         "Poisson laws for gamma (3,5,7,9)"),
		OPT_CALL(0, "history", "G,...", option_history, &question,
		         "the gamma of each change to an object (3,8,3,6 tenths of K)"),
		OPT_CALL(0, "generator", "KIND", shape_generator, &args,
		         "for the laws and the history: systematic or non-systematic"),
		OPT_FLAG(0, "json", &json, "print JSON"),
		OPT_STRING(0, "report", "FILE.html", &report, "also write a page with plots"),
		OPT_END,
	};
	uint64_t alone[PLOT_POINTS], together[PLOT_POINTS];
	int status;

	args.shape.n = 6;
	args.shape.k = 4;
	args.shape.generator = SECVC_GENERATOR_SYSTEMATIC;
	parse_options(argc, argv, usage, options, 0, 0);
	model->n = args.shape.n;
	model->k = args.shape.k;
	model->generator = args.shape.generator;
	if (!question.changes)
		scale_example(&question);
	/* This checks all of the question, before any output. */
	analyze_history(alone, together, &question, SECVC_MODE_BASIC);

	status = report ? analyze_page(report, &question) : 0;
	if (status || !json)
		return status ? status : analyze_page(NULL, &question);
	print_json(json_answers(&question));
	return 0;
}
