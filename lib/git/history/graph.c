#include "git/history/graph.h"

#define EMPTY (-1)

static const char *const colors[] = { "31",   "32",   "33",   "34",   "35",   "36",
	                              "1;31", "1;32", "1;33", "1;34", "1;35", "1;36" };

enum row {
	ROW_STRAIGHT,
	ROW_GAP,
	ROW_WIDEN,
	ROW_COMMIT,
	ROW_FORK,
	ROW_SLIDE
};

struct lane {
	const struct commit *commit;
	const char *color;
};

struct lanes {
	struct lane *items;
	size_t capacity;
	int count;
};

/* For each column of the screen, the lane below that the line in it is heading for. */
struct goals {
	int *items;
	size_t capacity;
};

struct graph {
	const struct commit *commit;
	struct commit_list parents;
	struct lanes above, below;
	struct goals goals, last_goals;
	int columns; /* how many goals are in use */
	int width, drawn;
	enum row row, last_row;
	int position, last_position; /* the commit's lane, among those above */
	int pushed, last_pushed;     /* by how many lanes a fork moves those at its right */
	bool leans_left;             /* a merge's first parent is in a lane at its left */
	int widened;
	size_t color;
};

struct graph *graph_new(void)
{
	struct graph *graph = mem_zalloc(1, sizeof(*graph));

	if (graph)
		graph->color = ARRAY_SIZE(colors) - 1;
	return graph;
}

void graph_free(struct graph *graph)
{
	if (!graph)
		return;
	free(graph->parents.items);
	free(graph->above.items);
	free(graph->below.items);
	free(graph->goals.items);
	free(graph->last_goals.items);
	free(graph);
}

/* `count` if the commit has no lane. */
static int find_lane(const struct lanes *lanes, const struct commit *commit)
{
	int i = 0;

	while (i < lanes->count && lanes->items[i].commit != commit)
		i++;
	return i;
}

static int lane_below(struct graph *graph, const struct commit *commit)
{
	int lane = find_lane(&graph->below, commit), above;

	if (lane < graph->below.count)
		return lane;
	above = find_lane(&graph->above, commit);
	graph->below.items[graph->below.count++] =
		above < graph->above.count ? graph->above.items[above]
					   : (struct lane){ commit, colors[graph->color] };
	return lane;
}

static void route(struct graph *graph, const struct commit *commit)
{
	int lane = lane_below(graph, commit);

	/* The fork's last line and its neighbour have one goal, so they join at once. */
	if (graph->pushed > 0 && graph->goals.items[graph->width - 2] == lane) {
		graph->pushed = -1;
		return;
	}
	graph->goals.items[graph->width] = lane;
	graph->width += 2;
}

static void route_first_parent(struct graph *graph)
{
	int lane = lane_below(graph, graph->parents.items[0]), distance = graph->position - lane;

	graph->leans_left = distance > 0;
	graph->pushed = (int)graph->parents.count - 1 - graph->leans_left;
	if (graph->leans_left) {
		graph->goals.items[graph->width - MAX(2 * distance - 3, 1)] = lane;
	} else {
		graph->goals.items[graph->width] = lane;
		graph->width += 2;
	}
}

static void route_parents(struct graph *graph)
{
	bool merge = graph->parents.count > 1;

	for (size_t i = 0; i < graph->parents.count; i++) {
		if (merge || graph->position == graph->above.count)
			graph->color = (graph->color + 1) % ARRAY_SIZE(colors);
		if (merge && !i)
			route_first_parent(graph);
		else
			route(graph, graph->parents.items[i]);
	}
	if (!graph->parents.count)
		graph->width += 2;
}

static int reserve_goals(struct goals *goals, size_t count)
{
	size_t had = goals->capacity;
	int error = ARRAY_RESERVE(goals->items, goals->capacity, count);

	for (size_t i = had; !error && i < goals->capacity; i++)
		goals->items[i] = EMPTY;
	return error;
}

static int make_room(struct graph *graph, const struct commit_list *parents)
{
	size_t lanes = (size_t)graph->above.count + parents->count + 1;
	int error = ARRAY_RESERVE(graph->below.items, graph->below.capacity, lanes);

	if (!error)
		error = reserve_goals(&graph->goals, 2 * lanes);
	if (!error)
		error = reserve_goals(&graph->last_goals, 2 * lanes);
	graph->parents.count = 0;
	for (size_t i = 0; !error && i < parents->count; i++)
		error = commit_list_add(&graph->parents, parents->items[i]);
	return error;
}

/* The lanes above, and the commit's own if it has none there. */
static int lanes_crossed(const struct graph *graph)
{
	return MAX(graph->above.count, graph->position + 1);
}

/* How many parents of an octopus hang from the dashes beside it. */
static int dashed_parents(const struct graph *graph)
{
	return graph->parents.count > 2 ? (int)graph->parents.count - 2 - graph->leans_left : 0;
}

static enum row row_towards_commit(const struct graph *graph)
{
	bool crowded = graph->position < graph->above.count - 1;

	return crowded && graph->widened < 2 * dashed_parents(graph) ? ROW_WIDEN : ROW_COMMIT;
}

static enum row row_after_commit(const struct graph *graph)
{
	for (int i = 0; i < graph->columns; i++)
		if (graph->goals.items[i] != EMPTY && graph->goals.items[i] != i / 2)
			return ROW_SLIDE;
	return ROW_STRAIGHT;
}

int graph_advance(struct graph *graph, const struct commit *commit,
                  const struct commit_list *parents)
{
	struct lanes spare = graph->above;
	int error;

	graph->above = graph->below;
	graph->below = spare;
	graph->below.count = 0;
	error = make_room(graph, parents);
	if (error)
		return error;
	graph->commit = commit;
	graph->last_position = graph->position;
	graph->position = find_lane(&graph->above, commit);
	graph->last_pushed = graph->pushed;
	graph->pushed = graph->width = graph->widened = 0;
	graph->columns = 2 * (graph->above.count + (int)parents->count);
	for (int i = 0; i < graph->columns + 2; i++)
		graph->goals.items[i] = EMPTY;
	for (int i = 0; i < lanes_crossed(graph); i++) {
		if (i == graph->position)
			route_parents(graph);
		else
			route(graph, graph->above.items[i].commit);
	}
	while (graph->columns > 1 && graph->goals.items[graph->columns - 1] == EMPTY)
		graph->columns--;
	graph->row = graph->row == ROW_STRAIGHT ? row_towards_commit(graph) : ROW_GAP;
	return 0;
}

static void stroke(struct text *out, struct graph *graph, const struct lane *lane, char shape)
{
	if (lane)
		text_paint(out, lane->color, (struct span){ &shape, 1 });
	else
		text_repeat(out, shape, 1);
	graph->drawn++;
}

static void skip(struct text *out, struct graph *graph, int columns)
{
	text_repeat(out, ' ', (size_t)MAX(columns, 0));
	graph->drawn += columns;
}

static void draw_straight(struct text *out, struct graph *graph, const struct lanes *lanes)
{
	for (int i = 0; i < lanes->count; i++) {
		stroke(out, graph, &lanes->items[i], '|');
		skip(out, graph, 1);
		if (lanes->items[i].commit == graph->commit && graph->parents.count > 2)
			skip(out, graph, 2 * (int)graph->parents.count - 5);
	}
}

/* Whether a lane is still leaning from the fork in the row before. */
static bool follows_fork(const struct graph *graph, int lane)
{
	return graph->last_row == ROW_FORK && lane > graph->last_position;
}

static void draw_widening(struct text *out, struct graph *graph)
{
	for (int i = 0; i < graph->above.count; i++) {
		bool leans = i > graph->position && (graph->widened || follows_fork(graph, i));

		stroke(out, graph, &graph->above.items[i], leans ? '\\' : '|');
		skip(out, graph, 1 + (i == graph->position ? graph->widened : 0));
	}
	graph->widened++;
}

static char shape_beside_commit(const struct graph *graph, int lane)
{
	size_t column = 2 * (size_t)lane;

	if (lane > graph->position && graph->pushed > 0)
		return graph->pushed > 1 || (graph->last_pushed > 0 && follows_fork(graph, lane))
		               ? '\\'
		               : '|';
	if (graph->last_row == ROW_SLIDE && graph->last_goals.items[column + 1] == lane &&
	    graph->goals.items[column] < lane)
		return '/';
	return '|';
}

static void draw_own_row(struct text *out, struct graph *graph)
{
	for (int i = 0; i < lanes_crossed(graph); i++) {
		if (i == graph->position)
			stroke(out, graph, NULL, '*');
		else
			stroke(out, graph, &graph->above.items[i], shape_beside_commit(graph, i));
		for (int j = 0; i == graph->position && j < dashed_parents(graph); j++) {
			int goal = graph->goals.items[2 * (size_t)(i + j + 2)];
			const struct lane *lane = goal == EMPTY ? NULL : &graph->below.items[goal];

			stroke(out, graph, lane, '-');
			stroke(out, graph, lane, j + 1 < dashed_parents(graph) ? '-' : '.');
		}
		skip(out, graph, 1);
	}
}

static void draw_fork(struct text *out, struct graph *graph)
{
	int first_parent = find_lane(&graph->above, graph->parents.items[0]);

	for (int i = 0; i < graph->position; i++) {
		stroke(out, graph, &graph->above.items[i], '|');
		if (graph->leans_left && i + 1 == graph->position)
			break;
		if (i > first_parent)
			stroke(out, graph, &graph->above.items[first_parent], '_');
		else
			skip(out, graph, 1);
	}
	for (size_t i = 0; i < graph->parents.count; i++) {
		int lane = find_lane(&graph->below, graph->parents.items[i]);
		char shape = "/|\\"[MIN(i + !graph->leans_left, 2)];

		stroke(out, graph, &graph->below.items[lane], shape);
		skip(out, graph,
		     shape == '\\' && (graph->pushed > 0 || i + 1 < graph->parents.count));
	}
	skip(out, graph, !graph->pushed);
	for (int i = graph->position + 1; i < graph->above.count; i++) {
		stroke(out, graph, &graph->above.items[i], graph->pushed > 0 ? '\\' : '|');
		skip(out, graph, 1);
	}
}

/* In each row, the first line that moves may run along the bottom all the way to its goal. */
struct runner {
	int goal, start;
};

/* Move each line that is not at its goal one column left, or two to cross another. */
static struct runner slide(struct graph *graph)
{
	int *goals = graph->goals.items, *last = graph->last_goals.items;
	struct runner runner = { EMPTY, EMPTY };

	for (int i = 0; i < graph->columns; i++) {
		last[i] = goals[i];
		goals[i] = EMPTY;
	}
	for (int i = 0; i < graph->columns; i++) {
		int goal = last[i], to = i;

		if (goal == EMPTY || (i > 2 * goal && goals[i - 1] == goal))
			continue;
		if (i > 2 * goal)
			to -= i > 1 && goals[i - 1] != EMPTY ? 2 : 1;
		goals[to] = goal;
		if (to == i || runner.goal != EMPTY)
			continue;
		runner = (struct runner){ goal, to };
		for (int j = 2 * goal + 3; j < i - 2; j += 2)
			goals[j] = goal;
	}
	memcpy(last, goals, (size_t)graph->columns * sizeof(*last));
	graph->columns -= goals[graph->columns - 1] == EMPTY;
	return runner;
}

static void draw_slide(struct text *out, struct graph *graph)
{
	struct runner runner = slide(graph);
	bool has_run = false;

	for (int i = 0; i < graph->columns; i++) {
		int goal = graph->goals.items[i];
		bool runs = goal == runner.goal && i != runner.start;

		if (goal == EMPTY) {
			skip(out, graph, 1);
		} else if (i == 2 * goal) {
			stroke(out, graph, &graph->below.items[goal], '|');
		} else {
			stroke(out, graph, &graph->below.items[goal], runs ? '_' : '/');
			/* Only the far end of a run goes on into the next row. */
			if (runs ? i != 2 * goal + 3 : has_run && i <= runner.start)
				graph->goals.items[i] = EMPTY;
			has_run = has_run || runs;
		}
	}
}

void graph_draw_row(struct text *out, struct graph *graph)
{
	enum row row = graph->row;

	graph->drawn = 0;
	switch (row) {
	case ROW_STRAIGHT:
		draw_straight(out, graph, &graph->below);
		break;
	case ROW_GAP:
		text_repeat(out, '.', 3);
		graph->drawn = 3;
		break;
	case ROW_WIDEN:
		draw_widening(out, graph);
		break;
	case ROW_COMMIT:
		draw_own_row(out, graph);
		break;
	case ROW_FORK:
		draw_fork(out, graph);
		break;
	case ROW_SLIDE:
		draw_slide(out, graph);
		break;
	}
	skip(out, graph, graph->width - graph->drawn);
	if (row == ROW_GAP || row == ROW_WIDEN)
		graph->row = row_towards_commit(graph);
	else if (row == ROW_COMMIT && graph->parents.count > 1)
		graph->row = ROW_FORK;
	else
		graph->row = row_after_commit(graph);
	if (graph->row != row)
		graph->last_row = row;
}

void graph_draw_margin(struct text *out, struct graph *graph)
{
	if (graph->row != ROW_COMMIT) {
		graph_draw_row(out, graph);
		return;
	}
	graph->drawn = 0;
	draw_straight(out, graph, &graph->above);
	skip(out, graph, graph->width - graph->drawn);
	graph->last_row = ROW_STRAIGHT;
}

void graph_draw_commit(struct text *out, struct graph *graph)
{
	while (graph->row == ROW_GAP || graph->row == ROW_WIDEN) {
		graph_draw_row(out, graph);
		text_repeat(out, '\n', 1);
	}
	graph_draw_row(out, graph);
}

bool graph_is_settled(const struct graph *graph)
{
	return graph->row == ROW_STRAIGHT;
}

size_t graph_width(const struct graph *graph)
{
	return (size_t)graph->width;
}
