#include "version/cutter.h"

#include "util/system.h"

/* In the table: one more than an entry's number, and this if other entries have its anchor too. */
#define AMBIGUOUS 0x80000000U

void cutter_init(struct cutter *cutter, struct list guide, const struct coding *coding)
{
	uint64_t seed = 0;

	*cutter = (struct cutter){
		.guide = guide,
		.capacity = coding_object_size(coding),
		.fixed = coding->plain,
	};
	for (size_t i = 0; i < ARRAY_SIZE(cutter->gear); i++)
		cutter->gear[i] = random_next(&seed);
}

void cutter_release(struct cutter *cutter)
{
	free(cutter->table);
}

size_t cutter_lookahead(const struct cutter *cutter)
{
	return cutter->fixed ? cutter->capacity : 2 * cutter->capacity + ANCHOR_SIZE;
}

/* A byte is shifted out of the hash after ANCHOR_SIZE more, so the hash rolls by itself. */
static uint64_t roll(const struct cutter *cutter, uint64_t hash, uint8_t byte)
{
	return (hash << 1) + cutter->gear[byte];
}

static uint64_t anchor_of(const struct cutter *cutter, const uint8_t *data, size_t size)
{
	uint64_t hash = 0;

	for (size_t i = 0; i < MIN(size, ANCHOR_SIZE); i++)
		hash = roll(cutter, hash, data[i]);
	return hash;
}

static uint64_t guide_anchor(const struct cutter *cutter, size_t number)
{
	return load_le(cutter->guide.entries[number].anchor, 8);
}

/* The size of one of the guide's objects, or 0 if there is none such that could be cut again. */
static size_t guide_size(const struct cutter *cutter, size_t number)
{
	size_t size = number < cutter->guide.count ? entry_size(&cutter->guide.entries[number]) : 0;

	return size <= cutter->capacity ? size : 0;
}

static bool begins_at(const struct cutter *cutter, size_t number, const uint8_t *data, size_t size,
                      size_t offset)
{
	return number < cutter->guide.count && offset < size &&
	       anchor_of(cutter, data + offset, size - offset) == guide_anchor(cutter, number);
}

static uint32_t *slot_for(const struct cutter *cutter, uint64_t anchor)
{
	size_t at = (size_t)(anchor >> (64 - cutter->bits));

	while (cutter->table[at] &&
	       guide_anchor(cutter, (cutter->table[at] & ~AMBIGUOUS) - 1) != anchor)
		at = (at + 1) & (((size_t)1 << cutter->bits) - 1);
	return &cutter->table[at];
}

static int make_table(struct cutter *cutter)
{
	/* Sparse, so that at nearly every byte of a search the first slot is empty. */
	for (cutter->bits = 14; (size_t)1 << cutter->bits < 8 * cutter->guide.count;)
		cutter->bits++;
	cutter->table = mem_zalloc((size_t)1 << cutter->bits, sizeof(*cutter->table));
	if (!cutter->table)
		return SECVC_ENOMEM;
	for (uint32_t i = 0; i < cutter->guide.count; i++) {
		uint32_t *slot = slot_for(cutter, guide_anchor(cutter, i));

		*slot = *slot ? *slot | AMBIGUOUS : i + 1;
	}
	return 0;
}

/* Find the nearest place where one of the guide's objects begins. Returns its distance, or 0. */
static size_t search(size_t *number, struct cutter *cutter, const uint8_t *data, size_t size)
{
	size_t at =
		cutter->scanned > cutter->offset ? (size_t)(cutter->scanned - cutter->offset) : 1;
	size_t end = MIN(size, cutter_lookahead(cutter));
	uint64_t hash =
		at < size ? anchor_of(cutter, data + at, MIN(size - at, ANCHOR_SIZE - 1)) : 0;
	uint32_t slot = 0;

	for (; at + ANCHOR_SIZE <= end; at++) {
		hash = roll(cutter, hash, data[at + ANCHOR_SIZE - 1]);
		slot = *slot_for(cutter, hash);
		/*
		 * An anchor may recur in the data: cutting at each would make crumbs of it. But the
		 * one that was lost is taken however near it is, or every later cut would miss its
		 * own too.
		 */
		if (slot && !(slot & AMBIGUOUS) &&
		    (slot > cutter->next + !cutter->lost || at >= cutter->capacity / 4))
			break;
	}
	cutter->scanned = cutter->offset + at;
	*number = (size_t)slot - 1;
	return at + ANCHOR_SIZE <= end ? at : 0;
}

/* Cut where the guide's next object is not to be seen in its place. */
static size_t cut_by_search(size_t *partner, struct cutter *cutter, const uint8_t *data,
                            size_t size)
{
	const size_t fill = cutter->capacity - cutter->capacity / 8;
	size_t expected = guide_size(cutter, cutter->next), found = 0;
	size_t distance = cutter->guide.count ? search(&found, cutter, data, size) : 0;

	if (distance && distance <= cutter->capacity) {
		if (cutter->lost && found)
			*partner = found - 1;
		cutter->next = found;
		cutter->lost = false;
		return distance;
	}
	cutter->lost = true;
	if (!distance && size <= cutter->capacity)
		return size;
	cutter->next++;
	/* An object that has outgrown its capacity is split so that both parts have room again. */
	if (!expected || (distance && found == cutter->next))
		return fill;
	return expected < fill / 2 ? fill : expected;
}

int cutter_next(struct cut *out, struct cutter *cutter, const uint8_t *data, size_t size)
{
	const size_t here = cutter->next;
	size_t first = guide_size(cutter, here), second = guide_size(cutter, here + 1);

	out->partner = here < cutter->guide.count ? here : NO_PARTNER;
	out->anchor = cutter->fixed ? 0 : anchor_of(cutter, data, size);
	if (!here && cutter->guide.count)
		cutter->lost = out->anchor != guide_anchor(cutter, 0);
	if (cutter->fixed) {
		out->size = MIN(size, cutter->capacity);
		cutter->next++;
	} else if (first && (begins_at(cutter, here + 1, data, size, first) ||
	                     (second && begins_at(cutter, here + 2, data, size, first + second)))) {
		out->size = first;
		cutter->next++;
		cutter->lost = false;
	} else {
		if (cutter->guide.count && !cutter->table && make_table(cutter))
			return SECVC_ENOMEM;
		out->size = cut_by_search(&out->partner, cutter, data, size);
	}
	cutter->offset += out->size;
	return 0;
}
