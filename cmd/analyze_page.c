/* The tables of `secvc analyze`, and the plots of the paper for the chosen code. */
#include <inttypes.h>
#include <math.h>

#include "analyze.h"

#define FAILURE_STEPS 20

enum measure {
	DELTA_LOSS,
	MEAN_READS,
	COLOCATED,
	DISPERSED
};

static const char *const scheme_names[SCHEMES] = { "full", "systematic delta",
	                                           "non-systematic delta" };

/* A chance that is too small for a double is printed from its nines. */
static void add_risk(struct table *table, secvc_risk risk)
{
	if (risk.nines < 300 || isinf(risk.nines))
		table_add(table, "%.4g", risk.loss);
	else
		table_add(table, "%.4ge-%.0f", pow(10, ceil(risk.nines) - risk.nines),
		          ceil(risk.nines));
}

/* The paper's range of chances, or a wider one that takes in the chosen chance. */
static struct plot failure_plot(const secvc_model *model, const char *y_label)
{
	struct plot plot = { .x_label = "chance that a node fails, p",
		             .y_label = y_label,
		             .points = FAILURE_STEPS };

	for (size_t i = 0; i < plot.points; i++)
		plot.x[i] = fmax(0.2, model->failure) * (double)(i + 1) / FAILURE_STEPS;
	return plot;
}

static void sweep(double *y, const struct plot *plot, secvc_model model, enum scheme scheme,
                  enum measure measure)
{
	for (size_t i = 0; i < plot->points; i++) {
		secvc_analysis *analysis;

		model.failure = plot->x[i];
		analysis = analyze_scheme(model, scheme);
		y[i] = (const double[]){
			[DELTA_LOSS] = -analysis->delta.nines,
			[MEAN_READS] = analysis->mean_reads,
			[COLOCATED] = analysis->colocated.nines,
			[DISPERSED] = analysis->dispersed.nines,
		}[measure];
		secvc_analysis_free(analysis);
	}
}

static void plot_schemes(struct page *page, struct plot *plot, const secvc_model *model,
                         enum measure measure)
{
	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++)
		sweep(plot_series(plot, "%s%s", measure == DISPERSED ? "dispersed, " : "",
		                  scheme_names[scheme]),
		      plot, *model, scheme, measure);
	page_plot(page, plot);
}

static void plot_mean_reads(struct page *page, secvc_model model, uint32_t gamma)
{
	struct plot plot = failure_plot(&model, "mean symbols read");

	model.gamma = gamma;
	plot_title(&plot, "Mean reads for a %u-sparse delta", gamma);
	plot_schemes(page, &plot, &model, MEAN_READS);
}

static void show_one_version(struct page *page, const secvc_model *model)
{
	struct plot plot = failure_plot(model, "chance of loss");
	struct table table = { .align = "lrrr" };

	page_heading(page, "One version, in full or as a %u-sparse delta", model->gamma);
	table_add_names(&table, "kept as|patterns survived|chance of loss|mean reads");
	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		secvc_analysis *analysis = analyze_scheme(*model, scheme);

		table_add(&table, "%s", scheme_names[scheme]);
		table_add(&table, "%s of %s", analysis->survived, analysis->patterns);
		add_risk(&table, analysis->delta);
		table_add(&table, "%.4f", analysis->mean_reads);
		secvc_analysis_free(analysis);
	}
	page_table(page, &table);
	page_note(
		page,
		"A pattern is a set of failed nodes. Reads are of symbols, with K or more alive.");
	if (2 * model->gamma >= model->k)
		page_note(page, "This delta is dense: only gamma below K/2 saves reads.");
	if (!page->path)
		return;
	plot.powers = true;
	plot_title(&plot, "Chance of losing a %u-sparse delta", model->gamma);
	plot_schemes(page, &plot, model, DELTA_LOSS);
	plot_mean_reads(page, *model, model->gamma);
	if (2 * (model->gamma + 1) < model->k)
		plot_mean_reads(page, *model, model->gamma + 1);
	else if (model->gamma > 1)
		plot_mean_reads(page, *model, model->gamma - 1);
}

static void show_placements(struct page *page, const secvc_model *model)
{
	struct plot plot = failure_plot(model, "availability, in nines");
	struct table table = { .align = "lrrrr" };

	page_heading(page, "Availability of %u versions together, the first in full",
	             model->versions);
	table_add_names(&table, "the rest kept as|colocated: loss|nines|dispersed: loss|nines");
	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		secvc_analysis *analysis = analyze_scheme(*model, scheme);

		table_add(&table, "%s", scheme_names[scheme]);
		add_risk(&table, analysis->colocated);
		table_add(&table, "%.2f", analysis->colocated.nines);
		add_risk(&table, analysis->dispersed);
		table_add(&table, "%.2f", analysis->dispersed.nines);
		secvc_analysis_free(analysis);
	}
	page_table(page, &table);
	page_note(page, "Colocated versions share N nodes. Dispersed ones have N nodes each.");
	if (!page->path)
		return;
	plot_title(&plot, "Availability of %u versions, by placement", model->versions);
	sweep(plot_series(&plot, "colocated, any scheme"), &plot, *model, SCHEME_FULL, COLOCATED);
	plot_schemes(page, &plot, model, DISPERSED);
}

static double percent_over(double reads, uint32_t baseline)
{
	return round(1e8 * (reads - baseline) / baseline) / 1e6 + 0.0;
}

struct law_plots {
	struct plot chances, saved, extra;
};

static void plot_law(struct law_plots *out, const secvc_model *model, const struct law *law)
{
	struct plot chances = { .x_label = "gamma", .y_label = "chance", .points = model->k };
	struct plot saved = { .x_label = law->parameter_name, .bars = true, .points = law->count };
	struct plot extra = saved;
	double *both = plot_series(&saved, "basic and optimized alike");
	double *basic = plot_series(&extra, "basic"), *optimized = plot_series(&extra, "optimized");

	for (size_t i = 0; i < law->count; i++) {
		struct forecast mean = analyze_law(model, law->law, law->parameters[i]);
		double *y =
			plot_series(&chances, "%s = %g", law->parameter_name, law->parameters[i]);

		for (uint32_t j = 0; j < model->k; j++) {
			chances.x[j] = j + 1;
			y[j] = mean.chances[j];
		}
		saved.x[i] = extra.x[i] = law->parameters[i];
		both[i] = fabs(percent_over(mean.both, 2 * model->k));
		basic[i] = percent_over(mean.second_basic, model->k);
		optimized[i] = percent_over(mean.second_optimized, model->k);
	}
	saved.y_label = "% fewer reads than full";
	extra.y_label = "% more reads than full";
	plot_title(&chances, "Truncated %s laws for gamma", law->name);
	plot_title(&saved, "Reads saved on both versions, %s laws", law->name);
	plot_title(&extra, "Extra reads for the second alone, %s laws", law->name);
	*out = (struct law_plots){ chances, saved, extra };
}

/* The two laws stand side by side. */
static void plot_laws(struct page *page, const struct question *question)
{
	struct law_plots plots[2];

	for (size_t i = 0; i < 2; i++)
		plot_law(&plots[i], &question->model, &question->laws[i]);
	for (size_t i = 0; i < 2; i++)
		page_plot(page, &plots[i].chances);
	for (size_t i = 0; i < 2; i++)
		page_plot(page, &plots[i].saved);
	for (size_t i = 0; i < 2; i++)
		page_plot(page, &plots[i].extra);
}

static void add_mean(struct table *table, double reads, uint32_t baseline)
{
	table_add(table, "%.2f (%+.1f%%)", reads, percent_over(reads, baseline));
}

static void show_laws(struct page *page, const struct question *question)
{
	const secvc_model *model = &question->model;
	struct table table = { .align = "lrrr" };

	page_heading(page, "Mean reads for two versions when gamma is random (%s)",
	             generator_names[model->generator - 1]);
	table_add_names(&table, "truncated law|both|second, basic|second, optimized");
	for (const struct law *law = question->laws; law < question->laws + 2; law++) {
		for (size_t i = 0; i < law->count; i++) {
			struct forecast mean = analyze_law(model, law->law, law->parameters[i]);

			table_add(&table, "%s, %s %g", law->name, law->parameter_name,
			          law->parameters[i]);
			add_mean(&table, mean.both, 2 * model->k);
			add_mean(&table, mean.second_basic, model->k);
			add_mean(&table, mean.second_optimized, model->k);
		}
	}
	page_table(page, &table);
	page_note(page, "The percentages compare with keeping both versions in full.");
	plot_laws(page, question);
}

static void show_history(struct page *page, const struct question *question)
{
	size_t versions = question->changes + 1;
	struct plot each = { .x_label = "version, l",
		             .y_label = "symbols read",
		             .counts = true,
		             .points = versions };
	struct plot first = each;
	struct table table = { .align = "rrrrrrr" };

	page_heading(page, "Reads for each version of an object, by mode (%s)",
	             generator_names[question->model.generator - 1]);
	table_add_names(&table, "version|gamma");
	for (secvc_mode mode = SECVC_MODE_REVERSED; mode <= SECVC_MODE_FULL; mode++) {
		double *each_y = plot_series(&each, "%s", mode_names[mode - 1]);
		double *first_y = plot_series(&first, "%s", mode_names[mode - 1]);
		uint64_t alone[PLOT_POINTS], together[PLOT_POINTS];

		analyze_history(alone, together, question, mode);
		table_add(&table, "%s", mode_names[mode - 1]);
		for (size_t i = 0; i < versions; i++) {
			each.x[i] = first.x[i] = (double)i + 1;
			each_y[i] = (double)alone[i];
			first_y[i] = (double)together[i];
		}
	}
	for (size_t i = 0; i < versions; i++) {
		table_add(&table, "%zu", i + 1);
		if (i)
			table_add(&table, "%u", question->history[i - 1]);
		else
			table_add_names(&table, "");
		for (size_t mode = 0; mode < each.series_count; mode++)
			table_add(&table, "%.0f", each.series[mode].y[i]);
	}
	table_add_names(&table, "all|");
	for (size_t mode = 0; mode < first.series_count; mode++)
		table_add(&table, "%.0f", first.series[mode].y[versions - 1]);
	page_table(page, &table);
	plot_title(&each, "Reads for version l alone");
	plot_title(&first, "Reads for the first l versions together");
	page_plot(page, &each);
	page_plot(page, &first);
}

int analyze_page(const char *path, const struct question *question)
{
	const secvc_model *model = &question->model;
	struct page page;
	char title[128];
	int status;

	snprintf(title, sizeof(title), "The (%u,%u) code, with nodes that fail with chance %g",
	         model->n, model->k, model->failure);
	status = page_open(&page, path, title);
	if (status)
		return status;
	page_note(&page,
	          "It takes %.3g times the space, and survives the loss of any %u of %u nodes.",
	          (double)model->n / model->k, model->n - model->k, model->n);
	page_note(&page,
	          "The figures are for the plain layout. They are exact: nothing is sampled.");
	show_one_version(&page, model);
	show_placements(&page, model);
	show_laws(&page, question);
	show_history(&page, question);
	return page_close(&page);
}
