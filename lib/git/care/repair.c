/* Repair, as the public call: from a lost manifest to the workspace's list of nodes. */
#include "git/settings.h"

#include "store/recover.h"
#include "store/repair.h"

static int check_object(void *payload, uint32_t worker, const struct scanned *object)
{
	(void)worker;
	return object->content.data ? 0 : repo_stream(payload, object->id, NULL, NULL);
}

static int check_content(void *context)
{
	int error = repo_scan(context, &(struct scan){ .visit = check_object, .payload = context });

	return error ? fail_within(error, "shards contradict one another, so none was rewritten")
	             : 0;
}

static int reinstate(secvc_store *repo, const char *name)
{
	const struct state *chosen = NULL;
	struct candidates candidates;
	struct ballot ballot;
	const char *rest = ballot_parse(&ballot, name);
	int error = store_find_states(&candidates, repo->store);

	for (size_t i = 0; rest && !*rest && i < candidates.count; i++)
		if (!ballot_compare(&candidates.items[i].state->manifest.ballot, &ballot))
			chosen = candidates.items[i].state;
	free(candidates.items);
	if (!error && !chosen)
		error = fail(SECVC_EINVAL, "the packs record no state named '%s'", name);
	if (!error)
		error = store_reinstate(repo->store, chosen);
	return error ? error : repo_refresh(repo);
}

/* Whether it is manifests that are wanting, and not the nodes themselves. */
static bool has_lost_its_state(const secvc_store *repo)
{
	const struct state *state = repo->store->state;
	uint32_t present = 0;

	if (repo->trouble.code != SECVC_EQUORUM || !state)
		return repo->trouble.code == SECVC_ECORRUPT;
	for (uint32_t i = 0; i < state->manifest.roster.count; i++)
		present += store_present(repo->store, &state->manifest.roster.members[i]) != NULL;
	return present >= state->manifest.shape.coding.k &&
	       present >= roster_read_quorum(&state->manifest.roster);
}

/* Nodes whose markers alone are damaged cannot vote, but a repair is just what they need. */
static bool has_enough_with_garbled(const secvc_store *repo)
{
	const struct store *store = repo->store;
	const struct state *state = store->state;
	uint32_t count = 0;

	for (uint32_t i = 0; state && i < state->manifest.roster.count; i++) {
		const struct member *member = &state->manifest.roster.members[i];
		const struct site *site = store_seat(store, member);

		count += (store_present(store, member) || (site && site->marking == GARBLED)) &&
		         site_lists(site, &state->manifest.ballot, MANIFEST_SUFFIX);
	}
	return state && count >= state->manifest.roster.quorum;
}

static int find_state(secvc_store *repo, const char *name)
{
	if (!repo->trouble.code && name)
		return fail(SECVC_EREFUSED,
		            "the store has its manifest, so there is no state to choose");
	if (!name && repo->trouble.code == SECVC_EQUORUM && has_enough_with_garbled(repo))
		return 0;
	if (name)
		return reinstate(repo, name);
	if (!has_lost_its_state(repo))
		return error_restore(&repo->trouble);
	return fail(SECVC_ENOTFOUND,
	            "too many manifests are lost to tell which state is the newest");
}

int secvc_repair(secvc_store *repo, const secvc_repair_options *given)
{
	char *home = repo->metadir ? mem_printf("%s/" NODES_FOLDER, repo->metadir) : NULL;
	struct saved_error outcome = { 0 };
	secvc_repair_options options;
	int error = repo->metadir && !home ? SECVC_ENOMEM
	                                   : options_adopt(&options, sizeof(options), given);

	if (!error)
		error = find_state(repo, options.state);
	if (!error) {
		repo->trouble.code = 0;
		error_save(&outcome, store_repair(repo->store,
		                                  &(struct repair_request){ &options, home,
		                                                            check_content, repo }));
		repo->view = repo->store->state;
		if (repo->metadir && (options.replace_count || options.state) &&
		    repo->view->settled)
			error_save(&outcome, settings_save(repo));
		error = error_restore(&outcome);
	}
	free(home);
	return error;
}
