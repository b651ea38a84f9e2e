#include "witness.h"

#include <inttypes.h>
#include <stdio.h>

#include "git/change.h"
#include "git/parse.h"
#include "rig.h"
#include "store/store.h"

#define VERSIONS 3
#define NUMBERED "\n\nnumber "
#define PROMISE "survives the loss of only "

const char *const node_paths[NODES_MAX] = { NODES "/0", NODES "/1", NODES "/2", NODES "/3",
	                                    NODES "/4", NODES "/5", NODES "/6", NODES "/7" };

struct addition {
	secvc_store *repo;
	const char *ref;
	uint32_t number;
};

static void write_file(struct buf *out, uint32_t number)
{
	for (uint32_t line = 0; line < 40; line++)
		buf_printf(out, "line %" PRIu32 "%s\n", line * 7919,
		           line == number % VERSIONS ? ", edited" : "");
}

static void write_tree(struct buf *out, const struct oid *file)
{
	buf_add(out, "100644 file", sizeof("100644 file"));
	buf_add(out, file, OID_SIZE);
}

/* The tree and the file of a commit, which are what the next commit's are stored against. */
static int find_previous(struct oid *tree, struct oid *file, secvc_store *repo,
                         const struct oid *commit)
{
	struct commit_links links;
	struct content content;
	int error = repo_read(&content, repo, commit, UINT64_MAX);

	if (!error)
		error = commit_parse(&links, content.data, content.size);
	free(content.data);
	if (error)
		return error;
	*tree = links.tree;
	error = repo_read(&content, repo, tree, UINT64_MAX);
	if (!error)
		memcpy(file, content.data + content.size - OID_SIZE, OID_SIZE);
	free(content.data);
	return error;
}

static int add_text(struct oid *out, struct change *change, enum type type, struct buf *text,
                    const struct oid *previous)
{
	int error = buf_status(text);

	if (!error)
		error = change_add(out, change, type, text->data, text->size, previous);
	buf_release(text);
	return error;
}

static int build(struct change *change, void *payload)
{
	const struct addition *addition = payload;
	struct ref branch = { .name = (char *)addition->ref };
	struct oid file, tree, old_file, old_tree;
	const struct refs *refs;
	const struct ref *tip;
	struct buf text = { 0 };
	int error = repo_refs(&refs, addition->repo);

	if (error)
		return error;
	tip = refs_find(refs, addition->ref);
	error = tip ? find_previous(&old_tree, &old_file, addition->repo, &tip->id) : 0;
	if (error)
		return error;
	write_file(&text, addition->number);
	error = add_text(&file, change, TYPE_BLOB, &text, tip ? &old_file : NULL);
	if (error)
		return error;
	write_tree(&text, &file);
	error = add_text(&tree, change, TYPE_TREE, &text, tip ? &old_tree : NULL);
	if (error)
		return error;
	buf_printf(&text, "tree %s\n", oid_hex(&tree));
	if (tip)
		buf_printf(&text, "parent %s\n", oid_hex(&tip->id));
	buf_printf(&text, "author A <a@example.com> 1 +0000\ncommitter A <a@example.com> 1 +0000");
	buf_printf(&text, NUMBERED "%" PRIu32 "\n", addition->number);
	error = add_text(&branch.id, change, TYPE_COMMIT, &text, NULL);
	return error ? error : change_ref(change, &branch, REF_EXPECT);
}

int witness_append(secvc_store *repo, const char *ref, uint32_t number)
{
	require(number < NUMBERS_MAX);
	return change_run(repo, build, &(struct addition){ repo, ref, number });
}

static int build_table(struct change *change, void *payload)
{
	char name[400];
	struct ref ref = { .name = name };
	int error = change_add(&ref.id, change, TYPE_BLOB, "tagged", 6, NULL);

	(void)payload;
	for (int i = 0; i < 6 && !error; i++) {
		snprintf(name, sizeof(name), "refs/tags/%d%0200d", i, 0);
		error = change_ref(change, &ref, 0);
	}
	return error;
}

int witness_add_table(secvc_store *repo)
{
	int error = change_run(repo, build_table, NULL);

	require(error || repo->view->manifest.has_table);
	return error;
}

static int read_commit(uint8_t *counts, secvc_store *repo, const struct content *commit)
{
	const char *number = strstr((const char *)commit->data, NUMBERED);
	struct commit_links links;
	int error = commit_parse(&links, commit->data, commit->size);

	if (counts && number)
		counts[strtoul(number + strlen(NUMBERED), NULL, 10)]++;
	if (!error)
		error = witness_read(counts, repo, &links.tree);
	for (size_t i = 0; !error && i < links.parent_count; i++) {
		struct oid parent;

		commit_parent(&parent, &links, i);
		error = witness_read(counts, repo, &parent);
	}
	return error;
}

static int read_tree(secvc_store *repo, const struct content *tree)
{
	struct cursor in = cursor_over(tree->data, tree->size);
	struct tree_entry entry;
	int result;

	while ((result = tree_next(&entry, &in)) > 0)
		if ((result = witness_read(NULL, repo, entry.id)))
			break;
	return result;
}

int witness_read(uint8_t *counts, secvc_store *repo, const struct oid *id)
{
	struct content content;
	int error = repo_read(&content, repo, id, UINT64_MAX);

	if (error)
		return error;
	/* Whatever has gone wrong, wrong bytes are never an answer. */
	require(!oid_check(id, &content));
	if (content.type == TYPE_COMMIT)
		error = read_commit(counts, repo, &content);
	else if (content.type == TYPE_TREE)
		error = read_tree(repo, &content);
	free(content.data);
	return error;
}

int witness_heal(void)
{
	secvc_fsck_report *report = NULL;
	secvc_store *repo;
	int error = secvc_open(&repo, WORK, SECVC_OPEN_DAMAGED, NULL);

	if (!error)
		error = secvc_repair(repo, NULL);
	if (!error)
		error = secvc_fsck(&report, repo, NULL);
	if (!error &&
	    (report->health != SECVC_HEALTHY || report->tolerance != report->n - report->k))
		error = fail(SECVC_ECORRUPT, "fsck finds health %d and a tolerance of %" PRIu32,
		             (int)report->health, report->tolerance);
	secvc_fsck_report_free(report);
	secvc_close(repo);
	return error ? fail_within(error, "in the repair afterwards") : 0;
}

static void note_promise(void *payload, const char *message)
{
	const char *promise = strstr(message, PROMISE);
	uint32_t *spare = payload;

	if (promise)
		*spare = MIN(*spare, (uint32_t)strtoul(promise + strlen(PROMISE), NULL, 10));
}

secvc_observer witness_promises(uint32_t *spare)
{
	return (secvc_observer){ sizeof(secvc_observer), .warning = note_promise,
		                 .payload = spare };
}

static uint32_t lost;

static enum passage refuse_lost(uint32_t node, enum node_call call)
{
	(void)call;
	return lost >> node & 1 ? REFUSE : PASS;
}

int witness_losses(uint32_t among, uint32_t count, uint32_t gone, int (*check)(void *context),
                   void *context)
{
	int error = 0;

	among &= ~gone;
	node_gate = refuse_lost;
	for (uint32_t chosen = 0; chosen <= among && !error; chosen++) {
		lost = chosen | gone;
		if (!(chosen & ~among) && (uint32_t)__builtin_popcount(chosen) == count)
			error = check(context);
	}
	node_gate = NULL;
	return error ? fail_within(error, "without the nodes of mask %#" PRIx32, lost) : 0;
}
