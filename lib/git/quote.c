#include "git/quote.h"

static bool needs_escape(uint8_t byte, bool quote_high)
{
	return byte < ' ' || byte == '"' || byte == '\\' || byte == 0x7f ||
	       (byte > 0x7f && quote_high);
}

bool path_needs_quotes(const char *path, bool quote_high)
{
	for (; *path; path++)
		if (needs_escape((uint8_t)*path, quote_high))
			return true;
	return false;
}

void quote_path(struct buf *out, const char *prefix, const char *path, bool quote_high)
{
	if (!path_needs_quotes(path, quote_high)) {
		buf_add_text(out, prefix);
		buf_add_text(out, path);
		return;
	}
	buf_printf(out, "\"%s", prefix);
	for (; *path; path++) {
		uint8_t byte = (uint8_t)*path;

		if (!needs_escape(byte, quote_high))
			buf_add_byte(out, byte);
		else if (byte >= '\a' && byte <= '\r')
			buf_printf(out, "\\%c", "abtnvfr"[byte - '\a']);
		else if (byte == '"' || byte == '\\')
			buf_printf(out, "\\%c", byte);
		else
			buf_printf(out, "\\%03o", byte);
	}
	buf_add_byte(out, '"');
}
