/*
 * Reading the history: the text of `git log`, `git show` and `git diff`, passed to a sink as it is
 * made, and the content of one file.
 *
 * A revision is anything that `git rev-parse` takes. Paths are git's pathspecs, relative to the
 * current directory if that is in the workspace, and else to its top. Files of more than 64 MiB are
 * compared as binary ones, without being loaded.
 */
#ifndef SECVC_HISTORY_H
#define SECVC_HISTORY_H

#include "store.h"

SECVC_BEGIN

/* Asks for none, in an option where 0 asks for the default. */
#define SECVC_NONE (-1)

/* Where git has an option for a flag, it is named beside it. */
enum {
	/* The first revision that is a path begins the paths, as on a command line without `--`. */
	SECVC_QUERY_GUESS_PATHS = 1 << 0,
	SECVC_QUERY_ALL = 1 << 1,             /* --all */
	SECVC_QUERY_BRANCHES = 1 << 2,        /* --branches */
	SECVC_QUERY_TAGS = 1 << 3,            /* --tags */
	SECVC_QUERY_REMOTES = 1 << 4,         /* --remotes */
	SECVC_QUERY_FIRST_PARENT = 1 << 5,    /* --first-parent */
	SECVC_QUERY_MERGES = 1 << 6,          /* --merges */
	SECVC_QUERY_NO_MERGES = 1 << 7,       /* --no-merges */
	SECVC_QUERY_REVERSE = 1 << 8,         /* --reverse */
	SECVC_QUERY_TOPO_ORDER = 1 << 9,      /* --topo-order */
	SECVC_QUERY_DATE_ORDER = 1 << 10,     /* --date-order */
	SECVC_QUERY_FOLLOW = 1 << 11,         /* --follow, through renames but not copies */
	SECVC_QUERY_IGNORE_CASE = 1 << 12,    /* --regexp-ignore-case */
	SECVC_QUERY_EXTENDED_REGEX = 1 << 13, /* --extended-regexp */
	SECVC_QUERY_FULL_HISTORY = 1 << 14    /* --full-history */
};

/* Which commits and files. */
typedef struct secvc_query {
	size_t size;
	const char *const *revisions; /* or ranges: A..B, A...B, ^A, A^!. None means HEAD */
	size_t revision_count;
	const char *const *paths;
	size_t path_count;
	uint32_t flags;
	int64_t limit; /* on the number of commits */
	uint64_t skip;
	const char *since, *until; /* such as "2024-02-29 12:00" or "3 weeks ago" */
	/* Regular expressions, one to a line, of which any may match. */
	const char *author, *committer, *message;
	const char *pickaxe; /* only files in which this text comes or goes, as with -S */
	const char
		*statuses; /* only files with one of these, such as "AM", as with --diff-filter */
} secvc_query;

enum {
	SECVC_CHANGES_PATCH = 1 << 0,       /* --patch */
	SECVC_CHANGES_STAT = 1 << 1,        /* --stat */
	SECVC_CHANGES_NUMSTAT = 1 << 2,     /* --numstat */
	SECVC_CHANGES_SHORTSTAT = 1 << 3,   /* --shortstat */
	SECVC_CHANGES_SUMMARY = 1 << 4,     /* --summary */
	SECVC_CHANGES_RAW = 1 << 5,         /* --raw */
	SECVC_CHANGES_NAME_ONLY = 1 << 6,   /* --name-only */
	SECVC_CHANGES_NAME_STATUS = 1 << 7, /* --name-status */
	SECVC_CHANGES_NONE = 1 << 8         /* --no-patch */
};

enum {
	/* For a terminal: show control characters as ^[ and the like, all but tab and newline. */
	SECVC_STYLE_TERMINAL = 1 << 0,
	SECVC_STYLE_COLOR = 1 << 1,               /* --color */
	SECVC_STYLE_DECORATE = 1 << 2,            /* --decorate */
	SECVC_STYLE_FULL_REFS = 1 << 3,           /* --decorate=full, with the flag above */
	SECVC_STYLE_SHORT_IDS = 1 << 4,           /* --abbrev-commit */
	SECVC_STYLE_GRAPH = 1 << 5,               /* --graph */
	SECVC_STYLE_COMBINED = 1 << 6,            /* --cc */
	SECVC_STYLE_NO_RENAMES = 1 << 7,          /* --no-renames */
	SECVC_STYLE_IGNORE_ALL_SPACE = 1 << 8,    /* --ignore-all-space */
	SECVC_STYLE_IGNORE_SPACE_CHANGE = 1 << 9, /* --ignore-space-change */
	SECVC_STYLE_TEXT = 1 << 10                /* --text */
};

/* How to write them. */
typedef struct secvc_style {
	size_t size;
	const char *format; /* as --format takes it: a name, or text with placeholders */
	const char *date;   /* as --date takes it */
	uint32_t flags;
	uint32_t changes;   /* SECVC_CHANGES_*. By default none in a log, and elsewhere a patch */
	int32_t context;    /* lines round each change; 3 by default */
	uint32_t width;     /* the columns of a stat; 80 by default */
	uint32_t id_digits; /* the least in a short ID; by default it grows with the history */
} secvc_style;

int secvc_log(secvc_store *store, const secvc_query *query, const secvc_style *style,
              secvc_sink sink, void *payload);

/* Each revision by itself, be it a commit with its changes, a tag, a tree or a blob. */
int secvc_show(secvc_store *store, const secvc_query *query, const secvc_style *style,
               secvc_sink sink, void *payload);

/*
 * Compare two revisions, or one with what a commit would record now, new files included. Returns 1
 * if they differ, 0 if not, or an error.
 */
int secvc_diff(secvc_store *store, const secvc_query *query, const secvc_style *style,
               secvc_sink sink, void *payload);

/*
 * Pass on the blob that `name` stands for, such as "HEAD:README", in bounded memory. Of the style,
 * only SECVC_STYLE_TERMINAL matters.
 */
int secvc_cat(secvc_store *store, const char *name, const secvc_style *style, secvc_sink sink,
              void *payload);

SECVC_END

#endif
