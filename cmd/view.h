/* The options that log, show and diff share. Start with VIEW_ARGS_INIT. */
#ifndef CMD_VIEW_H
#define CMD_VIEW_H

#include "cmd.h"

struct view_args {
	secvc_query query;
	secvc_style style;
	bool decoration_chosen;
};

/* The target of option_bits(). */
struct bits {
	uint32_t *word;
	uint32_t mask;
};

option_handler option_bits, view_stat, view_context, view_abbrev, view_format, view_oneline,
	view_decorate, view_limit, view_renames;

/* clang-format off */
#define VIEW_ARGS_INIT { .query = SECVC_OPTIONS(secvc_query), .style = SECVC_OPTIONS(secvc_style) }

#define OPT_BITS(letter, name, word, mask, help) \
	OPT_CALL(letter, name, NULL, option_bits, (&(struct bits){ (word), (mask) }), help)
#define OPT_QUERY(letter, name, args, flag, help) \
	OPT_BITS(letter, name, &(args)->query.flags, SECVC_QUERY_##flag, help)
#define OPT_STYLE(letter, name, args, flag, help) \
	OPT_BITS(letter, name, &(args)->style.flags, SECVC_STYLE_##flag, help)
#define OPT_FORM(letter, name, args, form, help) \
	OPT_BITS(letter, name, &(args)->style.changes, SECVC_CHANGES_##form, help)

/* How a commit is written. */
#define OPT_ENTRY(args) \
	OPT_CALL(0, "oneline", NULL, view_oneline, (args), "a short ID and the subject"), \
	OPT_CALL(0, "format", "FORMAT", view_format, (args), \
	         "oneline, short, medium, full, fuller, reference, raw, or as in '%h %an %s'"), \
	OPT_CALL(0, "pretty", "[FORMAT]", view_format, (args), "the same as --format"), \
	OPT_STRING(0, "date", "FORMAT", &(args)->style.date, \
	           "relative, local, human, short, iso, iso-strict, rfc, raw, unix or format:%F"), \
	OPT_CALL(0, "decorate", "[HOW]", view_decorate, (args), \
	         "name the refs at each commit: short, full, auto or no"), \
	OPT_CALL(0, "no-decorate", NULL, view_decorate, (args), "the same as --decorate=no"), \
	OPT_STYLE(0, "abbrev-commit", args, SHORT_IDS, "shorten the IDs of commits"), \
	OPT_QUERY(0, "first-parent", args, FIRST_PARENT, "follow only a merge's first parent")

/* How changes are written. */
#define OPT_CHANGES(args) \
	OPT_FORM('p', "patch", args, PATCH, "show patches"), \
	OPT_FORM('s', "no-patch", args, NONE, "show no changes"), \
	OPT_CALL('U', "unified", "N", view_context, (args), "show patches with N lines of context"), \
	OPT_CALL(0, "stat", "[WIDTH]", view_stat, (args), "chart the changed lines of each file"), \
	OPT_FORM(0, "numstat", args, NUMSTAT, "count the added and deleted lines of each file"), \
	OPT_FORM(0, "shortstat", args, SHORTSTAT, "count them for all files together"), \
	OPT_FORM(0, "summary", args, SUMMARY, "list new, deleted and renamed files, and new modes"), \
	OPT_FORM(0, "name-only", args, NAME_ONLY, "list the changed files"), \
	OPT_FORM(0, "name-status", args, NAME_STATUS, "list them with A, D, M, R or T"), \
	OPT_FORM(0, "raw", args, RAW, "list them with their modes and IDs"), \
	OPT_STRING('S', NULL, "TEXT", &(args)->query.pickaxe, \
	           "only changes in which TEXT comes or goes"), \
	OPT_STYLE('w', "ignore-all-space", args, IGNORE_ALL_SPACE, "ignore white space"), \
	OPT_STYLE('b', "ignore-space-change", args, IGNORE_SPACE_CHANGE, "ignore its amount"), \
	OPT_STYLE('a', "text", args, TEXT, "take binary files for text"), \
	OPT_STYLE(0, "no-renames", args, NO_RENAMES, "show a rename as a deletion and a new file"), \
	OPT_CALL('M', "find-renames", NULL, view_renames, (args), "find renames, as by default"), \
	OPT_STRING(0, "diff-filter", "LETTERS", &(args)->query.statuses, \
	           "only files with such a status; in lower case, all but those"), \
	OPT_CALL(0, "no-abbrev", NULL, view_abbrev, (args), "write IDs in full"), \
	OPT_CALL(0, "abbrev", "[N]", view_abbrev, (args), "give short IDs at least N digits"), \
	OPT_COLOR

#define OPT_LIMIT(args) \
	OPT_CALL('n', "max-count", "N", view_limit, (args), "show at most N commits"), \
	OPT_CALL(OPT_DIGITS, NULL, "N", view_limit, (args), "the same")
/* clang-format on */

typedef int view_function(secvc_store *store, const secvc_query *query, const secvc_style *style,
                          secvc_sink sink, void *payload);

/* Open the store, start the pager and call `view` on the operands. Returns what that does. */
int run_view(view_function *view, struct view_args *args, struct operands operands);

#endif
