#include "version/writer.h"

#include "version/latest.h"

void writer_release(struct writer *writer)
{
	oidset_release(&writer->fresh);
	oidset_release(&writer->superseding);
}

/* 1 if this is the change's first piece for `id`, 0 if not, or an error. */
static int claim(struct writer *writer, const struct oid *id, bool stored)
{
	int first;

	pthread_mutex_lock(&writer->lock);
	first = oidset_add(stored ? &writer->superseding : &writer->fresh, id, NULL);
	pthread_mutex_unlock(&writer->lock);
	return first;
}

static const struct coding *coding_of(const struct writer *writer)
{
	return &writer->packer->placement.coding;
}

static bool is_coded(const struct writer *writer, const struct version *version)
{
	return coding_of(writer)->plain && version->type == TYPE_OBJECT;
}

static bool shuns_dense_deltas(const struct writer *writer)
{
	return writer->mode == SECVC_MODE_OPTIMIZED ||
	       writer->mode == SECVC_MODE_REVERSED_OPTIMIZED;
}

/* The paper's piece: the XOR of two objects, each padded with zeros, or one object alone. */
static int draft_coded(struct draft *draft, const struct coding *coding, struct lane *lane,
                       const struct version *version, const struct version *base)
{
	uint8_t *blocks = buf_reserve(&lane->scratch, coding_object_size(coding));

	if (!blocks)
		return SECVC_ENOMEM;
	memcpy(blocks, version->data, version->size);
	memset(blocks + version->size, 0, coding_object_size(coding) - version->size);
	for (size_t i = 0; base && i < MIN(base->size, coding_object_size(coding)); i++)
		blocks[i] ^= base->data[i];
	draft->form = FORM_CODED;
	draft->bytes = blocks;
	for (uint32_t i = 0; i < coding->k; i++, blocks += coding->block_size)
		draft->gamma +=
			!base || *blocks || memcmp(blocks, blocks + 1, coding->block_size - 1) != 0;
	return 0;
}

static struct draft draft_of(const struct version *version)
{
	return (struct draft){
		.id = version->id,
		.type = version->type,
		.size = version->size,
		.bytes = version->data,
	};
}

/* Add a version as a delta: 1 if that was done, 0 if it is better in full, or an error. */
static int add_delta(struct writer *writer, struct lane *lane, const struct version *version,
                     const struct version *base, bool superseding)
{
	struct draft draft = draft_of(version);
	struct delta *delta = &lane->delta;
	bool dense, useless = false;
	int error;

	if (base->type != version->type || MAX(version->size, base->size) > DELTA_SIZE_MAX)
		return 0;
	draft.base = &base->id;
	draft.links = mode_is_reversed(writer->mode) ? 0 : base->depth + 1;
	if (is_coded(writer, version)) {
		error = draft_coded(&draft, coding_of(writer), lane, version, base);
		dense = 2 * draft.gamma >= coding_of(writer)->k;
	} else {
		delta_clear(delta);
		if (!writer->describe(delta, version, base))
			delta_realign(delta, &lane->scratch, version->data, version->size,
			              base->data, base->size);
		error = delta_gather(delta, version->data);
		draft.form = FORM_EDITS;
		draft.delta = delta;
		dense = 2 * delta->bytes.size >= version->size;
		useless = delta->bytes.size == version->size;
	}
	if (error || useless || (dense && shuns_dense_deltas(writer)))
		return error;
	error = superseding ? claim(writer, &version->id, true) : 1;
	if (error <= 0)
		return error;
	error = lane_add(lane, &draft);
	return error ? error : 1;
}

static int add_full(struct writer *writer, struct lane *lane, const struct version *version,
                    uint32_t height, bool latest)
{
	struct draft draft = draft_of(version);
	int error = 0;

	draft.links = mode_is_reversed(writer->mode) ? MIN(height, CHAIN_MAX) : 0;
	draft.apart = latest && !lane->hurried;
	delta_clear(&lane->delta);
	if (is_coded(writer, version)) {
		error = draft_coded(&draft, coding_of(writer), lane, version, NULL);
	} else if (!latest && version->size <= DELTA_SIZE_MAX &&
	           writer->describe(&lane->delta, version, NULL)) {
		/* The latest trees keep their IDs, so that a commit reads them without the index.
		 */
		error = delta_gather(&lane->delta, version->data);
		draft.form = FORM_EDITS;
		draft.delta = &lane->delta;
	}
	return error ? error : lane_add(lane, &draft);
}

/* A stored version that a new one follows. */
struct previous {
	struct version version;
	struct item *content; /* NULL if it is of no use */
	uint32_t height;
};

/* Read the stored version `id`, if the mode can make a delta between it and `next`. */
static int read_previous(struct previous *out, const struct writer *writer, const struct oid *id,
                         const struct version *next)
{
	const struct piece *piece;
	struct loaded loaded;
	int error = reader_load(&loaded, writer->stored, id);

	if (error)
		return error == SECVC_ENOTFOUND ? 0 : error;
	piece = loaded.piece;
	if (piece->form != FORM_CUT && piece->type == next->type && piece->links < CHAIN_MAX &&
	    piece->size <= DELTA_SIZE_MAX &&
	    !(mode_is_reversed(writer->mode) && piece_has_base(piece))) {
		if (piece_has_base(piece))
			out->content = latest_get(writer->latest, id, next->type);
		if (!out->content)
			error = reader_build_checked(&out->content, writer->stored, &loaded, id);
	}
	if (out->content) {
		out->version =
			(struct version){ *id, next->type, out->content->data, out->content->size,
			                  .depth = piece_has_base(piece) ? piece->links : 0 };
		out->height = piece->links;
	}
	loaded_release(&loaded);
	return error;
}

/*
 * Whether a stored version is a delta, and so needs writing again to be the latest: 1, 0 or an
 * error. What an ID reads as must never change, so the bytes are compared and not just their hash.
 */
static int needs_promoting(uint32_t *height, const struct writer *writer, const struct place *place,
                           const struct version *version)
{
	struct item *content = NULL;
	struct loaded loaded;
	int result = reader_load_at(&loaded, writer->stored, place);

	if (!result && piece_has_base(loaded.piece)) {
		result = reader_height(height, writer->stored, &loaded);
		if (!result)
			result = reader_build(&content, writer->stored, &loaded);
		if (!result && (content->size != version->size ||
		                memcmp(content->data, version->data, version->size) != 0))
			result = fail(SECVC_ECORRUPT, "the store has other content under the ID %s",
			              oid_hex(&version->id));
		result = result ? result : 1;
	}
	item_release(content);
	loaded_release(&loaded);
	return result;
}

/* The new version goes in full, and the one that it follows becomes a delta against it. */
static int add_and_demote(struct writer *writer, struct lane *lane, const struct version *version,
                          const struct previous *previous, uint32_t height)
{
	const int64_t number = lane->version;
	int error = add_full(writer, lane, version, MAX(height, previous->height + 1), true);

	if (!error)
		error = lane_set_version(lane, -1);
	if (!error)
		error = add_delta(writer, lane, &previous->version, version, true);
	return error < 0 ? error : lane_set_version(lane, number);
}

static int add_version(struct writer *writer, struct lane *lane, struct version *version,
                       const struct neighbours *neighbours, const struct previous *previous,
                       uint32_t height)
{
	const bool reversed = mode_is_reversed(writer->mode);
	const bool latest = reversed && neighbours->latest;
	const struct version *base = previous->content ? &previous->version : neighbours->base;
	int added = 0;

	if (reversed && previous->content)
		return add_and_demote(writer, lane, version, previous, height);
	if (base && base->depth < CHAIN_MAX && !latest && writer->mode != SECVC_MODE_FULL)
		added = add_delta(writer, lane, version, base, false);
	if (!added)
		return add_full(writer, lane, version, height, latest);
	if (added < 0)
		return added;
	version->depth = base->depth + 1;
	if (!reversed && neighbours->latest)
		latest_put(writer->latest, &version->id, version->data, version->size);
	return 0;
}

int writer_put(struct writer *writer, struct lane *lane, struct version *version,
               const struct neighbours *neighbours)
{
	const bool follows =
		neighbours->previous && !neighbours->base && writer->mode != SECVC_MODE_FULL;
	struct previous previous = { 0 };
	struct place place;
	uint32_t height = 0;
	int stored, result;

	version->written = false;
	version->depth = 0;
	if (version->size > PIECE_SIZE_MAX)
		return fail(SECVC_ELIMIT, "%s %s is larger than the limit of %u MiB",
		            type_name(version->type), oid_hex(&version->id), PIECE_SIZE_MAX >> 20);
	stored = reader_find(&place, writer->stored, &version->id);
	if (stored < 0 || (stored && follows && oid_equal(neighbours->previous, &version->id)))
		return MIN(stored, 0);
	result = !stored;
	if (stored && neighbours->latest && mode_is_reversed(writer->mode))
		result = needs_promoting(&height, writer, &place, version);
	if (result > 0)
		result = claim(writer, &version->id, stored);
	if (result <= 0)
		return result;

	result = follows ? read_previous(&previous, writer, neighbours->previous, version) : 0;
	if (!result)
		result = add_version(writer, lane, version, neighbours, &previous,
		                     MAX(height, neighbours->followers));
	if (follows && !mode_is_reversed(writer->mode))
		latest_drop(writer->latest, neighbours->previous);
	item_release(previous.content);
	version->written = !result;
	return result;
}

int writer_put_draft(struct writer *writer, struct lane *lane, const struct draft *draft)
{
	struct place place;
	int result = reader_find(&place, writer->stored, &draft->id);

	if (result)
		return MIN(result, 0);
	result = claim(writer, &draft->id, false);
	return result > 0 ? lane_add(lane, draft) : result;
}
