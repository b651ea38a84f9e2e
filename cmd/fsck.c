#include <inttypes.h>
#include <string.h>

#include "cmd.h"

enum {
	MAX_LOST_NODES = 1024
};

static const char usage[] =
	"fsck [OPTIONS]\n\n"
	"Read every symbol, rebuild every git object, and check its ID and links. Exit 0 if the\n"
	"store is healthy, 3 if it is degraded but can all be read, and 1 if data is lost.\n"
	"A simulated loss changes nothing, and exits 0 if all can be read, else 1.";

static const char *const health_names[] = { "healthy", "degraded", "lost" };
static const char *const state_names[] = { "ok", "missing", "damaged", "stale", "foreign" };

struct request {
	secvc_fsck_options options;
	uint32_t lose[MAX_LOST_NODES];
	bool simulated;
};

static void option_lose(const struct option_spec *option, const char *value)
{
	struct request *request = option->target;
	const char *rest = value;
	uint64_t node;

	do {
		if (!scan_number(&node, &rest, UINT32_MAX) || (*rest && *rest != ',') ||
		    request->options.lose_count == MAX_LOST_NODES)
			bad_value(option, value, "numbers of nodes, such as 0,3");
		request->lose[request->options.lose_count++] = (uint32_t)node;
	} while (*rest++);
	request->options.lose = request->lose;
}

static void option_lose_any(const struct option_spec *option, const char *value)
{
	option_u32(option, value);
	if (*(uint32_t *)option->target == 0)
		bad_value(option, value, "a number from 1 up");
}

static json_t *report_as_json(const secvc_fsck_report *report, const struct request *request)
{
	json_t *top = json_object(), *nodes = json_array(), *losses = json_array();

	for (size_t i = 0; i < report->node_count; i++) {
		const secvc_fsck_node *node = report->nodes[i];

		json_push(nodes,
		          json_pack("{sI so ss so}", "index", (json_int_t)i, "location",
		                    json_text(node->location), "state", state_names[node->state],
		                    "detail", json_text(node->detail)));
	}
	for (size_t i = 0; i < report->loss_count; i++) {
		const secvc_fsck_loss *loss = report->losses[i];

		json_push(losses, json_pack("{ss ss so ss}", "id", loss->id, "type", loss->type,
		                            "name", json_text(loss->name), "commit", loss->commit));
	}
	json_put(top, "status", json_string(health_names[report->health]));
	json_put(top, "n", json_integer(report->n));
	json_put(top, "k", json_integer(report->k));
	json_put(top, "tolerance", json_integer(report->tolerance));
	json_put(top, "git_objects", json_integer((json_int_t)report->git_objects));
	json_put(top, "lost_git_objects", json_integer((json_int_t)report->lost_git_objects));
	json_put(top, "problem", json_text(report->problem));
	json_put(top, "nodes", nodes);
	json_put(top, "losses", losses);
	if (request->options.lose_any) {
		json_put(top, "patterns", json_integer((json_int_t)report->patterns));
		json_put(top, "survived", json_integer((json_int_t)report->survived));
		json_put(top, "sampled", json_boolean(report->sampled));
	}
	if (request->options.lose_shards > 0)
		json_put(top, "hidden_shards", json_integer((json_int_t)report->hidden_shards));
	return top;
}

/* Prints nothing for an empty text. */
static void print_field(const char *before, const char *text)
{
	if (*text) {
		fputs(before, stdout);
		put_visible(stdout, text);
	}
}

static void print_findings(const secvc_fsck_report *report)
{
	for (size_t i = 0; i < report->node_count; i++) {
		const secvc_fsck_node *node = report->nodes[i];

		if (quiet && node->state == SECVC_NODE_OK)
			continue;
		printf("node %-*zu  %-7s", report->node_count > 10 ? 3 : 1, i,
		       state_names[node->state]);
		print_field("  ", node->location);
		print_field(": ", node->detail);
		putchar('\n');
	}
	for (size_t i = 0; i < report->loss_count; i++) {
		const secvc_fsck_loss *loss = report->losses[i];

		printf("lost %s %s", *loss->type ? loss->type : "git object", loss->id);
		print_field("  ", loss->name);
		print_field("  in commit ", loss->commit);
		putchar('\n');
	}
	if (*report->problem) {
		put_visible_lines(stdout, report->problem);
		putchar('\n');
	}
}

static void print_verdict(const secvc_fsck_report *report, const struct request *request)
{
	if (request->options.lose_shards > 0)
		printf("%" PRIu64 " shards were hidden, with seed %" PRIu64 ".\n",
		       report->hidden_shards, request->options.seed);
	if (request->options.lose_any) {
		printf("Everything can be read in %" PRIu64 " of %s%" PRIu64
		       " ways to lose %" PRIu32 " of the nodes.\n",
		       report->survived, report->sampled ? "a random sample of " : "the ",
		       report->patterns, request->options.lose_any);
		return;
	}
	fputs(request->simulated ? "With that loss the store would be " : "The store is ", stdout);
	if (report->health != SECVC_LOST)
		printf("%s: all %" PRIu64 " git objects can be read, and %" PRIu32
		       " more node%s may go.\n",
		       health_names[report->health], report->git_objects, report->tolerance,
		       report->tolerance == 1 ? "" : "s");
	else if (report->lost_git_objects)
		printf("short of data: %" PRIu64 " git objects cannot be read.\n",
		       report->lost_git_objects);
	else
		puts("short of data: its state cannot be read.");
}

static void print_next_step(const secvc_fsck_report *report)
{
	bool absent = false;

	if (report->health == SECVC_HEALTHY) {
		puts("Next: nothing to do.");
		return;
	}
	for (size_t i = 0; i < report->node_count; i++)
		absent |=
			report->nodes[i]->state == SECVC_NODE_MISSING || report->nodes[i]->replace;
	if (report->health == SECVC_LOST) {
		/* With the nodes there and no git object known to be lost, manifests are wanting.
		 */
		if (!absent && !report->lost_git_objects) {
			puts("Next: secvc repair");
			return;
		}
		if (!absent)
			puts("'secvc repair' mends what can be mended, and deletes nothing.");
		printf("%s, save what is intact:\n",
		       absent ? "Bring back any node that you can. Failing that" : "Failing that");
		puts("Next: secvc export DEST --salvage");
		return;
	}
	if (absent)
		puts("If a node is only unmounted or offline, bring it back and run 'secvc "
		     "repair'.");
	fputs("Next: secvc repair", stdout);
	for (size_t i = 0; i < report->node_count; i++)
		if (report->nodes[i]->replace)
			printf(" --replace %zu=LOCATION", i);
	putchar('\n');
}

static int status_of(const secvc_fsck_report *report, const struct request *request)
{
	if (request->options.lose_any && report->survived < report->patterns)
		return EXIT_FAILURE;
	if (report->health == SECVC_LOST)
		return EXIT_FAILURE;
	return report->health == SECVC_DEGRADED && !request->simulated ? EXIT_DEGRADED
	                                                               : EXIT_SUCCESS;
}

int cmd_fsck(int argc, char **argv)
{
	struct request request = { .options = SECVC_OPTIONS(secvc_fsck_options) };
	secvc_fsck_options *fsck = &request.options;
	bool json = false;
	const struct option_spec options[] = {
		OPT_CALL(0, "lose", "I,J,...", option_lose, &request, "treat these nodes as gone"),
		OPT_CALL(0, "lose-any", "M", option_lose_any, &fsck->lose_any,
		         "try every choice of M nodes"),
		OPT_PROBABILITY(0, "lose-shards", &fsck->lose_shards,
		                "treat each shard as gone with probability P"),
		OPT_U64(0, "seed", "S", &fsck->seed,
		        "for --lose-shards, and for a sample of choices"),
		OPT_FLAG(0, "json", &json, "print the report as JSON"),
		OPT_QUIET,
		OPT_END,
	};
	secvc_fsck_report *report;
	secvc_store *store;
	int error, status;

	fsck->lose_shards = -1;
	parse_options(argc, argv, usage, options, 0, 0);
	request.simulated = fsck->lose_count || fsck->lose_any || fsck->lose_shards >= 0;
	if (fsck->lose_shards < 0)
		fsck->lose_shards = 0;

	error = open_store(&store, SECVC_OPEN_DAMAGED);
	if (error)
		return exit_status(error);
	error = secvc_fsck(&report, store, fsck);
	if (error)
		return exit_status_of_options(error);
	status = status_of(report, &request);
	clear_progress();
	if (json) {
		print_json(report_as_json(report, &request));
	} else if (!quiet || status != EXIT_SUCCESS) {
		print_findings(report);
		print_verdict(report, &request);
		if (!request.simulated)
			print_next_step(report);
	}
	secvc_fsck_report_free(report);
	return status;
}
