/* The options that init, import and reshape share. The library judges how they go together. */
#include <string.h>
#include <strings.h>

#include "cmd.h"
#include "shape_names.h"

static secvc_shape *shape_of(const struct option_spec *option)
{
	struct shape_args *args = option->target;

	args->given = true;
	return &args->shape;
}

/* The place of `value` among `words`, counted from 1 as the shape's enumerations are. */
static unsigned choose(const struct option_spec *option, const char *value,
                       const char *const *words, const char *expected)
{
	for (unsigned i = 0; words[i]; i++)
		if (strcmp(words[i], value) == 0)
			return i + 1;
	bad_value(option, value, expected);
}

void shape_code(const struct option_spec *option, const char *value)
{
	secvc_shape *shape = shape_of(option);
	const char *rest = value;
	uint64_t n, k;

	if (!scan_number(&n, &rest, 128) || *rest++ != ',' || !scan_number(&k, &rest, 128) ||
	    *rest || k < 1 || k >= n)
		bad_value(option, value, "N,K with 1 <= K < N <= 128");
	shape->n = (uint32_t)n;
	shape->k = (uint32_t)k;
}

void shape_node(const struct option_spec *option, const char *value)
{
	struct shape_args *args = option->target;

	if (!*value)
		bad_value(option, value, "a directory or s3://BUCKET/PREFIX");
	string_list_add(&args->nodes, value);
	shape_of(option)->nodes = args->nodes.items;
	args->shape.node_count = args->nodes.count;
}

void shape_mode(const struct option_spec *option, const char *value)
{
	shape_of(option)->mode = choose(option, value, mode_names, option->help);
}

void shape_layout(const struct option_spec *option, const char *value)
{
	shape_of(option)->layout = choose(option, value, layout_names, option->help);
}

void shape_generator(const struct option_spec *option, const char *value)
{
	shape_of(option)->generator =
		choose(option, value, generator_names, "systematic or non-systematic");
}

void shape_placement(const struct option_spec *option, const char *value)
{
	shape_of(option)->placement =
		choose(option, value, placement_names, "colocated or dispersed");
}

/* 0 for a unit that is not known. */
static uint64_t bytes_in(const char *unit)
{
	if (!*unit || strcasecmp(unit, "B") == 0)
		return 1;
	if (unit[1] && strcasecmp(unit + 1, "iB") != 0)
		return 0;
	if (strchr("kK", *unit))
		return 1U << 10;
	return strchr("mM", *unit) ? 1U << 20 : 0;
}

void shape_block_size(const struct option_spec *option, const char *value)
{
	const char *unit = value;
	uint64_t size;

	size = scan_number(&size, &unit, UINT32_MAX) ? size * bytes_in(unit) : 0;
	if (size == 0 || size > UINT32_MAX)
		bad_value(option, value, "a size such as 512, 4k or 4KiB");
	shape_of(option)->block_size = (uint32_t)size;
}
