/* The calls by which a program decides when blocks move. */
#include "arena/reclaim.h"
#include "handles/storage.h"

petal_status petal_freeze(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const bool countable = heap->arena.freezes != UINT32_MAX;
    heap->arena.freezes += countable;
    heap_leave(heap);
    return countable ? PETAL_OK : PETAL_ERROR_FROZEN;
}

petal_status petal_thaw(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const bool frozen = heap->arena.freezes != 0;
    if (frozen && --heap->arena.freezes == 0) {
        reclaim_thawed(&heap->arena);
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
    if (heap->arena.freezes == 0) {
        const zone *zone = &heap->arena.zone;
        const uint64_t copied_before = zone->copied_bytes;
        spares_return(heap);
        const uint32_t granules = (uint32_t)min64(budget / GRANULE_BYTES, UINT32_MAX);
        if (!heap->arena.always_moves && reclaim_idly(&heap->arena, granules)) {
            work = clamp64(zone->copied_bytes - copied_before, 1, SIZE_MAX);
        }
        heap_finish(heap);
    }
    heap_leave(heap);
    return (size_t)work;
}

void petal_before_fork(petal_heap *heap)
{
    if (heap->sharing != NULL && heap_enter(heap)) {
        heap_stop_others(heap);
    }
}

void petal_after_fork(petal_heap *heap)
{
    if (heap->sharing != NULL && heap->activity == IN_NO_CALLBACK) {
        heap_leave(heap);
    }
}

/* Every size class up to the answer needs an idle slot, or room for a page. */
static size_t largest_sure_size(const petal_heap *heap, uint32_t longest)
{
    const page_tier *pages = &heap->arena.pages;
    for (uint32_t i = 1; i <= pages->class_count; i++) {
        if (pages->classes[i].idle_slots == 0 && pages->classes[i].length > longest) {
            return bytes_in(i - 1);
        }
    }
    return (size_t)max64(heap_small_bytes(heap), arena_size_within(&heap->arena, longest));
}

size_t petal_available(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return 0;
    }
    arena *arena = &heap->arena;
    /* Frozen for a moment, the heap can take its spares back and grow its table without a move. */
    const bool may_move = arena->freezes++ == 0 && !reclaim_meets_pin(arena);
    spares_return(heap);
    const bool has_entry = may_move ? !table_is_full(heap) : table_stock(heap);
    arena->freezes--;
    const uint32_t longest = reclaim_longest(arena, table_step(heap));
    const bool table_fits = has_entry && (table_step(heap) == 0 || longest != 0);
    const size_t available = table_fits ? largest_sure_size(heap, longest) : 0;
    heap_leave(heap);
    return available;
}
