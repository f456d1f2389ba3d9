/* Statistics, iteration and the walk. */
#include "handles/storage.h"

static uint64_t idle_and_spare_bytes(petal_heap *heap, uint64_t spares)
{
    const page_tier *pages = &heap->arena.pages;
    uint64_t granules = 0;
    for (uint32_t i = 1; i <= pages->class_count; i++) {
        granules += (uint64_t)pages->classes[i].idle_slots * i;
    }
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        const lane *lane = heap_lane(heap, i);
        granules += (uint64_t)lane_held(lane);
    }
    return (granules - spares) * GRANULE_BYTES; /* each has paid a granule for its header */
}

static petal_stats stats_of(petal_heap *heap)
{
    const zone *zone = &heap->arena.zone;
    const page_tier *pages = &heap->arena.pages;
    const uint64_t spares = spares_count(heap);
    const uint64_t end = heap->arena.retains ? zone->high_water : zone->top;
    const uint64_t before_zone =
        heap->fixed_bytes + heap->table.pieces * sizeof(uint32_t) +
        (pages->class_count == 0 ? 0 : (end >> pages->stride_shift) * sizeof(uint16_t));
    const uint64_t headers = pages->header_granules + heap->large_blocks + heap->table.pieces;
    petal_stats stats = {.live_blocks = table_taken(heap) - spares,
                         .footprint_bytes =
                             before_zone + end * GRANULE_BYTES + heap->table.length * sizeof(entry),
                         .moved_bytes = heap->moved_bytes,
                         .copied_bytes = zone->copied_bytes,
                         .bundle_swaps = zone->bundle_swaps,
                         .rebuilds = zone->rebuilds,
                         .swapped_blocks = zone->swapped_blocks,
                         .table_bytes = table_entries(heap) * sizeof(entry),
                         .header_bytes = before_zone + headers * GRANULE_BYTES,
                         .retained_bytes = (end - zone->top) * GRANULE_BYTES};
    stats.hole_bytes =
        (uint64_t)zone->hole_granules * GRANULE_BYTES + idle_and_spare_bytes(heap, spares);
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        stats.live_bytes += heap_lane(heap, i)->live_bytes;
    }
    stats.rounding_bytes = stats.footprint_bytes - stats.live_bytes - stats.table_bytes -
                           stats.header_bytes - stats.hole_bytes - stats.retained_bytes;
    return stats;
}

void petal_read_stats(petal_heap *heap, petal_stats *stats)
{
    petal_stats read = {0};
    if (heap_enter(heap)) {
        read = stats_of(heap);
        heap_leave(heap);
    }
    *stats = read;
}

petal_handle petal_next(petal_heap *heap, petal_handle handle)
{
    if (!heap_enter(heap)) {
        return 0;
    }
    petal_handle next = 0;
    uint32_t index = handle_index(handle);
    while (next == 0 && table_entry(heap, index) != NULL &&
           (index = table_next_index(heap, index)) != 0) {
        const entry found = heap_entry(heap, index);
        next = (found & ENTRY_IDLE) == 0 ? entry_handle(&heap->view, found, mirror(index)) : 0;
    }
    heap_leave(heap);
    return next;
}

static void add_block_to(const petal_heap *heap, petal_extent *extent, uint32_t owner)
{
    const entry found = owner < IDLE_OWNER ? heap_entry(heap, owner) : ENTRY_IDLE;
    if ((found & ENTRY_IDLE) == 0) {
        extent->live_bytes += storage_size(heap, found);
        extent->pinned |= entry_pins(found) != 0;
        extent->handle =
            storage_is_extent(heap, found) ? entry_handle(&heap->view, found, mirror(owner)) : 0;
    }
}

static petal_extent describe(const petal_heap *heap, uint32_t offset)
{
    const page_tier *pages = &heap->arena.pages;
    const extent *header = &heap->arena.zone.at[offset];
    petal_extent described = {.kind = PETAL_EXTENT_BLOCK,
                              .offset = bytes_in(offset),
                              .bytes = bytes_in(header->length),
                              .level = header->level,
                              .joins_bundle = header->joins};
    if (header->kind >= EXTENT_BLOCK) {
        add_block_to(heap, &described, header->owner);
        described.kind =
            described.handle == 0 ? PETAL_EXTENT_HOLE : PETAL_EXTENT_BLOCK; /* a spare */
    } else if (header->kind == EXTENT_PAGE) {
        described.kind = PETAL_EXTENT_PAGE;
        for (uint32_t slot = 0; slot < pages->classes[header->owner].slots; slot++) {
            add_block_to(heap, &described, page_at(pages, offset)->owners[slot]);
        }
    } else {
        described.kind = header->kind == EXTENT_HOLE ? PETAL_EXTENT_HOLE : PETAL_EXTENT_TABLE;
    }
    return described;
}

petal_status petal_walk(petal_heap *heap, petal_extent_visitor *visit, void *context)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    heap_stop_others(heap);
    const zone *zone = &heap->arena.zone;
    bool goes_on = true;
    for (uint32_t offset = 0; goes_on && offset < zone->top; offset = zone_next(zone, offset)) {
        const petal_extent described = describe(heap, offset);
        heap_begin_callback(heap, IN_WALK);
        goes_on = visit(context, &described);
        heap_end_callback(heap);
    }
    heap_leave(heap);
    return PETAL_OK;
}
