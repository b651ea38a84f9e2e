/* A site is a place where a node of the store may be, and what was last seen there. */
#ifndef SECVC_STORE_SITE_H
#define SECVC_STORE_SITE_H

#include "pack/pack.h"
#include "store/manifest.h"

#define MARKER_NAME "marker"

/* Says whose node this is. A node without one is never written. */
struct marker {
	struct store_id store;
	uint64_t node;
	uint32_t
		position; /* in the roster when the node joined; for people, since the ID decides */
};

int marker_encode(struct buf *out, const struct marker *marker);
int marker_decode(struct marker *out, const uint8_t *data, size_t size);

enum marking {
	UNREACHABLE,
	UNMARKED,
	GARBLED,
	TOO_NEW, /* its marker needs a later release */
	MARKED
};

struct site {
	struct holder holder;
	uint64_t expected; /* the ID of the node that is said to be here, or 0 */
	bool named;        /* by the user, rather than read from a store */
	bool hidden;       /* to simulate its loss */

	enum marking marking;
	struct marker marker;
	char *marking_trouble;

	bool listed;
	uint64_t listing_ms; /* how long that took */
	struct listing ballots;
	char *trouble; /* why the last listing or write failed */
};

static inline const char *site_location(const struct site *site)
{
	return site->holder.node->location;
}

void site_free(struct site *site);

/* These two fail only for want of memory: what else goes wrong is noted in the site. */
int site_read_marker(struct site *site, enum patience patience);
int site_list(struct site *site, enum patience patience);
/* Note the calling thread's last failure as the site's trouble, and pass on only a lack of memory.
 */
int site_blame(struct site *site, int error);

/* The highest ballot that is listed, and below `limit` unless that is NULL. Any suffix if NULL. */
bool site_highest(struct ballot *out, const struct site *site, const char *suffix,
                  const struct ballot *limit);
bool site_lists(const struct site *site, const struct ballot *ballot, const char *suffix);
/* Read and check a manifest that is listed. Release `out` even after a failure. */
int site_read_manifest(struct manifest *out, struct site *site, const struct ballot *ballot,
                       const struct store_id *store, enum patience patience);

#endif
