/*
 * The parts of a commit that people read, found as leniently as git finds them. All of it works on
 * text that ends in a NUL, and so ignores what follows a NUL inside a commit, as git does.
 */
#ifndef SECVC_GIT_MESSAGE_H
#define SECVC_GIT_MESSAGE_H

#include "git/calendar.h"
#include "git/display.h"

/* Zero it to begin. It can be filled again and again. */
struct message {
	struct span headers;  /* whole lines */
	struct span body;     /* all that follows the empty line */
	struct span encoding; /* that the commit declares, if any */
	bool is_utf8;
	struct buf converted;
};

/* Split a commit, in UTF-8 if iconv can make it so. `out` may point into `commit`. */
int message_parse(struct message *out, const char *commit);
void message_release(struct message *message);

/* If `line` is the header `name`, cut it down to its value. */
bool header_value(struct span *line, const char *name);
/* The value of the last header of this name, or nothing. */
struct span header_find(struct span headers, const char *name);

struct span skip_blank_lines(struct span text);
/* Append the first paragraph as one line to `out`, unless it is NULL, and return the rest. */
struct span take_subject(struct buf *out, struct span body);

/* An author, committer or tagger. */
struct person {
	struct span name, email;
	struct span timestamp; /* empty if there is no date that can be read */
	struct moment when;    /* then, the start of 1970 */
};

/* False if there is no <email>. */
bool person_parse(struct person *out, struct span value);

#endif
