/* Moments in the words of git's --date, and from the words of its --since. Always in English. */
#ifndef SECVC_GIT_CALENDAR_H
#define SECVC_GIT_CALENDAR_H

#include "util/buf.h"

struct moment {
	int64_t time; /* seconds since 1970 */
	int32_t zone; /* as git writes it: -130 is an hour and a half west */
};

enum calendar_form {
	CALENDAR_DEFAULT,
	CALENDAR_RELATIVE,
	CALENDAR_HUMAN,
	CALENDAR_SHORT,
	CALENDAR_ISO,
	CALENDAR_ISO_STRICT,
	CALENDAR_RFC,
	CALENDAR_RAW,
	CALENDAR_UNIX,
	CALENDAR_PATTERN
};

struct calendar_style {
	enum calendar_form form;
	bool local;          /* in the reader's zone, not the writer's */
	const char *pattern; /* for strftime() */
};

/* `out` may point into `name`. */
int calendar_style_parse(struct calendar_style *out, const char *name);
void calendar_write(struct buf *out, struct moment moment, const struct calendar_style *style,
                    int64_t now);

/*
 * Read a date such as "2024-02-29 12:00 +0100", "29 Feb 2024", "@1709204400", "yesterday" or
 * "3.weeks.ago". What it leaves out is taken from `now`, the time of day too, as git does.
 */
int calendar_read(int64_t *out, const char *text, int64_t now);

#endif
