/* Resizing a listed block without the heap's lock. Within one size class, only its entry changes.
 * A small block that outgrows its slot, or shrinks out of it, exchanges slots with a cached block:
 *
 *                      before        after
 *     live entry   ->  |abc|         |abc...|
 *     cached entry ->  |......|      |...|      which goes to the list for its new size
 *
 * No slot is taken or freed, so the arena need only be told who owns the two. */
#ifndef PETAL_HANDLES_CACHE_EXCHANGE_H
#define PETAL_HANDLES_CACHE_EXCHANGE_H

#include "handles/cache/caches.h"

static inline entry with_storage(const petal_view *view, entry old, storage storage)
{
    return (old & ~(view->offset_mask | CODE_MASK)) | storage;
}

/* The live block at `position` has a slot, and the cache has paid for that. */
static inline void exchange_slots(cache *cache, store *store, uint32_t position, entry live,
                                  size_t size)
{
    const petal_view *view = &store->table.view;
    const size_t old_size = entry_code(live);
    const uint32_t donor = cache_list_for(cache, cached_cost(size))->first;
    const entry cached = entry_load_own(entry_at(view, donor));
    const uint32_t from = entry_offset(view, live);
    const uint32_t to = entry_offset(view, cached);
    const size_t kept = (size_t)min64(old_size, size);

    cache_pop(cache, cached_cost(size), entry_address(view, cached));
    /* For a memcpy this short, GCC would inline an instruction that is slow to start. */
    __builtin_memmove(entry_address(view, cached), entry_address(view, live), kept);
    cache_push(cache, cached_cost(old_size), donor, entry_address(view, live));
    cache->exchanged_bytes += kept;

    arena_give_slot(&store->arena, to, (uint32_t)granules_for(size), mirror(position));
    arena_give_slot(&store->arena, from, (uint32_t)granules_for(old_size), mirror(donor));
    entry_store_shared(entry_at(view, donor), with_storage(view, cached, storage_with(0, from)));
    entry_store_shared(entry_at(view, position),
                       with_storage(view, live, storage_with((uint32_t)size, to)));
}

static inline bool may_exchange(const caches *caches, cache *cache, entry live, size_t size)
{
    const size_t old_size = entry_code(live);
    if (max64(size, old_size) > caches_largest_exchanged(caches) || entry_pins(live) != 0 ||
        !cache_can_give(cache, size)) {
        return false;
    }
    if (!cache_pay(cache, cached_cost(old_size))) {
        cache_refund(cache, cached_cost(old_size));
        return false;
    }
    return true;
}

/* Says whether it has resized the block. No other thread may use the cache, or change the block's
 * entry, but others may read that. */
ALWAYS_INLINE bool exchange_resize(const caches *caches, cache *cache, fast_paths open,
                                   petal_handle handle, size_t size)
{
    const petal_view *view = &caches->store->table.view;
    const uint32_t position = handle_position(handle);
    if (position <= open.floor || size == 0 || size > open.largest_listed) {
        return false;
    }
    const entry live = entry_load_own(entry_at(view, position));
    const size_t old_size = entry_code(live);
    if (!entry_matches(view, live, handle)) {
        return false;
    }
    if (cached_cost(size) == cached_cost(old_size)) {
        entry_store_shared(entry_at(view, position),
                           (live & ~(entry)CODE_MASK) | storage_with((uint32_t)size, 0));
    } else if (may_exchange(caches, cache, live, size)) {
        exchange_slots(cache, caches->store, position, live, size);
    } else {
        return false;
    }
    cache->live_bytes += (uint64_t)size - old_size;
    return true;
}

#endif
