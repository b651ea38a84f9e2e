#include "git/plan.h"

/* Runs are joined up to this many steps, so that files that are alike get compressed together. */
#define RUN_STEPS 256
#define RUN_COMMITS 4096

/* A path's versions and those of the paths that it was renamed from or to. */
struct family {
	const char *name;
	uint32_t count;
	uint32_t next; /* where its next step goes in the final order */
};

struct planner {
	const struct walk *walk;
	bool newest_first;
	uint32_t *step_of;   /* for each git object */
	uint32_t *family_of; /* for each step */
	struct step *steps;
	uint32_t count;
	struct family *families;
	size_t family_count, family_capacity;
	/* The step that ends the last trail of each name, and of each commit that began a trail. */
	struct oidset heirs;
	struct numbers heir_steps;
	bool has_removals; /* of known versions, which `heirs` holds too, as git objects */
};

static struct oid heir_key(const char *name, uint32_t commit, uint32_t parent)
{
	struct oid key;

	oid_of(&key, TYPE_NONE, name, strlen(name));
	store_le(key.bytes, (uint64_t)commit << 32 | parent, 8);
	return key;
}

static int set_heir(struct planner *planner, struct oid key, uint32_t step)
{
	uint32_t number;
	int added = oidset_add(&planner->heirs, &key, &number);

	if (!added)
		planner->heir_steps.items[number] = step;
	return added > 0 ? numbers_add(&planner->heir_steps, step) : added;
}

static uint32_t get_heir(const struct planner *planner, struct oid key)
{
	uint32_t number = oidset_find(&planner->heirs, &key);

	return number == OIDSET_NONE ? NO_NUMBER : planner->heir_steps.items[number];
}

/* The commit at which a trail may join one that is planned before it, or one that is planned after.
 */
static uint32_t junction(const struct planner *planner, const struct trail *trail,
                         bool with_earlier)
{
	return planner->newest_first == with_earlier ? trail->ended : trail->versions[0].commit;
}

/*
 * A rename with no edit shows as one ID in two trails. One with an edit is guessed: a trail that
 * begins as this one ends, under the same name or in the same directory, or else any of that name.
 */
static uint32_t guess_base(const struct planner *planner, const struct trail *trail)
{
	const uint32_t commit = junction(planner, trail, true);
	uint32_t base = NO_NUMBER;

	if (commit != NO_NUMBER)
		base = get_heir(planner, heir_key(trail->name, commit, NO_NUMBER));
	if (base == NO_NUMBER && commit != NO_NUMBER)
		base = get_heir(planner, heir_key("", commit, trail->parent));
	return base != NO_NUMBER ? base
	                         : get_heir(planner, heir_key(trail->name, NO_NUMBER, NO_NUMBER));
}

static int offer_base(struct planner *planner, const struct trail *trail, uint32_t step)
{
	const uint32_t commit = junction(planner, trail, false);
	int error = set_heir(planner, heir_key(trail->name, NO_NUMBER, NO_NUMBER), step);

	if (!error && commit != NO_NUMBER)
		error = set_heir(planner, heir_key(trail->name, commit, NO_NUMBER), step);
	if (!error && commit != NO_NUMBER)
		error = set_heir(planner, heir_key("", commit, trail->parent), step);
	return error;
}

/* A known file that is removed as a new one appears may be the one that it follows. */
static struct oid removal_key(const struct trail *trail, uint32_t commit, bool by_name)
{
	struct oid key = by_name ? heir_key(trail->name, commit, NO_NUMBER)
	                         : heir_key("", commit, trail->parent);

	key.bytes[OID_SIZE - 1] ^= 1;
	return key;
}

static int offer_previous(struct planner *planner, const struct trail *trail)
{
	const uint32_t object = trail->versions[trail->count - 1].object;
	int error = 0;

	if (trail->ended != NO_NUMBER && planner->walk->objects[object].known)
		for (int by_name = 0; by_name < 2 && !error; by_name++)
			error = set_heir(planner, removal_key(trail, trail->ended, by_name),
			                 object);
	return error;
}

static uint32_t guess_previous(const struct planner *planner, const struct trail *trail)
{
	const uint32_t commit = trail->versions[0].commit;
	uint32_t object = get_heir(planner, removal_key(trail, commit, true));

	return object != NO_NUMBER ? object : get_heir(planner, removal_key(trail, commit, false));
}

/* Give a version its step, unless it has one, and make that the base of the next. */
static int add_step(struct planner *planner, const struct trail *trail, size_t index,
                    struct step *next)
{
	const struct sighting *version = &trail->versions[index];
	const struct met *met = &planner->walk->objects[version->object];
	uint32_t *number = &planner->step_of[version->object];
	uint32_t family = (uint32_t)planner->family_count;

	if (met->known)
		return 0;
	if (*number == NO_NUMBER) {
		if (next->base != NO_NUMBER)
			family = planner->family_of[next->base];
		else if (ARRAY_RESERVE(planner->families, planner->family_capacity, family + 1))
			return SECVC_ENOMEM;
		else
			planner->families[planner->family_count++] =
				(struct family){ .name = trail->name };
		next->object = version->object;
		next->commit = version->commit;
		next->latest = met->latest;
		*number = planner->count++;
		planner->steps[*number] = *next;
		planner->family_of[*number] = family;
		planner->families[family].count++;
	}
	*next = (struct step){ .base = *number, .previous = NO_NUMBER };
	return 0;
}

/* Where a trail's chain begins: at its first new version, or at the latest if there is one. */
static size_t find_start(const struct planner *planner, const struct trail *trail, size_t first_new)
{
	if (!planner->newest_first)
		return first_new;
	for (size_t i = trail->count; i-- > first_new;)
		if (planner->walk->objects[trail->versions[i].object].latest)
			return i;
	return trail->count - 1;
}

static int plan_trail(struct planner *planner, const struct trail *trail)
{
	const struct met *objects = planner->walk->objects;
	struct step next = { .base = NO_NUMBER, .previous = NO_NUMBER };
	size_t first_new = 0, start;
	uint32_t far_end;
	int error = 0;

	while (first_new < trail->count && objects[trail->versions[first_new].object].known)
		next.previous = trail->versions[first_new++].object;
	if (first_new == trail->count)
		return 0;
	start = find_start(planner, trail, first_new);
	if (next.previous == NO_NUMBER && planner->has_removals)
		next.previous = guess_previous(planner, trail);
	if (next.previous == NO_NUMBER &&
	    !(planner->newest_first && objects[trail->versions[start].object].latest))
		next.base = guess_base(planner, trail);
	for (size_t i = start + 1; i-- > first_new && !error;)
		error = add_step(planner, trail, i, &next);
	far_end = next.base;
	/* What is newer still, as on other branches, hangs from the start as well. */
	if (planner->step_of[trail->versions[start].object] != NO_NUMBER)
		next.base = planner->step_of[trail->versions[start].object];
	for (size_t i = start + 1; i < trail->count && !error; i++)
		error = add_step(planner, trail, i, &next);
	if (!planner->newest_first)
		far_end = next.base;
	return error || far_end == NO_NUMBER ? error : offer_base(planner, trail, far_end);
}

struct ranked {
	uint64_t rank;
	const struct trail *trail;
};

static int compare_ranked(const void *a, const void *b)
{
	const struct ranked *one = a, *other = b;

	if (one->rank != other->rank)
		return one->rank < other->rank ? -1 : 1;
	return (one->trail > other->trail) - (one->trail < other->trail);
}

/* A trail is planned after those that its chain may hang from. */
static uint64_t rank_of(const struct planner *planner, const struct trail *trail)
{
	const uint32_t last = trail->versions[trail->count - 1].commit;

	if (!planner->newest_first)
		return (uint32_t)(trail->versions[0].commit + 1);
	if (planner->walk->objects[trail->versions[find_start(planner, trail, 0)].object].latest)
		return 0;
	return (uint64_t)UINT32_MAX + 1 - (trail->ended != NO_NUMBER ? trail->ended : last);
}

static int plan_trails(struct planner *planner, bool trees)
{
	const struct walk *walk = planner->walk;
	struct ranked *order = mem_zalloc(walk->trail_count, sizeof(*order));
	size_t count = 0;
	int error = order ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < walk->trail_count && !error; i++)
		if (walk->trails[i].is_tree == trees && walk->trails[i].count)
			order[count++] = (struct ranked){ rank_of(planner, &walk->trails[i]),
				                          &walk->trails[i] };
	array_sort(order, count, sizeof(*order), compare_ranked);
	for (size_t i = 0; i < count && !error; i++)
		error = offer_previous(planner, order[i].trail);
	planner->has_removals = planner->heirs.count;
	for (size_t i = 0; i < count && !error; i++)
		error = plan_trail(planner, order[i].trail);
	free(order);
	return error;
}

static const char *extension_of(const struct family *family)
{
	const char *dot = strrchr(family->name, '.');

	return dot ? dot : "";
}

static int compare_families(const void *a, const void *b)
{
	const struct family *one = *(struct family *const *)a, *other = *(struct family *const *)b;
	int order = strcmp(extension_of(one), extension_of(other));

	return order ? order : (one > other) - (one < other);
}

/* Give each family its range of the plan, and cut the plan into runs between families. */
static int place_families(struct plan *out, const struct planner *planner)
{
	struct family **order = mem_zalloc(planner->family_count, sizeof(struct family *));
	uint32_t end = 0, run_start = 0;
	int error = order ? 0 : SECVC_ENOMEM;

	for (size_t i = 0; i < planner->family_count && !error; i++)
		order[i] = &planner->families[i];
	if (!error)
		array_sort(order, planner->family_count, sizeof(struct family *), compare_families);
	for (size_t i = 0; i < planner->family_count && !error; i++) {
		order[i]->next = end;
		end += order[i]->count;
		if (end - run_start >= RUN_STEPS || end == planner->count) {
			error = numbers_add(&out->runs, end);
			run_start = end;
		}
	}
	free(order);
	return error;
}

static int lay_out(struct plan *out, struct planner *planner)
{
	out->steps = mem_zalloc(planner->count, sizeof(*out->steps));
	if (!out->steps || place_families(out, planner))
		return SECVC_ENOMEM;
	out->count = planner->count;
	for (uint32_t i = 0; i < planner->count; i++) {
		struct step step = planner->steps[i];

		planner->step_of[step.object] = planner->families[planner->family_of[i]].next++;
		if (step.base != NO_NUMBER)
			step.base = planner->step_of[planner->steps[step.base].object];
		out->steps[planner->step_of[step.object]] = step;
	}
	for (size_t i = out->count; i--;) {
		const struct step *step = &out->steps[i];

		if (step->base != NO_NUMBER)
			out->steps[step->base].followers =
				MAX(out->steps[step->base].followers, step->followers + 1);
	}
	return 0;
}

int plan_versions(struct plan *out, const struct walk *walk, bool trees, bool newest_first)
{
	const size_t most = walk->ids.count;
	struct planner planner = {
		.walk = walk,
		.newest_first = newest_first,
		.step_of = mem_realloc(NULL, most, sizeof(uint32_t)),
		.family_of = mem_realloc(NULL, most, sizeof(uint32_t)),
		.steps = mem_realloc(NULL, most, sizeof(struct step)),
	};
	int error = planner.step_of && planner.family_of && planner.steps ? 0 : SECVC_ENOMEM;

	*out = (struct plan){ 0 };
	if (!error) {
		memset(planner.step_of, 0xff, most * sizeof(uint32_t));
		error = plan_trails(&planner, trees);
	}
	if (!error)
		error = lay_out(out, &planner);
	free(planner.step_of);
	free(planner.family_of);
	free(planner.steps);
	free(planner.families);
	free(planner.heir_steps.items);
	oidset_release(&planner.heirs);
	return error;
}

int plan_commits(struct plan *plan, const struct walk *walk)
{
	const size_t commits = walk->commits.count, count = commits + walk->tags.count;
	struct step *steps = mem_realloc(plan->steps, plan->count + count, sizeof(*steps));

	if (!steps)
		return SECVC_ENOMEM;
	plan->steps = steps;
	for (size_t i = 0; i < count; i++) {
		const uint32_t commit = i < commits ? (uint32_t)(commits - 1 - i) : NO_NUMBER;

		steps[plan->count++] = (struct step){
			.object = i < commits ? walk->commits.items[commit]
			                      : walk->tags.items[i - commits],
			.base = NO_NUMBER,
			.previous = NO_NUMBER,
			.commit = commit,
		};
		if (((i + 1) % RUN_COMMITS == 0 || i + 1 == count) &&
		    numbers_add(&plan->runs, (uint32_t)plan->count))
			return SECVC_ENOMEM;
	}
	return 0;
}

void plan_release(struct plan *plan)
{
	free(plan->steps);
	free(plan->runs.items);
	*plan = (struct plan){ 0 };
}
