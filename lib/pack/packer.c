#include "pack/packer.h"

#include "util/system.h"

#define RECORD_LEVEL 3

void placement_rows(struct holder **out, const struct placement *placement, uint32_t first)
{
	for (uint32_t row = 0; row < placement->coding.n; row++)
		out[row] = placement->pool[(first + row) % placement->pool_size];
}

void packer_init(struct packer *packer, struct pack_context *context,
                 const struct placement *placement)
{
	*packer = (struct packer){
		.context = context,
		.placement = *placement,
		.lock = PTHREAD_MUTEX_INITIALIZER,
	};
}

void packer_release(struct packer *packer)
{
	for (size_t i = 0; i < packer->count; i++)
		pack_writer_free(packer->packs[i].writer);
	free(packer->packs);
	oidset_release(&packer->ranks);
	pthread_mutex_destroy(&packer->lock);
}

void packer_withdraw(struct packer *packer)
{
	struct saved_error reason = { 0 };

	error_save(&reason, SECVC_EIO);
	for (size_t i = 0; i < packer->count; i++) {
		struct holder *holders[CODE_MAX_N];
		char name[SHARD_NAME_SIZE];
		const char *names[] = { name };

		if (packer->packs[i].writer)
			continue;
		placement_rows(holders, &packer->placement, packer->packs[i].info.first);
		for (uint32_t row = 0; row < packer->placement.coding.n; row++) {
			shard_name(name, &packer->packs[i].info, row);
			if (holders[row])
				node_remove(holders[row]->node, names, 1);
		}
	}
	error_restore(&reason);
}

static uint32_t first_at_turn(const struct packer *packer, int64_t turn)
{
	const struct placement *placement = &packer->placement;
	uint64_t steps = (uint64_t)(turn + placement->pool_size) * placement->coding.n;

	return (uint32_t)((placement->first + steps) % placement->pool_size);
}

uint32_t packer_next_first(const struct packer *packer)
{
	return first_at_turn(packer, packer->turns);
}

static int finish_pack(struct new_pack *pack)
{
	int error = pack_writer_finish(&pack->shards, pack->writer);

	pack->info = *pack_writer_info(pack->writer);
	pack_writer_free(pack->writer);
	pack->writer = NULL;
	return error;
}

static int begin_pack(struct new_pack **out, struct packer *packer, uint32_t first)
{
	const struct placement *placement = &packer->placement;
	const struct coding *coding = &placement->coding;
	struct holder *holders[CODE_MAX_N];
	struct new_pack pack = {
		.info = { .epoch = placement->epoch,
		          .id = random_u64(),
		          .coding = *coding,
		          .first = first },
	};
	int error = ARRAY_RESERVE(packer->packs, packer->capacity, packer->count + 1);

	placement_rows(holders, placement, first);
	if (!error)
		error = pack_writer_new(&pack.writer, packer->context, &pack.info, holders,
		                        placement->complete ? coding->n : coding_quorum(coding));
	if (error)
		return error;
	*out = &packer->packs[packer->count++];
	**out = pack;
	return 0;
}

/* The pack that is open on the nodes from `first`, or NULL. */
static struct new_pack *open_pack_at(const struct packer *packer, uint32_t first)
{
	for (size_t i = packer->count; i--;)
		if (packer->packs[i].writer && packer->packs[i].info.first == first)
			return &packer->packs[i];
	return NULL;
}

/* The pack that was begun last, if it is still open, or else a new one. */
static int current_pack(struct new_pack **out, struct packer *packer, bool takes_turn)
{
	if (packer->count && packer->packs[packer->count - 1].writer) {
		*out = &packer->packs[packer->count - 1];
		return 0;
	}
	return begin_pack(out, packer,
	                  first_at_turn(packer, takes_turn ? packer->turns++ : packer->turns));
}

static int add_locked(struct packer *packer, int64_t version, const struct new_frame *frame)
{
	struct new_pack *pack = NULL;
	int error;

	if (packer->placement.by_version) {
		packer->turns = MAX(packer->turns, version + 1);
		pack = open_pack_at(packer, first_at_turn(packer, version));
		error = pack ? 0 : begin_pack(&pack, packer, first_at_turn(packer, version));
	} else {
		error = current_pack(&pack, packer, true);
	}
	if (!error)
		error = pack_writer_add(NULL, pack->writer, frame);
	if (error || packer->ranks.count ||
	    pack_writer_info(pack->writer)->index_offset * pack->info.coding.k < PACK_SIZE_TARGET)
		return error;
	return finish_pack(pack);
}

int packer_add(struct packer *packer, int64_t version, const struct new_frame *frame)
{
	int error;

	pthread_mutex_lock(&packer->lock);
	if (!packer->failure.code)
		error_save(&packer->failure, add_locked(packer, version, frame));
	error = error_restore(&packer->failure);
	pthread_mutex_unlock(&packer->lock);
	return error;
}

int packer_prepare_records(struct packer *packer)
{
	struct new_pack *pack;

	return current_pack(&pack, packer, false);
}

int packer_add_record(uint64_t *pack_id, uint32_t *frame, struct packer *packer,
                      enum frame_kind kind, const struct buf *record)
{
	const struct cursor streams[FRAME_STREAMS] = { cursor_over(record->data, record->size) };
	ZSTD_CCtx *compressor = NULL;
	struct buf stored = { 0 };
	struct new_pack *pack;
	int error = buf_status(record);

	if (!error)
		error = frame_compress(&stored, &compressor, streams, RECORD_LEVEL);
	if (!error)
		error = current_pack(&pack, packer, false);
	if (!error) {
		const struct new_frame added = { .kind = kind,
			                         .data = stored.data,
			                         .size = stored.size };

		*pack_id = pack->info.id;
		error = pack_writer_add(frame, pack->writer, &added);
	}
	ZSTD_freeCCtx(compressor);
	buf_release(&stored);
	return error;
}

int packer_rank_ids(struct packer *packer, const struct oid *coming, size_t count)
{
	struct new_pack *pack;
	struct oid *ids;
	size_t written;
	int error;

	if (!count || packer->placement.by_version)
		return 0;
	error = current_pack(&pack, packer, true);
	if (error)
		return error;
	written = pack_writer_info(pack->writer)->count;
	ids = mem_zalloc(written + count, sizeof(*ids));
	if (!ids)
		return SECVC_ENOMEM;
	memcpy(ids, coming, count * sizeof(*ids));
	if (written)
		memcpy(ids + count, pack_writer_ids(pack->writer), written * sizeof(*ids));
	array_sort(ids, written + count, sizeof(*ids), oid_compare);
	for (size_t i = 0; i < written + count && error >= 0; i++)
		error = oidset_add(&packer->ranks, &ids[i], NULL);
	free(ids);
	return MIN(error, 0);
}

/* A broken promise would make every rank in the pack name the wrong ID. */
static int check_ranks(const struct packer *packer)
{
	const struct pack_writer *writer = packer->packs[packer->count - 1].writer;
	uint32_t count = pack_writer_info(writer)->count;
	bool kept = count == packer->ranks.count;

	for (uint32_t i = 0; i < count && kept; i++)
		kept = oidset_has(&packer->ranks, &pack_writer_ids(writer)[i]);
	return kept ? 0 : fail(SECVC_EINVAL, "a pack does not hold the pieces that were planned");
}

int packer_finish(struct packer *packer)
{
	int error = error_restore(&packer->failure);

	if (!error && packer->ranks.count)
		error = check_ranks(packer);
	oidset_release(&packer->ranks);
	for (size_t i = 0; i < packer->count && !error; i++)
		if (packer->packs[i].writer)
			error = finish_pack(&packer->packs[i]);
	error_save(&packer->failure, error);
	return error;
}
