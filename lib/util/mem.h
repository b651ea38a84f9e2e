/*
 * Every allocation of the library goes through here, so that a test can fail each in turn.
 * What comes back is released with free(). A NULL result has recorded "out of memory".
 */
#ifndef SECVC_UTIL_MEM_H
#define SECVC_UTIL_MEM_H

#include <stdlib.h>
#include <string.h>

#include "util/error.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif

/* A size of 0 is allowed everywhere, and is no failure. */
void *mem_alloc(size_t size);
void *mem_zalloc(size_t count, size_t size);
void *mem_realloc(void *old, size_t count, size_t size);
/* The copy has a NUL after it. */
void *mem_dup(const void *data, size_t size);
char *mem_strdup(const char *text);
char *mem_printf(const char *format, ...) PRINTF_LIKE(1, 2);

/* Make room for `needed` items in `array`, which has room for `capacity`. 0 or SECVC_ENOMEM. */
#define ARRAY_RESERVE(array, capacity, needed)                                                     \
	((needed) <= (capacity) ? 0 : mem_grow(&(array), &(capacity), (needed), sizeof(*(array))))
int mem_grow(void *array_pointer, size_t *capacity, size_t needed, size_t item_size);

/* qsort(), which may not be given the NULL of an empty array. */
void array_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));

/*
 * Copy a caller's option struct, of whichever release, over `ours`. Members that it lacks are zero.
 * Fails if it sets a member that this release does not know.
 */
int options_adopt(void *ours, size_t our_size, const void *theirs);

/* For tests: while this is set, an allocation fails if it returns true. */
extern bool (*mem_should_fail)(void);

#endif
