/* The one store that a command works on. It is closed last, so that its traffic is all counted. */
#include "cmd.h"

static secvc_store *kept;

void close_store(void)
{
	secvc_close(kept);
	kept = NULL;
}

static int close_at_finish(int status)
{
	close_store();
	return status;
}

void keep_store(secvc_store *store)
{
	static bool hooked;

	if (!hooked)
		at_finish(close_at_finish);
	hooked = true;
	if (store != kept)
		close_store();
	kept = store;
}

int open_store(secvc_store **out, uint32_t flags)
{
	int error = secvc_open(out, ".", flags | SECVC_OPEN_SEARCH, &observer);

	if (!error)
		keep_store(*out);
	return error;
}
