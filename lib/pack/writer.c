#include "pack/writer.h"

#include <inttypes.h>

#include "util/parallel.h"

/* How much gathers for all the shards together before it is sent. */
#define GATHER_SIZE (6U << 20)

struct outlet {
	struct holder *holder; /* NULL once it has failed */
	struct upload *upload;
	struct buf gathered;
	char *failure;
};

struct pack_writer {
	struct pack_context *context;
	struct pack_info info;
	uint64_t seed;
	uint32_t needed;
	bool finishing;
	struct code *code, *plain_code;
	struct frame_entry *frames;
	size_t frame_count, frame_capacity;
	struct oid *ids;
	size_t id_capacity;
	struct outlet outlets[];
};

/* Fail unless enough shards are still being written. */
static int count_outlets(uint32_t *count, const struct pack_writer *writer)
{
	*count = 0;
	for (uint32_t row = 0; row < writer->info.coding.n; row++)
		*count += writer->outlets[row].holder != NULL;
	if (*count >= writer->needed)
		return 0;
	error_record("only %" PRIu32 " of the %" PRIu32
	             " shards of a pack can be written, and %" PRIu32 " are needed",
	             *count, writer->info.coding.n, writer->needed);
	for (uint32_t row = 0; row < writer->info.coding.n; row++)
		if (writer->outlets[row].failure)
			error_append("\n  %s", writer->outlets[row].failure);
	return SECVC_EQUORUM;
}

int pack_writer_new(struct pack_writer **out, struct pack_context *context,
                    const struct pack_info *info, struct holder *const *holders, uint32_t needed)
{
	const struct coding *coding = &info->coding;
	struct pack_writer *writer =
		mem_zalloc(1, sizeof(*writer) + coding->n * sizeof(struct outlet));
	uint32_t count;
	int error;

	if (!writer)
		return SECVC_ENOMEM;
	writer->context = context;
	writer->info = *info;
	writer->info.index_offset = MAGIC_SIZE;
	writer->seed = pack_seed(&context->store, info);
	writer->needed = needed;
	for (uint32_t row = 0; row < coding->n; row++) {
		writer->outlets[row].holder = holders[row];
		buf_add(&writer->outlets[row].gathered, SHARD_MAGIC, MAGIC_SIZE);
	}
	error = count_outlets(&count, writer);
	if (!error)
		error = code_new(&writer->code, coding->n, coding->k, true);
	if (!error && !coding->systematic)
		error = code_new(&writer->plain_code, coding->n, coding->k, false);
	if (error)
		pack_writer_free(writer);
	else
		*out = writer;
	return error;
}

void pack_writer_free(struct pack_writer *writer)
{
	if (!writer)
		return;
	for (uint32_t row = 0; row < writer->info.coding.n; row++) {
		upload_cancel(writer->outlets[row].upload);
		buf_release(&writer->outlets[row].gathered);
		free(writer->outlets[row].failure);
	}
	code_free(writer->code);
	code_free(writer->plain_code);
	free(writer->frames);
	free(writer->ids);
	free(writer);
}

const struct pack_info *pack_writer_info(const struct pack_writer *writer)
{
	return &writer->info;
}

const struct oid *pack_writer_ids(const struct pack_writer *writer)
{
	return writer->ids;
}

static int send_row(void *context, size_t row, uint32_t worker)
{
	struct pack_writer *writer = context;
	struct outlet *outlet = &writer->outlets[row];
	char name[SHARD_NAME_SIZE];
	size_t size = outlet->gathered.size;
	int error = buf_status(&outlet->gathered);

	(void)worker;
	outlet->gathered.size = 0;
	if (!outlet->holder)
		return error;
	if (!error && !outlet->upload)
		error = upload_begin(&outlet->upload, outlet->holder->node,
		                     shard_name(name, &writer->info, (uint32_t)row));
	if (!error)
		error = upload_append(outlet->upload, outlet->gathered.data, size);
	if (!error && writer->finishing) {
		error = upload_finish(outlet->upload);
		outlet->upload = NULL;
	}
	if (!error || error == SECVC_ENOMEM)
		return error;
	upload_cancel(outlet->upload);
	outlet->upload = NULL;
	outlet->holder = NULL;
	outlet->failure = mem_strdup(secvc_error());
	return outlet->failure ? 0 : SECVC_ENOMEM;
}

static int send_rows(uint32_t *count, struct pack_writer *writer)
{
	int error = parallel_for(writer->info.coding.n, WORKERS_MAX, send_row, writer);

	return error ? error : count_outlets(count, writer);
}

/* Gather the symbols of one codeword. `size` bytes of it are data, and the rest zeros. */
static int add_codeword(struct pack_writer *writer, const struct code *non_systematic,
                        const struct codeword *codeword, const uint8_t *data, size_t size)
{
	const struct coding *coding = &writer->info.coding;
	const uint8_t *blocks[CODE_MAX_N];
	uint8_t *symbols[CODE_MAX_N] = { 0 };
	uint32_t count;

	for (uint32_t row = 0; row < coding->n; row++) {
		size_t start = MIN((size_t)row * codeword->length, size);
		size_t part = MIN(size - start, codeword->length);

		if (!codeword_has_row(coding, codeword, row))
			continue;
		symbols[row] = buf_extend(&writer->outlets[row].gathered,
		                          codeword->length + CHECKSUM_SIZE);
		if (!symbols[row])
			return SECVC_ENOMEM;
		blocks[row] = non_systematic ? data + start : symbols[row];
		if (!non_systematic && row < codeword->blocks) {
			memcpy(symbols[row], data + start, part);
			memset(symbols[row] + part, 0, codeword->length - part);
		}
	}
	code_encode(symbols, non_systematic ? non_systematic : writer->code, blocks,
	            codeword->blocks, codeword->length);
	for (uint32_t row = 0; row < coding->n; row++)
		if (symbols[row])
			symbol_seal(symbols[row], writer->seed, codeword, row);
	if (writer->outlets[0].gathered.size * coding->n < GATHER_SIZE)
		return 0;
	return send_rows(&count, writer);
}

static int add_extent(struct pack_writer *writer, const struct code *non_systematic,
                      const struct extent *extent, const uint8_t *data)
{
	const struct coding *coding = &writer->info.coding;
	int error = 0;

	for (uint64_t i = 0; i < extent_codewords(coding, extent) && !error; i++) {
		struct codeword codeword = extent_codeword(coding, extent, i);
		size_t start = i * coding_object_size(coding);

		error = add_codeword(writer, non_systematic, &codeword, data + start,
		                     MIN(extent->size - start, coding_object_size(coding)));
	}
	return error;
}

int pack_writer_add(uint32_t *number, struct pack_writer *writer, const struct new_frame *frame)
{
	struct pack_info *info = &writer->info;
	const struct frame_entry entry = {
		.kind = frame->kind,
		.size = (uint32_t)frame->size,
		.pieces = (uint32_t)frame->id_count,
		.codewords = (uint32_t)frame->object_count,
		.offset = info->index_offset,
	};
	const struct extent objects = { entry.offset,
		                        frame->object_count * coding_object_size(&info->coding),
		                        false };
	const struct extent extent = frame_extent(&info->coding, &entry);
	int error;

	if (ARRAY_RESERVE(writer->frames, writer->frame_capacity, writer->frame_count + 1) ||
	    ARRAY_RESERVE(writer->ids, writer->id_capacity, info->count + frame->id_count))
		return SECVC_ENOMEM;
	if (number)
		*number = (uint32_t)writer->frame_count;
	writer->frames[writer->frame_count++] = entry;
	for (size_t i = 0; i < frame->id_count; i++)
		writer->ids[info->count++] = frame->ids[i];
	if (frame->kind != FRAME_OBJECTS)
		info->git_count += entry.pieces;
	info->index_offset = extent_end(&info->coding, &extent, 0);
	error = add_extent(writer, writer->plain_code, &objects, frame->objects);
	return error ? error : add_extent(writer, NULL, &extent, frame->data);
}

int pack_writer_finish(uint32_t *shards, struct pack_writer *writer)
{
	struct buf bytes = { 0 };
	int error = index_encode(&bytes, &writer->info, writer->ids, writer->frames,
	                         writer->frame_count);
	const struct extent extent = index_extent(&writer->info);

	if (!error)
		error = add_extent(writer, NULL, &extent, bytes.data);
	for (uint32_t row = 0; row < writer->info.coding.n && !error; row++) {
		bytes.size = 0;
		error = footer_encode(&bytes, &writer->context->store, &writer->info, row);
		buf_add(&writer->outlets[row].gathered, bytes.data, bytes.size);
	}
	buf_release(&bytes);
	writer->finishing = true;
	if (!error)
		error = send_rows(shards, writer);
	for (uint32_t row = 0; row < writer->info.coding.n && !error; row++)
		if (writer->outlets[row].failure)
			monitor_warn(writer->context->monitor, "%s", writer->outlets[row].failure);
	return error;
}
