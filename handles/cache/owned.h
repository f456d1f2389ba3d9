/* Allocating and freeing in a cache that no other thread can reach: a single owner's, or that of
 * the sole user of a thread-safe heap, or one whose lock is biased. `open` says what the fast paths
 * may serve. */
#ifndef PETAL_HANDLES_CACHE_OWNED_H
#define PETAL_HANDLES_CACHE_OWNED_H

#include "handles/cache/caches.h"

/* Whether cache_give may follow. */
static inline bool owned_has_listed(cache *cache, fast_paths open, size_t size)
{
    return !unlikely(size > open.largest_listed) && cache_can_give(cache, size);
}

/* No other thread writes the entry, but if it `is_watched` others may read it. */
static inline bool owned_put_listed(cache *cache, const handle_table *table, const fast_paths *open,
                                    petal_handle handle, bool is_watched)
{
    const uint32_t position = handle_position(handle);
    if (unlikely(position <= open->floor)) {
        return false;
    }
    entry *place = entry_at(&table->view, position);
    const entry live = is_watched ? entry_load_own(place) : *place;
    const size_t size = entry_code(live);
    entry cached = 0;
    if (unlikely(!entry_to_cached(&table->free_rule, live, handle, &cached) ||
                 size > open->largest_listed)) {
        return false;
    }
    const size_t cost = cached_cost(size);
    if (unlikely(!cache_pay(cache, cost))) {
        cache_refund(cache, cost);
        return false;
    }
    char *address = entry_address(&table->view, live);
    cache->live_bytes -= size;
    if (is_watched) {
        entry_store_shared(place, cached);
    } else {
        *place = cached;
    }
    cache_push(cache, cost, position, address);
    return true;
}

static inline put_result owned_put_binned(const caches *caches, fast_paths open,
                                          petal_handle handle)
{
    const store *store = caches->store;
    const uint32_t position = handle_position(handle);
    if (position <= open.floor) {
        return (put_result){0};
    }
    entry *place = entry_at(&store->table.view, position);
    const entry live = *place;
    entry cached = 0;
    if (!entry_to_cached(&store->table.free_rule, live, handle, &cached) ||
        !caches_bin_code(caches, open.largest_listed, entry_code(live))) {
        return (put_result){0};
    }
    *place = cached;
    return (put_result){
        true, 0, bins_put(caches_at(caches, 0), store, caches->shape.bins_limit, position, live)};
}

#endif
