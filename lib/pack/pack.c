#include "pack/pack.h"

#include "pack/index.h"

#define PAGE_SIZE (UINT64_C(64) << 10)
#define AHEAD_MAX 64
/* Misses within this many pages of what was last fetched count as neighbours. */
#define NEAR_PAGES 16

int pack_open(struct pack **out, struct pack_context *context, const struct pack_info *info,
              struct holder *const *holders)
{
	const struct coding *coding = &info->coding;
	struct pack *pack = mem_zalloc(1, sizeof(*pack) + coding->n * sizeof(struct shard));
	int error;

	if (!pack)
		return SECVC_ENOMEM;
	pack->info = *info;
	pack->context = context;
	pack->seed = pack_seed(&context->store, info);
	pack->serial = context->opened++;
	pthread_mutex_init(&pack->index_lock, NULL);
	for (size_t i = 0; i < FRAME_LOCKS; i++)
		pthread_mutex_init(&pack->frame_locks[i], NULL);
	for (uint32_t row = 0; row < coding->n; row++) {
		pack->shards[row].holder = holders[row];
		pthread_mutex_init(&pack->shards[row].lock, NULL);
	}
	error = code_new(&pack->code, coding->n, coding->k, true);
	if (!error && coding->plain)
		error = code_new(&pack->plain_code, coding->n, coding->k, coding->systematic);
	if (error)
		pack_close(pack);
	else
		*out = pack;
	return error;
}

void pack_close(struct pack *pack)
{
	if (!pack)
		return;
	index_free(pack->index);
	code_free(pack->code);
	code_free(pack->plain_code);
	pthread_mutex_destroy(&pack->index_lock);
	for (size_t i = 0; i < FRAME_LOCKS; i++)
		pthread_mutex_destroy(&pack->frame_locks[i]);
	for (uint32_t row = 0; row < pack->info.coding.n; row++)
		pthread_mutex_destroy(&pack->shards[row].lock);
	free(pack);
}

bool pack_is_remote(const struct pack *pack)
{
	for (uint32_t row = 0; row < pack->info.coding.n; row++)
		if (pack->shards[row].holder && pack->shards[row].holder->node->remote)
			return true;
	return false;
}

static int shard_get(size_t *got, struct pack *pack, uint32_t row, uint64_t offset, uint8_t *data,
                     size_t size, enum patience patience)
{
	struct shard *shard = &pack->shards[row];
	char name[SHARD_NAME_SIZE];
	int error = node_get(got, shard->holder->node, shard_name(name, &pack->info, row), offset,
	                     data, size, patience);

	if (error == SECVC_ENOTFOUND) {
		pack->context->vanished = true;
		shard->gone = true;
	} else if (error && error != SECVC_ENOMEM) {
		shard->holder->shunned = true;
		if (patience == PATIENT && shard->holder->node->remote)
			shard->holder->given_up = true;
	}
	return error;
}

static struct cache_key page_key(const struct pack *pack, uint32_t row, uint64_t page)
{
	return (struct cache_key){ pack->serial << 8 | row, page };
}

static bool is_cached(const struct pack *pack, uint32_t row, uint64_t page)
{
	struct item *item = cache_get(pack->context->pages, page_key(pack, row, page));

	item_release(item);
	return item != NULL;
}

/* Fetch and cache the pages from `page` to `last`, and as many round them as seems wise. */
static int fetch_pages(struct item **out, struct pack *pack, uint32_t row, uint64_t page,
                       uint64_t last, enum patience patience)
{
	struct shard *shard = &pack->shards[row];
	uint64_t distance = MAX(page, shard->last_miss) - MIN(page, shard->last_miss);
	uint64_t first, count;
	uint8_t *data;
	size_t got = 0;
	int error;

	shard->ahead =
		distance <= 2 * shard->ahead + NEAR_PAGES ? shard->ahead * 2 : shard->ahead / 2;
	shard->ahead = MIN(MAX(shard->ahead, 1), AHEAD_MAX);
	shard->last_miss = page;
	first = page - page % shard->ahead;
	count = MAX(shard->ahead, MIN(last, page + AHEAD_MAX) - first + 1);
	for (; first < page && is_cached(pack, row, first); count--)
		first++;
	while (first + count - 1 > page && is_cached(pack, row, first + count - 1))
		count--;
	data = mem_alloc(count * PAGE_SIZE);
	if (!data)
		return SECVC_ENOMEM;
	error = shard_get(&got, pack, row, first * PAGE_SIZE, data, count * PAGE_SIZE, patience);
	for (uint64_t i = 0; !error && (i * PAGE_SIZE < got || first + i <= page); i++) {
		size_t start = MIN(i * PAGE_SIZE, got);
		struct item *item = item_new(MIN(got - start, PAGE_SIZE));

		if (!item) {
			error = SECVC_ENOMEM;
			break;
		}
		memcpy(item->data, data + start, item->size);
		cache_put(pack->context->pages, page_key(pack, row, first + i), item);
		if (first + i == page)
			*out = item;
		else
			item_release(item);
	}
	free(data);
	return error;
}

static int read_through_pages(size_t *got, struct pack *pack, uint32_t row, uint64_t offset,
                              uint8_t *data, size_t size, enum patience patience)
{
	int error = 0;

	for (size_t part = 1; *got < size && part && !error; *got += part) {
		uint64_t page = (offset + *got) / PAGE_SIZE;
		size_t within = (offset + *got) % PAGE_SIZE;
		struct item *item = cache_get(pack->context->pages, page_key(pack, row, page));

		if (!item)
			error = fetch_pages(&item, pack, row, page, (offset + size - 1) / PAGE_SIZE,
			                    patience);
		part = item && within < item->size ? MIN(item->size - within, size - *got) : 0;
		if (part)
			memcpy(data + *got, item->data + within, part);
		item_release(item);
	}
	return error;
}

int shard_read(size_t *got, struct pack *pack, uint32_t row, uint64_t offset, uint8_t *data,
               size_t size, enum patience patience)
{
	struct shard *shard = &pack->shards[row];
	int error;

	*got = 0;
	if (!shard->holder || shard->gone)
		return fail(SECVC_ENOTFOUND, "a shard is missing");
	if (!shard->holder->node->remote)
		return shard_get(got, pack, row, offset, data, size, patience);
	if (shard->holder->given_up)
		return fail(SECVC_EIO, "%s does not answer", shard->holder->node->location);
	pthread_mutex_lock(&shard->lock);
	error = read_through_pages(got, pack, row, offset, data, size, patience);
	pthread_mutex_unlock(&shard->lock);
	return error;
}
