/* A cached block is a freed block that keeps both its storage and its entry. So the
 * next block of its size needs no page, no search for a hole and none of the table's lists.
 * To the arena it is a block like any other. Its first bytes hold the position of the next one.
 *
 * Cached blocks are waste, so a cache may hold only as much as it has been granted out of the
 * arena's headroom. This file has a cache's accounts, and its lists: one for each size class up to
 * 2 KiB. Extents that no list takes go in its bins; see extent_bins.h. */
#ifndef PETAL_HANDLES_CACHE_CACHE_H
#define PETAL_HANDLES_CACHE_CACHE_H

#include "handles/table/entry.h"

enum { LARGEST_LISTED = 2 * KIB };

typedef struct cache_list {
    uint32_t first; /* the position of a cached block, or 0 */
    int32_t room;   /* for so many more blocks */
} cache_list;

typedef struct cache {
    int64_t credit;      /* granules that it may still take */
    int64_t grant;       /* its credit plus what it holds */
    uint64_t live_bytes; /* allocated less freed through this cache; only the sum over all counts */
    int32_t places;      /* the blocks in all its lists, plus the room in them */
    /* Each allocation burns its size, up to LARGEST_LISTED, and takes the slow path if none is
     * left. So an adaptive heap learns that the program has gone on, though it has no clock. */
    int32_t fuel;
    uint64_t unburnt_bytes;   /* allocated beyond the fuel that they burnt */
    uint64_t exchanged_bytes; /* that exchange.h has moved; the arena's counts leave them out */
    cache_list lists[]; /* one for each cost, up to that of the largest block that is listed */
} cache;

typedef uint32_t __attribute__((may_alias)) cache_link;

/* What a cached block costs, in granules: its size, and one more for its header or its share of a
 * page's. Blocks of equal cost can stand in for each other. */
static inline size_t cached_cost(size_t size)
{
    return granules_for(size + GRANULE_BYTES);
}

/* The largest size that has this cost. */
static inline size_t cached_size(size_t cost)
{
    return bytes_in(cost - 1);
}

/* The granules in its blocks. */
static inline int64_t cache_held(const cache *cache)
{
    return cache->grant - cache->credit;
}

static inline cache_list *cache_list_for(cache *cache, size_t cost)
{
    return cache->lists + cost;
}

/* Pays for one more block, and says whether the cache could afford it. If no block follows, call
 * cache_refund. Paying before asking lets the processor overlap more calls. */
static inline bool cache_pay(cache *cache, size_t cost)
{
    cache->credit -= (int64_t)cost;
    return !unlikely(cache->credit < 0) && !unlikely(--cache_list_for(cache, cost)->room < 0);
}

/* If the credit ran out, cache_pay never reached the room. */
static inline void cache_refund(cache *cache, size_t cost)
{
    cache_list_for(cache, cost)->room += cache->credit >= 0;
    cache->credit += (int64_t)cost;
}

/* Says whether the allocation may go on without the slow path, which refuels. */
static inline bool cache_burn(cache *cache, size_t size)
{
    cache->fuel -= (int32_t)size;
    return cache->fuel >= 0;
}

/* Adds a block that has been paid for. */
static inline void cache_push(cache *cache, size_t cost, uint32_t position, void *storage)
{
    const uint32_t next = cache_list_for(cache, cost)->first;
    cache_list_for(cache, cost)->first = position;
    *(cache_link *)storage = next;
}

/* `storage` is that of the list's first block. */
static inline void cache_pop(cache *cache, size_t cost, const void *storage)
{
    ASSUME(cache_list_for(cache, cost)->first != 0);
    cache_list_for(cache, cost)->first = *(const cache_link *)storage;
    cache_list_for(cache, cost)->room++;
    cache->credit += (int64_t)cost;
}

/* Whether cache_give may follow. It burns the fuel for that. */
static inline bool cache_can_give(cache *cache, size_t size)
{
    return !unlikely(cache_list_for(cache, cached_cost(size))->first == 0 ||
                     !cache_burn(cache, size));
}

/* Makes a listed block live. Nothing may move meanwhile. */
static inline petal_handle cache_give(cache *cache, const petal_view *view, size_t size,
                                      bool zeroed)
{
    const size_t cost = cached_cost(size);
    const uint32_t position = cache_list_for(cache, cost)->first;
    entry *place = entry_at(view, position);
    const entry live = entry_from_cached(entry_load_own(place), size);
    const petal_handle handle = entry_handle(view, live, position);
    char *address = entry_address(view, live);
    cache_pop(cache, cost, address);
    cache->live_bytes += size;
    if (zeroed) {
        __builtin_memset(address, 0, size);
    }
    entry_store_shared(place, live);
    return handle;
}

#endif
