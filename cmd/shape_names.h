/* The words for a store's settings, in the order of their enumerations, which count from 1. */
#ifndef CMD_SHAPE_NAMES_H
#define CMD_SHAPE_NAMES_H

#include <stddef.h>

static const char *const mode_names[] = {
	"reversed", "reversed-optimized", "basic", "optimized", "full", NULL,
};
static const char *const layout_names[] = { "compact", "plain", NULL };
static const char *const generator_names[] = { "systematic", "non-systematic", NULL };
static const char *const placement_names[] = { "colocated", "dispersed", NULL };

#endif
