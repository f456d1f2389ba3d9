/* The fast paths for resizing. heap/resize.c has the rest. */
#include "handles/cache/exchange.h"
#include "handles/cache/shared.h"
#include "handles/heap/requests.h"

/* While a keeper holds its cache's lock, no other thread can pin or free its own blocks. */
static bool resize_among_others(petal_heap *heap, locks *locks, petal_handle handle, size_t size)
{
    const uint32_t index = handle_index(handle);
    cache_hold hold;
    if (size > shared_largest_listed(locks) || !shared_can_reach(locks, handle) ||
        homes_find(heap->store.table.homes, index) == COMMON_RUN ||
        !locks_try_cache(locks, &hold)) {
        return false;
    }
    const bool done = store_is_own_entry(&heap->store, index, hold.number) &&
                      exchange_resize(&heap->caches, caches_at(&heap->caches, hold.number),
                                      shared_open_paths(locks), handle, size);
    locks_end_hold(locks, hold);
    return done;
}

static bool resize_listed(petal_heap *heap, petal_handle handle, size_t size)
{
    locks *locks = heap->store.locks;
    if (locks != NULL && !locks_begin_alone(locks)) {
        return resize_among_others(heap, locks, handle, size);
    }
    const fast_paths open = locks == NULL ? heap->store.fast : shared_open_paths(locks);
    const bool done = exchange_resize(&heap->caches, heap_own_cache(heap), open, handle, size);
    if (locks != NULL) {
        locks_end_alone(locks);
    }
    return done;
}

petal_status petal_resize(petal_heap *heap, petal_handle handle, size_t size)
{
    return resize_listed(heap, handle, size) ? PETAL_OK
                                             : heap_resize(heap, handle, size, NEIGHBOURS_STAY);
}

petal_status petal_resize_pinned(petal_heap *heap, petal_handle handle, size_t size)
{
    return heap_resize(heap, handle, size, NEIGHBOURS_MOVE);
}
