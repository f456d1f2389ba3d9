/* All of a heap's caches. A single-owner heap has one. A thread-safe heap has several, each with a
 * lock, and threads spread over them. They are emptied whenever room is short, so they weaken no
 * promise. The caller of anything here holds the heap's lock. Nothing here moves a block. */
#ifndef PETAL_HANDLES_CACHE_CACHES_H
#define PETAL_HANDLES_CACHE_CACHES_H

#include "handles/cache/extent_bins.h"

enum {
    /* The stride of a cache that has a list for each size class of slots, and no more. */
    LISTS_STRIDE =
        (offsetof(cache, lists) + (MOST_CLASSES + 2) * sizeof(cache_list) + CACHE_LINE_BYTES - 1) /
        CACHE_LINE_BYTES * CACHE_LINE_BYTES
};

/* What each cache has. A small heap can afford few lists, and no bins. */
typedef struct cache_shape {
    uint32_t largest_listed; /* size; 0 if nothing is cached */
    uint32_t bins_limit; /* blocks above LARGEST_UNBINNED and below this size are binned; or 0 */
    uint32_t stride;     /* in bytes, from one cache to the next */
} cache_shape;

typedef struct caches {
    store *store;
    char *memory;
    uint8_t count;
    bool have_long_lists; /* as they do once several threads use them */
    uint16_t caution;     /* against slack; see bins_budget.c */
    cache_shape shape;
    uint32_t largest_exchanged;
    cache *current;  /* that of the thread which holds the heap's lock */
    int64_t granted; /* granules that all the caches together may hold */
} caches;

/* The shape of a cache that may take about `bytes`. With 0 it holds nothing. */
cache_shape caches_shape_within(uint64_t bytes);

/* `memory` is all zeros, and has room for `count` caches. */
void caches_init(caches *caches, store *store, void *memory, uint32_t count, cache_shape shape);

static inline cache *caches_at(const caches *caches, uint32_t number)
{
    ASSUME(number < caches->count);
    return (cache *)(void *)(caches->memory + (size_t)number * caches->shape.stride);
}

/* The threads that have shared the heap, as far as there are caches for them. */
static inline uint32_t caches_users(const caches *caches)
{
    return caches->store->locks == NULL ? 0 : locks_kept_caches(caches->store->locks);
}

static inline bool caches_have_bins(const caches *caches)
{
    return caches->shape.bins_limit != 0;
}

/* Whether blocks of this size go through the lists. */
static inline bool caches_serve(const caches *caches, size_t size)
{
    return size - 1 < caches->shape.largest_listed;
}

/* Whether a request may be served from the bins, while the lists serve up to `largest_listed`. */
static inline bool caches_bin_size(const caches *caches, size_t largest_listed, size_t size)
{
    return largest_listed != 0 && size > LARGEST_UNBINNED && size < caches->shape.bins_limit;
}

/* Whether a freed block with this code may go to the bins. */
static inline bool caches_bin_code(const caches *caches, size_t largest_listed, uint32_t code)
{
    return largest_listed != 0 && caches_have_bins(caches) &&
           ((code > LARGEST_UNBINNED && code <= LARGEST_CODED) || code == CODE_LARGE);
}

/* What became of a block that was offered to a cache. */
typedef struct put_result {
    bool taken;
    uint32_t cache;          /* the number of the one that took it */
    size_t overfilling_size; /* as bins_put returns it */
} put_result;

/* Counts the bytes that a slow path has allocated and freed. */
static inline void caches_count_live(caches *caches, size_t allocated, size_t freed)
{
    cache *cache = caches->current;
    cache->live_bytes += (uint64_t)allocated - freed;
    cache->fuel -= (int32_t)min64(allocated, LARGEST_LISTED);
    cache->unburnt_bytes += excess(allocated, LARGEST_LISTED);
}

/* ---- The current cache ---- */

/* Readies its list for this size, if that is empty. A list of small blocks is filled out of free
 * slots and entries. A list of extents is given room that suits the heap as it is. */
void caches_prepare(caches *caches, size_t size);

/* Frees some of its blocks, if it had no room for one of this size. */
void caches_relieve(caches *caches, size_t size);

/* Whether to evict from the bins before the zone grows, and the eviction. That is for a plain block
 * of `size`, or with 0 for anything else. It may take from another thread's bins. */
bool caches_should_squeeze(const caches *caches);
void caches_squeeze(caches *caches, size_t size);

/* What it holds and the others have been granted: the most granules that may be cached now. */
static inline int64_t caches_claimed(const caches *caches)
{
    return caches->granted - caches->current->credit;
}

/* Gives it its share of `headroom`. Returns false if the caches have claimed more than that. */
bool caches_grant(caches *caches, int64_t headroom);

/* ---- Exchanges, by which a resize moves a small block without the lock; see exchange.h ---- */

/* The size up to which they may be made, or 0. Any thread may ask. */
static inline size_t caches_largest_exchanged(const caches *caches)
{
    return __atomic_load_n(&caches->largest_exchanged, __ATOMIC_RELAXED);
}

/* Whether blocks of both sizes have slots, and are listed. */
bool caches_could_exchange(const caches *caches, size_t old_size, size_t size);

/* They are off until a program needs them, because ending them stops other threads. */
void caches_begin_exchanges(caches *caches);
void caches_end_exchanges(caches *caches);

/* The bytes that they have moved. No other thread may be running. */
uint64_t caches_exchanged_bytes(const caches *caches);

/* ---- All of them. These stop other threads, and take back the credit that is unused. ---- */

/* Only that. Afterwards caches_claimed is exact, and the arena's counts are up to date. */
void caches_recall(caches *caches);

/* Frees as many blocks as one call can afford to, extents first. */
void caches_shed(caches *caches);

/* The same, but it may leave each list a few blocks. */
void caches_trim(caches *caches);

/* Frees every cached block. It is for when a promise cannot be kept otherwise. */
void caches_empty(caches *caches);

typedef struct cache_totals {
    uint64_t blocks;
    uint64_t granules;
    uint64_t live_bytes; /* of the whole heap */
} cache_totals;

/* This one leaves the credit. */
cache_totals caches_count(caches *caches);

/* Verifies every list and bin. `expected_sum` is the sum of index times cost over the cached blocks
 * that the arena has. So one that is listed twice, or under another size, shows although the counts
 * agree. Call caches_count first. */
bool caches_check(const caches *caches, uint64_t expected_sum);

#endif
