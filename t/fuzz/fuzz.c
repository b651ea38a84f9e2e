#include "fuzz.h"

#include <stdio.h>

#include "util/file.h"

static char directory[4096];

static void remove_directory(void)
{
	directory_remove(directory);
}

const char *fuzz_directory(void)
{
	return directory;
}

fuzz_fn fuzz_begin(const char *name)
{
	static const struct {
		const char *name;
		fuzz_fn run;
	} targets[] = {
		{ "marker", fuzz_marker },   { "manifest", fuzz_manifest },
		{ "refs", fuzz_refs },       { "workspace", fuzz_workspace },
		{ "shard", fuzz_shard },     { "index", fuzz_index },
		{ "frame", fuzz_frame },     { "piece", fuzz_piece },
		{ "object", fuzz_object },   { "delta", fuzz_delta },
		{ "gitpack", fuzz_gitpack },
	};
	const char *parent = getenv("TMPDIR");
	size_t i = 0;
	char *packs;

	while (i < ARRAY_SIZE(targets) && strcmp(targets[i].name, name) != 0)
		i++;
	require(i < ARRAY_SIZE(targets));
	snprintf(directory, sizeof(directory), "%s/secvc-fuzz.XXXXXX", parent ? parent : "/tmp");
	require(mkdtemp(directory) && !atexit(remove_directory));
	packs = mem_printf("%s/pack", directory);
	require(packs && !directory_make(packs));
	free(packs);
	/* Opening a node does no I/O with it, but would read the user's S3 settings. */
	require(!clearenv() && !setenv("HOME", directory, 1) && !setenv("TMPDIR", directory, 1) &&
	        !setenv("SECVC_THREADS", "1", 1));
	return targets[i].run;
}

uint8_t *exact_copy(const void *data, size_t size)
{
	uint8_t *copy = mem_alloc(size);

	require(copy);
	return size ? memcpy(copy, data, size) : copy;
}

bool fuzz_run(fuzz_fn target, const uint8_t *data, size_t size)
{
	uint8_t *copy = exact_copy(data, size);
	bool taken = target(cursor_over(copy, size));

	free(copy);
	return taken;
}

struct cursor take_part(struct cursor *in)
{
	const uint64_t wanted = cursor_varint(in);
	const size_t size = (size_t)MIN(wanted, in->left);
	const struct cursor part = cursor_over(in->at, size);

	cursor_take(in, size);
	return part;
}

uint8_t *sealed_copy(size_t *size, const char *magic, struct cursor in)
{
	struct buf record = { 0 };
	uint8_t *copy;

	buf_add_text(&record, magic);
	buf_add(&record, in.at, in.left);
	require(!envelope_seal(&record));
	copy = exact_copy(record.data, record.size);
	*size = record.size;
	buf_release(&record);
	return copy;
}

bool accepted(int result)
{
	require(result >= 0 || result == SECVC_ECORRUPT || result == SECVC_EUNSUPPORTED ||
	        result == SECVC_ENOTFOUND || result == SECVC_ELIMIT);
	require(result >= 0 || *secvc_error());
	return result >= 0;
}

int bounded_sink(void *buf, const void *data, size_t size)
{
	if (((struct buf *)buf)->size + size > FUZZ_SIZE_MAX)
		return fail(SECVC_ELIMIT, "that is enough");
	return buf_sink(buf, data, size);
}
