/* Resizing, by the first means that works: where the block lies, in new storage, or by shifting
 * everything after it. */
#include "handles/storage.h"

/* The bytes that both sizes cover keep what the checker knows of them. */
static void watch_new_size(const petal_heap *heap, uint32_t index, size_t old_size, size_t size)
{
    const char *address = entry_address(&heap->view, heap_entry(heap, index));
    if (heap->watched && size < old_size) {
        watch_conceal(address + size, old_size - size);
    } else if (heap->watched) {
        watch_expose_blank(address + old_size, size - old_size);
    }
}

static bool resize_in_place(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = heap_entry(heap, index);
    const size_t old_size = storage_size(heap, live);
    const size_t old_misfit = misfit_bytes(heap, live, old_size);
    const size_t misfit = misfit_bytes(heap, live, size);
    if (storage_is_extent(live)) {
        if (!arena_resize_in_place(&heap->arena, storage_header(heap, live), size)) {
            return false;
        }
    } else if (size <= storage_slot_bytes(heap, live)) {
        const uint32_t code = (uint32_t)size + (misfit == 0 ? 0 : CODE_MISFIT);
        storage_assign(heap, index, storage_with(code, entry_offset(&heap->view, live)));
    } else {
        return false;
    }
    heap->misfits.bytes += (uint64_t)misfit - old_misfit;
    watch_new_size(heap, index, old_size, size);
    return true;
}

static bool resize_by_shifting(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = heap_entry(heap, index);
    const size_t old_size = storage_size(heap, live);
    const size_t old_misfit = misfit_bytes(heap, live, old_size);
    if (!storage_is_extent(live) ||
        !arena_resize_by_shifting(&heap->arena, storage_header(heap, live), size)) {
        return false;
    }
    heap->misfits.bytes += (uint64_t)misfit_bytes(heap, live, size) - old_misfit;
    watch_new_size(heap, index, old_size, size);
    return true;
}

static petal_status resize(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = heap_entry(heap, index);
    if (size / GRANULE_BYTES >= heap->arena.zone.limit) {
        return PETAL_ERROR_NO_ROOM;
    }
    const bool misfits = misfit_bytes(heap, live, size) != 0;
    if (entry_pins(live) != 0) {
        return resize_in_place(heap, index, size) ? PETAL_OK : PETAL_ERROR_PINNED;
    }
    if (heap->arena.freezes != 0) {
        return resize_in_place(heap, index, size) ? PETAL_OK : PETAL_ERROR_FROZEN;
    }
    /* The paper has no resize, only an insert and a delete. */
    const bool prefers_new = misfits || (storage_is_extent(live) && heap->arena.eager.in_order);
    const bool done = (!prefers_new && resize_in_place(heap, index, size)) ||
                      storage_relocate(heap, index, size) || resize_in_place(heap, index, size) ||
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
    heap_catch_up(heap);
    const petal_status status = resize(heap, handle_index(handle), size);
    if (status == PETAL_OK) {
        heap->lane->live_bytes += (uint64_t)size - old_size;
    }
    heap_finish(heap);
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
