#include "arena/waste.h"
#include "handles/storage.h"

enum {
    /* A batch keeps threads off the heap's lock, and their entries out of each other's
     * cache lines. */
    BATCH_SPARES = 32,
    BATCH_GRANULES = 256,
    /* Only the credit limits a list of slots. */
    SLOTS_ROOM = INT32_MAX,
    /* A spare extent is kept from blocks of other sizes. So the lists of extents are short: when
     * all are full they hold about this share of the waste that is allowed. */
    EXTENTS_SHARE = 4,
    /* What a trim leaves in each list of slots, and at most in all the lanes together. */
    KEPT_GRANULES = BATCH_GRANULES / 2,
    KEPT_SHARE = 4
};

static size_t last_cost(const petal_heap *heap)
{
    return spare_cost(heap->largest_spare);
}

static size_t last_slot_cost(const petal_heap *heap)
{
    return (size_t)min64(spare_cost(heap_small_bytes(heap)), last_cost(heap));
}

/* The list must be empty. */
static void set_room(lane *lane, size_t cost, uint64_t spares)
{
    const int32_t room = (int32_t)clamp64(spares, 1, INT32_MAX);
    lane->places += room - lane->lists[cost].room;
    lane->lists[cost].room = room;
}

void spares_init(petal_heap *heap)
{
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        lane *lane = heap_lane(heap, i);
        for (size_t cost = spare_cost(1); cost <= last_slot_cost(heap); cost++) {
            set_room(lane, cost, SLOTS_ROOM);
        }
    }
}

static void stock_slots(petal_heap *heap, size_t size)
{
    const uint32_t size_class = (uint32_t)granules_for(size);
    page_tier *pages = &heap->arena.pages;
    uint32_t indexes[BATCH_SPARES];
    uint32_t count = 0;
    const uint64_t wanted = min64(BATCH_SPARES, BATCH_GRANULES / size_class);
    while (count < wanted && pages->classes[size_class].idle_slots != 0 &&
           heap->table.idle.count != 0) {
        const uint32_t index = indexes[count++] = table_take(heap);
        entry *place = table_entry(heap, index);
        const entry offset = pages_take_slot(pages, size_class, index);
        heap_store(heap, place,
                   (heap_load(heap, place) & heap->view.check_mask) | offset << OFFSET_SHIFT);
    }
    heap->lane->credit -= (int64_t)(count * spare_cost(size)); /* heap_finish covers any debt */
    lane_list(heap->lane, spare_cost(size))->room -= (int32_t)count;
    /* Backwards, so that they are handed out in the order of their addresses. */
    while (count-- != 0) {
        const entry spare = heap_entry(heap, indexes[count]);
        lane_push(heap->lane, spare_cost(size), mirror(indexes[count]),
                  entry_address(&heap->view, spare));
    }
}

void spares_prepare(petal_heap *heap, size_t size)
{
    const size_t cost = spare_cost(size);
    if (heap->lane->lists[cost].first != 0) {
        return;
    }
    if (size <= heap_small_bytes(heap)) {
        stock_slots(heap, size);
    } else {
        const uint64_t granules = (uint64_t)waste_allowed(&heap->arena) / EXTENTS_SHARE;
        set_room(heap->lane, cost, (uint32_t)(granules / MOST_SPARE_COST) / (uint32_t)cost);
    }
}

static void return_first(petal_heap *heap, lane *lane, size_t cost)
{
    const uint32_t index = mirror(lane->lists[cost].first);
    const entry spare = heap_entry(heap, index);
    lane_pop(lane, cost, entry_address(&heap->view, spare));
    table_put(heap, index);
    storage_release(heap, entry_from_spare(spare, spare_size(cost)));
}

/* The lists of extents are short already. */
static void trim_lane(petal_heap *heap, lane *lane)
{
    for (size_t cost = spare_cost(1); cost <= last_slot_cost(heap); cost++) {
        while ((uint64_t)(SLOTS_ROOM - lane->lists[cost].room) * cost > KEPT_GRANULES) {
            return_first(heap, lane, cost);
        }
    }
}

static void empty_lane(petal_heap *heap, lane *lane)
{
    for (size_t cost = spare_cost(1); lane_held(lane) != 0; cost++) {
        while (lane->lists[cost].first != 0) {
            return_first(heap, lane, cost);
        }
    }
}

/* Thins each lane, and leaves it granted only what it still holds. */
static void thin_lanes(petal_heap *heap, void (*thin)(petal_heap *heap, lane *lane))
{
    heap_stop_others(heap);
    outbox_empty(heap);
    heap->granted = 0;
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        lane *lane = heap_lane(heap, i);
        if (lane_held(lane) != 0) {
            thin(heap, lane);
        }
        lane->grant = lane_held(lane);
        lane->credit = 0;
        heap->granted += lane->grant;
    }
}

void spares_return(petal_heap *heap)
{
    thin_lanes(heap, empty_lane);
}

uint64_t spares_trim(petal_heap *heap)
{
    thin_lanes(heap, trim_lane);
    if (heap->granted > waste_allowed(&heap->arena) / KEPT_SHARE) {
        spares_return(heap);
    }
    return (uint64_t)heap->granted;
}

bool spares_grant(petal_heap *heap, int64_t headroom)
{
    lane *lane = heap->lane;
    const int64_t held = lane_held(lane);
    const int64_t unclaimed = headroom - (heap->granted - lane->grant) - held;
    if (unclaimed < 0) {
        return false;
    }
    lane->credit = heap->lane_count == 1 ? unclaimed : unclaimed / 2;
    heap->granted += held + lane->credit - lane->grant;
    lane->grant = held + lane->credit;
    return true;
}

uint64_t spares_count(petal_heap *heap)
{
    heap_stop_others(heap);
    int64_t count = heap->outbox.count;
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        const lane *lane = heap_lane(heap, i);
        if (lane_held(lane) != 0) {
            count += lane->places;
            for (size_t cost = 0; cost <= last_cost(heap); cost++) {
                count -= lane->lists[cost].room;
            }
        }
    }
    return (uint64_t)count;
}
