#include "util/oidset.h"

/* All of the ID counts: those in a damaged tree need not look random. */
static size_t home_slot(const struct oidset *set, const struct oid *id)
{
	const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
	uint64_t words[3] = { 0 };

	memcpy(words, id, OID_SIZE);
	return (size_t)((((words[0] * odd + words[1]) * odd + words[2]) * odd) >>
	                (64 - set->slot_bits));
}

static uint32_t *slot_for(const struct oidset *set, const struct oid *id)
{
	size_t mask = ((size_t)1 << set->slot_bits) - 1;
	size_t at = home_slot(set, id);

	while (set->slots[at] && !oid_equal(&set->ids[set->slots[at] - 1], id))
		at = (at + 1) & mask;
	return &set->slots[at];
}

uint32_t oidset_find(const struct oidset *set, const struct oid *id)
{
	return set->count ? *slot_for(set, id) - 1 : OIDSET_NONE;
}

static int make_room(struct oidset *set)
{
	uint32_t bits = MAX(set->slot_bits + 1, 6);
	uint32_t *slots;

	if (set->count >= INT32_MAX)
		return fail(SECVC_ELIMIT, "more than %d git objects at once", INT32_MAX);
	if (ARRAY_RESERVE(set->ids, set->capacity, set->count + 1))
		return SECVC_ENOMEM;
	if (set->slots && set->count < (size_t)1 << (set->slot_bits - 1))
		return 0;
	slots = mem_zalloc((size_t)1 << bits, sizeof(*slots));
	if (!slots)
		return SECVC_ENOMEM;
	free(set->slots);
	set->slots = slots;
	set->slot_bits = bits;
	for (uint32_t i = 0; i < set->count; i++)
		*slot_for(set, &set->ids[i]) = i + 1;
	return 0;
}

int oidset_add(struct oidset *set, const struct oid *id, uint32_t *number)
{
	struct oid copy = *id; /* it may lie in the array that is about to move */
	int error = make_room(set);
	uint32_t *slot;
	bool added;

	if (error)
		return error;
	slot = slot_for(set, &copy);
	added = !*slot;
	if (added) {
		set->ids[set->count++] = copy;
		*slot = (uint32_t)set->count;
	}
	if (number)
		*number = *slot - 1;
	return added;
}

void oidset_release(struct oidset *set)
{
	free(set->ids);
	free(set->slots);
	*set = (struct oidset){ 0 };
}
