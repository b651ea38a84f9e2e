/* Changed files in each of git's forms: names, raw lines, stats, a summary and patches. */
#ifndef SECVC_GIT_DIFFER_H
#define SECVC_GIT_DIFFER_H

#include "git/history/linediff.h"
#include "git/history/printer.h"
#include "git/rename.h"
#include "git/work/attributes.h"

#define CHANGES_LISTS (SECVC_CHANGES_RAW | SECVC_CHANGES_NAME_ONLY | SECVC_CHANGES_NAME_STATUS)
#define CHANGES_COUNTS (SECVC_CHANGES_STAT | SECVC_CHANGES_NUMSTAT | SECVC_CHANGES_SHORTSTAT)

struct differ {
	struct printer *printer;
	struct change_reader reader;
	uint32_t forms; /* SECVC_CHANGES_*; 0 for none */
	uint32_t context;
	const char *pickaxe, *statuses;
	bool finds_renames, quotes_high_bytes;
	bool holds_libgit2;
	struct gitconfig config;
	struct attributes *attributes;
	struct buf name;
};

/* `usual_forms` apply if the style names none. Release `out` even if this fails. */
int differ_init(struct differ *out, struct printer *printer, const secvc_query *query,
                uint32_t usual_forms);
void differ_release(struct differ *differ);

/* Pair up the renames, and drop the changes that the query does not want. */
int differ_refine(struct differ *differ, struct file_changes *changes);
/* Write the changes in these forms. */
int differ_write(struct differ *differ, const struct file_changes *changes, uint32_t forms);
/* 1 if any of them is more than the white space that the style ignores, 0 if not, or an error. */
int differ_any_matters(struct differ *differ, const struct file_changes *changes);
/* What a merge has that none of its parents had, as `git show` writes it. */
int differ_write_merge(struct differ *differ, const struct commit *merge,
                       const struct pathspec *paths);

/* The rest is for the files that write one form each. */

/* Both sides of a change. They have no data if it is binary and large. */
struct versions {
	struct content old, new;
	bool binary;
};

/* Release `out` even if this fails. */
int versions_read(struct versions *out, struct differ *differ, const struct file_change *change);
void versions_release(struct versions *versions);

static inline struct span span_of_content(const struct content *content)
{
	return (struct span){ (const char *)content->data, content->size };
}

/* `prefix` and `path`, quoted if need be. Valid until the next call. */
const char *differ_name(struct differ *differ, const char *prefix, const char *path);
/* A, D, M, R or T. */
char change_status(const struct file_change *change);

int patch_write(struct differ *differ, const struct file_change *change);
int diffstat_write(struct differ *differ, const struct file_changes *changes, uint32_t forms);
/* 1 if there was anything to write, 0 if not, or an error. */
int summary_write(struct differ *differ, const struct file_changes *changes);

#endif
