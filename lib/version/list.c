#include "version/list.h"

static uint64_t file_size(struct list list)
{
	uint64_t size = 0;

	for (size_t i = 0; i < list.count; i++)
		size += entry_size(&list.entries[i]);
	return size;
}

static int copy_shared_objects(struct delta *out, struct list target, struct list base)
{
	uint32_t *offsets = mem_zalloc(base.count, sizeof(*offsets));
	struct oidset ids = { 0 };
	uint32_t offset = 0, number;
	int added = offsets ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < base.count && added >= 0; i++) {
		added = oidset_add(&ids, &base.entries[i].id, &number);
		if (added > 0)
			offsets[number] = offset;
		offset += (uint32_t)entry_size(&base.entries[i]);
	}
	for (size_t i = 0; i < target.count && added >= 0; i++) {
		number = oidset_find(&ids, &target.entries[i].id);
		delta_add(out, number == OIDSET_NONE ? EDIT_NEW : offsets[number],
		          entry_size(&target.entries[i]));
	}
	oidset_release(&ids);
	free(offsets);
	return added < 0 ? added : buf_status(&out->bytes);
}

int list_compare(struct delta *out, struct oid *base, const struct reader *reader,
                 const struct oid *list, uint32_t limit)
{
	struct item *ours = NULL, *theirs = NULL;
	struct loaded at;
	int result = reader_load(&at, reader, list);

	if (!result && piece_has_base(at.piece)) {
		result = reader_build(&ours, reader, &at);
		if (!result)
			result = reader_step_down(&at, reader);
		if (!result)
			result = reader_build(&theirs, reader, &at);
	}
	if (theirs && MAX(file_size(list_over(ours->data, ours->size)),
	                  file_size(list_over(theirs->data, theirs->size))) <= limit) {
		oid_of(base, TYPE_LIST, theirs->data, theirs->size);
		result = copy_shared_objects(out, list_over(ours->data, ours->size),
		                             list_over(theirs->data, theirs->size));
		result = result ? result : 1;
	}
	item_release(ours);
	item_release(theirs);
	loaded_release(&at);
	return result;
}
