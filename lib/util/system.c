#include "util/system.h"

#include <errno.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

static uint64_t nanoseconds(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

void random_fill(void *out, size_t size)
{
	uint64_t state;

	if (getrandom(out, size, 0) == (ssize_t)size)
		return;
	/* A sandbox may forbid the call. The names need to be distinct, not secret. */
	state = nanoseconds(CLOCK_REALTIME) ^ (uint64_t)getpid() << 40 ^ (uintptr_t)out;
	for (size_t i = 0; i < size; i++)
		((uint8_t *)out)[i] = (uint8_t)random_next(&state);
}

uint64_t random_u64(void)
{
	uint64_t value;

	random_fill(&value, sizeof(value));
	return value;
}

uint64_t random_next(uint64_t *state)
{
	uint64_t mixed = *state += UINT64_C(0x9e3779b97f4a7c15);

	mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
	return mixed ^ mixed >> 31;
}

uint64_t clock_ms(void)
{
	return nanoseconds(CLOCK_MONOTONIC) / 1000000;
}

void sleep_ms(uint32_t milliseconds)
{
	struct timespec left = { milliseconds / 1000, (long)(milliseconds % 1000) * 1000000 };

	while (nanosleep(&left, &left) && errno == EINTR)
		;
}
