#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "cmd.h"

enum {
	SHOWN_REFS = 5
};

static const char usage[] =
	"repair [OPTIONS]\n\n"
	"Rewrite what is damaged, missing or stale. A node without its marker is written only\n"
	"when --replace names it.";

struct replacements {
	uint32_t *nodes; /* has room for every argument */
	struct string_list locations;
};

static void option_replace(const struct option_spec *option, const char *value)
{
	struct replacements *replace = option->target;
	const char *rest = value;
	uint64_t node;

	if (!scan_number(&node, &rest, UINT32_MAX) || rest[0] != '=' || !rest[1])
		bad_value(option, value, "a node's number, '=' and a location");
	replace->nodes[replace->locations.count] = (uint32_t)node;
	string_list_add(&replace->locations, rest + 1);
}

static void print_mended(void *payload, uint32_t node, const char *name)
{
	++*(uint64_t *)payload;
	if (quiet)
		return;
	clear_progress();
	printf("node %" PRIu32 ": wrote ", node);
	put_visible(stdout, name);
	putchar('\n');
}

static void print_refs(const char *refs)
{
	size_t count = 0;

	while (*refs) {
		size_t length = strcspn(refs, "\n");

		if (count++ < SHOWN_REFS) {
			char *line = checked(strndup(refs, length));

			fputs("    ", stdout);
			put_visible(stdout, line);
			putchar('\n');
			free(line);
		}
		refs += length + (refs[length] == '\n');
	}
	if (count > SHOWN_REFS)
		printf("    and %zu more refs\n", count - SHOWN_REFS);
}

static int print_state(void *payload, const secvc_state *state)
{
	time_t written = (time_t)state->time;
	char date[64] = "";
	struct tm fields;

	++*(uint64_t *)payload;
	if (localtime_r(&written, &fields))
		strftime(date, sizeof(date), "%Y-%m-%d %H:%M:%S %z", &fields);
	clear_progress();
	fputs("state ", stdout);
	put_visible(stdout, state->name);
	printf("  %s%s\n", date, state->complete ? "" : "  (some of its packs are gone)");
	print_refs(state->refs);
	return 0;
}

/* Only the user can know which state was the last one that they were told is safe. */
static int offer_states(secvc_store *store)
{
	uint64_t count = 0;
	int error;

	complain("%s", secvc_error());
	error = secvc_states(store, print_state, &count);
	if (error)
		return exit_status(error);
	if (!count)
		return complain("cannot repair: no pack records a state");
	return complain("choose one of these, as a rule the first: secvc repair --state NAME");
}

static int repair_store(secvc_repair_options *repair)
{
	uint64_t mended = 0;
	secvc_store *store;
	int error = open_store(&store, SECVC_OPEN_DAMAGED);

	if (error)
		return exit_status(error);
	repair->mended = print_mended;
	repair->payload = &mended;
	error = secvc_repair(store, repair);
	repair->payload = NULL;
	if (error == SECVC_ENOTFOUND && !repair->state)
		return offer_states(store);
	if (!error && !mended && !quiet)
		puts("Nothing needed repair.");
	return exit_status_of_options(error);
}

int cmd_repair(int argc, char **argv)
{
	secvc_repair_options repair = SECVC_OPTIONS(secvc_repair_options);
	struct replacements replace = { .nodes = checked(calloc((size_t)argc, sizeof(uint32_t))) };
	const struct option_spec options[] = {
		OPT_CALL(0, "replace", "I=LOCATION", option_replace, &replace,
		         "rebuild node I at LOCATION; may be repeated"),
		OPT_STRING(0, "state", "NAME", &repair.state,
		           "with every manifest lost, go back to this state"),
		OPT_QUIET,
		OPT_END,
	};
	int status;

	parse_options(argc, argv, usage, options, 0, 0);
	repair.replace = replace.nodes;
	repair.locations = replace.locations.items;
	repair.replace_count = replace.locations.count;
	status = repair_store(&repair);
	free(replace.nodes);
	return status;
}
