#include "report.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
	MAX_HOOKS = 8,
	PROGRESS_DELAY_MS = 300, /* a command that is over at once shows none */
	PROGRESS_PERIOD_MS = 100
};

bool quiet, force_progress;

static int (*hooks[MAX_HOOKS])(int status);
static size_t hook_count;
static bool progress_drawn;

size_t utf8_length(const char *text, size_t size)
{
	static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t length;
	uint32_t code;

	if (bytes[0] < 0x80)
		return 1;
	if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
		return 0;
	length = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
	if (length > size)
		return 0;
	code = bytes[0] & (0x7fU >> length);
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3fU);
	}
	if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
		return 0;
	return length;
}

static bool is_control(const char *character, size_t length)
{
	const unsigned char *bytes = (const unsigned char *)character;

	if (length == 1)
		return bytes[0] < 0x20 || bytes[0] == 0x7f;
	return bytes[0] == 0xc2 && bytes[1] < 0xa0;
}

static void put_escaped(FILE *out, const char *text, bool keep_lines)
{
	const char *end = text + strlen(text);

	while (text < end) {
		size_t length = utf8_length(text, (size_t)(end - text));

		if (length && (!is_control(text, length) || (keep_lines && *text == '\n'))) {
			fwrite(text, 1, length, out);
			text += length;
		} else if (*text == '\n' || *text == '\t') {
			fputs(*text++ == '\n' ? "\\n" : "\\t", out);
		} else {
			fprintf(out, "\\%03o", (unsigned char)*text++);
		}
	}
}

void put_visible(FILE *out, const char *text)
{
	put_escaped(out, text, false);
}

void put_visible_lines(FILE *out, const char *text)
{
	put_escaped(out, text, true);
}

void clear_progress(void)
{
	flockfile(stderr);
	if (progress_drawn) {
		fputs(isatty(STDERR_FILENO) ? "\r\033[K" : "\n", stderr);
		fflush(stderr);
	}
	progress_drawn = false;
	funlockfile(stderr);
}

__attribute__((format(printf, 3, 0))) static void print_line(const char *program, const char *label,
                                                             const char *format, va_list args)
{
	static char buffer[BUFSIZ];
	static bool buffered;
	char *message;

	if (vasprintf(&message, format, args) < 0)
		message = NULL;
	fflush(stdout);
	flockfile(stderr);
	/* One write for a line, so that the messages of two processes do not mingle. */
	if (!buffered)
		buffered = setvbuf(stderr, buffer, _IOLBF, sizeof(buffer)) == 0;
	clear_progress();
	fprintf(stderr, "%s%s", program, label);
	put_visible_lines(stderr, message ? message : "out of memory");
	fputc('\n', stderr);
	funlockfile(stderr);
	free(message);
}

void vcomplain(const char *label, const char *format, va_list args)
{
	print_line("secvc: ", label, format, args);
}

int complain(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vcomplain("", format, args);
	va_end(args);
	return EXIT_FAILURE;
}

void warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vcomplain("warning: ", format, args);
	va_end(args);
}

void notice(const char *format, ...)
{
	va_list args;

	if (quiet)
		return;
	va_start(args, format);
	print_line("", "", format, args);
	va_end(args);
}

int exit_status(int error)
{
	if (!error)
		return EXIT_SUCCESS;
	/* A failure to write the output stopped the call; finish() reports that one. */
	if (ferror(stdout))
		return EXIT_FAILURE;
	return complain("%s", secvc_error());
}

int exit_status_of_options(int error)
{
	int status = exit_status(error);

	return error == SECVC_EINVAL ? EXIT_USAGE : status;
}

static uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static void on_progress(void *payload, const char *phase, uint64_t done, uint64_t total)
{
	static uint64_t next_ms;
	uint64_t now = now_ms();

	(void)payload;
	if (!next_ms)
		next_ms = now + (force_progress ? 0 : PROGRESS_DELAY_MS);
	/* The end of a phase is shown only if the rest of it was, or could have been. */
	if (quiet ||
	    (done == total ? !total || !(progress_drawn || force_progress) : now < next_ms))
		return;
	next_ms = now + PROGRESS_PERIOD_MS;
	if (!force_progress && !isatty(STDERR_FILENO))
		return;
	flockfile(stderr);
	if (total)
		fprintf(stderr, "\r%s: %3.0f%% (%" PRIu64 "/%" PRIu64 ")", phase,
		        100 * (double)done / (double)total, done, total);
	else
		fprintf(stderr, "\r%s: %" PRIu64, phase, done);
	if (isatty(STDERR_FILENO))
		fputs("\033[K", stderr);
	progress_drawn = done != total;
	if (!progress_drawn)
		fputc('\n', stderr);
	fflush(stderr);
	funlockfile(stderr);
}

static void on_warning(void *payload, const char *message)
{
	(void)payload;
	warning("%s", message);
}

static secvc_io_stats io_stats = SECVC_OPTIONS(secvc_io_stats);

const secvc_observer observer = {
	.size = sizeof(observer),
	.progress = on_progress,
	.warning = on_warning,
	.io = &io_stats,
};

void *checked(void *memory)
{
	if (!memory)
		finish(complain("out of memory"));
	return memory;
}

void at_finish(int (*hook)(int status))
{
	if (hook_count == MAX_HOOKS)
		abort();
	hooks[hook_count++] = hook;
}

void finish(int status)
{
	clear_progress();
	while (hook_count)
		status = hooks[--hook_count](status);
	exit(status);
}
