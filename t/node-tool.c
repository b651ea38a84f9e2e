/*
 * One call to a node, for the tests of what lies under the store.
 *
 *	node-tool [--hasty] [--named LOCATION] LOCATION COMMAND
 *
 *	create | list FOLDER | get NAME OFFSET SIZE | put NAME | remove NAME...
 *
 * With --named, LOCATION counts as read from a store. A failure prints its code and message.
 */
#include <inttypes.h>
#include <stdio.h>

#include "node/node.h"

static int list(struct node *node, const char *folder, enum patience patience)
{
	struct listing listing;
	int error = node_list(&listing, node, folder, patience);

	for (size_t i = 0; i < listing.count; i++)
		printf("%s %" PRIu64 "\n", listing.files[i].name, listing.files[i].size);
	listing_release(&listing);
	return error;
}

static int get(struct node *node, char **words, enum patience patience)
{
	size_t got, size = strtoull(words[2], NULL, 10);
	void *data = mem_alloc(size);
	int error = data ? node_get(&got, node, words[0], strtoull(words[1], NULL, 10), data, size,
	                            patience)
	                 : SECVC_ENOMEM;

	if (!error && fwrite(data, 1, got, stdout) != got)
		error = fail_errno("cannot print");
	free(data);
	return error;
}

static int put(struct node *node, const char *name)
{
	struct upload *upload;
	char data[50000];
	int error = upload_begin(&upload, node, name);

	while (!error && !feof(stdin) && !ferror(stdin))
		error = upload_append(upload, data, fread(data, 1, sizeof(data), stdin));
	if (!error)
		return upload_finish(upload);
	upload_cancel(upload);
	return error;
}

static int run(struct node *node, int count, char **words, enum patience patience)
{
	if (!strcmp(words[0], "create"))
		return node_create(node);
	if (!strcmp(words[0], "list") && count == 2)
		return list(node, words[1], patience);
	if (!strcmp(words[0], "get") && count == 4)
		return get(node, words + 1, patience);
	if (!strcmp(words[0], "put") && count == 2)
		return put(node, words[1]);
	if (!strcmp(words[0], "remove"))
		return node_remove(node, (const char *const *)words + 1, (size_t)count - 1);
	return fail(SECVC_EINVAL, "wrong usage");
}

static const char *code_name(int error)
{
	switch (error) {
	case SECVC_EIO:
		return "EIO";
	case SECVC_ENOTFOUND:
		return "ENOTFOUND";
	case SECVC_EBUSY:
		return "EBUSY";
	default:
		return "other";
	}
}

int main(int argc, char **argv)
{
	struct monitor monitor;
	const char *named;
	struct node_context context = { &monitor, &named, 1 };
	enum patience patience = argc > 1 && !strcmp(argv[1], "--hasty") ? HASTY : PATIENT;
	struct node *node = NULL;
	int at = 1 + (patience == HASTY), error;

	if (argc - at < 2)
		return 2;
	named = argv[at];
	if (argc - at > 3 && !strcmp(argv[at], "--named")) {
		named = argv[at + 1];
		at += 2;
	}
	error = monitor_init(&monitor, NULL);
	if (!error)
		error = node_open(&node, argv[at], &context);
	if (!error)
		error = run(node, argc - at - 1, argv + at + 1, patience);
	if (error)
		fprintf(stderr, "%s: %s\n", code_name(error), secvc_error());
	node_close(node);
	monitor_release(&monitor);
	return error != 0;
}
