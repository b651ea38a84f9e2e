/* A git repository behind a URL, fetched by libgit2 into a temporary one under $TMPDIR. */
#ifndef SECVC_GIT_DOWNLOAD_H
#define SECVC_GIT_DOWNLOAD_H

#include "store/refs.h"
#include "util/monitor.h"

/* Whether git would take `source` for a URL. A path that exists is none, and neither is file://. */
bool download_is_needed(const char *source);
/* The path that `source` is, or that it names as a file:// URL. NULL for want of memory. */
char *download_local_path(const char *source);
/* `source` without its user and password, for messages. NULL for want of memory. */
char *download_public_name(const char *source);

struct download {
	/* Whether to fetch what a ref reaches. NULL fetches all. */
	bool (*wanted)(void *payload, const char *name);
	void *payload;
	char *path;       /* of the temporary repository, which has objects and no refs */
	struct refs refs; /* all that the server has, sorted */
};

/* libgit2 must be started. Release the download, which deletes the repository, even if this fails.
 */
int download_run(struct download *download, const char *url, struct monitor *monitor);
void download_release(struct download *download);

#endif
