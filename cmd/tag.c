#include "message.h"
#include "names.h"

static int print_tag(void *patterns, const secvc_ref *ref)
{
	const char *name = name_after(TAG_PREFIX, ref->name);

	if (name && is_listed(patterns, name)) {
		put_visible(stdout, name);
		putchar('\n');
	}
	return 0;
}

int cmd_tag(int argc, char **argv)
{
	secvc_name_options tag = SECVC_OPTIONS(secvc_name_options);
	struct message_args message_args = { 0 };
	bool deleting = false, list = false, annotate = false, has_message;
	const struct option_spec options[] = {
		OPT_FLAG('l', "list", &list, "list the tags that match the patterns"),
		OPT_MESSAGE(&message_args),
		OPT_FLAG('a', "annotate", &annotate,
		         "does nothing: a message makes a tag annotated"),
		OPT_FLAG('f', "force", &tag.force, "move a tag that exists"),
		OPT_FLAG('d', "delete", &deleting, "delete tags"),
		OPT_QUIET,
		OPT_END,
	};
	struct operands names = parse_options(argc, argv,
	                                      "tag [--list PATTERN...]\n"
	                                      "tag [--force] [-m MESSAGE] NAME [REVISION]\n"
	                                      "tag -d NAME...",
	                                      options, 0, ANY_NUMBER);
	secvc_store *store;
	char *message;
	int error;

	list = list || !names.count;
	has_message = message_args.file || message_args.paragraphs.count;
	if (deleting && list)
		usage_error("-d takes the names of tags");
	if (has_message && (list || deleting))
		usage_error("a message is for a new tag, which needs a name");
	if (annotate && !has_message)
		usage_error("an annotated tag needs a message: give one with -m or -F");
	if (!deleting && !list && names.count > 2)
		usage_error("a new tag takes a name and at most one revision");
	error = open_store(&store, 0);
	if (error)
		return exit_status(error);
	if (deleting)
		return delete_names(store, TAG_PREFIX, &names, &tag);
	if (list)
		return exit_status(secvc_list_refs(store, 0, print_tag, &names));
	tag.message = message = read_message(&message_args);
	tag.revision = names.items[1];
	error = secvc_tag_create(store, names.items[0], &tag);
	free(message);
	return exit_status(error);
}
