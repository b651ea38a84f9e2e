/*
 * The drawing at the left of `git log --graph`.
 *
 * Each commit that is still to come has a lane. A commit takes some rows: those that make room for
 * an octopus, its own, one in which a merge forks, and those in which lanes slide left to close
 * gaps. The rows after its own are handed out one to each line of its text.
 */
#ifndef SECVC_GIT_GRAPH_H
#define SECVC_GIT_GRAPH_H

#include "git/ancestry.h"
#include "git/display.h"

struct graph;

/* NULL for want of memory. */
struct graph *graph_new(void);
void graph_free(struct graph *graph);

/* Move on to `commit`. `parents` are those that the log will show. */
int graph_advance(struct graph *graph, const struct commit *commit,
                  const struct commit_list *parents);

/* Draw whole lines up to the commit's own row, and then that row. */
void graph_draw_commit(struct text *out, struct graph *graph);
/* Draw the next row, with no newline. */
void graph_draw_row(struct text *out, struct graph *graph);
/* The same, but never the commit's own row. */
void graph_draw_margin(struct text *out, struct graph *graph);
/* Whether only straight lines are left to draw for this commit. */
bool graph_is_settled(const struct graph *graph);
size_t graph_width(const struct graph *graph);

#endif
