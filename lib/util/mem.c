#include "util/mem.h"

#include <stdarg.h>
#include <stdio.h>

bool (*mem_should_fail)(void);

static bool may_allocate(size_t count, size_t size)
{
	return (!size || count <= PTRDIFF_MAX / size) && !(mem_should_fail && mem_should_fail());
}

static void *checked(void *memory)
{
	if (!memory)
		error_record("out of memory");
	return memory;
}

void *mem_realloc(void *old, size_t count, size_t size)
{
	return checked(may_allocate(count, size) ? realloc(old, MAX(count * size, 1)) : NULL);
}

void *mem_alloc(size_t size)
{
	return mem_realloc(NULL, size, 1);
}

void *mem_zalloc(size_t count, size_t size)
{
	return checked(may_allocate(count, size) ? calloc(1, MAX(count * size, 1)) : NULL);
}

void *mem_dup(const void *data, size_t size)
{
	char *copy = mem_alloc(size + 1);

	if (!copy)
		return NULL;
	if (size)
		memcpy(copy, data, size);
	copy[size] = '\0';
	return copy;
}

char *mem_strdup(const char *text)
{
	return mem_dup(text, strlen(text));
}

char *mem_printf(const char *format, ...)
{
	va_list args;
	char *text = NULL;

	va_start(args, format);
	if (!may_allocate(1, 1) || vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return checked(text);
}

int mem_grow(void *array_pointer, size_t *capacity, size_t needed, size_t item_size)
{
	size_t wanted = MAX(needed, *capacity + *capacity / 2 + 8);
	void *array;

	memcpy(&array, array_pointer, sizeof(array));
	array = mem_realloc(array, wanted, item_size);
	if (!array)
		return SECVC_ENOMEM;
	memcpy(array_pointer, &array, sizeof(array));
	*capacity = wanted;
	return 0;
}

void array_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	if (count > 1)
		qsort(items, count, size, compare);
}

int options_adopt(void *ours, size_t our_size, const void *theirs)
{
	size_t their_size;

	memset(ours, 0, our_size);
	if (!theirs)
		return 0;
	memcpy(&their_size, theirs, sizeof(their_size));
	if (their_size < sizeof(their_size))
		return fail(SECVC_EINVAL, "the options were not set up with SECVC_OPTIONS");
	for (size_t i = our_size; i < their_size; i++)
		if (((const uint8_t *)theirs)[i])
			return fail(SECVC_EUNSUPPORTED, "an option needs a newer libsecvc");
	memcpy(ours, theirs, MIN(our_size, their_size));
	return 0;
}
