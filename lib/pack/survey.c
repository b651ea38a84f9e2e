#include "pack/survey.h"

#include "util/parallel.h"

/* How much of all the shards together is in memory at once. */
#define BATCH_SIZE (12U << 20)
#define BATCH_CODEWORDS 4096

struct lane {
	uint8_t *data; /* the batch's range of this shard */
	size_t got;
	bool good[BATCH_CODEWORDS];
	struct upload *upload;
};

/* One pass over a pack, a batch of neighbouring codewords at a time. */
struct pass {
	struct pack *pack;
	struct survey *survey;
	bool rebuilding;
	struct node *const *only; /* if set, just test the checksums of the rows that have one */
	struct saved_error upload_error;
	size_t room; /* in each lane */
	struct codeword codewords[BATCH_CODEWORDS];
	uint32_t
		plain[BATCH_CODEWORDS]; /* for a plain one, one more than the number of its frame */
	size_t count;
	uint8_t *scratch; /* k blocks, then n symbols */
	struct lane lanes[];
};

/* Where the batch ends in the shard of `row`. */
static size_t batch_size(const struct pass *pass, uint32_t row)
{
	const struct codeword *last = &pass->codewords[pass->count - 1];
	bool present = codeword_has_row(&pass->pack->info.coding, last, row);

	return (size_t)((present ? codeword_end(last) : last->offset) - pass->codewords[0].offset);
}

static uint8_t *symbol_at(const struct pass *pass, size_t number, uint32_t row)
{
	return pass->lanes[row].data + (pass->codewords[number].offset - pass->codewords[0].offset);
}

/* Read from a shard. What cannot be read counts as zeros, which fail their checksums. */
static int read_or_zero(size_t *got, struct pack *pack, uint32_t row, uint64_t offset,
                        uint8_t *data, size_t size)
{
	int error = shard_read(got, pack, row, offset, data, size, PATIENT);

	if (error)
		*got = 0;
	memset(data + *got, 0, size - *got);
	return error;
}

static int read_lane(void *context, size_t task, uint32_t worker)
{
	struct pass *pass = context;
	uint32_t row = (uint32_t)task;
	struct lane *lane = &pass->lanes[row];
	int error;

	(void)worker;
	if (pass->only && !pass->only[row])
		return 0;
	error = read_or_zero(&lane->got, pass->pack, row, pass->codewords[0].offset, lane->data,
	                     batch_size(pass, row));
	for (size_t i = 0; i < pass->count; i++) {
		const struct codeword *codeword = &pass->codewords[i];
		size_t got;

		lane->good[i] = false;
		if (!codeword_has_row(&pass->pack->info.coding, codeword, row))
			continue;
		/* One bad sector fails the whole read, but need not cost the symbols around it. */
		if (error == SECVC_EIO && !pass->pack->shards[row].holder->node->remote)
			read_or_zero(&got, pass->pack, row, codeword->offset,
			             symbol_at(pass, i, row), codeword->length + CHECKSUM_SIZE);
		lane->good[i] =
			error != SECVC_ENOTFOUND &&
			symbol_is_good(symbol_at(pass, i, row), pass->pack->seed, codeword, row);
		pass->survey->shards[row].bad += pass->only && !lane->good[i];
	}
	return error == SECVC_ENOMEM ? error : 0;
}

/* Decode a codeword from its first good symbols and encode it again, into `fresh`. */
static int recode(uint8_t **fresh, struct pass *pass, size_t number)
{
	const struct coding *coding = &pass->pack->info.coding;
	const struct codeword *codeword = &pass->codewords[number];
	const struct code *code = pass->plain[number] ? pass->pack->plain_code : pass->pack->code;
	bool systematic = !pass->plain[number] || coding->systematic;
	const uint8_t *symbols[CODE_MAX_N];
	uint8_t *blocks[CODE_MAX_N];
	uint32_t rows[CODE_MAX_N], count = 0;
	int error;

	for (uint32_t row = 0; row < coding->n; row++) {
		bool good = pass->lanes[row].good[number];

		fresh[row] = pass->scratch + (size_t)(coding->k + row) * coding->block_size;
		if (row < coding->k) {
			blocks[row] = pass->scratch + (size_t)row * coding->block_size;
			if (systematic && good)
				blocks[row] = symbol_at(pass, number, row);
			if (systematic)
				fresh[row] = blocks[row];
		}
		if (good && count < codeword->blocks) {
			rows[count] = row;
			symbols[count++] = symbol_at(pass, number, row);
		}
	}
	error = code_decode(blocks, code, NULL, count, rows, symbols, codeword->length);
	if (!error)
		code_encode(fresh, code, (const uint8_t *const *)blocks, count, codeword->length);
	return error;
}

/* As recode(), for a plain codeword with fewer than k good symbols: 1, 0 if it is lost, or an
 * error. */
static int recode_sparse(uint8_t **fresh, struct pass *pass, size_t number)
{
	struct pack *pack = pass->pack;
	const struct coding *coding = &pack->info.coding;
	const uint32_t frame = pass->plain[number] - 1;
	const uint8_t *blocks[CODE_MAX_N];
	uint64_t before;
	int error;

	if (!pass->plain[number] || !pack->context->read_sparse)
		return 0;
	before = pass->codewords[number].offset - pack->index->frames[frame].offset;
	error = pack->context->read_sparse(
		pass->scratch, pack, frame,
		(uint32_t)(before / (coding->block_size + CHECKSUM_SIZE)));
	if (error)
		return error == SECVC_ENOMEM ? error : 0;
	for (uint32_t row = 0; row < coding->n; row++) {
		bool is_block = row < coding->k && coding->systematic;

		blocks[row] = pass->scratch + (size_t)row * coding->block_size;
		fresh[row] = pass->scratch +
		             (size_t)(is_block ? row : coding->k + row) * coding->block_size;
	}
	code_encode(fresh, pack->plain_code, blocks, coding->k, coding->block_size);
	return 1;
}

/* Tally one codeword, and mend its bad symbols in the lanes. */
static int check_codeword(struct pass *pass, size_t number)
{
	const struct coding *coding = &pass->pack->info.coding;
	const struct codeword *codeword = &pass->codewords[number];
	int32_t margin = -(int32_t)codeword->blocks, agreeing = margin;
	uint8_t *fresh[CODE_MAX_N];
	int rescued;

	for (uint32_t row = 0; row < coding->n; row++)
		margin += pass->lanes[row].good[number];
	rescued = margin < 0 ? recode_sparse(fresh, pass, number) : 0;
	if (rescued < 0 || (margin >= 0 && recode(fresh, pass, number)))
		return SECVC_ENOMEM;
	if (rescued) {
		agreeing -= margin;
		margin = 0;
	}
	for (uint32_t row = 0; row < coding->n; row++) {
		struct shard_survey *shard = &pass->survey->shards[row];
		uint8_t *symbol = symbol_at(pass, number, row);
		bool good = pass->lanes[row].good[number];

		if (!codeword_has_row(coding, codeword, row))
			continue;
		if (good && margin >= 0 && fresh[row] != symbol &&
		    memcmp(fresh[row], symbol, codeword->length) != 0) {
			pass->survey->inconsistent = true;
			good = false;
		}
		agreeing += good;
		shard->good += good;
		shard->bad += !good;
		shard->hopeless += !good && margin < 0;
		if (!good && margin >= 0 && pass->lanes[row].upload) {
			memcpy(symbol, fresh[row], codeword->length);
			symbol_seal(symbol, pass->pack->seed, codeword, row);
		}
	}
	pass->survey->margin = MIN(pass->survey->margin, agreeing);
	return 0;
}

static void append(struct pass *pass, uint32_t row, const void *data, size_t size)
{
	struct upload **upload = &pass->lanes[row].upload;
	int error = *upload ? upload_append(*upload, data, size) : 0;

	if (!error)
		return;
	error_save(&pass->upload_error, error);
	upload_cancel(*upload);
	*upload = NULL;
}

static int check_batch(struct pass *pass)
{
	const uint32_t n = pass->pack->info.coding.n;
	int error;

	if (!pass->count)
		return 0;
	error = parallel_for(n, pack_is_remote(pass->pack) ? WORKERS_MAX : parallel_cores(),
	                     read_lane, pass);
	for (size_t i = 0; i < pass->count && !pass->only && !error; i++)
		error = check_codeword(pass, i);
	for (uint32_t row = 0; row < n && !error; row++)
		append(pass, row, pass->lanes[row].data, batch_size(pass, row));
	monitor_advance(pass->pack->context->monitor, batch_size(pass, 0) >> 10);
	pass->count = 0;
	return error;
}

static int check_extent(struct pass *pass, const struct extent *extent, uint32_t plain)
{
	const struct coding *coding = &pass->pack->info.coding;
	int error = 0;

	for (uint64_t i = 0; i < extent_codewords(coding, extent) && !error; i++) {
		struct codeword codeword = extent_codeword(coding, extent, i);

		if (pass->count == BATCH_CODEWORDS ||
		    (pass->count &&
		     codeword_end(&codeword) - pass->codewords[0].offset > pass->room))
			error = check_batch(pass);
		pass->plain[pass->count] = plain;
		pass->codewords[pass->count++] = codeword;
	}
	return error;
}

static int check_extents(struct pass *pass)
{
	struct pack *pack = pass->pack;
	const struct coding *coding = &pack->info.coding;
	const struct extent index = index_extent(&pack->info);
	int error = index_load(pack);

	if (error == SECVC_ECORRUPT && !pass->rebuilding) {
		pass->survey->unindexed = true;
		pass->survey->margin = -1;
		/* A size that the shards do not bear out is not worth the time of checking it. */
		error = index.size > ROOT_SIZE_MAX ? 0 : check_extent(pass, &index, 0);
		return error ? error : check_batch(pass);
	}
	for (uint32_t i = 0; !error && i < pack->index->frame_count; i++) {
		const struct frame_entry *frame = &pack->index->frames[i];
		const struct extent objects = { frame->offset,
			                        frame->codewords * coding_object_size(coding),
			                        false };
		const struct extent extent = frame_extent(coding, frame);

		error = check_extent(pass, &objects, i + 1);
		if (!error)
			error = check_extent(pass, &extent, 0);
	}
	if (!error)
		error = check_extent(pass, &index, 0);
	return error ? error : check_batch(pass);
}

static int pass_new(struct pass **out, struct pack *pack, struct survey *survey)
{
	const struct coding *coding = &pack->info.coding;
	struct pass *pass = mem_zalloc(1, sizeof(*pass) + coding->n * sizeof(struct lane));

	*out = pass;
	if (!pass)
		return SECVC_ENOMEM;
	*survey = (struct survey){ .margin = (int32_t)(coding->n - coding->k) };
	pass->pack = pack;
	pass->survey = survey;
	pass->room = MAX(BATCH_SIZE / coding->n, coding->block_size + CHECKSUM_SIZE);
	pass->scratch = mem_realloc(NULL, coding->k + coding->n, coding->block_size);
	for (uint32_t row = 0; row < coding->n; row++) {
		pass->lanes[row].data = mem_alloc(pass->room);
		if (!pass->lanes[row].data)
			return SECVC_ENOMEM;
	}
	return pass->scratch ? 0 : SECVC_ENOMEM;
}

static void pass_free(struct pass *pass)
{
	if (!pass)
		return;
	for (uint32_t row = 0; row < pass->pack->info.coding.n; row++) {
		upload_cancel(pass->lanes[row].upload);
		free(pass->lanes[row].data);
	}
	free(pass->scratch);
	free(pass);
}

/* The magic and the footer must be exactly what a writer would put, with nothing after them. */
static int check_ends(void *context, size_t task, uint32_t worker)
{
	struct pass *pass = context;
	struct pack *pack = pass->pack;
	const uint32_t row = (uint32_t)task;
	const struct extent index = index_extent(&pack->info);
	struct shard_survey *shard = &pass->survey->shards[row];
	struct buf footer = { 0 };
	uint8_t magic[MAGIC_SIZE], tail[FOOTER_MAX + 1];
	size_t got = 0;
	int error = footer_encode(&footer, &pack->context->store, &pack->info, row);

	(void)worker;
	if (!error)
		error = read_or_zero(&got, pack, row, 0, magic, sizeof(magic));
	if (!error)
		error = read_or_zero(&got, pack, row, extent_end(&pack->info.coding, &index, row),
		                     tail, sizeof(tail));
	shard->missing = error == SECVC_ENOTFOUND;
	shard->misshapen = error ? !shard->missing
	                         : memcmp(magic, SHARD_MAGIC, MAGIC_SIZE) != 0 ||
	                                   got != footer.size ||
	                                   memcmp(tail, footer.data, got) != 0;
	buf_release(&footer);
	return error == SECVC_ENOMEM ? error : 0;
}

int pack_check_rows(struct survey *out, struct pack *pack, struct node *const *rows)
{
	struct pass *pass;
	int error = pass_new(&pass, pack, out);

	if (!error) {
		pass->only = rows;
		error = check_extents(pass);
	}
	if (!error)
		error = parallel_for(pack->info.coding.n, pack_is_remote(pack) ? WORKERS_MAX : 1,
		                     check_ends, pass);
	pass_free(pass);
	return error;
}

int pack_survey(struct survey *out, struct pack *pack)
{
	return pack_check_rows(out, pack, NULL);
}

static int finish_shard(struct pass *pass, uint32_t row)
{
	struct buf footer = { 0 };
	int error = footer_encode(&footer, &pass->pack->context->store, &pass->pack->info, row);

	if (!error)
		append(pass, row, footer.data, footer.size);
	if (!error && pass->lanes[row].upload) {
		error_save(&pass->upload_error, upload_finish(pass->lanes[row].upload));
		pass->lanes[row].upload = NULL;
	}
	buf_release(&footer);
	return error;
}

int pack_rebuild(struct pack *pack, struct node *const *targets)
{
	const uint32_t n = pack->info.coding.n;
	struct survey survey;
	struct pass *pass;
	int error = pass_new(&pass, pack, &survey);

	for (uint32_t row = 0; row < n && !error; row++) {
		char name[SHARD_NAME_SIZE];

		pass->rebuilding = true;
		if (targets[row])
			error_save(&pass->upload_error,
			           upload_begin(&pass->lanes[row].upload, targets[row],
			                        shard_name(name, &pack->info, row)));
		append(pass, row, SHARD_MAGIC, MAGIC_SIZE);
	}
	if (!error)
		error = check_extents(pass);
	for (uint32_t row = 0; row < n && !error; row++)
		error = finish_shard(pass, row);
	if (!error)
		error = error_restore(&pass->upload_error);
	pass_free(pass);
	return error;
}
