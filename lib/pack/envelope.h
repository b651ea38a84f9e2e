/*
 * What surrounds each record that is read on its own: a marker, a manifest, a shard's footer.
 * It says what the record is, whose it is and what a reader must know, and ends in a checksum.
 */
#ifndef SECVC_PACK_ENVELOPE_H
#define SECVC_PACK_ENVELOPE_H

#include "util/buf.h"

#define MAGIC_SIZE 8

struct store_id {
	uint8_t bytes[16];
};

static inline bool store_id_equal(const struct store_id *a, const struct store_id *b)
{
	return !memcmp(a, b, sizeof(*a));
}

/* Begin a record in the empty `out`. Add its body, then seal it. */
void envelope_begin(struct buf *out, const char *magic, const struct store_id *store);
int envelope_seal(struct buf *out);

/*
 * Check a record and find its body. Fails with SECVC_ECORRUPT, or with SECVC_EUNSUPPORTED if it is
 * intact but needs a version or feature that this build lacks.
 */
int envelope_open(struct cursor *body, struct store_id *store, const char *magic,
                  const uint8_t *data, size_t size);

#endif
