#include "git/calendar.h"

#include <inttypes.h>
#include <strings.h>
#include <time.h>

#include "git/display.h"

enum {
	MINUTE = 60,
	HOUR = 60 * MINUTE,
	DAY = 24 * HOUR,
	/* Git takes a number with this many digits for seconds since 1970. */
	TIMESTAMP_DIGITS = 9
};

static const char *const weekdays[] = { "Sunday",   "Monday", "Tuesday", "Wednesday",
	                                "Thursday", "Friday", "Saturday" };
static const char *const months[] = { "January",   "February", "March",    "April",
	                              "May",       "June",     "July",     "August",
	                              "September", "October",  "November", "December" };

int calendar_style_parse(struct calendar_style *out, const char *name)
{
	static const struct {
		const char *name;
		enum calendar_form form;
	} forms[] = { { "default", CALENDAR_DEFAULT },
		      { "relative", CALENDAR_RELATIVE },
		      { "human", CALENDAR_HUMAN },
		      { "short", CALENDAR_SHORT },
		      { "iso", CALENDAR_ISO },
		      { "iso8601", CALENDAR_ISO },
		      { "iso-strict", CALENDAR_ISO_STRICT },
		      { "iso8601-strict", CALENDAR_ISO_STRICT },
		      { "rfc", CALENDAR_RFC },
		      { "rfc2822", CALENDAR_RFC },
		      { "raw", CALENDAR_RAW },
		      { "unix", CALENDAR_UNIX },
		      { "format", CALENDAR_PATTERN } };

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		const char *rest = strcmp(name, "local") ? name : "default-local";

		if (!skip_start(&rest, forms[i].name))
			continue;
		*out = (struct calendar_style){ forms[i].form, skip_start(&rest, "-local"), NULL };
		if (out->form == CALENDAR_PATTERN ? skip_start(&rest, ":") : !*rest) {
			out->pattern = rest;
			return 0;
		}
	}
	return fail(SECVC_EINVAL,
	            "'%s' is no date format; try relative, local, human, short, iso, iso-strict, "
	            "rfc, raw, unix or format:PATTERN",
	            name);
}

static int64_t zone_seconds(int64_t zone)
{
	return zone / 100 * HOUR + zone % 100 * MINUTE;
}

/* A moment that the calendar cannot hold becomes the start of 1970. */
static struct tm break_down(struct moment *moment, bool local)
{
	time_t time = moment->time;
	struct tm tm = { 0 };

	if (local && localtime_r(&time, &tm)) {
		moment->zone = (int32_t)(tm.tm_gmtoff / HOUR * 100 + tm.tm_gmtoff / MINUTE % 60);
		return tm;
	}
	if (__builtin_add_overflow(time, zone_seconds(moment->zone), &time) ||
	    !gmtime_r(&time, &tm)) {
		time = moment->zone = 0;
		gmtime_r(&time, &tm);
	}
	tm.tm_gmtoff = zone_seconds(moment->zone);

	return tm;
}

static void write_count(struct buf *out, int64_t count, const char *unit)
{
	buf_printf(out, "%" PRId64 " %s%s", count, unit, count == 1 ? "" : "s");
}

static void write_age(struct buf *out, int64_t seconds)
{
	int64_t minutes = (seconds + 30) / 60, hours = (minutes + 30) / 60,
		days = (hours + 12) / 24;
	int64_t all_months = (days * 24 + 365) / 730;

	if (seconds < 0) {
		buf_add_text(out, "in the future");
		return;
	}
	if (seconds < 90)
		write_count(out, seconds, "second");
	else if (minutes < 90)
		write_count(out, minutes, "minute");
	else if (hours < 36)
		write_count(out, hours, "hour");
	else if (days < 14)
		write_count(out, days, "day");
	else if (days < 70)
		write_count(out, (days + 3) / 7, "week");
	else if (days < 365)
		write_count(out, (days + 15) / 30, "month");
	else
		write_count(out, days < 1825 ? all_months / 12 : (days + 183) / 365, "year");
	if (days >= 365 && days < 1825 && all_months % 12) {
		buf_add_text(out, ", ");
		write_count(out, all_months % 12, "month");
	}
	buf_add_text(out, " ago");
}

/* The nearer a moment is, the less of its date and the more of its time. */
static void write_human(struct buf *out, struct moment moment, const struct tm *tm, int64_t now)
{
	struct moment present = { now, 0 };
	struct tm today = break_down(&present, true);
	int days_ago = tm->tm_mon == today.tm_mon ? today.tm_mday - tm->tm_mday : -1;

	if (tm->tm_year != today.tm_year) {
		buf_printf(out, "%.3s %d %ld", months[tm->tm_mon], tm->tm_mday,
		           tm->tm_year + 1900L);
	} else if (!days_ago) {
		write_age(out, now - moment.time);
	} else if (days_ago > 0 && days_ago < 5) {
		buf_printf(out, "%.3s %02d:%02d", weekdays[tm->tm_wday], tm->tm_hour, tm->tm_min);
		if (moment.zone != present.zone)
			buf_printf(out, " %+05d", moment.zone);
	} else {
		buf_printf(out, "%.3s %.3s %d %02d:%02d", weekdays[tm->tm_wday], months[tm->tm_mon],
		           tm->tm_mday, tm->tm_hour, tm->tm_min);
	}
}

static void write_pattern(struct buf *out, const struct calendar_style *style, const struct tm *tm,
                          int64_t time)
{
	const char *pattern = style->pattern;

	while (*pattern) {
		char directive[16] = { 0 }, result[256];
		size_t length = *pattern == '%' ? 1 + strspn(pattern + 1, "_-^#EO0123456789") : 0;

		length = MIN(length + !!pattern[length], sizeof(directive) - 1);
		memcpy(directive, pattern, length);
		pattern += length;
		/* strftime() would take `tm` for local time. */
		if (!strcmp(directive, "%s")) {
			buf_printf(out, "%" PRId64, time);
			continue;
		}
		/* A commit records the offset of its zone, and not the name. */
		if (!strcmp(directive, "%Z") && !style->local)
			continue;
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
		buf_add(out, result, strftime(result, sizeof(result), directive, tm));
#pragma GCC diagnostic pop
	}
}

void calendar_write(struct buf *out, struct moment moment, const struct calendar_style *style,
                    int64_t now)
{
	struct tm tm = break_down(&moment, style->local);
	const char *weekday = weekdays[tm.tm_wday], *month = months[tm.tm_mon];
	long year = tm.tm_year + 1900L;

	switch (style->form) {
	case CALENDAR_DEFAULT:
		buf_printf(out, "%.3s %.3s %d %02d:%02d:%02d %ld", weekday, month, tm.tm_mday,
		           tm.tm_hour, tm.tm_min, tm.tm_sec, year);
		if (!style->local)
			buf_printf(out, " %+05d", moment.zone);
		break;
	case CALENDAR_RELATIVE:
		write_age(out, now - moment.time);
		break;
	case CALENDAR_HUMAN:
		write_human(out, moment, &tm, now);
		break;
	case CALENDAR_SHORT:
		buf_printf(out, "%04ld-%02d-%02d", year, tm.tm_mon + 1, tm.tm_mday);
		break;
	case CALENDAR_ISO:
		buf_printf(out, "%04ld-%02d-%02d %02d:%02d:%02d %+05d", year, tm.tm_mon + 1,
		           tm.tm_mday, tm.tm_hour, tm.tm_min, tm.tm_sec, moment.zone);
		break;
	case CALENDAR_ISO_STRICT:
		buf_printf(out, "%04ld-%02d-%02dT%02d:%02d:%02d%c%02d:%02d", year, tm.tm_mon + 1,
		           tm.tm_mday, tm.tm_hour, tm.tm_min, tm.tm_sec,
		           moment.zone < 0 ? '-' : '+', abs(moment.zone) / 100,
		           abs(moment.zone) % 100);
		break;
	case CALENDAR_RFC:
		buf_printf(out, "%.3s, %d %.3s %ld %02d:%02d:%02d %+05d", weekday, tm.tm_mday,
		           month, year, tm.tm_hour, tm.tm_min, tm.tm_sec, moment.zone);
		break;
	case CALENDAR_RAW:
		buf_printf(out, "%" PRId64 " %+05d", moment.time, moment.zone);
		break;
	case CALENDAR_UNIX:
		buf_printf(out, "%" PRId64, moment.time);
		break;
	case CALENDAR_PATTERN:
		write_pattern(out, style, &tm, moment.time);
		break;
	}
}

/* A date as far as it has been read. */
struct reading {
	struct tm tm;
	int64_t back; /* seconds to go back from `tm` */
	int64_t zone; /* seconds east, if `has_zone` */
	int pending;  /* a number whose meaning depends on the next word, or -1 */
	int weekday;  /* -1 if none was named */
	bool has_zone, has_date, has_year;
};

static bool settle_pending(struct reading *date)
{
	int number = date->pending;

	date->pending = -1;
	if (number >= 1970) {
		date->tm.tm_year = number - 1900;
		date->has_year = true;
	} else if (number > 0) {
		date->tm.tm_mday = number;
		date->has_date = true;
	}
	return number && (number <= 31 || (number >= 1970 && number <= 9999));
}

static bool word_begins(struct span word, const char *name, size_t least)
{
	return word.size >= least && !strncasecmp(word.data, name, word.size);
}

static bool read_unit(struct reading *date, struct span word)
{
	static const struct {
		const char *name;
		int seconds, months;
	} units[] = { { "seconds", 1, 0 }, { "minutes", MINUTE, 0 }, { "hours", HOUR, 0 },
		      { "days", DAY, 0 },  { "weeks", 7 * DAY, 0 },  { "months", 0, 1 },
		      { "years", 0, 12 } };

	for (size_t i = 0; date->pending >= 0 && i < ARRAY_SIZE(units); i++) {
		if (!word_begins(word, units[i].name, strlen(units[i].name) - 1))
			continue;
		date->back += (int64_t)date->pending * units[i].seconds;
		date->pending *= units[i].months;
		date->tm.tm_mon -= date->pending;
		date->pending = -1;
		return date->tm.tm_mon > -1000000;
	}
	return false;
}

static int find_name(struct span word, const char *const *names, int count)
{
	while (count-- && !word_begins(word, names[count], 3))
		continue;
	return count;
}

static bool read_word(struct reading *date, struct span word)
{
	int month = find_name(word, months, 12), weekday = find_name(word, weekdays, 7);

	if (month >= 0) {
		date->tm.tm_mon = month;
		date->has_date = true;
	} else if (weekday >= 0) {
		date->weekday = weekday;
	} else if (word_begins(word, "last", 4)) {
		date->pending = 1;
	} else if (word_begins(word, "yesterday", 9)) {
		date->back += DAY;
	} else if (word_begins(word, "midnight", 8)) {
		date->tm.tm_hour = date->tm.tm_min = date->tm.tm_sec = 0;
	} else if (word_begins(word, "Z", 1) || word_begins(word, "UTC", 3) ||
	           word_begins(word, "GMT", 3)) {
		date->has_zone = true;
	} else {
		return read_unit(date, word) || word_begins(word, "ago", 3) ||
		       word_begins(word, "now", 3) || word_begins(word, "today", 5) ||
		       word_begins(word, "T", 1);
	}
	return true;
}

/* Up to three numbers with `separator` between them. Returns how many. */
static int read_numbers(int *numbers, const char **text, char separator)
{
	for (int count = 1;; count++) {
		char *end;
		long number = strtol(*text, &end, 10);

		*numbers++ = (int)MIN(number, 100000000);
		*text = end;
		if (count == 3 || *end != separator || !is_digit(end[1]))
			return count;
		++*text;
	}
}

static bool read_number(struct reading *date, const char **text)
{
	char separator = (*text)[strspn(*text, "0123456789")];
	int n[3] = { 0 }, count;

	if (!settle_pending(date))
		return false;
	if (!separator || !strchr(":-/.", separator))
		separator = ':';
	count = read_numbers(n, text, separator);
	if (count == 1) {
		date->pending = n[0];
		return true;
	}
	if (separator == ':') {
		date->tm.tm_hour = n[0];
		date->tm.tm_min = n[1];
		date->tm.tm_sec = n[2];
		return n[0] <= 24 && n[1] < 60 && n[2] <= 60;
	}
	date->tm.tm_year = n[0] - 1900;
	date->tm.tm_mon = n[1] - 1;
	date->tm.tm_mday = n[2];
	date->has_date = date->has_year = true;
	return n[0] >= 1000 && n[0] <= 9999 && n[1] >= 1 && n[1] <= 12 && n[2] >= 1 && n[2] <= 31;
}

static bool read_zone(struct reading *date, const char **text)
{
	int sign = *(*text)++ == '-' ? -1 : 1, n[3] = { 0 };
	size_t digits = strspn(*text, "0123456789");

	read_numbers(n, text, ':');
	date->zone = sign * zone_seconds(digits == 4 ? n[0] : n[0] * 100L + n[1]);
	date->has_zone = true;
	return digits == 2 || digits == 4;
}

static bool read_token(struct reading *date, const char **text)
{
	const char *start = *text;

	if (is_digit(*start))
		return read_number(date, text);
	if ((*start == '+' || *start == '-') && is_digit(start[1]))
		return read_zone(date, text);
	if (!is_letter(*(*text)++))
		return strchr(" \t,._", *start);
	while (is_letter(**text))
		++*text;
	return read_word(date, span_between(start, *text));
}

int calendar_read(int64_t *out, const char *text, int64_t now)
{
	struct moment present = { now, 0 };
	const struct tm today = break_down(&present, true);
	struct reading date = { .tm = today, .pending = -1, .weekday = -1 };
	const char *at = text + (*text == '@');
	bool good = *at;

	if (strspn(at, "0123456789") >= (at > text ? 1 : TIMESTAMP_DIGITS)) {
		*out = strtoll(at, NULL, 10);
		return 0;
	}
	while (good && *at)
		good = read_token(&date, &at);
	if (date.weekday >= 0 && !date.has_date) {
		date.back += (int64_t)DAY * ((today.tm_wday - date.weekday + 6) % 7 + 1);
		date.pending = -1;
	}
	if (!good || !settle_pending(&date))
		return fail(SECVC_EINVAL,
		            "cannot read the date '%s'; try '2024-02-29 12:00' or '3 weeks ago'",
		            text);
	if (!date.has_year && date.tm.tm_mon > today.tm_mon)
		date.tm.tm_year--;
	date.tm.tm_isdst = -1;
	*out = (date.has_zone ? timegm(&date.tm) - date.zone : mktime(&date.tm)) - date.back;
	return 0;
}
