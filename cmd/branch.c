#include <string.h>

#include "names.h"

#define REMOTE_PREFIX "refs/remotes/"

struct listing {
	const struct operands *patterns;
	bool local, remote, colored;
	char *current; /* the ref that HEAD names, or NULL */
};

static int note_head(void *payload, const secvc_ref *head)
{
	struct listing *listing = payload;

	if (head->target)
		listing->current = checked(strdup(head->target));
	else if (listing->local && !listing->patterns->count)
		printf("* (HEAD detached at %.7s)\n", head->id);
	return 0;
}

static int print_branch(void *payload, const secvc_ref *ref)
{
	const struct listing *listing = payload;
	const char *name = listing->local ? name_after(BRANCH_PREFIX, ref->name) : NULL;
	const char *remote = listing->remote ? name_after(REMOTE_PREFIX, ref->name) : NULL;
	const char *target = ref->target ? strchr(ref->target + strlen("refs/"), '/') : NULL;
	bool current = listing->current && !strcmp(listing->current, ref->name);

	if ((!name && !remote) || !is_listed(listing->patterns, name ? name : remote))
		return 0;
	printf("%c %s%s", current ? '*' : ' ', current && listing->colored ? "\033[32m" : "",
	       remote && listing->local ? "remotes/" : "");
	put_visible(stdout, name ? name : remote);
	(void)fputs(current && listing->colored ? "\033[m" : "", stdout);
	if (ref->target) {
		(void)fputs(" -> ", stdout);
		put_visible(stdout, target ? target + 1 : ref->target);
	}
	putchar('\n');
	return 0;
}

static int list_branches(secvc_store *store, const struct operands *patterns, bool local,
                         bool remote)
{
	struct listing listing = { patterns, local, remote, use_color(), NULL };
	int error = secvc_head(store, note_head, &listing);

	if (!error)
		error = secvc_list_refs(store, 0, print_branch, &listing);
	free(listing.current);
	return error;
}

static int print_current(void *payload, const secvc_ref *head)
{
	const char *name = name_after(BRANCH_PREFIX, head->target);

	(void)payload;
	if (name) {
		put_visible(stdout, name);
		putchar('\n');
	}
	return 0;
}

int cmd_branch(int argc, char **argv)
{
	secvc_name_options branch = SECVC_OPTIONS(secvc_name_options);
	bool deleting = false, discard = false, list = false, all = false, remotes = false;
	bool show_current = false;
	const struct option_spec options[] = {
		OPT_FLAG('l', "list", &list, "list the branches that match the patterns"),
		OPT_FLAG('a', "all", &all, "list imported branches of remotes too"),
		OPT_FLAG('r', "remotes", &remotes, "list only those"),
		OPT_FLAG(0, "show-current", &show_current, "print the name of the current branch"),
		OPT_FLAG('d', "delete", &deleting, "delete branches whose commits HEAD has"),
		OPT_FLAG('D', NULL, &discard, "delete branches, whatever they hold"),
		OPT_FLAG('f', "force", &branch.force, "move a branch that exists"),
		OPT_COLOR,
		OPT_QUIET,
		OPT_END,
	};
	struct operands names = parse_options(argc, argv,
	                                      "branch [--list PATTERN...]\n"
	                                      "branch [--force] NAME [REVISION]\n"
	                                      "branch -d NAME...",
	                                      options, 0, ANY_NUMBER);
	secvc_store *store;
	int error;

	deleting = deleting || discard;
	branch.force = branch.force || discard;
	list = list || all || remotes || !names.count;
	if (deleting && (list || show_current))
		usage_error("-d takes the names of branches, and no option that lists them");
	if (!deleting && !list && names.count > 2)
		usage_error("a new branch takes a name and at most one revision");
	error = open_store(&store, 0);
	if (error)
		return exit_status(error);
	if (deleting)
		return delete_names(store, BRANCH_PREFIX, &names, &branch);
	if (show_current)
		return exit_status(secvc_head(store, print_current, NULL));
	if (list)
		return exit_status(list_branches(store, &names, all || !remotes, all || remotes));
	branch.revision = names.items[1];
	return exit_status(secvc_branch_create(store, names.items[0], &branch));
}
