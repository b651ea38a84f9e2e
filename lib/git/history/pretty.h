/* A commit as an entry in a log, in one of git's named formats or by a text with placeholders. */
#ifndef SECVC_GIT_PRETTY_H
#define SECVC_GIT_PRETTY_H

#include "git/history/decorate.h"
#include "git/history/mailmap.h"
#include "git/history/printer.h"

enum pretty_form {
	PRETTY_ONELINE,
	PRETTY_SHORT,
	PRETTY_MEDIUM,
	PRETTY_FULL,
	PRETTY_FULLER,
	PRETTY_RAW,
	PRETTY_PLACEHOLDERS
};

struct pretty {
	struct printer *printer;
	enum pretty_form form;
	const char *placeholders;
	bool terminated; /* a newline comes after each entry, not between them */
	struct calendar_style date;
	int64_t now;
	struct mailmap mailmap;
	struct notes notes;
	struct decorations decorations;
	bool decorations_loaded;

	/* The entry that is being written. */
	const struct commit *commit;
	struct message message;
	struct content note;
	struct text entry;

	bool started;   /* something has been written before */
	bool open_line; /* the last entry did not end in a newline */
};

/* The mailmap is loaded if the format or the caller needs it. Release `out` even if this fails. */
int pretty_init(struct pretty *out, struct printer *printer, bool needs_mailmap);
void pretty_release(struct pretty *pretty);

int pretty_commit(struct pretty *pretty, const struct commit *commit);
/* An annotated tag, less what it points at. */
void pretty_tag(struct pretty *pretty, const struct content *tag);

/* Whether the format writes nothing at all for a commit. */
static inline bool pretty_is_silent(const struct pretty *pretty)
{
	return pretty->placeholders && !*pretty->placeholders;
}

/* For placeholder.c, and from it. */
int pretty_decorate(struct text *out, struct pretty *pretty, const char *before, const char *after);
int placeholders_expand(struct pretty *pretty);

#endif
