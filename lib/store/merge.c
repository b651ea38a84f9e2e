#include "store/merge.h"

#include "store/quorum.h"
#include "store/transaction.h"

/* A tier is full at this many packs, and each tier's packs are this many times larger. */
#define FAN 8
#define FIRST_TIER_WEIGHT (8U << 10)
/* A frame of files that is this large gains little from being compressed with others. */
#define COPY_FRAME_FROM (128U << 10)
/* Below this many pieces, ranks would save less than looking them up costs. */
#define RANK_FROM 1024

struct input {
	struct pack *pack;
	const struct oid **ids; /* by ordinal */
	bool *live;
};

struct merge {
	struct transaction transaction;
	struct lane lane;
	struct input *inputs; /* the newest first */
	size_t count;
};

/* Packs that may be merged have the same class. A full pack has none. */
static int64_t class_of(const struct manifest *manifest, const struct pack_info *info)
{
	bool by_version = manifest->shape.dispersed && info->coding.plain;
	int64_t tier = 0;

	if (pack_weight(info) * info->coding.k >= PACK_SIZE_TARGET / 2)
		return -1;
	for (uint64_t bound = FIRST_TIER_WEIGHT; pack_weight(info) >= bound; bound *= FAN)
		tier++;
	return tier * POOL_MAX + (by_version ? info->first : 0);
}

static size_t class_size(const struct manifest *manifest, int64_t class)
{
	size_t count = 0;

	for (size_t i = 0; i < manifest->pack_count; i++)
		count += class_of(manifest, &manifest->packs[i].info) == class;
	return count;
}

static int64_t full_class(const struct manifest *manifest)
{
	for (size_t i = manifest->pack_count; i--;) {
		int64_t class = class_of(manifest, &manifest->packs[i].info);

		if (class >= 0 && class_size(manifest, class) >= FAN)
			return class;
	}
	return -1;
}

static int open_input(struct input *input, const struct reader *reader, size_t number)
{
	struct pack *pack = reader->packs[number];
	int error = index_invert(&input->ids, pack);

	input->pack = pack;
	input->live = error ? NULL : mem_zalloc(pack->info.count, sizeof(bool));
	if (!input->live)
		return error ? error : SECVC_ENOMEM;
	for (uint32_t i = 0; i < pack->info.count && error >= 0; i++) {
		error = reader_is_live(reader, number, input->ids[i]);
		input->live[i] = error > 0;
	}
	return MIN(error, 0);
}

static int copy_piece(struct merge *merge, const struct input *input, const struct loaded *loaded)
{
	const struct piece *piece = loaded->piece;
	const uint32_t ordinal = place_ordinal(&loaded->place);
	struct lane *lane = &merge->lane;
	struct draft draft = {
		.id = *input->ids[ordinal],
		.type = piece->type,
		.form = piece->form,
		.size = piece->size,
		.base = piece->distance ? input->ids[ordinal - piece->distance] : piece->base,
		.links = piece->links,
		.bytes = piece_data(loaded->frame, piece,
		                    piece->form == FORM_CUT ? STREAM_IDS : STREAM_BYTES),
		.delta = &lane->delta,
		.gamma = piece->gamma,
	};
	int error = 0;

	if (piece->form == FORM_EDITS)
		error = piece_delta(&lane->delta, input->pack, loaded->frame, piece);
	if (piece->form == FORM_CODED) {
		uint8_t *blocks =
			buf_reserve(&lane->scratch, coding_object_size(&input->pack->info.coding));

		draft.bytes = blocks;
		error = blocks ? piece_blocks(blocks, input->pack, place_entry(&loaded->place),
		                              loaded->frame, piece)
		               : SECVC_ENOMEM;
	}
	return error ? error : lane_add(lane, &draft);
}

/* Copy a frame without decompressing it. Only frames of history hold ranks, which would go wrong.
 */
static int copy_frame(struct merge *merge, const struct input *input,
                      const struct frame_entry *entry)
{
	struct oid *ids = mem_zalloc(entry->pieces, sizeof(*ids));
	uint8_t *stored = NULL;
	int error = ids ? frame_read(&stored, input->pack, entry) : SECVC_ENOMEM;

	for (uint32_t i = 0; i < entry->pieces && !error; i++)
		ids[i] = *input->ids[entry->first + i];
	if (!error)
		error = packer_add(&merge->transaction.packer, 0,
		                   &(struct new_frame){ .kind = entry->kind,
		                                        .data = stored,
		                                        .size = entry->size,
		                                        .ids = ids,
		                                        .id_count = entry->pieces });
	free(stored);
	free(ids);
	return error;
}

static int merge_frame(struct merge *merge, const struct input *input, uint32_t number)
{
	const struct frame_entry *entry = &input->pack->index->frames[number];
	struct place place = { input->pack, number, 0 };
	uint32_t live = 0;
	int error = 0;

	for (uint32_t slot = 0; slot < entry->pieces; slot++)
		live += input->live[entry->first + slot];
	if (live && live == entry->pieces && entry->kind != FRAME_HISTORY && !entry->codewords &&
	    (entry->kind == FRAME_OBJECTS ? live == 1 : entry->size >= COPY_FRAME_FROM))
		return copy_frame(merge, input, entry);
	for (; place.slot < entry->pieces && !error; place.slot++) {
		struct loaded loaded;

		if (!input->live[entry->first + place.slot])
			continue;
		error = reader_load_at(&loaded, merge->transaction.writer.stored, &place);
		if (!error)
			error = copy_piece(merge, input, &loaded);
		loaded_release(&loaded);
	}
	return error;
}

static int merge_frames(struct merge *merge, bool history)
{
	int error = 0;

	for (size_t i = 0; i < merge->count; i++) {
		const struct index *index = merge->inputs[i].pack->index;

		for (uint32_t frame = 0; frame < index->frame_count && !error; frame++)
			if ((index->frames[frame].kind == FRAME_HISTORY) == history)
				error = merge_frame(merge, &merge->inputs[i], frame);
	}
	return error ? error : lane_flush(&merge->lane);
}

static int rank_history(struct merge *merge)
{
	struct buf ids = { 0 };
	int error;

	for (size_t i = 0; i < merge->count; i++) {
		const struct input *input = &merge->inputs[i];
		const struct index *index = input->pack->index;

		for (uint32_t ordinal = 0; ordinal < input->pack->info.count; ordinal++)
			if (input->live[ordinal] &&
			    index->frames[index_frame_of(index, ordinal)].kind == FRAME_HISTORY)
				buf_add(&ids, input->ids[ordinal], OID_SIZE);
	}
	error = buf_status(&ids);
	if (!error && ids.size / OID_SIZE >= RANK_FROM)
		error = packer_rank_ids(&merge->transaction.packer, (const struct oid *)ids.data,
		                        ids.size / OID_SIZE);
	buf_release(&ids);
	return error;
}

/*
 * Every piece that was copied was the newest of its ID, so the new pack may stand anywhere from the
 * newest input up, as long as packs that were added since stay above it.
 */
static int amend(struct manifest *next, struct state *base, void *context)
{
	struct merge *merge = context;
	struct transaction *transaction = &merge->transaction;
	int error = transaction_check_base(transaction, transaction->start, base);

	for (size_t i = 0; i < merge->count && !error; i++) {
		const uint64_t id = merge->inputs[i].pack->info.id;
		const struct live_pack *input = manifest_find_pack(next, id);

		if (!input || !manifest_is_whole(&base->manifest)) {
			transaction->overtaken = true;
			return fail(SECVC_EBUSY, "another writer got in first");
		}
		if (!i)
			error = add_new_packs(next, (size_t)(input - next->packs),
			                      &transaction->packer);
		manifest_remove_pack(next, manifest_find_pack(next, id));
	}
	if (!transaction->packer.placement.by_version)
		next->next_first = packer_next_first(&transaction->packer);
	return error;
}

static int run_merge(struct merge *merge, const struct state *state, int64_t class)
{
	struct placement *placement = &merge->transaction.packer.placement;
	int error = 0;

	merge->inputs = mem_zalloc(class_size(&state->manifest, class), sizeof(*merge->inputs));
	if (!merge->inputs)
		return SECVC_ENOMEM;
	placement->complete = true;
	if (placement->by_version)
		placement->first = (uint32_t)(class % POOL_MAX);
	for (size_t i = state->reader.count; i-- && !error;)
		if (class_of(&state->manifest, &state->manifest.packs[i].info) == class)
			error = open_input(&merge->inputs[merge->count++], &state->reader, i);
	if (!error)
		error = merge_frames(merge, false);
	if (!error)
		error = rank_history(merge);
	if (!error)
		error = merge_frames(merge, true);
	if (error)
		return error;
	return transaction_publish(&merge->transaction,
	                           &(struct proposal){ .amend = amend, .context = merge });
}

static int merge_class(struct store *store, int64_t class)
{
	struct merge merge = { .lane.packer = &merge.transaction.packer };
	int error = transaction_begin(&merge.transaction, store, store->state, NULL);

	if (!error)
		error = run_merge(&merge, store->state, class);
	/* Inputs that vanish or are overtaken have been merged by someone else. */
	if (error && !merge.transaction.overtaken && !store->context.vanished)
		monitor_warn(store->context.monitor,
		             "the change is safe, but packs could not be merged: %s",
		             secvc_error());
	for (size_t i = 0; i < merge.count; i++) {
		free(merge.inputs[i].ids);
		free(merge.inputs[i].live);
	}
	free(merge.inputs);
	lane_release(&merge.lane);
	transaction_end(&merge.transaction);
	return error;
}

void store_merge(struct store *store)
{
	for (;;) {
		const struct manifest *manifest = &store->state->manifest;
		int64_t class = full_class(manifest);

		if (class < 0 || !manifest_is_whole(manifest) ||
		    count_voters(store, &manifest->roster) < manifest->roster.count ||
		    merge_class(store, class))
			return;
	}
}
