/* Statistics, iteration and the walk. */
#include "handles/heap/visit.h"
#include "handles/store/storage.h"

static petal_stats stats_of(petal_heap *heap)
{
    const store *store = &heap->store;
    const handle_table *table = &store->table;
    const cache_totals cached = caches_count(&heap->caches);
    const uint64_t exchanged = caches_exchanged_bytes(&heap->caches);
    arena_totals totals = arena_count(&store->arena);
    if (store->mapping != NULL) {
        totals.end = clamp64(store->mapping->kept_end, totals.end, arena_limit(&store->arena));
    }
    const uint64_t before_zone =
        heap->fixed_bytes + table->segments * sizeof(uint32_t) + totals.directory_bytes;
    const uint64_t headers = totals.page_headers + store->large_blocks + table->segments;
    /* One granule of each cached block's cost is for its header, which is counted already. */
    const uint64_t unused = totals.unused + cached.granules - cached.blocks;
    petal_stats stats = {.live_bytes = cached.live_bytes,
                         .live_blocks = table_taken(table) - cached.blocks,
                         .footprint_bytes = before_zone + totals.end * GRANULE_BYTES +
                                            table->length * sizeof(entry),
                         .moved_bytes = store->moved_bytes + exchanged,
                         .copied_bytes = arena_copied_bytes(&store->arena) + exchanged,
                         .bundle_swaps = totals.bundle_swaps,
                         .rebuilds = totals.rebuilds,
                         .swapped_blocks = totals.swapped_blocks,
                         .table_bytes = table_entries(table) * sizeof(entry),
                         .header_bytes = before_zone + headers * GRANULE_BYTES,
                         .hole_bytes = unused * GRANULE_BYTES,
                         .retained_bytes = (totals.end - arena_top(&store->arena)) * GRANULE_BYTES};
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
    while (next == 0 && table_entry(&heap->store.table, index) != NULL &&
           (index = table_next_index(&heap->store.table, index)) != 0) {
        const entry found = table_read(&heap->store.table, index);
        next = (found & ENTRY_FREE) == 0
                   ? entry_handle(&heap->store.table.view, found, mirror(index))
                   : 0;
    }
    heap_leave(heap);
    return next;
}

static void add_block_to(const petal_heap *heap, petal_extent *extent, uint32_t owner)
{
    const entry found = owner < FREE_SLOT ? table_read(&heap->store.table, owner) : ENTRY_FREE;
    if ((found & ENTRY_FREE) == 0) {
        extent->live_bytes += storage_size(&heap->store, found);
        extent->pinned |= entry_pins(found) != 0;
        extent->handle = storage_is_extent(&heap->store, found)
                             ? entry_handle(&heap->store.table.view, found, mirror(owner))
                             : 0;
    }
}

static petal_extent describe(const petal_heap *heap, uint32_t offset)
{
    const arena_extent found = arena_extent_at(&heap->store.arena, offset);
    petal_extent described = {.kind = PETAL_EXTENT_TABLE,
                              .offset = bytes_in(offset),
                              .bytes = bytes_in(found.length),
                              .level = found.level,
                              .joins_bundle = found.joins_bundle};
    if (found.kind == EXTENT_TABLE) {
        return described;
    }
    for (uint32_t i = 0; i < found.count; i++) {
        add_block_to(heap, &described, found.owners[i]);
    }
    /* A cached block has no handle, and is shown as a hole. */
    described.kind = found.kind == EXTENT_PAGE ? PETAL_EXTENT_PAGE
                     : described.handle == 0   ? PETAL_EXTENT_HOLE
                                               : PETAL_EXTENT_BLOCK;
    return described;
}

typedef struct walk {
    petal_extent_visitor *visit;
    void *context;
} walk;

static void show_extents(petal_heap *heap, void *context)
{
    const walk *asked = context;
    const arena *arena = &heap->store.arena;
    bool goes_on = true;
    for (uint32_t offset = 0; goes_on && offset < arena_top(arena);
         offset += arena_extent_length(arena, offset)) {
        const petal_extent described = describe(heap, offset);
        store_begin_callback(&heap->store, IN_WALK);
        goes_on = asked->visit(asked->context, &described);
        store_end_callback(&heap->store);
    }
}

petal_status petal_walk(petal_heap *heap, petal_extent_visitor *visit, void *context)
{
    return heap_visit(heap, show_extents, &(walk){visit, context}) ? PETAL_OK
                                                                   : PETAL_ERROR_IN_CALLBACK;
}

petal_status petal_last_error(petal_heap *heap)
{
    const caller *caller = heap_caller(heap);
    return caller->failed_heap == heap ? (petal_status)caller->last_error : PETAL_OK;
}
