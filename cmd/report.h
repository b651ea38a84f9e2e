/*
 * Standard error: errors, warnings and progress, for secvc and git-remote-secvc alike.
 *
 * Messages hold names that users chose, so control characters in them are always made visible.
 * Progress is drawn on a terminal only, and never left standing under a message.
 */
#ifndef CMD_REPORT_H
#define CMD_REPORT_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include <secvc.h>

enum {
	EXIT_USAGE = 2,
	EXIT_DEGRADED = 3
};

/* No progress, and no chatter from notice(). Warnings and errors are still shown. */
extern bool quiet;
#define OPT_QUIET OPT_FLAG('q', "quiet", &quiet, "show only warnings and errors")

/* Draw progress even though standard error is no terminal, as `git clone --progress` asks. */
extern bool force_progress;

/* For every store that the program opens. It counts into `observer.io`. */
extern const secvc_observer observer;

/* Print "secvc: MESSAGE", and return EXIT_FAILURE. */
int complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
void vcomplain(const char *label, const char *format, va_list args)
	__attribute__((format(printf, 2, 0)));

/* Print "secvc: warning: MESSAGE". */
void warning(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Print a line that tells what was done, unless `quiet`. */
void notice(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The exit status for a result of the library: 0, or 1 once secvc_error() is printed. */
int exit_status(int error);

/* The same for a call that took its options from the user: SECVC_EINVAL is wrong usage, 2. */
int exit_status_of_options(int error);

/* Write text with control characters, and bytes that are not UTF-8, as \n, \033 and the like. */
void put_visible(FILE *out, const char *text);

/* The same for a message, whose line ends are kept. */
void put_visible_lines(FILE *out, const char *text);

/* The length of the well-formed UTF-8 character at `text`, or 0. */
size_t utf8_length(const char *text, size_t size);

/* Take the progress line off the screen, before printing to standard output. */
void clear_progress(void);

/* `memory`, unless it is NULL: then the program ends. */
void *checked(void *memory) __attribute__((returns_nonnull));

/* Have finish() pass the exit status through `hook`. The last one added runs first. */
void at_finish(int (*hook)(int status));

/* The one way out of the program. */
_Noreturn void finish(int status);

#endif
