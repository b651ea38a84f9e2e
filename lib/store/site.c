#include "store/site.h"

#include "util/system.h"

#define MARKER_MAGIC "secvcnod"
#define MARKER_SIZE_MAX 1024

int marker_encode(struct buf *out, const struct marker *marker)
{
	envelope_begin(out, MARKER_MAGIC, &marker->store);
	buf_add_le(out, marker->node, 8);
	buf_add_varint(out, marker->position);
	return envelope_seal(out);
}

int marker_decode(struct marker *out, const uint8_t *data, size_t size)
{
	struct cursor body;
	int error = envelope_open(&body, &out->store, MARKER_MAGIC, data, size);

	if (error)
		return error;
	out->node = cursor_le(&body, 8);
	out->position = cursor_bounded(&body, POOL_MAX - 1);
	return body.failed || body.left || !out->node ? fail(SECVC_ECORRUPT, "it is malformed") : 0;
}

void site_free(struct site *site)
{
	if (!site)
		return;
	node_close(site->holder.node);
	listing_release(&site->ballots);
	free(site->marking_trouble);
	free(site->trouble);
	free(site);
}

static int note(char **trouble, int error)
{
	if (error == SECVC_ENOMEM)
		return error;
	free(*trouble);
	*trouble = error ? mem_strdup(secvc_error()) : NULL;
	return error && !*trouble ? SECVC_ENOMEM : 0;
}

int site_blame(struct site *site, int error)
{
	return note(&site->trouble, error);
}

static int simulated_loss(void)
{
	return fail(SECVC_EIO, "treated as lost");
}

int site_read_marker(struct site *site, enum patience patience)
{
	struct node *node = site->holder.node;
	uint8_t data[MARKER_SIZE_MAX];
	size_t size = 0;
	int error = site->hidden
	                    ? simulated_loss()
	                    : node_get(&size, node, MARKER_NAME, 0, data, sizeof(data), patience);

	if (error == SECVC_ENOTFOUND) {
		site->marking = UNMARKED;
		error_record(node->remote ? "no marker" : "no marker: is the disk mounted?");
	} else if (error) {
		site->marking = UNREACHABLE;
	} else {
		error = marker_decode(&site->marker, data, size);
		site->marking = !error ? MARKED : error == SECVC_EUNSUPPORTED ? TOO_NEW : GARBLED;
		if (site->marking == GARBLED)
			error_record("its marker is damaged");
	}
	return note(&site->marking_trouble, error);
}

int site_list(struct site *site, enum patience patience)
{
	const uint64_t started = clock_ms();
	int error;

	listing_release(&site->ballots);
	error = site->hidden
	                ? simulated_loss()
	                : node_list(&site->ballots, site->holder.node, BALLOT_FOLDER, patience);
	site->listed = !error;
	site->listing_ms = clock_ms() - started;
	site->holder.given_up = error && patience == PATIENT;
	return site_blame(site, error);
}

bool site_highest(struct ballot *out, const struct site *site, const char *suffix,
                  const struct ballot *limit)
{
	/* Names sort as their ballots do. */
	for (size_t i = site->ballots.count; i--;) {
		const char *rest = ballot_parse(out, site->ballots.files[i].name);

		if (!rest || (limit && ballot_compare(out, limit) >= 0))
			continue;
		if (suffix ? !strcmp(rest, suffix)
		           : !strcmp(rest, CLAIM_SUFFIX) || !strcmp(rest, MANIFEST_SUFFIX))
			return true;
	}
	return false;
}

static const struct node_file *listed_file(const struct site *site, const char *name)
{
	return listing_find(&site->ballots, name + strlen(BALLOT_FOLDER "/"));
}

bool site_lists(const struct site *site, const struct ballot *ballot, const char *suffix)
{
	char name[BALLOT_NAME_SIZE];

	return listed_file(site, ballot_name(name, ballot, suffix));
}

int site_read_manifest(struct manifest *out, struct site *site, const struct ballot *ballot,
                       const struct store_id *store, enum patience patience)
{
	char name[BALLOT_NAME_SIZE];
	const struct node_file *file =
		listed_file(site, ballot_name(name, ballot, MANIFEST_SUFFIX));
	struct store_id owner;
	uint8_t *data;
	size_t size;
	int error;

	*out = (struct manifest){ 0 };
	if (!file || !file->size || file->size > MANIFEST_SIZE_MAX)
		return fail(SECVC_ECORRUPT, "the manifest on %s has an impossible size",
		            site_location(site));
	data = mem_alloc((size_t)file->size);
	if (!data)
		return SECVC_ENOMEM;
	error = node_get(&size, site->holder.node, name, 0, data, (size_t)file->size, patience);
	if (!error)
		error = manifest_decode(out, &owner, data, size);
	if (!error && (!store_id_equal(&owner, store) || ballot_compare(&out->ballot, ballot)))
		error = fail(SECVC_ECORRUPT, "it belongs elsewhere");
	if (error == SECVC_ECORRUPT)
		error_prefix("the manifest on %s is damaged", site_location(site));
	free(data);
	return error;
}
