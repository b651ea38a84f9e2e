#include "json.h"

#include <string.h>

#include "output.h"
#include "report.h"

json_t *json_text(const char *text)
{
	static const char replacement[] = "\xef\xbf\xbd";
	size_t size = strlen(text);
	char *clean = checked(calloc(size + 1, strlen(replacement)));
	char *end = clean;
	json_t *string;

	for (size_t at = 0; at < size;) {
		size_t length = utf8_length(text + at, size - at);

		end = length ? mempcpy(end, text + at, length) : stpcpy(end, replacement);
		at += length ? length : 1;
	}
	string = json_stringn(clean, (size_t)(end - clean));
	free(clean);
	return checked(string);
}

void json_put(json_t *object, const char *key, json_t *value)
{
	if (json_object_set_new(object, key, value) != 0)
		finish(complain("out of memory"));
}

void json_push(json_t *array, json_t *value)
{
	if (json_array_append_new(array, value) != 0)
		finish(complain("out of memory"));
}

void print_json(json_t *value)
{
	size_t flags = JSON_INDENT(2) | JSON_REAL_PRECISION(15);
	char *text;

	if (stdout_is_terminal())
		flags |= JSON_ENSURE_ASCII;
	text = checked(json_dumps(checked(value), flags));
	json_decref(value);
	clear_progress();
	puts(text);
	free(text);
}
