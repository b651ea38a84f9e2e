/* What a code promises, worked out exactly, and what a store costs, measured. */
#ifndef SECVC_ANALYSIS_H
#define SECVC_ANALYSIS_H

#include "store.h"

SECVC_BEGIN

/* Versions of one object in the plain layout, on nodes that fail independently. */
typedef struct secvc_model {
	size_t size;
	uint32_t n, k;
	secvc_generator generator;
	uint32_t gamma;    /* the non-zero blocks of each delta; 0 keeps every version in full */
	uint32_t versions; /* the first is in full; 0 means 2 */
	double failure;    /* the chance that a node has failed */
} secvc_model;

typedef struct secvc_risk {
	double loss;  /* a chance, which is rounded to 0 below about 1e-308 */
	double nines; /* -log10 of that chance, however small; infinite only if loss is impossible
	               */
} secvc_risk;

typedef struct secvc_analysis {
	/* The ways for one node or more to fail, and those that a delta survives: up to 39 digits.
	 */
	const char *patterns, *survived;
	double mean_reads; /* symbols to read for a delta, given that k nodes or more are alive */
	secvc_risk delta;
	secvc_risk colocated; /* of losing any version, with all on the same n nodes */
	secvc_risk dispersed; /* the same, with n nodes for each */
} secvc_analysis;

/* Nothing is sampled. A model that makes no sense fails with SECVC_EINVAL, here and below. */
int secvc_analyze(secvc_analysis **out, const secvc_model *model);
void secvc_analysis_free(secvc_analysis *analysis);

/*
 * The symbols to read, with all nodes alive, for each version of an object: `alone`, and `together`
 * with those before it. Both take count + 1 numbers. Version i + 1 differs from version i in
 * gammas[i] blocks. Only the model's code and generator matter.
 */
int secvc_model_reads(uint64_t *alone, uint64_t *together, const secvc_model *model,
                      secvc_mode mode, const uint32_t *gammas, size_t count);

/* The chance of each gamma from 1 to k is in proportion to: */
typedef enum secvc_law {
	SECVC_LAW_EXPONENTIAL = 1, /* exp(-parameter * gamma) */
	SECVC_LAW_POISSON          /* parameter^gamma / gamma! */
} secvc_law;

/* Set chances[gamma - 1] for each gamma from 1 to k. */
int secvc_model_chances(double *chances, const secvc_model *model, secvc_law law, double parameter);

/* The mean of secvc_model_reads() for the second of two versions, over such `chances`. */
int secvc_model_mean_reads(double *alone, double *together, const secvc_model *model,
                           secvc_mode mode, const double *chances);

SECVC_END

#endif
