#include "version/delta.h"

/* The base is indexed at every STRIDE bytes, so any match of twice that is found. */
#define STRIDE 16
/* A shorter copy costs more than its bytes would once they are compressed. */
#define COPY_MIN 40

void delta_clear(struct delta *delta)
{
	delta->count = 0;
	delta->bytes.size = 0;
}

void delta_release(struct delta *delta)
{
	free(delta->edits);
	buf_release(&delta->bytes);
	*delta = (struct delta){ 0 };
}

void delta_add(struct delta *delta, uint32_t offset, size_t size)
{
	struct edit *last = delta->count ? &delta->edits[delta->count - 1] : NULL;

	if (!size)
		return;
	if (last && (edit_is_copy(last) ? last->offset + last->size == offset
	                                : last->offset == EDIT_NEW && offset == EDIT_NEW))
		last->size += (uint32_t)size;
	else if (ARRAY_RESERVE(delta->edits, delta->capacity, delta->count + 1) || !delta->edits)
		delta->bytes.failed = true;
	else
		delta->edits[delta->count++] = (struct edit){ offset, (uint32_t)size };
}

int delta_gather(struct delta *delta, const uint8_t *target)
{
	for (size_t i = 0; i < delta->count; target += delta->edits[i++].size)
		if (!edit_is_copy(&delta->edits[i]))
			buf_add(&delta->bytes, target, delta->edits[i].size);
	return buf_status(&delta->bytes);
}

int delta_apply(uint8_t *out, const struct delta *delta, const uint8_t *base, size_t base_size)
{
	const uint8_t *fresh = delta->bytes.data;

	for (size_t i = 0; i < delta->count; out += delta->edits[i++].size) {
		const struct edit *edit = &delta->edits[i];

		if (!edit_is_copy(edit)) {
			memcpy(out, fresh, edit->size);
			fresh += edit->size;
		} else if ((uint64_t)edit->offset + edit->size <= base_size) {
			memcpy(out, base + edit->offset, edit->size);
		} else {
			return fail(SECVC_ECORRUPT, "a delta copies from outside its base");
		}
	}
	return 0;
}

/* How many bytes before `a` and `b` are equal. */
static size_t match_backward(const uint8_t *a, const uint8_t *b, size_t limit)
{
	size_t length = 0;

	while (length + 8 <= limit && word_at(a - length - 8) == word_at(b - length - 8))
		length += 8;
	while (length < limit && *(a - length - 1) == *(b - length - 1))
		length++;
	return length;
}

struct matcher {
	struct delta *delta;
	const uint8_t *target, *base;
	size_t base_size;
	size_t end;     /* of the part of the target that is being matched */
	size_t covered; /* how much of the target the edits describe */
	size_t follows; /* where in the base the last copy ended */
	uint32_t *table;
	uint32_t bits;
};

static uint32_t *slot_of(const struct matcher *matcher, const uint8_t *bytes)
{
	const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t hash = (word_at(bytes) * odd + word_at(bytes + 8)) * odd;

	return &matcher->table[hash >> (64 - matcher->bits)];
}

static bool index_base(struct matcher *matcher, struct buf *table, size_t from, size_t to)
{
	size_t bytes;

	for (matcher->bits = 6; (size_t)STRIDE << matcher->bits < 2 * (to - from);)
		matcher->bits++;
	bytes = sizeof(uint32_t) << matcher->bits;
	matcher->table = (void *)buf_reserve(table, bytes);
	if (!matcher->table)
		return false;
	memset(matcher->table, 0, bytes);
	/* Backwards, so that of equal places the first is found, from which a run matches longest.
	 */
	for (; to >= from + STRIDE; to -= STRIDE)
		*slot_of(matcher, matcher->base + to - STRIDE) = (uint32_t)(to - STRIDE);
	return true;
}

static size_t match_at(const struct matcher *matcher, size_t at, size_t offset)
{
	if (offset + 8 > matcher->base_size ||
	    word_at(matcher->target + at) != word_at(matcher->base + offset))
		return 0;
	return bytes_in_common(matcher->target + at, matcher->base + offset,
	                       MIN(matcher->end - at, matcher->base_size - offset));
}

/* Add a copy that begins at `at`, in place of whatever edits it overlaps. */
static void add_copy(struct matcher *matcher, size_t at, size_t offset, size_t length)
{
	struct delta *delta = matcher->delta;

	while (matcher->covered > at && delta->count) {
		struct edit *last = &delta->edits[delta->count - 1];
		size_t excess = matcher->covered - at;

		if (excess >= last->size || (edit_is_copy(last) && last->size - excess < COPY_MIN))
			excess = last->size;
		matcher->covered -= excess;
		last->size -= (uint32_t)excess;
		delta->count -= !last->size;
	}
	delta_add(delta, EDIT_NEW, at - matcher->covered);
	delta_add(delta, (uint32_t)offset, length);
	matcher->covered = at + length;
	matcher->follows = offset + length;
}

static void match_middle(struct matcher *matcher)
{
	for (size_t at = matcher->covered;
	     at + STRIDE <= matcher->end && !matcher->delta->bytes.failed;) {
		size_t pending = at - matcher->covered;
		size_t offset =
			matcher->follows + pending; /* as if the bytes had been overwritten */
		size_t length = match_at(matcher, at, offset);
		size_t found = *slot_of(matcher, matcher->target + at);
		size_t found_length = found == offset ? 0 : match_at(matcher, at, found);
		size_t back = 0;

		if (found_length > length) {
			offset = found;
			length = found_length;
		}
		/* Reaching back past the last copy undoes a short match that was taken too eagerly.
		 */
		if (length)
			back = match_backward(matcher->target + at, matcher->base + offset,
			                      MIN(MIN(at, offset), pending + 4 * length));
		if (length + MIN(back, pending) < COPY_MIN) {
			/* Hurry through long new data, in odd steps so as not to miss the stride.
			 */
			at += 1 + 2 * MIN(pending >> 11, 16);
			continue;
		}
		add_copy(matcher, at - back, offset - back, back + length);
		at += length;
	}
}

void delta_realign(struct delta *delta, struct buf *table, const uint8_t *target, size_t size,
                   const uint8_t *base, size_t base_size)
{
	size_t shorter = MIN(size, base_size);
	size_t prefix = bytes_in_common(target, base, shorter);
	size_t suffix = match_backward(target + size, base + base_size, shorter - prefix);
	struct matcher matcher = {
		.delta = delta, .target = target, .base = base, .base_size = base_size
	};
	size_t middle;

	if (prefix >= COPY_MIN)
		add_copy(&matcher, 0, 0, prefix);
	matcher.end = size - suffix;
	middle = matcher.end - matcher.covered;
	if (middle >= 2 * COPY_MIN) {
		/* What is new may be a copy from anywhere, but the further off the less likely. */
		size_t reach = 64 * middle;

		if (index_base(&matcher, table, prefix - MIN(prefix, reach),
		               base_size - suffix + MIN(suffix, reach)))
			match_middle(&matcher);
		else
			delta->bytes.failed = true;
	}
	if (suffix >= COPY_MIN && !delta->bytes.failed)
		add_copy(&matcher, size - suffix, base_size - suffix, suffix);
	delta_add(delta, EDIT_NEW, size - matcher.covered);
}
