/* Resizing, by the first means that works: where the block lies, in new storage, or by shifting
 * everything after it. */
#include "handles/storage.h"

static entry current(const petal_heap *heap, uint32_t index)
{
    return heap_load(heap, table_entry(heap, index));
}

static unsigned kind_of(const petal_heap *heap, entry live)
{
    return storage_is_extent(live) ? heap->arena.zone.at[storage_header(heap, live)].kind
                                   : EXTENT_BLOCK;
}

static bool belongs_in_extent(const petal_heap *heap, entry live, size_t size)
{
    return entry_code(live) == CODE_ALIGNED || size > heap_small_bytes(heap);
}

static size_t slot_bytes(const petal_heap *heap, entry live)
{
    if (entry_code(live) < CODE_MISFIT) {
        return bytes_in(granules_for(entry_code(live)));
    }
    const uint32_t page = pages_find(&heap->arena.pages, entry_offset(&heap->view, live));
    return bytes_in(heap->arena.zone.at[page].owner);
}

/* What a block of `size` would hold beyond its charge if it stayed where `live` is. */
static size_t misfit_bytes(const petal_heap *heap, entry live, size_t size)
{
    if (storage_is_extent(live)) {
        return belongs_in_extent(heap, live, size) ? 0 : bytes_in(LEAST_LENGTH);
    }
    return (size_t)excess(slot_bytes(heap, live), bytes_in(granules_for(size)));
}

/* The bytes that both sizes cover keep what the checker knows of them. */
static void watch_new_size(const petal_heap *heap, uint32_t index, size_t old_size, size_t size)
{
    const char *address = entry_address(&heap->view, current(heap, index));
    if (heap->watched && size < old_size) {
        watch_conceal(address + size, old_size - size);
    } else if (heap->watched) {
        watch_expose_blank(address + old_size, size - old_size);
    }
}

static bool resize_in_place(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = current(heap, index);
    const size_t old_size = storage_size(heap, live);
    const size_t misfit = misfit_bytes(heap, live, size);
    if (storage_is_extent(live)) {
        if (!arena_resize_in_place(&heap->arena, storage_header(heap, live), size)) {
            return false;
        }
    } else if (size <= slot_bytes(heap, live)) {
        const uint32_t code = (uint32_t)size + (misfit == 0 ? 0 : CODE_MISFIT);
        storage_assign(heap, index, storage_with(code, entry_offset(&heap->view, live)));
    } else {
        return false;
    }
    heap->misfit_bytes += misfit;
    watch_new_size(heap, index, old_size, size);
    return true;
}

static bool relocate(petal_heap *heap, uint32_t index, size_t size)
{
    storage found = 0;
    if (!storage_acquire(heap, index, size, kind_of(heap, current(heap, index)), &found)) {
        return false;
    }
    const entry old = current(heap, index);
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

static bool resize_by_shifting(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = current(heap, index);
    const size_t old_size = storage_size(heap, live);
    if (!storage_is_extent(live) ||
        !arena_resize_by_shifting(&heap->arena, storage_header(heap, live), size)) {
        return false;
    }
    watch_new_size(heap, index, old_size, size);
    return true;
}

static void wait_for_unpin(petal_heap *heap, uint32_t index)
{
    if (heap->arena.blocker == NOWHERE) {
        heap->arena.blocker = index;
    }
}

static petal_status resize(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = current(heap, index);
    if (size / GRANULE_BYTES >= heap->arena.zone.limit) {
        return PETAL_ERROR_NO_ROOM;
    }
    const bool misfits = misfit_bytes(heap, live, size) != 0;
    if (entry_pins(live) != 0) {
        if (misfits) {
            wait_for_unpin(heap, index);
        }
        return resize_in_place(heap, index, size) ? PETAL_OK : PETAL_ERROR_PINNED;
    }
    if (heap->arena.freezes != 0) {
        return resize_in_place(heap, index, size) ? PETAL_OK : PETAL_ERROR_FROZEN;
    }
    /* The paper has no resize, only an insert and a delete. */
    const bool prefers_new = misfits || (storage_is_extent(live) && heap->arena.eager.in_order);
    const bool done = (!prefers_new && resize_in_place(heap, index, size)) ||
                      relocate(heap, index, size) || resize_in_place(heap, index, size) ||
                      resize_by_shifting(heap, index, size);
    return done ? PETAL_OK : PETAL_ERROR_NO_ROOM;
}

static petal_status resize_once(petal_heap *heap, petal_handle handle, size_t size)
{
    heap_stop_others(heap);
    const entry *place = find_block(heap, handle);
    if (place == NULL) {
        return PETAL_ERROR_BAD_HANDLE;
    }
    const size_t old_size = storage_size(heap, heap_load(heap, place));
    refit_if_due(heap);
    const petal_status status = resize(heap, handle_index(handle), size);
    if (status == PETAL_OK) {
        heap->lane->live_bytes += (uint64_t)size - old_size;
        heap_finish(heap);
    }
    return status;
}

petal_status petal_resize(petal_heap *heap, petal_handle handle, size_t size)
{
    for (;;) {
        if (!heap_enter(heap)) {
            return PETAL_ERROR_IN_CALLBACK;
        }
        const petal_status status = resize_once(heap, handle, size);
        const bool hopeless = size / GRANULE_BYTES >= heap->arena.zone.limit;
        heap_leave(heap);
        if (status != PETAL_ERROR_NO_ROOM || hopeless || !heap_ask_for_room(heap, size, status)) {
            return status;
        }
    }
}

void refit_misfits(petal_heap *heap)
{
    heap_stop_others(heap);
    heap->misfit_bytes = 0;
    for (uint32_t index = 0; (index = table_next_index(heap, index)) != 0;) {
        const entry live = current(heap, index);
        if ((live & ENTRY_IDLE) != 0 || entry_code(live) < CODE_MISFIT) {
            continue;
        }
        const size_t size = storage_size(heap, live);
        const size_t misfit = misfit_bytes(heap, live, size);
        if (misfit != 0 && entry_pins(live) != 0) {
            heap->misfit_bytes += misfit;
            wait_for_unpin(heap, index);
        } else if (misfit != 0) {
            relocate(heap, index, size);
        }
    }
}
