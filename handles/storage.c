#include "handles/storage.h"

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
    uint32_t code = storage_extent_code(heap, size, kind);
    uint32_t offset = 0;
    if (kind == EXTENT_BLOCK && size <= heap_small_bytes(heap)) {
        code = storage_small_code(size);
        offset = size == 0 ? 0 : acquire_slot(heap, index, (uint32_t)granules_for(size));
    } else {
        offset = arena_add_block(&heap->arena, index, size, kind);
    }
    if (offset == NOWHERE) {
        return false;
    }
    *found = storage_with(code, offset);
    heap->large_blocks += storage_is_extent(heap, *found);
    if (heap->watched) {
        if (storage_is_extent(heap, *found)) {
            conceal_extent(heap, storage_header(heap, *found));
        }
        watch_expose_blank(entry_address(&heap->view, *found), size);
    }
    return true;
}

void storage_release(petal_heap *heap, storage storage)
{
    if (heap->misfits.bytes != 0) {
        heap->misfits.bytes -= misfit_bytes(heap, storage, storage_size(heap, storage));
    }
    if (heap->watched) {
        watch_conceal(entry_address(&heap->view, storage), storage_size(heap, storage));
    }
    if (storage_is_extent(heap, storage)) {
        heap->large_blocks--;
        arena_free_block(&heap->arena, storage_header(heap, storage));
    } else if (storage_is_slot(heap, storage)) {
        arena_free_slot(&heap->arena, entry_offset(&heap->view, storage));
    }
}

void storage_assign(petal_heap *heap, uint32_t index, storage storage)
{
    heap_replace_bits(heap, index, heap->view.offset_mask | CODE_MASK, storage);
}

void storage_report_move(petal_heap *heap, uint32_t index, uint32_t from, size_t bytes)
{
    const entry moved = heap_entry(heap, index);
    if (entry_offset(&heap->view, moved) == from) {
        return; /* an aligned block can stay put while its extent shifts */
    }
    heap->moved_bytes += bytes;
    if (heap->on_move != NULL) {
        heap_begin_callback(heap, IN_MOVE_CALLBACK);
        heap->on_move(heap->context, entry_handle(&heap->view, moved, mirror(index)),
                      &heap->arena.zone.at[from], entry_address(&heap->view, moved));
        heap_end_callback(heap);
    }
}

size_t storage_slot_bytes(const petal_heap *heap, entry live)
{
    if (entry_code(live) < CODE_MISFIT) {
        return bytes_in(granules_for(storage_size(heap, live)));
    }
    const uint32_t page = pages_find(&heap->arena.pages, entry_offset(&heap->view, live));
    return bytes_in(heap->arena.zone.at[page].owner);
}

static unsigned kind_of(const petal_heap *heap, entry live)
{
    return storage_is_extent(heap, live) ? heap->arena.zone.at[storage_header(heap, live)].kind
                                         : EXTENT_BLOCK;
}

bool storage_relocate(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = heap_entry(heap, index);
    storage found = 0;
    heap->arena.shrinking = misfit_bytes(heap, live, size) != 0;
    const bool acquired = storage_acquire(heap, index, size, kind_of(heap, live), &found);
    heap->arena.shrinking = false;
    if (!acquired) {
        return false;
    }
    const entry old = heap_entry(heap, index);
    const size_t kept = (size_t)min64(storage_size(heap, old), size);
    if (!heap->arena.zone.skips_contents) {
        __builtin_memcpy(entry_address(&heap->view, found), entry_address(&heap->view, old), kept);
    }
    heap->arena.zone.copied_bytes += kept;
    storage_assign(heap, index, found);
    storage_report_move(heap, index, entry_offset(&heap->view, old), kept);
    storage_release(heap, old);
    return true;
}
