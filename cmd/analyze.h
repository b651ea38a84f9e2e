/* What `secvc analyze` was asked, and the answers that its text, JSON and page share. */
#ifndef CMD_ANALYZE_H
#define CMD_ANALYZE_H

#include "cmd.h"
#include "page.h"
#include "shape_names.h"

#define MOST_BLOCKS 128

/* How the second version is kept: in full, or as a delta under either generator. */
enum scheme {
	SCHEME_FULL,
	SCHEME_SYSTEMATIC,
	SCHEME_NON_SYSTEMATIC,
	SCHEMES
};

struct law {
	secvc_law law;
	const char *name, *parameter_name;
	double parameters[PLOT_SERIES];
	size_t count;
};

struct question {
	secvc_model model;
	struct law laws[2];
	uint32_t history[PLOT_POINTS - 1]; /* the gamma of each change to an object */
	size_t changes;
};

/* The means for two versions, with gamma drawn from a law. */
struct forecast {
	double chances[MOST_BLOCKS];
	double both, second_basic, second_optimized;
};

/* If the library refuses the question, these end the program. */
secvc_analysis *analyze_scheme(secvc_model model, enum scheme scheme);
struct forecast analyze_law(const secvc_model *model, secvc_law law, double parameter);
void analyze_history(uint64_t *alone, uint64_t *together, const struct question *question,
                     secvc_mode mode);

/* Write the answers to the page `path`, or as text if it is NULL. Returns an exit status. */
int analyze_page(const char *path, const struct question *question);

#endif
