/* Allocating and freeing. Each takes the first path that will serve:
 *
 *     petal_alloc   a list   a bin   a hole   heap_allocate
 *     petal_free    a list   a bin            heap_free
 *
 * In a thread-safe heap the single owner's paths are closed. Its sole user takes the same ones by
 * another door. Once it is shared, a thread takes the first two under its cache's lock. */
#include "handles/cache/owned.h"
#include "handles/cache/shared.h"
#include "handles/heap/requests.h"

#define NOINLINE __attribute__((noinline))

/* ---- Allocating ---- */

/* Filling a hole only lessens the waste, so there is no promise to restore after it. */
static petal_handle allocate_in_hole(petal_heap *heap, request request)
{
    store *store = &heap->store;
    if (request.size <= arena_small_bytes(&store->arena) || store->table.free.count == 0 ||
        heap_own_cache(heap)->fuel < 0) {
        return 0;
    }
    const uint32_t contents = arena_fill_hole(&store->arena, store->table.free.first, request.size);
    if (contents == NOWHERE) {
        return 0;
    }
    store->large_blocks++;
    const uint32_t code = storage_extent_code(store, request.size, EXTENT_BLOCK);
    return heap_hand_out(heap, request, table_take(&store->table), storage_with(code, contents));
}

static inline petal_handle allocate_unlisted(petal_heap *heap, fast_paths open, size_t size,
                                             bool zeroed)
{
    if (caches_bin_size(&heap->caches, open.largest_listed, size)) {
        const petal_handle handle = bins_take(heap_own_cache(heap), &heap->store, size, zeroed);
        if (handle != 0) {
            return handle;
        }
    }
    return open.largest_listed == 0 ? 0
                                    : allocate_in_hole(heap, (request){size, EXTENT_BLOCK, zeroed});
}

NOINLINE static petal_handle allocate_slowly(petal_heap *heap, size_t size, bool zeroed)
{
    return heap_allocate(heap, (request){size, EXTENT_BLOCK, zeroed});
}

NOINLINE static petal_handle allocate_as_owner(petal_heap *heap, size_t size, bool zeroed)
{
    const petal_handle handle = allocate_unlisted(heap, heap->store.fast, size, zeroed);
    return handle != 0 ? handle : allocate_slowly(heap, size, zeroed);
}

/* The sole user has begun, and found nothing in a list. */
NOINLINE static petal_handle finish_allocating_alone(petal_heap *heap, size_t size, bool zeroed)
{
    locks *locks = heap->store.locks;
    const petal_handle handle = allocate_unlisted(heap, shared_open_paths(locks), size, zeroed);
    locks_end_alone(locks);
    return handle != 0 ? handle : allocate_slowly(heap, size, zeroed);
}

NOINLINE static petal_handle allocate_shared_unlisted(petal_heap *heap, size_t size, bool zeroed)
{
    const petal_handle handle = shared_take_binned(&heap->caches, &heap->store, size, zeroed);
    return handle != 0 ? handle : allocate_slowly(heap, size, zeroed);
}

NOINLINE static petal_handle allocate_shared(petal_heap *heap, size_t size, bool zeroed)
{
    const petal_handle handle = shared_take_listed(&heap->caches, &heap->store, size, zeroed);
    return handle != 0 ? handle : allocate_shared_unlisted(heap, size, zeroed);
}

ALWAYS_INLINE petal_handle allocate_among_others(petal_heap *heap, const locks *locks, size_t size,
                                                 bool zeroed)
{
    if (unlikely(size > shared_largest_listed(locks))) {
        return allocate_shared_unlisted(heap, size, zeroed);
    }
    cache_guard *guard = this_thread.seat.guard;
    if (unlikely(!locks_is_seated(locks) || !guard_begin_biased(guard))) {
        return allocate_shared(heap, size, zeroed);
    }
    cache *cache = this_thread.seat.cache;
    if (!cache_can_give(cache, size)) {
        guard_end_biased(guard);
        return allocate_shared_unlisted(heap, size, zeroed);
    }
    const petal_handle handle = cache_give(cache, &heap->store.table.view, size, zeroed);
    guard_end_biased(guard);
    return handle;
}

ALWAYS_INLINE petal_handle allocate(petal_heap *heap, size_t size, bool zeroed)
{
    cache *cache = heap_own_cache(heap);
    const petal_view *view = &heap->store.table.view;
    if (owned_has_listed(cache, heap->store.fast, size)) {
        return cache_give(cache, view, size, zeroed);
    }
    locks *locks = heap->store.locks;
    if (locks == NULL) {
        return allocate_as_owner(heap, size, zeroed);
    }
    if (!locks_begin_alone(locks)) {
        return allocate_among_others(heap, locks, size, zeroed);
    }
    if (!owned_has_listed(cache, shared_open_paths(locks), size)) {
        return finish_allocating_alone(heap, size, zeroed);
    }
    const petal_handle handle = cache_give(cache, view, size, zeroed);
    locks_end_alone(locks);
    return handle;
}

petal_handle petal_alloc(petal_heap *heap, size_t size)
{
    return allocate(heap, size, false);
}

petal_handle petal_alloc_zeroed(petal_heap *heap, size_t count, size_t size)
{
    size_t total = 0;
    return allocate(heap, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total, true);
}

/* ---- Freeing ---- */

/* The block has gone into a cache that could not afford it. */
NOINLINE static petal_status relieve_cache(petal_heap *heap, uint32_t number, size_t size)
{
    heap_enter(heap); /* it cannot fail, since the fast paths are closed in a callback */
    arena_begin_call(&heap->store.arena, size);
    if (heap->caches.current == caches_at(&heap->caches, number)) {
        caches_relieve(&heap->caches, size);
    } else {
        caches_recall(&heap->caches); /* entering has sent the thread to another cache */
    }
    heap_finish(heap);
    heap_leave(heap);
    return PETAL_OK;
}

static inline petal_status finish_free(petal_heap *heap, petal_handle handle, put_result put)
{
    if (!put.taken) {
        return handle == 0 ? PETAL_OK : heap_free(heap, handle);
    }
    return put.overfilling_size == 0 ? PETAL_OK
                                     : relieve_cache(heap, put.cache, put.overfilling_size);
}

NOINLINE static petal_status free_as_owner(petal_heap *heap, petal_handle handle)
{
    return finish_free(heap, handle, owned_put_binned(&heap->caches, heap->store.fast, handle));
}

/* The sole user has begun, and no list would take the block. */
NOINLINE static petal_status finish_freeing_alone(petal_heap *heap, petal_handle handle)
{
    locks *locks = heap->store.locks;
    const put_result put = owned_put_binned(&heap->caches, shared_open_paths(locks), handle);
    locks_end_alone(locks);
    return finish_free(heap, handle, put);
}

NOINLINE static petal_status free_shared_unlisted(petal_heap *heap, petal_handle handle)
{
    return finish_free(heap, handle, shared_put_binned(&heap->caches, &heap->store, handle));
}

NOINLINE static petal_status free_shared(petal_heap *heap, petal_handle handle)
{
    return shared_put_listed(&heap->caches, &heap->store, handle)
               ? PETAL_OK
               : free_shared_unlisted(heap, handle);
}

NOINLINE static petal_status free_among_others(petal_heap *heap, const locks *locks,
                                               petal_handle handle)
{
    cache_guard *guard = this_thread.seat.guard;
    if (unlikely(!locks_is_seated(locks) || shared_home_of(handle) != this_thread.seat.home ||
                 !guard_begin_biased(guard))) {
        return free_shared(heap, handle);
    }
    const fast_paths open = {0, shared_largest_listed(locks)};
    const bool taken =
        owned_put_listed(this_thread.seat.cache, &heap->store.table, &open, handle, true);
    guard_end_biased(guard);
    return taken ? PETAL_OK : free_shared_unlisted(heap, handle);
}

NOINLINE static petal_status free_thread_safely(petal_heap *heap, petal_handle handle)
{
    locks *locks = heap->store.locks;
    if (!locks_begin_alone(locks)) {
        return free_among_others(heap, locks, handle);
    }
    const fast_paths open = shared_open_paths(locks);
    if (!owned_put_listed(heap_own_cache(heap), &heap->store.table, &open, handle, false)) {
        return finish_freeing_alone(heap, handle);
    }
    locks_end_alone(locks);
    return PETAL_OK;
}

petal_status petal_free(petal_heap *heap, petal_handle handle)
{
    if (owned_put_listed(heap_own_cache(heap), &heap->store.table, &heap->store.fast, handle,
                         false)) {
        return PETAL_OK;
    }
    return heap->store.locks == NULL ? free_as_owner(heap, handle)
                                     : free_thread_safely(heap, handle);
}

/* The lock is held throughout, or other threads would meet the freeze. Owing moves closes the fast
 * paths, so they are owed only if the waste calls for them. */
petal_status petal_free_without_moves(petal_heap *heap, petal_handle handle)
{
    if (owned_put_listed(heap_own_cache(heap), &heap->store.table, &heap->store.fast, handle,
                         false)) {
        return PETAL_OK;
    }
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    arena *arena = &heap->store.arena;
    const bool owed = heap->owes_moves;
    if (!arena_freeze(arena)) {
        heap_leave(heap);
        return PETAL_ERROR_FROZEN;
    }
    const petal_status status = handle == 0 ? PETAL_OK : heap_free_entered(heap, handle);
    arena_thaw(arena);
    if (!arena_is_frozen(arena)) {
        arena_review_backoff(arena); /* or the freeze would still excuse the waste */
        heap->owes_moves |= owed || arena_giants_need_work(arena) ||
                            !caches_grant(&heap->caches, arena_headroom(arena));
    }
    heap_leave(heap);
    return status;
}
