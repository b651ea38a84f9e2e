/*
 * A cache within a budget of bytes, which drops what was used longest ago. Any thread may use it.
 * An item never changes, and stays valid until its holder releases it, even if it is dropped.
 */
#ifndef SECVC_UTIL_CACHE_H
#define SECVC_UTIL_CACHE_H

#include <stdatomic.h>

#include "util/mem.h"

struct cache;

struct cache_key {
	uint64_t owner, number;
};

struct item {
	struct cache_key key;
	struct item *next_in_bucket, *newer, *older;
	atomic_uint holders;
	size_t size;
	_Alignas(max_align_t) uint8_t data[];
};

struct cache *cache_new(size_t budget);
void cache_free(struct cache *cache);

/* The item under `key`, held for the caller, or NULL. */
struct item *cache_get(struct cache *cache, struct cache_key key);
/* Offer an item that is in no cache yet. The caller still holds it. */
void cache_put(struct cache *cache, struct cache_key key, struct item *item);

/* An item to fill, held for the caller. */
struct item *item_new(size_t size);
/* NULL is allowed. */
void item_release(struct item *item);

#endif
