#include "util/cache.h"

#include <pthread.h>

#define BUCKET_BITS 13
/* What the smallest item is charged, which keeps the buckets short. */
#define LEAST_COST 1024

struct cache {
	pthread_mutex_t lock;
	size_t budget, used;
	struct item *newest, *oldest;
	struct item *buckets[1 << BUCKET_BITS];
};

struct item *item_new(size_t size)
{
	struct item *item = mem_alloc(sizeof(*item) + size);

	if (item) {
		atomic_init(&item->holders, 1);
		item->size = size;
	}
	return item;
}

void item_release(struct item *item)
{
	if (item && atomic_fetch_sub(&item->holders, 1) == 1)
		free(item);
}

struct cache *cache_new(size_t budget)
{
	struct cache *cache = mem_zalloc(1, sizeof(*cache));

	if (cache) {
		pthread_mutex_init(&cache->lock, NULL);
		cache->budget = budget;
	}
	return cache;
}

static struct item **link_to(struct cache *cache, struct cache_key key)
{
	const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
	struct item **link =
		&cache->buckets[(key.owner * odd + key.number) * odd >> (64 - BUCKET_BITS)];

	while (*link && ((*link)->key.owner != key.owner || (*link)->key.number != key.number))
		link = &(*link)->next_in_bucket;
	return link;
}

static void leave_queue(struct cache *cache, const struct item *item)
{
	*(item->newer ? &item->newer->older : &cache->newest) = item->older;
	*(item->older ? &item->older->newer : &cache->oldest) = item->newer;
}

static void join_queue(struct cache *cache, struct item *item)
{
	item->newer = NULL;
	item->older = cache->newest;
	*(cache->newest ? &cache->newest->newer : &cache->oldest) = item;
	cache->newest = item;
}

static void drop_oldest(struct cache *cache)
{
	struct item *item = cache->oldest;

	*link_to(cache, item->key) = item->next_in_bucket;
	cache->oldest = item->newer;
	*(item->newer ? &item->newer->older : &cache->newest) = NULL;
	cache->used -= MAX(item->size, LEAST_COST);
	item_release(item);
}

void cache_free(struct cache *cache)
{
	if (!cache)
		return;
	while (cache->oldest)
		drop_oldest(cache);
	pthread_mutex_destroy(&cache->lock);
	free(cache);
}

struct item *cache_get(struct cache *cache, struct cache_key key)
{
	struct item *item;

	pthread_mutex_lock(&cache->lock);
	item = *link_to(cache, key);
	if (item) {
		item->holders++;
		leave_queue(cache, item);
		join_queue(cache, item);
	}
	pthread_mutex_unlock(&cache->lock);
	return item;
}

void cache_put(struct cache *cache, struct cache_key key, struct item *item)
{
	struct item **link;

	pthread_mutex_lock(&cache->lock);
	link = link_to(cache, key);
	if (!*link) {
		item->key = key;
		item->next_in_bucket = NULL;
		item->holders++;
		*link = item;
		join_queue(cache, item);
		cache->used += MAX(item->size, LEAST_COST);
		while (cache->used > cache->budget && cache->oldest && cache->oldest != item)
			drop_oldest(cache);
	}
	pthread_mutex_unlock(&cache->lock);
}
