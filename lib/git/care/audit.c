#include "git/care/audit.h"

#include "git/copy.h"
#include "git/walk.h"
#include "store/store.h"
#include "util/parallel.h"

struct auditor {
	secvc_store *repo;
	struct audit *audit;
	const struct refs *refs;
	struct walk walk;
	struct saved_error walk_problem;

	pthread_mutex_t lock;
	struct oidset intact, unreadable, reported;
	struct buf types; /* of the intact */
};

static int note_unreadable(void *payload, const struct oid *id)
{
	struct auditor *auditor = payload;
	int added;

	pthread_mutex_lock(&auditor->lock);
	added = oidset_add(&auditor->unreadable, id, NULL);
	pthread_mutex_unlock(&auditor->lock);
	return MIN(added, 0);
}

static int note_lost_index(void *payload)
{
	struct auditor *auditor = payload;

	error_save(&auditor->audit->problem, fail_within(SECVC_ECORRUPT, "an index is lost"));
	return 0;
}

static int note_intact(void *payload, uint32_t worker, const struct scanned *object)
{
	struct auditor *auditor = payload;
	int error = object->content.data ? 0 : repo_stream(auditor->repo, object->id, NULL, NULL);

	(void)worker;
	monitor_advance(&auditor->repo->monitor, 1);
	/* A file that is not found any more has been dropped by a gc meanwhile. */
	if (error)
		return error == SECVC_ECORRUPT    ? note_unreadable(payload, object->id)
		       : error == SECVC_ENOTFOUND ? 0
		                                  : error;
	pthread_mutex_lock(&auditor->lock);
	buf_add_byte(&auditor->types, (uint8_t)object->content.type);
	error = auditor->types.failed ? SECVC_ENOMEM
	                              : oidset_add(&auditor->intact, object->id, NULL);
	pthread_mutex_unlock(&auditor->lock);
	return MIN(error, 0);
}

static int follow_links(void *context)
{
	struct auditor *auditor = context;
	struct buf tips = { 0 };
	int error;

	for (size_t i = 0; i < auditor->refs->count; i++)
		if (!auditor->refs->items[i].target)
			buf_add(&tips, &auditor->refs->items[i].id, OID_SIZE);
	error = buf_status(&tips);
	if (!error)
		error = walk_run(&auditor->walk, ids_in(&tips), id_count(&tips), NULL, 0);
	buf_release(&tips);
	if (error == SECVC_ENOMEM)
		return error;
	error_save(&auditor->walk_problem, error);
	return 0;
}

/* Takes `loss.name`. */
static int add_loss(struct auditor *auditor, struct loss loss)
{
	struct audit *audit = auditor->audit;
	int added = ARRAY_RESERVE(audit->losses, audit->loss_capacity, audit->loss_count + 1);

	if (!added)
		added = oidset_add(&auditor->reported, &loss.id, NULL);
	if (added > 0)
		audit->losses[audit->loss_count++] = loss;
	else
		free(loss.name);
	return MIN(added, 0);
}

static bool is_lost(const struct auditor *auditor, uint32_t object)
{
	uint32_t number = oidset_find(&auditor->intact, &auditor->walk.ids.ids[object]);

	return number == OIDSET_NONE ||
	       auditor->types.data[number] != auditor->walk.objects[object].type;
}

static struct loss loss_of(const struct auditor *auditor, uint32_t object)
{
	return (struct loss){ .id = auditor->walk.ids.ids[object],
		              .type = auditor->walk.objects[object].type };
}

static int name_lost_tips(struct auditor *auditor)
{
	int error = 0;

	for (size_t i = 0; i < auditor->refs->count && !error; i++) {
		const struct ref *ref = &auditor->refs->items[i];
		uint32_t object =
			ref->target ? OIDSET_NONE : oidset_find(&auditor->walk.ids, &ref->id);
		struct loss loss;

		if (object == OIDSET_NONE || !is_lost(auditor, object))
			continue;
		loss = loss_of(auditor, object);
		loss.name = mem_strdup(ref->name);
		error = loss.name ? add_loss(auditor, loss) : SECVC_ENOMEM;
	}
	return error;
}

static int name_lost_paths(struct auditor *auditor)
{
	const struct walk *walk = &auditor->walk;
	int error = 0;

	for (uint32_t i = 0; i < walk->trail_count; i++) {
		for (size_t j = 0; j < walk->trails[i].count && !error; j++) {
			const struct sighting *version = &walk->trails[i].versions[j];
			struct loss loss = loss_of(auditor, version->object);
			struct buf path = { 0 };

			if (!is_lost(auditor, version->object))
				continue;
			if (version->commit != NO_NUMBER)
				loss.commit = walk->ids.ids[walk->commits.items[version->commit]];
			walk_append_path(&path, walk, i);
			buf_text(&path);
			loss.name = (char *)path.data;
			error = add_loss(auditor, loss);
			if (!error)
				error = buf_status(&path);
		}
	}
	return error;
}

static int list_losses(struct auditor *auditor)
{
	int error = name_lost_tips(auditor);

	if (!error)
		error = name_lost_paths(auditor);
	for (uint32_t i = 0; i < auditor->walk.ids.count && !error; i++)
		if (is_lost(auditor, i))
			error = add_loss(auditor, loss_of(auditor, i));
	for (size_t i = 0; i < auditor->unreadable.count && !error; i++)
		error = add_loss(auditor, (struct loss){ .id = auditor->unreadable.ids[i] });
	return error;
}

int audit_run(struct audit *out, secvc_store *repo)
{
	static const struct refs no_refs;
	struct auditor auditor = {
		.repo = repo,
		.audit = out,
		.walk = { .source = &repo->source, .lenient = true },
		.lock = PTHREAD_MUTEX_INITIALIZER,
	};
	const struct scan scan = { .visit = note_intact,
		                   .lost = note_unreadable,
		                   .payload = &auditor,
		                   .lost_index = note_lost_index };
	struct background walking = { 0 };
	struct saved_error failure = { 0 };
	int error = repo_refs(&auditor.refs, repo);

	if (error == SECVC_ENOMEM)
		return error;
	error_save(&out->problem, error);
	if (error)
		auditor.refs = &no_refs;
	monitor_phase(&repo->monitor, "Checking git objects", repo_object_count(repo));
	background_start(&walking, follow_links, &auditor);
	error_save(&failure, repo_scan(repo, &scan));
	error_save(&failure, background_wait(&walking));
	monitor_phase(&repo->monitor, NULL, 0);
	error_save(&out->problem, error_restore(&auditor.walk_problem));
	if (!failure.code)
		error_save(&failure, list_losses(&auditor));
	out->intact = auditor.intact.count;
	walk_release(&auditor.walk);
	oidset_release(&auditor.intact);
	oidset_release(&auditor.unreadable);
	oidset_release(&auditor.reported);
	buf_release(&auditor.types);
	return error_restore(&failure);
}

void audit_release(struct audit *audit)
{
	for (size_t i = 0; i < audit->loss_count; i++)
		free(audit->losses[i].name);
	free(audit->losses);
}
