#include "util/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[ERROR_MAX];

const char *secvc_error(void)
{
	return message;
}

const char *secvc_version(void)
{
	return PACKAGE_VERSION;
}

static void join(char *text, const char *more)
{
	size_t used = strlen(text);
	size_t added = strnlen(more, ERROR_MAX - 1 - used);

	memcpy(text + used, more, added);
	text[used + added] = '\0';
}

PRINTF_LIKE(2, 0)
static void compose(const char *before, const char *format, va_list args, const char *after)
{
	int saved_errno = errno;
	char text[ERROR_MAX] = "";

	join(text, before);
	vsnprintf(text + strlen(text), sizeof(text) - strlen(text), format, args);
	if (after) {
		join(text, ": ");
		join(text, after);
	}
	memcpy(message, text, strlen(text) + 1);
	errno = saved_errno;
}

void error_record(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	compose("", format, args, NULL);
	va_end(args);
}

void error_record_errno(const char *format, ...)
{
	char reason[128];
	va_list args;

	va_start(args, format);
	compose("", format, args, strerror_r(errno, reason, sizeof(reason)));
	va_end(args);
}

void error_prefix(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	compose("", format, args, message);
	va_end(args);
}

void error_append(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	compose(message, format, args, NULL);
	va_end(args);
}

void error_save(struct saved_error *saved, int code)
{
	if (!code || saved->code)
		return;
	saved->code = code;
	memcpy(saved->message, message, strlen(message) + 1);
}

int error_restore(const struct saved_error *saved)
{
	if (saved->code)
		error_record("%s", saved->message);
	return saved->code;
}
