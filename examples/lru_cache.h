/* A least-recently-used cache with a budget in bytes. Its values, its list and its hash table are
 * all movable blocks, so memory follows the budget however the sizes of values drift. */
#ifndef PETAL_EXAMPLES_LRU_CACHE_H
#define PETAL_EXAMPLES_LRU_CACHE_H

#include <petal.h>

typedef struct lru_cache {
    petal_heap *heap;
    size_t budget_bytes; /* for values */
    size_t used_bytes;
    size_t entry_count;
    size_t bucket_count;
    petal_handle buckets;
    petal_handle newest;
    petal_handle oldest;
} lru_cache;

/* False if the heap has no room for an empty cache. */
bool lru_open(lru_cache *cache, petal_heap *heap, size_t budget_bytes);

/* Frees all of the cache's blocks. */
void lru_close(lru_cache *cache);

/* The value of `key`, which becomes the newest entry; 0 if there is none. */
petal_handle lru_get(lru_cache *cache, uint64_t key);

/* Replaces the value of `key` with `size` bytes for the caller to fill, evicting until both the
 * budget and the heap have room. 0 if they never would. */
petal_handle lru_put(lru_cache *cache, uint64_t key, size_t size);

#endif
