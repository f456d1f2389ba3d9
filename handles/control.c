/* The calls by which a program decides when blocks move. */
#include "arena/idle.h"
#include "arena/reclaim.h"
#include "arena/room.h"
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
    if (heap->arena.freezes == 0) {
        const zone *zone = &heap->arena.zone;
        const uint64_t copied_before = zone->copied_bytes;
        spares_return(heap);
        const uint32_t granules = (uint32_t)min64(budget / GRANULE_BYTES, UINT32_MAX);
        if (!heap->arena.always_moves && idle_compact(&heap->arena, granules)) {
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

/* Every size class up to the answer needs an idle slot, or room for a page. If the table must grow
 * first, it may take the pages that idle slots add up to. */
static size_t largest_sure_size(const petal_heap *heap, uint32_t longest)
{
    const page_tier *pages = &heap->arena.pages;
    for (uint32_t i = 1; i <= pages->class_count; i++) {
        const size_class *class = &pages->classes[i];
        const uint32_t sure_slots =
            table_step(heap) == 0 ? class->idle_slots : class->idle_slots % class->slots;
        if (sure_slots == 0 && class->length > longest) {
            return bytes_in(i - 1);
        }
    }
    return (size_t)max64(heap_small_bytes(heap), arena_size_within(&heap->arena, longest));
}

/* Takes the spares back, and returns whether the next block can have an entry. Where moves could
 * not be counted on to make room for one, it gets one now. Frozen for the moment, nothing moves. */
static bool prepare_for_request(petal_heap *heap)
{
    arena *arena = &heap->arena;
    const bool may_move = arena->freezes == 0 && reclaim_holes_past_pins(arena, 0) == NOWHERE;
    arena->freezes++;
    spares_return(heap);
    const bool has_entry = may_move ? !table_is_full(heap) : table_stock(heap);
    arena->freezes--;
    return has_entry;
}

size_t petal_available(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return 0;
    }
    const bool has_entry = prepare_for_request(heap);
    const uint32_t longest = room_longest(&heap->arena, table_step(heap));
    const bool table_fits = has_entry && (table_step(heap) == 0 || longest != 0);
    const size_t available = table_fits ? largest_sure_size(heap, longest) : 0;
    heap_leave(heap);
    return available;
}
