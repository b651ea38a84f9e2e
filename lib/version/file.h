/*
 * Writing a file that is cut into objects, in one pass and in memory that does not depend on its
 * content. While the caller produces one batch of bytes, other threads hash the last, match its
 * objects against the neighbouring version's, and write those that changed.
 */
#ifndef SECVC_VERSION_FILE_H
#define SECVC_VERSION_FILE_H

#include "version/writer.h"

/* The file's own hash takes one thread, and more than a few cannot keep up with that. */
#define FILE_WORKERS 4

/* The largest file that is stored as one piece. */
uint64_t whole_file_max(const struct coding *coding);

/* All that one thread needs to write any version. */
struct station {
	struct lane lanes[FILE_WORKERS]; /* the first is for pieces that are not objects */
	struct spool spool; /* the objects and lists that later versions may build on */
};

void station_init(struct station *station, struct packer *packer, bool hurried);
int station_flush(struct station *station);
void station_release(struct station *station);

struct file {
	uint64_t size;
	/* Called once, to pass exactly `size` bytes to the sink. */
	int (*produce)(void *context, secvc_sink sink, void *payload);
	void *context;
	/* The ID that it must have, or NULL. */
	const struct oid *expected;
};

/*
 * As writer_put(), for a blob of any size above 0. Of neighbours->base only the ID is used: it must
 * have been written at this station, with followers, since the spool was last cleared.
 */
int file_put(struct oid *out, struct writer *writer, struct station *station,
             const struct file *file, const struct neighbours *neighbours);

#endif
