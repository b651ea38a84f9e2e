#include "names.h"

#include <fnmatch.h>
#include <string.h>

const char *name_after(const char *prefix, const char *name)
{
	return name && !strncmp(name, prefix, strlen(prefix)) ? name + strlen(prefix) : NULL;
}

bool is_listed(const struct operands *patterns, const char *name)
{
	for (size_t i = 0; i < patterns->count; i++)
		if (!fnmatch(patterns->items[i], name, 0))
			return true;
	return !patterns->count;
}

struct search {
	const char *prefix, *name;
	char id[13]; /* short, and all that the user needs to make the ref again */
};

static int note_id(void *payload, const secvc_ref *ref)
{
	struct search *search = payload;
	const char *name = name_after(search->prefix, ref->name);

	if (name && !strcmp(name, search->name))
		memcpy(search->id, ref->id, sizeof(search->id) - 1);
	return 0;
}

int delete_names(secvc_store *store, const char *prefix, const struct operands *names,
                 const secvc_name_options *options)
{
	bool tags = !strcmp(prefix, TAG_PREFIX);
	int status = 0;

	for (size_t i = 0; i < names->count; i++) {
		struct search old = { prefix, names->items[i], "unborn" };
		int error = secvc_list_refs(store, 0, note_id, &old);

		if (!error)
			error = tags ? secvc_tag_delete(store, old.name)
			             : secvc_branch_delete(store, old.name, options);
		if (error) {
			status = exit_status(error);
		} else if (!quiet) {
			printf("Deleted %s ", tags ? "tag" : "branch");
			put_visible(stdout, old.name);
			printf(" (was %s)\n", old.id);
		}
	}
	return status;
}
