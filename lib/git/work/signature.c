#include "git/work/signature.h"

#include <inttypes.h>
#include <strings.h>
#include <time.h>

#include "git/display.h"

#define SPACES " \t\r\n"
#define DIGITS "0123456789"
#define YEAR_UNKNOWN (-1)

static int32_t zone_of_minutes(long minutes)
{
	return (int32_t)(minutes / 60 * 100 + minutes % 60);
}

static int32_t local_zone(time_t time)
{
	struct tm tm;

	return localtime_r(&time, &tm) ? zone_of_minutes(tm.tm_gmtoff / 60) : 0;
}

/* Take +HH, +HHMM or +HH:MM. */
static bool take_offset(long *minutes, const char **text)
{
	const char *at = *text + 1;
	size_t digits = strspn(at, DIGITS);
	long hours, rest = 0;
	char *end;

	if (digits != 2 && digits != 4)
		return false;
	hours = strtol(at, &end, 10);
	if (digits == 4) {
		rest = hours % 100;
		hours /= 100;
	} else if (*end == ':' && strspn(end + 1, DIGITS) == 2) {
		rest = strtol(end + 1, &end, 10);
	}
	*minutes = (hours * 60 + rest) * (**text == '-' ? -1 : 1);
	*text = end;
	return hours < 24 && rest < 60;
}

static bool take_zone_name(long *minutes, const char **text)
{
	static const struct {
		const char *name;
		long hours;
	} zones[] = { { "Z", 0 },     { "UTC", 0 },   { "GMT", 0 },  { "WET", 0 },  { "BST", 1 },
		      { "CET", 1 },   { "CEST", 2 },  { "EET", 2 },  { "EEST", 3 }, { "JST", 9 },
		      { "NZST", 12 }, { "NZDT", 13 }, { "EST", -5 }, { "EDT", -4 }, { "CST", -6 },
		      { "CDT", -5 },  { "MST", -7 },  { "MDT", -6 }, { "PST", -8 }, { "PDT", -7 } };
	size_t length = strcspn(*text, SPACES "+-");

	for (size_t i = 0; i < ARRAY_SIZE(zones); i++) {
		if (strlen(zones[i].name) == length && !strncasecmp(*text, zones[i].name, length)) {
			*minutes = zones[i].hours * 60;
			*text += length;
			return true;
		}
	}
	return false;
}

struct date_tail {
	long zone; /* in minutes */
	bool has_zone;
};

/* What may follow the time of day, in any order: AM or PM, a zone, the year and a (remark). */
static bool parse_tail(struct date_tail *out, struct tm *tm, const char *at)
{
	for (at += strspn(at, SPACES); *at && *at != '('; at += strspn(at, SPACES)) {
		if (!strncasecmp(at, "AM", 2) || !strncasecmp(at, "PM", 2)) {
			tm->tm_hour = tm->tm_hour % 12 + ((*at | 0x20) == 'p' ? 12 : 0);
			at += 2;
		} else if (tm->tm_year == YEAR_UNKNOWN && strspn(at, DIGITS) == 4) {
			tm->tm_year = (int)strtol(at, NULL, 10) - 1900;
			at += 4;
		} else if ((*at == '+' || *at == '-' ? take_offset : take_zone_name)(&out->zone,
		                                                                     &at)) {
			out->has_zone = true;
		} else {
			return false;
		}
	}
	return true;
}

/* Returns what follows the time of day, or NULL. */
static const char *parse_calendar(struct tm *out, const char *text)
{
	static const char *const forms[] = {
		"%Y-%m-%dT%H:%M",    "%Y-%m-%d %H:%M",  "%Y.%m.%d %H:%M", "%Y/%m/%d %H:%M",
		"%m/%d/%Y %H:%M",    "%d.%m.%Y %H:%M",  "%d %b %Y %H:%M", "%a, %d %b %Y %H:%M",
		"%a %d %b %Y %H:%M", "%a %b %d %H:%M",  "%b %d %H:%M",    "%a %b %d %Y %H:%M",
		"%b %d %Y %H:%M",    "%b %d, %Y %H:%M", "%Y%m%dT%H%M%S"
	};
	const char *rest = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(forms) && !rest; i++) {
		*out = (struct tm){ .tm_year = YEAR_UNKNOWN, .tm_isdst = -1 };
		rest = strptime(text, forms[i], out);
	}
	if (rest && *rest == ':')
		rest = strptime(rest, ":%S", out);
	if (rest && *rest == '.')
		rest += 1 + strspn(rest + 1, DIGITS);
	return rest;
}

bool signature_parse_date(struct moment *out, const char *text)
{
	const char *number = text + (*text == '@'), *rest;
	size_t digits = strspn(number, DIGITS);
	bool raw = digits >= (*text == '@' ? 1 : 9) && digits <= 18;
	struct date_tail tail = { 0 };
	struct tm tm = { 0 }, local;

	rest = raw ? number + digits : parse_calendar(&tm, text);
	if (!rest || !parse_tail(&tail, &tm, rest))
		return false;
	if (raw) {
		out->time = strtoll(number, NULL, 10);
		out->zone = tail.has_zone ? zone_of_minutes(tail.zone) : local_zone(out->time);
		return true;
	}
	if (tm.tm_year < 70)
		return false;
	local = tm;
	out->time = timegm(&tm);
	if (!tail.has_zone)
		tail.zone = (out->time - mktime(&local)) / 60;
	out->time -= tail.zone * 60;
	out->zone = zone_of_minutes(tail.zone);
	return out->time >= 0;
}

static bool is_crud(char byte)
{
	return (uint8_t)byte <= ' ' || strchr(".,:;<>\"\\'", byte);
}

/* False if nothing is left of it. */
static bool add_trimmed(struct buf *out, const char *text)
{
	const char *end = text + strlen(text);

	while (text < end && is_crud(*text))
		text++;
	while (text < end && is_crud(end[-1]))
		end--;
	for (const char *at = text; at < end; at++)
		if (!strchr("<>\n", *at))
			buf_add_byte(out, (uint8_t)*at);
	return text < end;
}

struct detail {
	const char *variable, *own_key, *shared_key;
};

static const char *find_detail(const struct gitconfig *config, const struct detail *detail)
{
	const char *value = getenv(detail->variable);

	if (value)
		return value;
	value = gitconfig_text(config, detail->own_key);
	return value && *value ? value : gitconfig_text(config, detail->shared_key);
}

static int fail_unknown(enum role role, const char *lacking)
{
	const char *who = role == ROLE_AUTHOR ? "author" : "committer";

	return fail(SECVC_EREFUSED,
	            "the %s has no %s. Say who you are, with\n"
	            "  git config --global user.name \"Your Name\"\n"
	            "  git config --global user.email you@example.com\n"
	            "or with the lines [user], name = ... and email = ... in ~/.gitconfig",
	            who, lacking);
}

int signature_add(struct buf *out, const struct gitconfig *config, enum role role, int64_t now)
{
	static const struct {
		struct detail name, email;
		const char *date;
	} sources[] = { [ROLE_AUTHOR] = { { "GIT_AUTHOR_NAME", "author.name", "user.name" },
		                          { "GIT_AUTHOR_EMAIL", "author.email", "user.email" },
		                          "GIT_AUTHOR_DATE" },
		        [ROLE_COMMITTER] = {
				{ "GIT_COMMITTER_NAME", "committer.name", "user.name" },
				{ "GIT_COMMITTER_EMAIL", "committer.email", "user.email" },
				"GIT_COMMITTER_DATE" } };
	const char *name = find_detail(config, &sources[role].name);
	const char *email = find_detail(config, &sources[role].email);
	const char *date = getenv(sources[role].date), *mailbox = getenv("EMAIL");
	struct moment when = { now, local_zone(now) };

	if (!email && mailbox && *mailbox)
		email = mailbox;
	if (!name || !add_trimmed(out, name))
		return fail_unknown(role, "name");
	if (!email)
		return fail_unknown(role, "email address");
	if (date && *date && !signature_parse_date(&when, date + strspn(date, SPACES)))
		return fail(SECVC_EINVAL,
		            "%s is '%s', which is no date; write it as 2024-02-29T12:00:00+01:00",
		            sources[role].date, date);
	buf_add_text(out, " <");
	add_trimmed(out, email);
	buf_printf(out, "> %" PRId64 " %+05" PRId32, when.time, when.zone);
	return buf_status(out);
}

void message_tidy(struct buf *out, const char *message, char comment)
{
	struct span rest = span_of(message);
	bool begun = false, gap = false;

	while (rest.size) {
		bool is_comment = comment && *rest.data == comment;
		struct span line = span_take_line(&rest);

		if (is_comment)
			continue;
		line = span_trim_end(line);
		if (line.size) {
			buf_add_text(out, begun && gap ? "\n" : "");
			buf_add(out, line.data, line.size);
			buf_add_byte(out, '\n');
			begun = true;
		}
		gap = !line.size;
	}
}

char message_comment_mark(const struct gitconfig *config)
{
	const char *mark = gitconfig_text(config, "core.commentchar");

	return *(mark && strlen(mark) == 1 ? mark : "#");
}

/* The length of the character at `text` if git takes it for UTF-8, or else 0. */
static size_t character_length(const uint8_t *text, size_t size)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = 2 + (size_t)(*text >= 0xe0) + (size_t)(*text >= 0xf0);
	uint32_t code = *text & 0x7fU >> length;

	if (*text < 0x80)
		return 1;
	if (*text < 0xc0 || *text >= 0xf8 || size < length)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3fU);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ||
	    (code & 0xfffe) == 0xfffe || (code >= 0xfdd0 && code <= 0xfdef))
		return 0;
	return length;
}

bool utf8_mend(struct buf *out, const uint8_t *text, size_t size)
{
	bool valid = true;

	for (size_t at = 0; at < size;) {
		size_t length = character_length(text + at, size - at);

		if (length) {
			buf_add(out, text + at, length);
		} else {
			buf_add_byte(out, 0xc0 | text[at] >> 6);
			buf_add_byte(out, 0x80 | (text[at] & 0x3f));
			valid = false;
		}
		at += MAX(length, 1);
	}
	return valid;
}
