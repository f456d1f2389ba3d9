#include "handles/storage.h"

#include "handles/os.h"

static void conceal_extent(const petal_heap *heap, uint32_t offset)
{
    const zone *zone = &heap->arena.zone;
    /* Through the next header, or into the gap, to catch an overrun of the last block. */
    const uint64_t end = min64((uint64_t)zone_next(zone, offset) + 1, zone->limit);
    watch_conceal(&zone->at[offset], bytes_in((size_t)(end - offset)));
}

static uint32_t acquire_slot(petal_heap *heap, uint32_t index, uint32_t size_class)
{
    page_tier *pages = &heap->arena.pages;
    if (!arena_stock_class(&heap->arena, size_class)) {
        return NOWHERE;
    }
    const struct size_class *class = &pages->classes[size_class];
    if (heap->watched && page_at(pages, class->ring)->idle_slots == class->slots) {
        conceal_extent(heap, class->ring);
    }
    return pages_take_slot(pages, size_class, index);
}

bool storage_acquire(petal_heap *heap, uint32_t index, size_t size, unsigned kind, storage *found)
{
    uint32_t code = kind == EXTENT_BLOCK ? CODE_LARGE : CODE_ALIGNED;
    uint32_t offset = 0;
    if (kind == EXTENT_BLOCK && size <= heap_small_bytes(heap)) {
        code = (uint32_t)size;
        offset = size == 0 ? 0 : acquire_slot(heap, index, (uint32_t)granules_for(size));
    } else {
        offset = arena_add_block(&heap->arena, index, size, kind);
    }
    if (offset == NOWHERE) {
        return false;
    }
    *found = storage_with(code, offset);
    heap->large_blocks += storage_is_extent(*found);
    if (heap->watched) {
        if (storage_is_extent(*found)) {
            conceal_extent(heap, storage_header(heap, *found));
        }
        watch_expose_blank(entry_address(&heap->view, *found), size);
    }
    return true;
}

void storage_release(petal_heap *heap, storage storage)
{
    if (heap->watched) {
        watch_conceal(entry_address(&heap->view, storage), storage_size(heap, storage));
    }
    if (storage_is_extent(storage)) {
        heap->large_blocks--;
        arena_free_block(&heap->arena, storage_header(heap, storage));
    } else if (storage_is_slot(storage)) {
        arena_free_slot(&heap->arena, entry_offset(&heap->view, storage));
    }
}

/* Another thread may be adding a pin, which has to survive. */
static entry replace_bits(const petal_heap *heap, uint32_t index, entry mask, entry bits)
{
    entry *place = table_entry(heap, index);
    entry old = 0;
    do {
        old = heap_load(heap, place);
    } while (!heap_replace(heap, place, old, (old & ~mask) | bits));
    return (old & ~mask) | bits;
}

void storage_assign(petal_heap *heap, uint32_t index, storage storage)
{
    replace_bits(heap, index, heap->view.offset_mask | CODE_MASK, storage);
}

void storage_report_move(petal_heap *heap, uint32_t index, uint32_t from, size_t bytes)
{
    const entry moved = heap_load(heap, table_entry(heap, index));
    if (entry_offset(&heap->view, moved) == from) {
        return; /* an aligned block can stay put while its extent shifts */
    }
    heap->moved_bytes += bytes;
    if (heap->on_move != NULL) {
        heap_begin_callback(heap, IN_MOVE_CALLBACK);
        heap->on_move(heap->context, entry_handle(&heap->view, moved, index),
                      &heap->arena.zone.at[from], entry_address(&heap->view, moved));
        heap_end_callback(heap);
    }
}

/* ---- The heap as the arena's host ---- */

static bool prepare_to_move(arena *arena)
{
    petal_heap *heap = heap_of(arena);
    heap_stop_others(heap);
    return heap->pins != 0 || heap->sharing != NULL;
}

static bool is_pinned(arena *arena, uint32_t owner)
{
    const petal_heap *heap = heap_of(arena);
    const entry found = heap_load(heap, table_entry(heap, owner));
    return (found & ENTRY_IDLE) == 0 && entry_pins(found) != 0;
}

static void moved(void *context, uint32_t owner, uint32_t from, uint32_t to)
{
    petal_heap *heap = heap_of(context);
    const entry patched =
        replace_bits(heap, owner, heap->view.offset_mask, (entry)to << OFFSET_SHIFT);
    if ((patched & ENTRY_IDLE) == 0) {
        const size_t size = storage_size(heap, patched);
        heap_expose(heap, entry_address(&heap->view, patched), size);
        storage_report_move(heap, owner, from, size);
    }
}

static void piece_moved(arena *arena, uint32_t piece, uint32_t to)
{
    heap_of(arena)->table.piece_offsets[piece] = to;
}

static void return_spares(arena *arena)
{
    spares_return(heap_of(arena));
}

static void give_back(arena *arena, uint32_t start, uint32_t end)
{
    const zone *zone = &arena->zone;
    const page_tier *pages = &arena->pages;
    if (start < zone->top) {
        os_give_back(&zone->at[start], &zone->at[end], &zone->at[end]);
        return;
    }
    petal_heap *heap = heap_of(arena);
    heap->highest_water = (uint32_t)max64(heap->highest_water, end);
    os_give_back(&zone->at[start], &zone->at[end], &zone->at[zone->limit]);
    if (pages->class_count != 0) {
        os_give_back(&pages->directory[(start >> pages->stride_shift) + 1],
                     &pages->directory[(end >> pages->stride_shift) + 1], zone->at);
    }
}

const arena_host heap_as_host = {prepare_to_move, is_pinned,     moved,
                                 piece_moved,     return_spares, give_back};
