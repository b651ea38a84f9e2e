/* Chance and time. */
#ifndef SECVC_UTIL_SYSTEM_H
#define SECVC_UTIL_SYSTEM_H

#include <stddef.h>
#include <stdint.h>

/* From the kernel: for names that must differ between writers. */
void random_fill(void *out, size_t size);
uint64_t random_u64(void);
/* The next of a repeatable sequence (SplitMix64); any `state` is a good seed. */
uint64_t random_next(uint64_t *state);

/* Milliseconds on a clock that never steps. */
uint64_t clock_ms(void);
void sleep_ms(uint32_t milliseconds);

#endif
