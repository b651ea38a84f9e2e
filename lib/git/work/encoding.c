/* The stage for working-tree-encoding, with git's rules on byte-order marks. */
#include <errno.h>
#include <iconv.h>
#include <strings.h>

#include "git/work/stages.h"

struct recoder {
	iconv_t state;
	struct tape *out;
	const char *from, *to;
	struct buf input; /* begins with a character that the last part cut in two */
};

/* Whether `encoding` is UTF-`kind`, however it is spelt. */
static bool is_utf(const char *encoding, const char *kind)
{
	return !strncasecmp(encoding, "UTF", 3) &&
	       !strcasecmp(encoding + 3 + (encoding[3] == '-'), kind);
}

static int misfit(const struct recoder *recoder)
{
	return fail(SECVC_EINVAL, "cannot convert %s from %s to %s; see its working-tree-encoding",
	            recoder->out->name, recoder->from, recoder->to);
}

static int recode_sink(void *payload, const void *data, size_t size)
{
	struct recoder *recoder = payload;
	bool more = true;
	size_t left;
	char *at;
	int error;

	buf_add(&recoder->input, data, size);
	error = buf_status(&recoder->input);
	at = (char *)recoder->input.data;
	left = recoder->input.size;
	while (!error && more) {
		char part[16384], *end = part;
		size_t room = sizeof(part);
		int reason =
			iconv(recoder->state, &at, &left, &end, &room) == (size_t)-1 ? errno : 0;

		if (reason == EILSEQ)
			return misfit(recoder);
		more = reason == E2BIG;
		error = tape_sink(recoder->out, part, sizeof(part) - room);
	}
	if (!error) {
		memmove(recoder->input.data, at, left);
		recoder->input.size = left;
	}
	return error;
}

static int recode(struct tape *out, struct tape *in, const char *from, const char *to)
{
	struct recoder recoder = {
		.state = iconv_open(to, from), .out = out, .from = from, .to = to
	};
	int error;

	if ((intptr_t)recoder.state == -1)
		return errno == EINVAL ? misfit(&recoder)
		                       : fail_errno("cannot convert %s", in->name);
	error = tape_send(in, recode_sink, &recoder);
	if (!error && recoder.input.size)
		error = misfit(&recoder);
	iconv_close(recoder.state);
	buf_release(&recoder.input);
	return error;
}

static int check_mark(const struct tape *in, const char *encoding)
{
	uint8_t start[4] = { 1, 1, 1, 1 };
	int error = tape_peek(start, in, sizeof(start));
	bool mark16 = !memcmp(start, "\xff\xfe", 2) || !memcmp(start, "\xfe\xff", 2);
	bool mark32 = !memcmp(start, "\xff\xfe\0\0", 4) || !memcmp(start, "\0\0\xfe\xff", 4);

	if (error)
		return error;
	if ((mark16 && (is_utf(encoding, "16LE") || is_utf(encoding, "16BE"))) ||
	    (mark32 && (is_utf(encoding, "32LE") || is_utf(encoding, "32BE"))))
		return fail(SECVC_EINVAL,
		            "%s has a byte-order mark, which %s forbids; set its "
		            "working-tree-encoding to %.*s",
		            in->name, encoding, (int)strlen(encoding) - 2, encoding);
	if ((!mark16 && is_utf(encoding, "16")) || (!mark32 && is_utf(encoding, "32")))
		return fail(SECVC_EINVAL,
		            "%s lacks the byte-order mark that %s needs; set its "
		            "working-tree-encoding to %sLE or %sBE",
		            in->name, encoding, encoding, encoding);
	return 0;
}

/* Git knows a few names that iconv does not. */
static const char *iconv_name(const char *encoding)
{
	if (is_utf(encoding, "16LE-BOM"))
		return "UTF-16";
	return strcasecmp(encoding, "latin-1") ? encoding : "ISO-8859-1";
}

int encoding_decode(struct tape *out, struct tape *in, const char *encoding)
{
	int error = check_mark(in, encoding);

	return error ? error : recode(out, in, iconv_name(encoding), "UTF-8");
}

int encoding_encode(struct tape *out, struct tape *in, const char *encoding)
{
	bool little = is_utf(encoding, "16LE-BOM");
	int error;

	if (!little && !is_utf(encoding, "16BE-BOM"))
		return recode(out, in, "UTF-8", iconv_name(encoding));
	error = tape_sink(out, little ? "\xff\xfe" : "\xfe\xff", 2);
	return error ? error : recode(out, in, "UTF-8", little ? "UTF-16LE" : "UTF-16BE");
}
