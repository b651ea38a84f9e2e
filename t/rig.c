#include "rig.h"

#include <stdio.h>

#define CACHE_SIZE (4U << 20)

struct memory_file {
	struct upload upload;
	struct memory_file *next;
	char name[SHARD_NAME_SIZE];
	struct buf bytes;
};

void rig_abort(const char *condition, const char *file, int line)
{
	fprintf(stderr, "%s:%d: %s does not hold; the last error was: %s\n", file, line, condition,
	        secvc_error());
	abort();
}

static struct memory_file *find_file(struct node *node, const char *name)
{
	struct memory_file *file = ((struct memory_node *)node)->files;

	while (file && strcmp(file->name, name) != 0)
		file = file->next;
	return file;
}

static int memory_get(size_t *got, struct node *node, const char *name, uint64_t offset, void *data,
                      size_t size, enum patience patience)
{
	const struct memory_file *file = find_file(node, name);

	(void)patience;
	if (!file)
		return fail(SECVC_ENOTFOUND, "there is no %s", name);
	*got = offset < file->bytes.size ? MIN(size, file->bytes.size - (size_t)offset) : 0;
	if (*got)
		memcpy(data, file->bytes.data + offset, *got);
	return 0;
}

static int memory_begin(struct upload **out, struct node *node, const char *name)
{
	struct memory_file *file = calloc(1, sizeof(*file));

	require(file);
	file->upload.node = node;
	snprintf(file->name, sizeof(file->name), "%s", name);
	*out = &file->upload;
	return 0;
}

static int memory_append(struct upload *upload, const void *data, size_t size)
{
	return buf_sink(&((struct memory_file *)upload)->bytes, data, size);
}

/* The newest file of a name hides the others. */
static int memory_finish(struct upload *upload)
{
	struct memory_file *file = (struct memory_file *)upload;
	struct memory_node *node = (struct memory_node *)upload->node;

	file->next = node->files;
	node->files = file;
	return 0;
}

static void memory_cancel(struct upload *upload)
{
	buf_release(&((struct memory_file *)upload)->bytes);
	free(upload);
}

void rig_init(struct rig *rig, const struct coding *coding)
{
	static const struct node_ops ops = { .get = memory_get,
		                             .begin = memory_begin,
		                             .append = memory_append,
		                             .finish = memory_finish,
		                             .cancel = memory_cancel };
	static char location[] = "memory";

	memset(rig, 0, sizeof(*rig));
	require(coding->n <= RIG_NODES && !monitor_init(&rig->monitor, NULL));
	rig->context.monitor = &rig->monitor;
	rig->coding = *coding;
	for (size_t i = 0; i < RIG_NODES; i++) {
		rig->nodes[i].node = (struct node){ &ops, location, &rig->monitor, false };
		rig->holders[i].node = &rig->nodes[i].node;
		rig->pool[i] = &rig->holders[i];
	}
	rig->reader = (struct reader){ .packs = rig->packs,
		                       .frames = cache_new(CACHE_SIZE),
		                       .contents = cache_new(CACHE_SIZE) };
	require(rig->reader.frames && rig->reader.contents);
}

void rig_release(struct rig *rig)
{
	for (size_t i = 0; i < rig->reader.count; i++)
		pack_close(rig->packs[i]);
	for (size_t i = 0; i < RIG_NODES; i++) {
		for (struct memory_file *file = rig->nodes[i].files, *next; file; file = next) {
			next = file->next;
			memory_cancel(&file->upload);
		}
	}
	cache_free(rig->reader.frames);
	cache_free(rig->reader.contents);
	monitor_release(&rig->monitor);
}

struct pack *rig_open(struct rig *rig, const struct pack_info *info)
{
	require(rig->reader.count < RIG_PACKS);
	require(!pack_open(&rig->packs[rig->reader.count], &rig->context, info, rig->pool));
	return rig->packs[rig->reader.count++];
}

void rig_reopen(struct rig *rig)
{
	for (size_t i = 0; i < rig->reader.count; i++) {
		const struct pack_info info = rig->packs[i]->info;

		pack_close(rig->packs[i]);
		require(!pack_open(&rig->packs[i], &rig->context, &info, rig->pool));
	}
}

struct buf *rig_shard(struct rig *rig, const struct pack_info *info, uint32_t row)
{
	char name[SHARD_NAME_SIZE];
	struct memory_file *file = find_file(&rig->nodes[row].node, shard_name(name, info, row));

	require(file);
	return &file->bytes;
}

struct pack *rig_write(struct rig *rig, const struct new_frame *frames, size_t count)
{
	struct pack_info info = { .id = rig->reader.count + 1, .coding = rig->coding };
	struct pack_writer *writer;
	uint32_t shards;

	require(!pack_writer_new(&writer, &rig->context, &info, rig->pool, rig->coding.n));
	for (size_t i = 0; i < count; i++)
		require(!pack_writer_add(NULL, writer, &frames[i]));
	require(!pack_writer_finish(&shards, writer));
	info = *pack_writer_info(writer);
	pack_writer_free(writer);
	return rig_open(rig, &info);
}

void rig_packer(struct packer *out, struct rig *rig)
{
	packer_init(out, &rig->context,
	            &(struct placement){
			    .coding = rig->coding, .pool = rig->pool, .pool_size = rig->coding.n });
}

void rig_adopt(struct rig *rig, struct packer *packer)
{
	require(!packer_finish(packer));
	for (size_t i = 0; i < packer->count; i++)
		rig_open(rig, &packer->packs[i].info);
	packer_release(packer);
}
