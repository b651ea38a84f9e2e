#include "git/history/linediff.h"

#include <git2.h>

#include "secvc/history.h"

#define TAIL_BLOCK 1024

struct run {
	const struct linediff *diff;
	int result;
};

size_t count_lines(struct span text)
{
	size_t count = 0;

	while (span_take_line(&text).size)
		count++;
	return count;
}

static int on_hunk(const git_diff_delta *delta, const git_diff_hunk *found, void *payload)
{
	struct hunk hunk = { (size_t)found->old_start, (size_t)found->old_lines,
		             (size_t)found->new_start, (size_t)found->new_lines };
	struct run *run = payload;

	(void)delta;
	if (run->diff->hunk)
		run->result = run->diff->hunk(run->diff->payload, &hunk);
	return run->result ? GIT_EUSER : 0;
}

static int on_line(const git_diff_delta *delta, const git_diff_hunk *hunk,
                   const git_diff_line *line, void *payload)
{
	struct run *run = payload;

	(void)delta;
	(void)hunk;
	if (line->origin == ' ' || line->origin == '-' || line->origin == '+')
		run->result = run->diff->line(run->diff->payload, line->origin,
		                              (struct span){ line->content, line->content_len });
	return run->result ? GIT_EUSER : 0;
}

/* A file that comes or goes is one hunk, and needs no search. */
static int run_one_sided(const struct linediff *diff, struct span old, struct span new)
{
	struct hunk hunk = { old.size > 0, count_lines(old), new.size > 0, count_lines(new) };
	struct span rest = old.size ? old : new;
	int result = rest.size && diff->hunk ? diff->hunk(diff->payload, &hunk) : 0;

	while (!result && rest.size)
		result = diff->line(diff->payload, old.size ? '-' : '+', span_take_line(&rest));
	return result;
}

/* Git does this when no context is wanted, and it shows in where the hunks fall. */
static void drop_common_tail(struct span *old, struct span *new)
{
	const char *old_end = old->data + old->size, *new_end = new->data + new->size, *newline;
	size_t common = 0;

	while (common + TAIL_BLOCK <= MIN(old->size, new->size) &&
	       !memcmp(old_end - common - TAIL_BLOCK, new_end - common - TAIL_BLOCK, TAIL_BLOCK))
		common += TAIL_BLOCK;
	newline = memchr(old_end - common, '\n', common);
	common = newline ? (size_t)(old_end - newline - 1) : 0;
	old->size -= common;
	new->size -= common;
}

int linediff_run(const struct linediff *diff, struct span old, struct span new)
{
	git_diff_options options = { .version = GIT_DIFF_OPTIONS_VERSION };
	struct run run = { diff, 0 };
	const git_error *last;

	if (!old.size || !new.size)
		return run_one_sided(diff, old, new);
	if (!diff->context)
		drop_common_tail(&old, &new);
	options.context_lines = diff->context;
	options.flags = GIT_DIFF_FORCE_TEXT | GIT_DIFF_INDENT_HEURISTIC;
	if (diff->flags & SECVC_STYLE_IGNORE_ALL_SPACE)
		options.flags |= GIT_DIFF_IGNORE_WHITESPACE;
	if (diff->flags & SECVC_STYLE_IGNORE_SPACE_CHANGE)
		options.flags |= GIT_DIFF_IGNORE_WHITESPACE_CHANGE;
	if (!git_diff_buffers(old.data, old.size, NULL, new.data, new.size, NULL, &options, NULL,
	                      NULL, on_hunk, on_line, &run) ||
	    run.result)
		return run.result;
	last = git_error_last();
	return fail(SECVC_ENOMEM, "cannot compare two files: %s",
	            last ? last->message : "no memory");
}
