#include "message.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "report.h"

#define MESSAGE_SIZE_MAX ((size_t)64 << 20)

static char *join_paragraphs(const struct string_list *paragraphs)
{
	size_t size = 1;
	char *text, *end;

	for (size_t i = 0; i < paragraphs->count; i++)
		size += strlen(paragraphs->items[i]) + 2;
	text = end = checked(calloc(1, size));
	for (size_t i = 0; i < paragraphs->count; i++) {
		end = stpcpy(stpcpy(end, end > text ? "\n" : ""), paragraphs->items[i]);
		if (end > text && end[-1] != '\n')
			end = stpcpy(end, "\n");
	}
	return text;
}

/* Git refuses UTF-16, so there is no ID of git's to differ from. Takes `text` over. */
static char *from_utf16(char *text, size_t *size)
{
	iconv_t state = iconv_open("UTF-8", "UTF-16");
	size_t left = *size, room = 2 * left;
	char *result = checked(calloc(1, room + 1)), *in = text, *out = result;

	if ((intptr_t)state != -1) {
		iconv(state, &in, &left, &out, &room);
		iconv_close(state);
	}
	free(left ? result : text);
	if (left)
		return text;
	*size = (size_t)(out - result);
	return result;
}

/* Returns what is wrong, or NULL. */
static const char *read_all(char **out, FILE *file)
{
	size_t size = 0;

	for (size_t room = 4096; !feof(file); room *= 2) {
		*out = checked(realloc(*out, room + 1));
		size += fread(*out + size, 1, room - size, file);
		(*out)[size] = '\0';
		if (ferror(file))
			return strerror(errno);
		if (size >= MESSAGE_SIZE_MAX)
			return "it is 64 MiB or more";
	}
	if (size >= 2 && (!memcmp(*out, "\xff\xfe", 2) || !memcmp(*out, "\xfe\xff", 2)))
		*out = from_utf16(*out, &size);
	return size && memchr(*out, 0, size) ? "it holds a NUL byte; save it as UTF-8" : NULL;
}

char *read_message(const struct message_args *args)
{
	const char *problem;
	char *text = NULL;
	FILE *file;

	if (args->file && args->paragraphs.count)
		usage_error("-m and -F cannot be used together");
	if (!args->file)
		return args->paragraphs.count ? join_paragraphs(&args->paragraphs) : NULL;
	file = strcmp(args->file, "-") ? fopen(args->file, "rb") : stdin;
	problem = file ? read_all(&text, file) : strerror(errno);
	if (file && file != stdin)
		(void)fclose(file);
	if (!problem)
		return text;
	free(text);
	finish(complain("cannot read the message in %s: %s", args->file, problem));
}
