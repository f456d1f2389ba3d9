/* The rule of handle code: link blocks by handle, and keep an address from petal_get only until the
 * next call that allocates, resizes or frees. */
#include "lru_cache.h"

enum { FIRST_BUCKET_COUNT = 64 };

typedef struct entry {
    uint64_t key;
    size_t size;
    petal_handle value;
    petal_handle newer;
    petal_handle older;
    petal_handle next_in_bucket;
} entry;

static entry *entry_at(const lru_cache *cache, petal_handle handle)
{
    return petal_get(cache->heap, handle);
}

/* ---- The hash table ---- */

/* The link that names the entry for `key`, or else the zero link that ends its bucket. */
static petal_handle *link_for(const lru_cache *cache, uint64_t key)
{
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    petal_handle *buckets = petal_get(cache->heap, cache->buckets);
    petal_handle *link = &buckets[((key * golden_ratio) >> 32) & (cache->bucket_count - 1)];
    while (*link != 0 && entry_at(cache, *link)->key != key) {
        link = &entry_at(cache, *link)->next_in_bucket;
    }
    return link;
}

static void add_to_bucket(lru_cache *cache, petal_handle handle)
{
    entry *added = entry_at(cache, handle);
    added->next_in_bucket = 0;
    *link_for(cache, added->key) = handle;
}

/* A resize needs no room for the old table beside the new. If it fails, chains just get longer. */
static void double_buckets(lru_cache *cache)
{
    const size_t count = 2 * cache->bucket_count;
    if (petal_resize(cache->heap, cache->buckets, count * sizeof(petal_handle)) != PETAL_OK) {
        return;
    }
    cache->bucket_count = count;
    petal_handle *buckets = petal_get(cache->heap, cache->buckets);
    for (size_t i = 0; i < count; i++) {
        buckets[i] = 0;
    }
    for (petal_handle each = cache->newest; each != 0; each = entry_at(cache, each)->older) {
        add_to_bucket(cache, each);
    }
}

/* ---- The list ---- */

static void add_as_newest(lru_cache *cache, petal_handle handle)
{
    entry *added = entry_at(cache, handle);
    added->newer = 0;
    added->older = cache->newest;
    *(added->older != 0 ? &entry_at(cache, added->older)->newer : &cache->oldest) = handle;
    cache->newest = handle;
}

static void take_from_list(lru_cache *cache, const entry *taken)
{
    *(taken->older != 0 ? &entry_at(cache, taken->older)->newer : &cache->oldest) = taken->newer;
    *(taken->newer != 0 ? &entry_at(cache, taken->newer)->older : &cache->newest) = taken->older;
}

/* ---- The cache ---- */

static void evict(lru_cache *cache, petal_handle handle)
{
    /* A copy, since the first free may move the entry. */
    const entry evicted = *entry_at(cache, handle);
    take_from_list(cache, &evicted);
    *link_for(cache, evicted.key) = evicted.next_in_bucket;
    cache->used_bytes -= evicted.size;
    cache->entry_count--;
    petal_free(cache->heap, evicted.value);
    petal_free(cache->heap, handle);
}

/* The heap does not fragment, so any evictions that free enough bytes make room. */
static petal_handle alloc_evicting(lru_cache *cache, size_t size)
{
    petal_handle block = petal_alloc(cache->heap, size);
    while (block == 0 && cache->oldest != 0) {
        evict(cache, cache->oldest);
        block = petal_alloc(cache->heap, size);
    }
    return block;
}

bool lru_open(lru_cache *cache, petal_heap *heap, size_t budget_bytes)
{
    *cache = (lru_cache){
        .heap = heap,
        .budget_bytes = budget_bytes,
        .bucket_count = FIRST_BUCKET_COUNT,
        .buckets = petal_alloc_zeroed(heap, FIRST_BUCKET_COUNT, sizeof(petal_handle)),
    };
    return cache->buckets != 0;
}

void lru_close(lru_cache *cache)
{
    while (cache->oldest != 0) {
        evict(cache, cache->oldest);
    }
    petal_free(cache->heap, cache->buckets);
}

petal_handle lru_get(lru_cache *cache, uint64_t key)
{
    const petal_handle handle = *link_for(cache, key);
    if (handle == 0) {
        return 0;
    }
    take_from_list(cache, entry_at(cache, handle));
    add_as_newest(cache, handle);
    return entry_at(cache, handle)->value;
}

petal_handle lru_put(lru_cache *cache, uint64_t key, size_t size)
{
    const petal_handle replaced = *link_for(cache, key);
    if (replaced != 0) {
        evict(cache, replaced);
    }
    if (size > cache->budget_bytes) {
        return 0;
    }
    while (size > cache->budget_bytes - cache->used_bytes) {
        evict(cache, cache->oldest);
    }

    const petal_handle value = alloc_evicting(cache, size);
    const petal_handle handle = value != 0 ? alloc_evicting(cache, sizeof(entry)) : 0;
    if (handle == 0) {
        petal_free(cache->heap, value);
        return 0;
    }
    *entry_at(cache, handle) = (entry){.key = key, .size = size, .value = value};
    add_to_bucket(cache, handle);
    add_as_newest(cache, handle);
    cache->used_bytes += size;
    if (++cache->entry_count > cache->bucket_count) {
        double_buckets(cache);
    }
    return value;
}
