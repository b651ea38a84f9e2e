/*
 * Headings, paragraphs, tables and plots: as text on standard output, or as one HTML file that has
 * no script and needs no network. Whatever bytes a string holds, it is shown as text.
 */
#ifndef CMD_PAGE_H
#define CMD_PAGE_H

#include <stdbool.h>
#include <stdio.h>

struct page {
	FILE *out;
	const char *path; /* NULL for text */
};

/* Begin the file `path`, or text if it is NULL. This and page_close() return an exit status. */
int page_open(struct page *page, const char *path, const char *title);
int page_close(struct page *page);

void page_heading(struct page *page, const char *format, ...) __attribute__((format(printf, 2, 3)));
void page_note(struct page *page, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* For the body of an HTML element. */
void put_html(FILE *out, const char *text);

/* Start with only `align` set. The first row is the heading. */
struct table {
	const char *align; /* 'l' or 'r' for each column */
	char **cells;
	size_t count;
};

/* Add the next cell, or one for each of the `names`, which '|' divides. */
void table_add(struct table *table, const char *format, ...) __attribute__((format(printf, 2, 3)));
void table_add_names(struct table *table, const char *names);
/* Show the table and release it. */
void page_table(struct page *page, struct table *table);

#define PLOT_POINTS 200
#define PLOT_SERIES 5

/* A value that is not finite is left out. */
struct plot {
	char title[160];
	const char *x_label, *y_label;
	bool bars;   /* a group for each x, evenly spaced, where the default is lines */
	bool powers; /* y is a power of ten */
	bool counts; /* x and y are whole numbers */
	size_t points, series_count;
	double x[PLOT_POINTS];
	struct series {
		char name[48];
		double y[PLOT_POINTS];
	} series[PLOT_SERIES];
};

void plot_title(struct plot *plot, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Add a series, and return where its values go. */
double *plot_series(struct plot *plot, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
/* Text has no plots. */
void page_plot(struct page *page, const struct plot *plot);

#endif
