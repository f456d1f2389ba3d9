#include "handles/heap.h"

/* A batch keeps threads off the heap's lock, and their entries out of each other's cache lines. */
enum { BATCH_SPARES = 32, BATCH_GRANULES = 256 };

void spares_stock(petal_heap *heap, uint32_t size_class)
{
    page_tier *pages = &heap->arena.pages;
    uint32_t indexes[BATCH_SPARES];
    uint32_t count = 0;
    const uint64_t wanted = min64(BATCH_SPARES, BATCH_GRANULES / size_class);
    while (count < wanted && pages->classes[size_class].idle_slots != 0 &&
           heap->table.idle.count != 0) {
        const uint32_t index = indexes[count++] = table_take(heap);
        entry *place = entry_at(&heap->view, index);
        const entry offset = pages_take_slot(pages, size_class, index);
        heap_store(heap, place,
                   (heap_load(heap, place) & heap->view.check_mask) | offset << OFFSET_SHIFT);
    }
    /* Backwards, so that they are handed out in the order of their addresses. */
    while (count-- != 0) {
        const entry spare = heap_load(heap, entry_at(&heap->view, indexes[count]));
        lane_push(heap->lane, size_class, indexes[count], entry_address(&heap->view, spare));
    }
}

static void return_lane(petal_heap *heap, lane *lane)
{
    for (uint32_t size_class = 1; lane_count(lane) != 0; size_class++) {
        while (lane->first[size_class] != 0) {
            const uint32_t index = lane->first[size_class];
            const entry spare = heap_load(heap, entry_at(&heap->view, index));
            lane_pop(lane, size_class, entry_address(&heap->view, spare));
            table_put(heap, index);
            arena_free_slot(&heap->arena, entry_offset(&heap->view, spare));
        }
    }
    lane->grant = 0;
    lane->balance = 0;
}

void spares_return(petal_heap *heap)
{
    heap_stop_others(heap);
    if (heap->shelves != NULL) {
        shelves_return(heap);
    }
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        return_lane(heap, &heap->lanes[i]);
    }
    heap->granted = 0;
}

bool spares_grant(petal_heap *heap, int64_t headroom)
{
    lane *lane = heap->lane;
    const int64_t held = lane_held(lane);
    const int64_t unclaimed = headroom - (heap->granted - lane->grant) - held;
    if (unclaimed < 0) {
        return false;
    }
    const int64_t credit =
        (int64_t)min64((uint64_t)(heap->lane_count == 1 ? unclaimed : unclaimed / 2), MOST_CREDIT);
    heap->granted += held + credit - lane->grant;
    lane->grant = held + credit;
    lane->balance = (credit << CREDIT_SHIFT) + lane_count(lane);
    return true;
}

uint64_t spares_count(petal_heap *heap)
{
    heap_stop_others(heap);
    uint64_t count = 0;
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        count += lane_count(&heap->lanes[i]);
    }
    return count;
}
