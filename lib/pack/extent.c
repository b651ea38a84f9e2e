/* Reading codewords: choosing rows, checking their symbols, and decoding where some are wanting. */
#include "pack/pack.h"

#include <inttypes.h>

#include "util/parallel.h"

/* A long extent is read in spans of about this much of each shard. */
#define SPAN_SIZE (1U << 20)

/* What one shard has given for a span. */
struct row {
	uint8_t *data;
	size_t got;
	int error;
	enum {
		UNASKED,
		ASKED_HASTILY,
		ASKED
	} asked;
	bool faulty;
};

/* The same range of every shard, of which only the rows that are needed get read. */
struct span {
	struct pack *pack;
	uint64_t offset;
	size_t size;
	uint64_t content_symbols; /* what reading one row counts as */
	struct row rows[CODE_MAX_N];
	uint32_t asking[CODE_MAX_N];
};

static void span_init(struct span *span, struct pack *pack, const struct codeword *first,
                      const struct codeword *last, uint64_t content_symbols)
{
	span->pack = pack;
	span->offset = first->offset;
	span->size = (size_t)(codeword_end(last) - first->offset);
	span->content_symbols = content_symbols;
	memset(span->rows, 0, pack->info.coding.n * sizeof(struct row));
}

/* Faults are worth a warning only if the read went round them: else the error tells. */
static int span_release(struct span *span, int error)
{
	for (uint32_t row = 0; row < span->pack->info.coding.n; row++) {
		struct holder *holder = span->pack->shards[row].holder;
		int cause = span->rows[row].error;

		if (!error && span->rows[row].faulty && !atomic_exchange(&holder->warned, true))
			monitor_warn(span->pack->context->monitor,
			             "%s %s, and was read round; run 'secvc fsck'",
			             holder->node->location,
			             cause == SECVC_ENOTFOUND ? "lacks a shard"
			             : cause == SECVC_EBUSY   ? "is slow"
			             : cause                  ? "cannot be read"
			                                      : "has a damaged shard");
		free(span->rows[row].data);
	}
	return error;
}

static int ask_row(void *context, size_t task, uint32_t worker)
{
	struct span *span = context;
	uint32_t number = span->asking[task];
	struct row *row = &span->rows[number];
	bool hasty = row->asked == UNASKED && span->pack->shards[number].holder->node->remote;

	(void)worker;
	if (!row->data)
		row->data = mem_alloc(span->size);
	if (!row->data)
		return SECVC_ENOMEM;
	row->error = shard_read(&row->got, span->pack, number, span->offset, row->data, span->size,
	                        hasty ? HASTY : PATIENT);
	row->asked = hasty && row->error && row->error != SECVC_ENOTFOUND ? ASKED_HASTILY : ASKED;
	if (row->error)
		row->got = 0;
	else
		span->pack->context->monitor->content_symbols += span->content_symbols;
	return row->error == SECVC_ENOMEM ? SECVC_ENOMEM : 0;
}

static int ask_rows(struct span *span, uint32_t count)
{
	return parallel_for(count, pack_is_remote(span->pack) ? WORKERS_MAX : 1, ask_row, span);
}

/* How loath to ask a row: those that have done nothing wrong come first. */
enum reluctance {
	GLADLY,
	IF_NEED_BE,
	AS_LAST_RESORT,
	NEVER
};

static enum reluctance reluctance(const struct span *span, uint32_t row)
{
	const struct shard *shard = &span->pack->shards[row];

	if (!shard->holder || shard->gone || span->rows[row].asked == ASKED)
		return NEVER;
	if (span->rows[row].asked == ASKED_HASTILY)
		return AS_LAST_RESORT;
	return shard->holder->shunned ? IF_NEED_BE : GLADLY;
}

/* The row's symbol of `codeword` if it has been read and is good, or NULL. */
static const uint8_t *good_symbol(struct span *span, const struct codeword *codeword,
                                  uint32_t number)
{
	struct row *row = &span->rows[number];
	size_t start = (size_t)(codeword->offset - span->offset);

	if (row->asked == UNASKED)
		return NULL;
	if (codeword_end(codeword) - span->offset <= row->got &&
	    symbol_is_good(row->data + start, span->pack->seed, codeword, number))
		return row->data + start;
	row->faulty = true;
	return NULL;
}

static int too_few(const struct span *span, uint32_t good, uint32_t needed)
{
	const struct pack_info *info = &span->pack->info;

	return fail(SECVC_ECORRUPT,
	            "only %" PRIu32 " of the %" PRIu32 " shards of pack %016" PRIx64
	            " can be read here, and %" PRIu32 " are needed; run 'secvc fsck'",
	            good, info->coding.n, info->id, needed);
}

/* Find as many good symbols as the codeword has blocks, asking more rows until there are enough. */
static int gather(uint32_t *rows, const uint8_t **symbols, struct span *span,
                  const struct codeword *codeword)
{
	const struct coding *coding = &span->pack->info.coding;

	for (;;) {
		uint32_t good = 0, asking = 0;
		int error;

		for (uint32_t row = 0; row < coding->n && good < codeword->blocks; row++) {
			if (!codeword_has_row(coding, codeword, row))
				continue;
			rows[good] = row;
			symbols[good] = good_symbol(span, codeword, row);
			good += symbols[good] != NULL;
		}
		if (good == codeword->blocks)
			return 0;
		for (enum reluctance level = GLADLY; level < NEVER; level++)
			for (uint32_t row = 0; row < coding->n; row++)
				if (good + asking < codeword->blocks &&
				    codeword_has_row(coding, codeword, row) &&
				    reluctance(span, row) == level)
					span->asking[asking++] = row;
		if (!asking)
			return too_few(span, good + coding->k - codeword->blocks, coding->k);
		error = ask_rows(span, asking);
		if (error)
			return error;
	}
}

/* Read a part of one block from its own row alone. 1 if that worked, 0 if not, or an error. */
static int read_directly(uint8_t *out, struct span *span, const struct codeword *codeword,
                         size_t offset, size_t size)
{
	uint32_t row = (uint32_t)(offset / codeword->length);
	size_t within = offset % codeword->length;
	const uint8_t *symbol;

	if (within + size > codeword->length)
		return 0;
	span->asking[0] = row;
	if (reluctance(span, row) == GLADLY && ask_rows(span, 1))
		return SECVC_ENOMEM;
	symbol = good_symbol(span, codeword, row);
	if (symbol)
		memcpy(out, symbol + within, size);
	return symbol != NULL;
}

static int read_codeword(uint8_t *out, struct span *span, const struct codeword *codeword,
                         size_t offset, size_t size)
{
	size_t whole = (size_t)codeword->blocks * codeword->length;
	const uint8_t *symbols[CODE_MAX_N];
	uint8_t *blocks[CODE_MAX_N], *data;
	uint32_t rows[CODE_MAX_N];
	int error = read_directly(out, span, codeword, offset, size);

	if (error)
		return MIN(error, 0);
	error = gather(rows, symbols, span, codeword);
	if (error)
		return error;
	data = size == whole ? out : mem_alloc(whole);
	if (!data)
		return SECVC_ENOMEM;
	for (uint32_t i = 0; i < codeword->blocks; i++)
		blocks[i] = data + (size_t)i * codeword->length;
	error = code_decode(blocks, span->pack->code, NULL, codeword->blocks, rows, symbols,
	                    codeword->length);
	if (data != out) {
		memcpy(out, data + offset, size);
		free(data);
	}
	return error;
}

int extent_read(uint8_t *out, struct pack *pack, const struct extent *extent, uint64_t offset,
                size_t size, bool content)
{
	const struct coding *coding = &pack->info.coding;
	const size_t stride = coding_object_size(coding);
	int error = 0;

	while (size && !error) {
		uint64_t number = offset / stride;
		uint64_t last = MIN((offset + size - 1) / stride,
		                    number + SPAN_SIZE / (coding->block_size + CHECKSUM_SIZE));
		struct codeword from = extent_codeword(coding, extent, number);
		struct codeword to = extent_codeword(coding, extent, last);
		struct span span;

		span_init(&span, pack, &from, &to, content ? last - number + 1 : 0);
		for (; number <= last && !error; number++) {
			struct codeword codeword = extent_codeword(coding, extent, number);
			size_t part = MIN(size, stride - offset % stride);

			error = read_codeword(out, &span, &codeword, offset % stride, part);
			out += part;
			offset += part;
			size -= part;
		}
		span_release(&span, error);
	}
	return error;
}

/* Choose the cheapest rows for a plain codeword, going no further than need be against our will. */
static uint32_t choose_plain_rows(uint32_t *rows, const struct span *span,
                                  const uint8_t *const *known, uint32_t gamma)
{
	uint32_t count = 0;

	for (enum reluctance level = GLADLY; level < NEVER && !count; level++) {
		bool alive[CODE_MAX_N];

		for (uint32_t row = 0; row < span->pack->info.coding.n; row++)
			alive[row] = known[row] || reluctance(span, row) <= level;
		count = code_choose_rows(rows, span->pack->plain_code, gamma, alive);
	}
	return count;
}

int codeword_read_plain(uint8_t *out, struct pack *pack, uint64_t offset, uint32_t gamma)
{
	const struct coding *coding = &pack->info.coding;
	const struct codeword codeword = { offset, coding->block_size, coding->k };
	const uint8_t *known[CODE_MAX_N] = { 0 }, *symbols[CODE_MAX_N];
	uint8_t *blocks[CODE_MAX_N];
	uint32_t rows[CODE_MAX_N], count, asking;
	struct span span;

	span_init(&span, pack, &codeword, &codeword, 1);
	do {
		count = choose_plain_rows(rows, &span, known, gamma);
		asking = 0;
		for (uint32_t i = 0; i < count; i++) {
			symbols[i] = known[rows[i]];
			if (!symbols[i])
				span.asking[asking++] = rows[i];
		}
		if (ask_rows(&span, asking))
			return span_release(&span, SECVC_ENOMEM);
		for (uint32_t i = 0; i < asking; i++)
			known[span.asking[i]] = good_symbol(&span, &codeword, span.asking[i]);
	} while (asking);

	if (!count) {
		for (uint32_t row = 0; row < coding->n; row++)
			count += known[row] || reluctance(&span, row) != NEVER;
		return span_release(&span, too_few(&span, count, coding->k));
	}
	for (uint32_t i = 0; i < coding->k; i++)
		blocks[i] = out + (size_t)i * coding->block_size;
	return span_release(&span, count == coding->k
	                                   ? code_decode(blocks, pack->plain_code, NULL, count,
	                                                 rows, symbols, codeword.length)
	                                   : code_decode_sparse(blocks, pack->plain_code, gamma,
	                                                        rows, symbols, codeword.length));
}
