#include "store/shape.h"

#include <inttypes.h>

#define DEFAULT_N 6
#define DEFAULT_K 4
#define COMPACT_OBJECT_SIZE (64U << 10)
#define COMPACT_BLOCK_MIN 4096U
#define PLAIN_BLOCK_SIZE 2048U

static int resolve_code(struct shape *out, const secvc_shape *wanted, const struct shape *current)
{
	struct coding *coding = &out->coding;
	const uint32_t given = (uint32_t)wanted->node_count;

	if (wanted->node_count > POOL_MAX)
		return fail(SECVC_EINVAL, "a store can have at most %d nodes", POOL_MAX);
	if (wanted->n || wanted->k) {
		coding->n = wanted->n;
		coding->k = wanted->k;
	} else if (given && !out->dispersed && !(current && current->coding.n == given)) {
		if (given < 2)
			return fail(SECVC_EINVAL, "a store needs at least 2 nodes");
		coding->n = given;
		coding->k = given - (given < 5 ? 1 : 2);
	}
	if (!coding->k || coding->k >= coding->n || coding->n > CODE_MAX_N)
		return fail(SECVC_EINVAL,
		            "there is no (%" PRIu32 ",%" PRIu32
		            ") code: K must be at least 1 and less than N, "
		            "and N at most %d",
		            coding->n, coding->k, CODE_MAX_N);
	return 0;
}

static int resolve_nodes(struct shape *out, const secvc_shape *wanted, const struct shape *current)
{
	const uint32_t n = out->coding.n;

	if (wanted->node_count)
		out->nodes = (uint32_t)wanted->node_count;
	else if (!out->dispersed)
		out->nodes = n;
	else
		out->nodes = current && current->nodes > n ? current->nodes : 2 * n;
	if (out->nodes < n)
		return fail(SECVC_EINVAL,
		            "too few nodes: the (%" PRIu32 ",%" PRIu32 ") code needs %" PRIu32
		            ", and %" PRIu32 " were given",
		            n, out->coding.k, n, out->nodes);
	if (out->dispersed && out->nodes == n)
		return fail(SECVC_EINVAL,
		            "dispersed placement needs more than the code's %" PRIu32 " nodes", n);
	if (!out->dispersed && out->nodes > n)
		return fail(SECVC_EINVAL,
		            "%" PRIu32 " nodes were given for a code of %" PRIu32
		            ": use '--placement dispersed', or another code",
		            out->nodes, n);
	return 0;
}

static int resolve_block_size(struct coding *coding, const secvc_shape *wanted,
                              const struct shape *current)
{
	if (wanted->block_size)
		coding->block_size = wanted->block_size;
	else if (!current || current->coding.plain != coding->plain)
		coding->block_size =
			coding->plain ? PLAIN_BLOCK_SIZE
				      : MAX(COMPACT_OBJECT_SIZE / coding->k, COMPACT_BLOCK_MIN);
	if (coding->block_size > BLOCK_SIZE_MAX || coding_object_size(coding) > OBJECT_SIZE_MAX)
		return fail(SECVC_EINVAL,
		            "the block size is too large: a block may have %u MiB, and K of them "
		            "%u MiB",
		            BLOCK_SIZE_MAX >> 20, OBJECT_SIZE_MAX >> 20);
	return 0;
}

int shape_resolve(struct shape *out, const secvc_shape *wanted, const struct shape *current)
{
	static const struct shape defaults = {
		.coding = { .n = DEFAULT_N, .k = DEFAULT_K, .systematic = true },
		.mode = SECVC_MODE_REVERSED,
	};
	struct coding *coding = &out->coding;
	int error;

	if ((uint32_t)wanted->mode > SECVC_MODE_FULL ||
	    (uint32_t)wanted->layout > SECVC_LAYOUT_PLAIN ||
	    (uint32_t)wanted->generator > SECVC_GENERATOR_NON_SYSTEMATIC ||
	    (uint32_t)wanted->placement > SECVC_PLACEMENT_DISPERSED)
		return fail(SECVC_EINVAL, "there is no such mode, layout, generator or placement");
	*out = current ? *current : defaults;
	if (wanted->mode)
		out->mode = wanted->mode;
	if (wanted->placement)
		out->dispersed = wanted->placement == SECVC_PLACEMENT_DISPERSED;
	if (wanted->layout)
		coding->plain = wanted->layout == SECVC_LAYOUT_PLAIN;
	if (wanted->generator)
		coding->systematic = wanted->generator == SECVC_GENERATOR_SYSTEMATIC;
	else if (!coding->plain)
		coding->systematic = true;
	if (!coding->plain && !coding->systematic)
		return fail(SECVC_EINVAL,
		            "the non-systematic generator needs '--layout plain': the compact "
		            "layout reads its blocks straight from the data nodes");
	error = resolve_code(out, wanted, current);
	if (!error)
		error = resolve_nodes(out, wanted, current);
	return error ? error : resolve_block_size(coding, wanted, current);
}

bool shape_equal(const struct shape *a, const struct shape *b)
{
	return coding_equal(&a->coding, &b->coding) && a->mode == b->mode &&
	       a->dispersed == b->dispersed && a->nodes == b->nodes;
}

uint32_t shape_quorum(const struct shape *shape)
{
	const struct coding *coding = &shape->coding;

	if (!shape->dispersed)
		return coding_quorum(coding);
	return MAX(coding->n - coding->k + 1, shape->nodes / 2 + 1);
}
