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

/* The pieces of one kind of thing, and the bytes that they stand for. */
typedef struct secvc_stats_kind {
	const char *name; /* "commits", "trees", "tags", "lists" of objects, or file "content" */
	uint64_t full_pieces, delta_pieces;
	uint64_t raw_bytes;
} secvc_stats_kind;

/* Reads are symbols of file content, from healthy nodes, as in secvc_io_stats. */
typedef struct secvc_stats_version {
	const char *commit; /* that brought it, in hex */
	const char *subject;
	uint64_t size;
	uint64_t reads, read_bytes;
	uint32_t deltas; /* to apply; the most for any of its objects */
} secvc_stats_version;

typedef struct secvc_stats_file {
	const char *path;
	const secvc_stats_version *const *versions; /* the oldest first */
	size_t version_count;
} secvc_stats_file;

/* The reads for a set of versions of files. */
typedef struct secvc_stats_reads {
	uint64_t versions;
	uint64_t alone, most; /* the sum and the greatest, each being read on its own */
	uint64_t together;    /* with no piece read twice */
} secvc_stats_reads;

typedef struct secvc_stats_report {
	const secvc_shape *shape; /* with node_count, and without the nodes */
	uint64_t stored_bytes;    /* of all the shards of the live packs */
	uint64_t raw_bytes;       /* of all the git objects */
	uint64_t git_objects, packs;
	uint64_t dead_pieces;            /* superseded, and not yet dropped */
	const secvc_stats_kind *content; /* also the first of `kinds` */
	const secvc_stats_kind *const *kinds;
	size_t kind_count;
	/*
	 * How many deltas of file content have each gamma from 0 to k. In the compact layout that
	 * is the number of blocks that a delta's new bytes fill, and k stands for k or more.
	 */
	const uint64_t *gammas;
	/* How many pieces of file content lie 0, 1, ... `longest_chain` deltas from a full one. */
	const uint64_t *chains;
	uint32_t longest_chain;
	/* What follows covers only the chosen paths. */
	const secvc_stats_reads *latest;      /* the files of HEAD */
	const secvc_stats_reads *history;     /* every version that the refs reach */
	const secvc_stats_file *const *files; /* those with the most versions first */
	size_t file_count;
	uint64_t path_count; /* with those that `most_files` left out */
} secvc_stats_report;

typedef struct secvc_stats_options {
	size_t size;
	const char *const *paths; /* git's pathspecs; none means all */
	size_t path_count;
	size_t most_files; /* to list in `files`; 0 lists all */
} secvc_stats_options;

int secvc_stats(secvc_stats_report **out, secvc_store *store, const secvc_stats_options *options);
void secvc_stats_report_free(secvc_stats_report *report);

SECVC_END

#endif
