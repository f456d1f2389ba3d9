/* The calls by which a program decides when blocks move. */
#include "handles/heap/heap.h"
#include "handles/heap/room.h"

petal_status petal_freeze(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    caches_end_exchanges(&heap->caches);
    const bool countable = arena_freeze(&heap->store.arena);
    heap_leave(heap);
    return countable ? PETAL_OK : PETAL_ERROR_FROZEN;
}

petal_status petal_thaw(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const bool frozen = arena_is_frozen(&heap->store.arena);
    if (frozen) {
        arena_thaw(&heap->store.arena);
    }
    if (frozen && !arena_is_frozen(&heap->store.arena)) {
        arena_begin_call(&heap->store.arena, 0);
        heap->owes_moves = true;
        heap_finish(heap);
    }
    heap_leave(heap);
    return frozen ? PETAL_OK : PETAL_ERROR_NOT_FROZEN;
}

size_t petal_compact(petal_heap *heap, size_t budget)
{
    if (!heap_enter(heap)) {
        return 0;
    }
    uint64_t work = 0;
    if (!arena_is_frozen(&heap->store.arena)) {
        arena *arena = &heap->store.arena;
        const uint64_t copied_before = arena_copied_bytes(arena);
        arena_begin_call(arena, 0);
        heap_catch_up(heap);
        caches_shed(&heap->caches);
        const bool left_cached = caches_claimed(&heap->caches) != 0;
        const uint32_t granules = (uint32_t)min64(budget / GRANULE_BYTES, UINT32_MAX);
        if (arena_compact(arena, granules) || left_cached) {
            work = clamp64(arena_copied_bytes(arena) - copied_before, 1, SIZE_MAX);
        }
        heap_forget_swings(heap);
        heap_finish(heap);
    }
    heap_leave(heap);
    return (size_t)work;
}

void petal_before_fork(petal_heap *heap)
{
    if (heap->store.locks != NULL && heap_enter(heap)) {
        store_stop_others(&heap->store);
    }
}

void petal_after_fork(petal_heap *heap)
{
    if (heap->store.locks != NULL && heap->store.callback == IN_NO_CALLBACK) {
        heap_leave(heap);
    }
}

/* What stays in the caches makes the answer smaller. It may stay if that is by
 * little. */
static void shed_for_answer(petal_heap *heap)
{
    enum { NEGLIGIBLE_SHARE = 16 };
    const store *store = &heap->store;
    caches_shed(&heap->caches);
    const uint64_t cached_bytes = (uint64_t)caches_claimed(&heap->caches) * GRANULE_BYTES;
    if (cached_bytes > arena_free_bytes(&store->arena) / NEGLIGIBLE_SHARE) {
        caches_empty(&heap->caches);
    }
}

/* Sheds the caches, and returns whether the next block can have an entry. Where moves could not
 * be counted on to make room for one, it gets one now, under a freeze so that nothing moves. */
static bool prepare_for_request(petal_heap *heap)
{
    arena *arena = &heap->store.arena;
    const bool may_move = !arena_is_frozen(arena) && !arena_has_pins(arena);
    const bool froze = arena_freeze(arena);
    shed_for_answer(heap);
    const bool has_entry =
        may_move ? !table_is_full(&heap->store.table) : room_for_entry(&heap->caches);
    if (froze) {
        arena_thaw(arena);
    }
    return has_entry;
}

size_t petal_available(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return 0;
    }
    store *store = &heap->store;
    const size_t available =
        prepare_for_request(heap)
            ? arena_largest_sure_size(&store->arena, room_taken_by_entry(store))
            : 0;
    heap_leave(heap);
    return available;
}
