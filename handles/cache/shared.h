/* Allocating and freeing in a thread-safe heap that several threads use, under one cache's lock
 * alone. */
#ifndef PETAL_HANDLES_CACHE_SHARED_H
#define PETAL_HANDLES_CACHE_SHARED_H

#include "handles/cache/caches.h"

/* What the sole user's fast paths may serve. */
static inline fast_paths shared_open_paths(const locks *locks)
{
    return (fast_paths){__atomic_load_n(&locks->published.floor, __ATOMIC_ACQUIRE),
                        __atomic_load_n(&locks->published.largest_listed, __ATOMIC_RELAXED)};
}

/* Whether the heap is shared, no block is moving, and the handle's entry is in the main table. */
static inline bool shared_can_reach(const locks *locks, petal_handle handle)
{
    return handle_position(handle) >
           __atomic_load_n(&locks->published.shared_floor, __ATOMIC_ACQUIRE);
}

static inline size_t shared_largest_listed(const locks *locks)
{
    return __atomic_load_n(&locks->published.largest_listed, __ATOMIC_RELAXED);
}

/* For a thread that is seated: the entry's home, or NOWHERE if the seat does not cover it. */
static inline uint32_t shared_home_of(petal_handle handle)
{
    const seat *seat = &this_thread.seat;
    return unlikely(handle_position(handle) <= seat->floor)
               ? NOWHERE
               : __atomic_load_n(&seat->homes[handle_index(handle) / RUN_ENTRIES],
                                 __ATOMIC_RELAXED);
}

/* The functions that allocate return 0 if they cannot. */
ALWAYS_INLINE petal_handle shared_take_listed(const caches *caches, const store *store, size_t size,
                                              bool zeroed)
{
    locks *locks = store->locks;
    cache_hold hold;
    if (unlikely(!locks_are_shared(locks) || size > shared_largest_listed(locks) ||
                 !locks_try_cache(locks, &hold))) {
        return 0;
    }
    cache *cache = caches_at(caches, hold.number);
    const petal_handle handle =
        cache_can_give(cache, size) ? cache_give(cache, &store->table.view, size, zeroed) : 0;
    locks_end_hold(locks, hold);
    return handle;
}

ALWAYS_INLINE petal_handle shared_take_binned(const caches *caches, const store *store, size_t size,
                                              bool zeroed)
{
    locks *locks = store->locks;
    cache_hold hold;
    if (unlikely(!locks_are_shared(locks) ||
                 !caches_bin_size(caches, shared_largest_listed(locks), size) ||
                 !locks_try_cache(locks, &hold))) {
        return 0;
    }
    const petal_handle handle = bins_take(caches_at(caches, hold.number), store, size, zeroed);
    locks_end_hold(locks, hold);
    return handle;
}

/* A free that is under way. */
typedef struct shared_free {
    entry *place;
    entry live;
    entry cached;
} shared_free;

/* Fails unless the handle is good, and its block has no pins. */
ALWAYS_INLINE bool shared_read_entry(const store *store, petal_handle handle, shared_free *freed)
{
    if (unlikely(!shared_can_reach(store->locks, handle))) {
        return false;
    }
    freed->place = entry_at(&store->table.view, handle_position(handle));
    freed->live = entry_load_shared(freed->place);
    return entry_to_cached(&store->table.free_rule, freed->live, handle, &freed->cached);
}

/* Marks the block as cached. Fails if its entry has another's home, or has changed since it was
 * read, as it has if the block moved before the cache was locked. A bias that still holds shows
 * that nothing has moved, and no other thread writes the entries whose home is that cache. */
ALWAYS_INLINE bool shared_mark_cached(const store *store, cache_hold hold, petal_handle handle,
                                      shared_free freed)
{
    const uint32_t home = homes_find(store->table.homes, handle_index(handle));
    if (__builtin_expect(hold.by_bias && home == hold.number, true)) {
        entry_store_shared(freed.place, freed.cached);
        return true;
    }
    return store_may_change(store, handle_index(handle)) &&
           entry_replace_shared(freed.place, freed.live, freed.cached);
}

ALWAYS_INLINE bool shared_put_listed(const caches *caches, const store *store, petal_handle handle)
{
    locks *locks = store->locks;
    shared_free freed;
    cache_hold hold;
    if (unlikely(!shared_read_entry(store, handle, &freed) ||
                 entry_code(freed.live) > shared_largest_listed(locks) ||
                 !locks_try_cache(locks, &hold))) {
        return false;
    }
    cache *cache = caches_at(caches, hold.number);
    const size_t size = entry_code(freed.live);
    const size_t cost = cached_cost(size);
    const bool taken = cache_pay(cache, cost) && shared_mark_cached(store, hold, handle, freed);
    if (unlikely(!taken)) {
        cache_refund(cache, cost);
    } else {
        cache->live_bytes -= size;
        cache_push(cache, cost, handle_position(handle),
                   entry_address(&store->table.view, freed.live));
    }
    locks_end_hold(locks, hold);
    return taken;
}

ALWAYS_INLINE put_result shared_put_binned(const caches *caches, const store *store,
                                           petal_handle handle)
{
    locks *locks = store->locks;
    shared_free freed;
    cache_hold hold;
    if (unlikely(!shared_read_entry(store, handle, &freed) ||
                 !caches_bin_code(caches, shared_largest_listed(locks), entry_code(freed.live)) ||
                 !locks_try_cache(locks, &hold))) {
        return (put_result){0};
    }
    put_result result = {shared_mark_cached(store, hold, handle, freed), hold.number, 0};
    if (result.taken) {
        result.overfilling_size =
            bins_put(caches_at(caches, hold.number), store, caches->shape.bins_limit,
                     handle_position(handle), freed.live);
    }
    locks_end_hold(locks, hold);
    return result;
}

#endif
