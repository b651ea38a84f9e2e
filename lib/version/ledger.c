#include "version/ledger.h"

#include "util/parallel.h"
#include "version/list.h"

struct ledger_frame {
	struct place place; /* of its first piece */
	struct account *accounts;
	uint64_t bill;
};

struct ledger_pack {
	struct account *accounts;
	struct ledger_frame *frames;
};

/* One pack, whose frames are entered side by side. */
struct entering {
	struct ledger *ledger;
	struct monitor *monitor;
	size_t pack;
	const struct oid **ids; /* by ordinal */
};

/* `*out` is NULL if there is no such piece. */
static int look_up(struct account **out, const struct ledger *ledger, const struct oid *id)
{
	struct place place;
	int found = reader_find(&place, ledger->reader, id);

	*out = NULL;
	for (size_t i = 0; found > 0 && i < ledger->reader->count; i++)
		if (ledger->reader->packs[i] == place.pack)
			*out = &ledger->packs[i].accounts[place_ordinal(&place)];
	return MIN(found, 0);
}

int ledger_find(struct account **out, const struct ledger *ledger, const struct oid *id)
{
	int error = look_up(out, ledger, id);

	if (!error && !*out)
		return fail(SECVC_ECORRUPT, "%s is missing; run 'secvc fsck'", oid_hex(id));
	return error;
}

static uint8_t gamma_of(const struct loaded *loaded, uint32_t slot)
{
	const struct coding *coding = &loaded->place.pack->info.coding;
	const struct piece *piece = &loaded->frame->pieces[slot];
	size_t end = slot + 1 < place_entry(&loaded->place)->pieces
	                     ? piece[1].start[STREAM_BYTES]
	                     : loaded->frame->streams[STREAM_BYTES].left;
	size_t bytes = end - piece->start[STREAM_BYTES];

	if (piece->form == FORM_CODED)
		return piece->gamma;
	return (uint8_t)MIN((bytes + coding->block_size - 1) / coding->block_size, coding->k);
}

static int enter_piece(const struct entering *entering, struct ledger_frame *frame,
                       const struct loaded *loaded, uint32_t slot)
{
	const struct piece *piece = &loaded->frame->pieces[slot];
	struct account *account = &frame->accounts[slot];
	int live = reader_is_live(entering->ledger->reader, entering->pack,
	                          entering->ids[place_ordinal(&frame->place) + slot]);

	if (live < 0)
		return live;
	*account = (struct account){
		.size = piece->size,
		.base = piece->distance ? account - piece->distance : NULL,
		.frame = frame,
		.gamma = gamma_of(loaded, slot),
		.type = piece->type,
		.form = piece->form,
		.delta = piece_has_base(piece),
		.live = live,
	};
	return piece->base ? look_up(&account->base, entering->ledger, piece->base) : 0;
}

static int enter_frame(void *context, size_t number, uint32_t worker)
{
	const struct entering *entering = context;
	const struct reader *reader = entering->ledger->reader;
	struct ledger_pack *pack = &entering->ledger->packs[entering->pack];
	struct ledger_frame *frame = &pack->frames[number];
	const struct frame_entry *entry;
	struct loaded loaded;
	int error;

	(void)worker;
	frame->place = (struct place){ reader->packs[entering->pack], (uint32_t)number, 0 };
	entry = place_entry(&frame->place);
	frame->accounts = pack->accounts + entry->first;
	if (!entry->pieces)
		return 0;
	error = reader_load_at(&loaded, reader, &frame->place);
	for (uint32_t slot = 0; !error && slot < entry->pieces; slot++)
		error = enter_piece(entering, frame, &loaded, slot);
	loaded_release(&loaded);
	monitor_advance(entering->monitor, entry->pieces);
	return error;
}

static int enter_pack(struct ledger *ledger, size_t number, struct monitor *monitor)
{
	struct pack *pack = ledger->reader->packs[number];
	struct entering entering = { ledger, monitor, number, NULL };
	int error;

	if (!pack->info.count)
		return 0;
	error = index_invert(&entering.ids, pack);
	if (error)
		return error;
	ledger->packs[number].frames =
		mem_zalloc(pack->index->frame_count, sizeof(struct ledger_frame));
	error = ledger->packs[number].frames
	                ? parallel_for(pack->index->frame_count, parallel_cores(), enter_frame,
	                               &entering)
	                : SECVC_ENOMEM;
	free(entering.ids);
	return error;
}

static int measure_depth(struct account *account)
{
	const struct account *at = account;
	uint32_t steps = 0;

	for (; at && at->delta && !at->depth && steps <= CHAIN_LIMIT; at = at->base)
		steps++;
	if (!at || steps + at->depth > CHAIN_LIMIT)
		return fail(SECVC_ECORRUPT, "a chain ends in no full version; run 'secvc fsck'");
	account->depth = steps + at->depth;
	return 0;
}

int ledger_init(struct ledger *out, const struct reader *reader, struct monitor *monitor)
{
	int error = 0;

	*out = (struct ledger){ .reader = reader, .bill = 1 };
	for (size_t i = 0; i < reader->count; i++)
		out->count += reader->packs[i]->info.count;
	out->accounts = mem_zalloc(out->count, sizeof(*out->accounts));
	out->packs = mem_zalloc(reader->count, sizeof(*out->packs));
	if (!out->accounts || !out->packs)
		return SECVC_ENOMEM;
	for (size_t i = 0, first = 0; i < reader->count; first += reader->packs[i++]->info.count)
		out->packs[i].accounts = out->accounts + first;
	monitor_phase(monitor, "Reading pieces", out->count);
	for (size_t i = 0; !error && i < reader->count; i++)
		error = enter_pack(out, i, monitor);
	monitor_phase(monitor, NULL, 0);
	for (size_t i = 0; !error && i < out->count; i++)
		if (out->accounts[i].live)
			error = measure_depth(&out->accounts[i]);
	return error;
}

void ledger_release(struct ledger *ledger)
{
	for (size_t i = 0; ledger->packs && i < ledger->reader->count; i++)
		free(ledger->packs[i].frames);
	free(ledger->packs);
	free(ledger->accounts);
}

static void charge_piece(struct cost *cost, uint64_t bill, struct account *account)
{
	struct ledger_frame *frame = account->frame;
	const struct coding *coding = &frame->place.pack->info.coding;

	if (account->form == FORM_CODED) {
		uint64_t symbols =
			code_reads(coding->k, account->gamma,
		                   coding->systematic ? coding->n - coding->k : coding->n);

		cost->symbols += symbols;
		cost->bytes += symbols * coding->block_size;
	} else if (!coding->plain && frame->bill != bill) {
		struct extent extent = frame_extent(coding, place_entry(&frame->place));

		cost->symbols += extent_codewords(coding, &extent) * coding->k;
		cost->bytes += extent.size;
	}
	account->bill = frame->bill = bill;
}

static void charge_chain(struct cost *cost, uint64_t bill, struct account *account)
{
	for (; account && account->bill != bill; account = account->base)
		charge_piece(cost, bill, account);
}

static int charge_part(struct cost *cost, struct ledger *ledger, const struct oid *id)
{
	struct account *part;
	int error = ledger_find(&part, ledger, id);

	if (error)
		return error;
	charge_chain(cost, ledger->bill, part);
	if (part->type == TYPE_OBJECT)
		cost->deltas = MAX(cost->deltas, part->depth);
	return 0;
}

static int charge_objects(struct cost *cost, struct ledger *ledger, const struct account *blob)
{
	struct place place = blob->frame->place;
	struct item *stored = NULL;
	struct list list = { 0 };
	struct loaded file;
	int error;

	place.slot = (uint32_t)(blob - blob->frame->accounts);
	error = reader_load_at(&file, ledger->reader, &place);
	if (!error)
		error = charge_part(cost, ledger, list_id_of(&file));
	if (!error)
		error = list_read(&stored, ledger->reader, &file);
	if (!error)
		list = list_over(stored->data, stored->size);
	for (size_t i = 0; !error && i < list.count; i++)
		error = charge_part(cost, ledger, &list.entries[i].id);
	item_release(stored);
	loaded_release(&file);
	return error;
}

int ledger_charge(struct cost *cost, struct ledger *ledger, struct account *blob)
{
	cost->deltas = MAX(cost->deltas, blob->depth);
	if (blob->bill == ledger->bill)
		return 0;
	charge_chain(cost, ledger->bill, blob);
	return blob->form == FORM_CUT ? charge_objects(cost, ledger, blob) : 0;
}
