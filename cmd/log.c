#include "view.h"

/* An option that may be repeated, and whose values the library takes one to a line. */
static void add_pattern(const struct option_spec *option, const char *value)
{
	char **lines = option->target, *before = *lines;

	if (asprintf(lines, "%s%s%s", before ? before : "", before ? "\n" : "", value) < 0)
		checked(NULL);
	free(before);
}

int cmd_log(int argc, char **argv)
{
	struct view_args args = VIEW_ARGS_INIT;
	char *author = NULL, *committer = NULL, *message = NULL;
	const struct option_spec options[] = {
		OPT_LIMIT(&args),
		OPT_U64(0, "skip", "N", &args.query.skip, "leave out the first N"),
		OPT_QUERY(0, "all", &args, ALL, "start from every ref"),
		OPT_QUERY(0, "branches", &args, BRANCHES, "start from every branch"),
		OPT_QUERY(0, "tags", &args, TAGS, "start from every tag"),
		OPT_QUERY(0, "remotes", &args, REMOTES, "start from every ref under refs/remotes/"),
		OPT_STRING(0, "since", "DATE", &args.query.since,
		           "only commits from DATE on, such as 2024-02-29 or '3 weeks ago'"),
		OPT_STRING(0, "after", "DATE", &args.query.since, "the same"),
		OPT_STRING(0, "until", "DATE", &args.query.until, "only commits up to DATE"),
		OPT_STRING(0, "before", "DATE", &args.query.until, "the same"),
		OPT_CALL(0, "author", "REGEX", add_pattern, &author,
		         "only commits by such authors"),
		OPT_CALL(0, "committer", "REGEX", add_pattern, &committer, "or by such committers"),
		OPT_CALL(0, "grep", "REGEX", add_pattern, &message,
		         "only those with such a message"),
		OPT_QUERY('i', "regexp-ignore-case", &args, IGNORE_CASE, "match in either case"),
		OPT_QUERY('E', "extended-regexp", &args, EXTENDED_REGEX,
		          "take REGEX as grep -E does"),
		OPT_QUERY(0, "merges", &args, MERGES, "only merges"),
		OPT_QUERY(0, "no-merges", &args, NO_MERGES, "no merges"),
		OPT_QUERY(0, "full-history", &args, FULL_HISTORY,
		          "with paths, follow every parent of a merge"),
		OPT_QUERY(0, "follow", &args, FOLLOW, "follow one file through its renames"),
		OPT_QUERY(0, "reverse", &args, REVERSE, "the oldest first"),
		OPT_QUERY(0, "topo-order", &args, TOPO_ORDER, "keep each line of history together"),
		OPT_QUERY(0, "date-order", &args, DATE_ORDER,
		          "no parent before any of its children"),
		OPT_STYLE(0, "graph", &args, GRAPH, "draw the lines of history"),
		OPT_ENTRY(&args),
		OPT_STYLE(0, "cc", &args, COMBINED, "show patches, for merges too"),
		OPT_CHANGES(&args),
		OPT_END,
	};
	struct operands operands =
		parse_options(argc, argv,
	                      "log [OPTIONS] [REV or RANGE...] [-- PATH...]\n\n"
	                      "List the commits that lead to HEAD or to each REV, the newest "
	                      "first. A RANGE is A..B\n"
	                      "(in B and not in A), A...B (in only one of them) or ^A (not in A).",
	                      options, 0, ANY_NUMBER);
	int error;

	args.query.author = author;
	args.query.committer = committer;
	args.query.message = message;
	error = run_view(secvc_log, &args, operands);
	free(author);
	free(committer);
	free(message);
	return exit_status(error);
}
