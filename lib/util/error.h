/*
 * Errors are a negative SECVC_E* code, returned, and a message, kept for the thread.
 *
 *	return fail(SECVC_ECORRUPT, "frame %u is cut short", number);
 *
 * Recording a message never allocates, so it works when memory has run out.
 */
#ifndef SECVC_UTIL_ERROR_H
#define SECVC_UTIL_ERROR_H

#include "secvc/base.h"

#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))
#define ERROR_MAX 4096

/* Macros, so that static analysis sees which code comes back. */
#define fail(code, ...) (error_record(__VA_ARGS__), (code))
#define fail_errno(...) (error_record_errno(__VA_ARGS__), SECVC_EIO)
#define fail_memory() fail(SECVC_ENOMEM, "out of memory")
/* Put "context: " before the message of a failure that is being passed up. */
#define fail_within(code, ...) (error_prefix(__VA_ARGS__), (code))

/* The arguments may include secvc_error(). errno is preserved. */
void error_record(const char *format, ...) PRINTF_LIKE(1, 2);
void error_record_errno(const char *format, ...) PRINTF_LIKE(1, 2);
void error_prefix(const char *format, ...) PRINTF_LIKE(1, 2);
void error_append(const char *format, ...) PRINTF_LIKE(1, 2);

/* A failure set aside during clean-up, or carried to another thread. Zero it to begin. */
struct saved_error {
	int code;
	char message[ERROR_MAX];
};

/* Keep `code` and the current message, unless it is 0 or a failure is kept already. */
void error_save(struct saved_error *saved, int code);
/* Make the kept failure current again and return its code, or return 0. */
int error_restore(const struct saved_error *saved);

#endif
