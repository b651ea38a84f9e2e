#include "git/message.h"

#include <errno.h>
#include <iconv.h>
#include <strings.h>

#define ENCODING_NAME_MAX 64

static void split(struct message *out, const char *commit)
{
	const char *gap = strstr(commit, "\n\n");

	out->headers = gap ? span_between(commit, gap + 1) : span_of(commit);
	out->body = span_of(gap ? gap + 2 : "");
}

/* Whether all of `text` could be converted. */
static bool convert(struct buf *out, iconv_t converter, const char *text)
{
	char *in = (char *)text;
	size_t in_left = strlen(text);

	while (in_left) {
		size_t room = 2 * in_left + 16, out_left = room;
		char *to = (char *)buf_reserve(out, room);

		if (!to)
			return false;
		if (iconv(converter, &in, &in_left, &to, &out_left) == (size_t)-1 && errno != E2BIG)
			return false;
		out->size += room - out_left;
	}
	return true;
}

int message_parse(struct message *out, const char *commit)
{
	char name[ENCODING_NAME_MAX] = { 0 };
	iconv_t converter;

	split(out, commit);
	out->encoding = header_find(out->headers, "encoding");
	out->is_utf8 = !out->encoding.size;
	if (out->is_utf8 || out->encoding.size >= sizeof(name))
		return 0;
	memcpy(name, out->encoding.data, out->encoding.size);
	out->is_utf8 = !strcasecmp(name, "UTF-8") || !strcasecmp(name, "UTF8");
	if (out->is_utf8)
		return 0;
	converter = iconv_open("UTF-8", strcasecmp(name, "latin-1") ? name : "ISO-8859-1");
	if ((intptr_t)converter == -1)
		return errno == ENOMEM ? fail_memory() : 0;
	out->converted.size = 0;
	out->is_utf8 = convert(&out->converted, converter, commit);
	iconv_close(converter);
	if (out->is_utf8)
		split(out, buf_text(&out->converted));
	return buf_status(&out->converted);
}

void message_release(struct message *message)
{
	buf_release(&message->converted);
}

bool header_value(struct span *line, const char *name)
{
	size_t length = strlen(name);

	if (line->size <= length || line->data[length] != ' ' ||
	    memcmp(line->data, name, length) != 0)
		return false;
	line->size -= length + 1 + (line->data[line->size - 1] == '\n');
	line->data += length + 1;
	return true;
}

struct span header_find(struct span headers, const char *name)
{
	struct span found = span_of("");

	while (headers.size) {
		struct span line = span_take_line(&headers);

		if (header_value(&line, name))
			found = line;
	}
	return found;
}

struct span skip_blank_lines(struct span text)
{
	for (struct span rest = text; rest.size && !span_trim_end(span_take_line(&rest)).size;)
		text = rest;
	return text;
}

struct span take_subject(struct buf *out, struct span body)
{
	body = skip_blank_lines(body);
	for (bool first = true;; first = false) {
		struct span line = span_trim_end(span_take_line(&body));

		if (!line.size)
			return skip_blank_lines(body);
		if (out && !first)
			buf_add_byte(out, ' ');
		if (out)
			buf_add(out, line.data, line.size);
	}
}

static const char *skip_spaces(const char *at, const char *end)
{
	while (at < end && is_space(*at))
		at++;
	return at;
}

/* Step past digits. Their value is -1 if it is too large. */
static const char *take_digits(int64_t *value, const char *at, const char *end)
{
	for (*value = 0; at < end && is_digit(*at); at++)
		if (*value < 0 || __builtin_mul_overflow(*value, 10, value) ||
		    __builtin_add_overflow(*value, *at - '0', value))
			*value = -1;
	return at;
}

static void parse_date(struct person *out, const char *start, const char *end)
{
	int64_t time, zone;
	const char *time_end = take_digits(&time, start, end), *sign = skip_spaces(time_end, end);

	if (time_end == start || sign == end || (*sign != '+' && *sign != '-') ||
	    take_digits(&zone, sign + 1, end) == sign + 1)
		return;
	out->timestamp = span_between(start, time_end);
	if (time < 0)
		return;
	out->when.time = time;
	if (zone >= 0 && zone < INT32_MAX)
		out->when.zone = (int32_t)(*sign == '-' ? -zone : zone);
}

bool person_parse(struct person *out, struct span value)
{
	const char *end = value.data + value.size, *open = memchr(value.data, '<', value.size);
	const char *close = open ? memchr(open, '>', (size_t)(end - open)) : NULL;

	if (!close)
		return false;
	*out = (struct person){ .name = span_trim_end(span_between(value.data, open)),
		                .email = span_between(open + 1, close) };
	close = memrchr(value.data, '>', value.size);
	parse_date(out, skip_spaces(close + 1, end), end);
	return true;
}
