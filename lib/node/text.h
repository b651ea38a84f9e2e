/* Tests on ASCII text that, unlike <ctype.h>, do not depend on the locale. */
#ifndef SECVC_NODE_TEXT_H
#define SECVC_NODE_TEXT_H

#include <stdbool.h>
#include <string.h>

#define DIGITS "0123456789"
#define LOWER_CASE "abcdefghijklmnopqrstuvwxyz"
#define ALPHANUMERIC DIGITS LOWER_CASE "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

static inline bool starts_with(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

/* Whether `text` has at least one character, and all of them from `allowed`. */
static inline bool is_made_of(const char *text, const char *allowed)
{
	return *text && !text[strspn(text, allowed)];
}

static inline bool has_control(const char *text)
{
	for (; *text; text++)
		if ((unsigned char)*text < ' ' || *text == 0x7f)
			return true;
	return false;
}

#endif
