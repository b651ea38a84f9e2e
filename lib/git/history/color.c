#include "git/history/color.h"

#include <strings.h>

#include "util/oid.h"

#define WORD_MAX 24

/* As the terminal numbers them. */
enum {
	FOREGROUND = 30,
	BACKGROUND = 40,
	EXTENDED = 8,
	DEFAULT = 9,
	BRIGHT = 60,
	ATTRIBUTE_OFF = 20,
	BOLD_OFF = 22
};

static bool add_attribute(uint32_t *attributes, const char *word)
{
	static const char *const names[] = { NULL,    "bold", "dim",     "italic", "ul",
		                             "blink", NULL,   "reverse", NULL,     "strike" };
	bool off = skip_start(&word, "no-") || skip_start(&word, "no");

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (names[i] && !strcmp(word, names[i])) {
			*attributes |= 1U << (off ? MAX(ATTRIBUTE_OFF + i, BOLD_OFF) : i);
			return true;
		}
	}
	return false;
}

static bool add_color(struct buf *out, const char *word, int base)
{
	static const char *const names[] = { "black", "red",     "green", "yellow",
		                             "blue",  "magenta", "cyan",  "white" };
	bool bright = !strncasecmp(word, "bright", 6);
	char *end;
	long number = strtol(word, &end, 10);
	uint8_t rgb[3];

	if (*end)
		number = -2;
	for (int i = 0; i < 8; i++)
		if (!strcasecmp(word + (bright ? 6 : 0), names[i]))
			number = i + (bright ? 8 : 0);
	if (!strcasecmp(word, "default"))
		buf_printf(out, ";%d", base + DEFAULT);
	else if (*word == '#' && strlen(word) == 7 && hex_decode(rgb, word + 1, 3))
		buf_printf(out, ";%d;2;%d;%d;%d", base + EXTENDED, rgb[0], rgb[1], rgb[2]);
	else if (number >= 0 && number < 16)
		buf_printf(out, ";%ld", base + number % 8 + (number < 8 ? 0 : BRIGHT));
	else if (number >= 16 && number < 256)
		buf_printf(out, ";%d;5;%ld", base + EXTENDED, number);
	else
		return number == -1 || !strcasecmp(word, "normal");
	return true;
}

int color_write(struct text *out, struct span words)
{
	struct buf colors = { 0 }, code = { 0 };
	uint32_t attributes = 0;
	bool reset = false;
	int base = FOREGROUND, error = 0;

	for (size_t at = 0, length; !error && at < words.size; at += length + 1) {
		char word[WORD_MAX] = { 0 };

		for (length = 0; at + length < words.size && !is_space(words.data[at + length]);)
			length++;
		memcpy(word, words.data + at, MIN(length, sizeof(word) - 1));
		if (!strcasecmp(word, "reset"))
			reset = true;
		else if (length && base <= BACKGROUND && add_color(&colors, word, base))
			base += BACKGROUND - FOREGROUND;
		else if (length && !add_attribute(&attributes, word))
			error = fail(SECVC_EINVAL, "'%.*s' is no colour", (int)words.size,
			             words.data);
	}
	for (int i = 1; i < 32; i++)
		if (attributes >> i & 1)
			buf_printf(&code, ";%d", i);
	buf_add(&code, colors.data, colors.size);
	buf_text(&code);
	if (!error)
		error = buf_status(colors.failed ? &colors : &code);
	if (!error && (reset || code.size))
		text_force_color(out, buf_text(&code) + !reset);
	buf_release(&colors);
	buf_release(&code);
	return error;
}
