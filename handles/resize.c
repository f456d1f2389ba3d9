/* Resizing, by the first means that works: where the block lies, in new storage, or by shifting
 * everything after it. */
#include "handles/storage.h"

/* Brings the books up to date with a block that has kept its storage. `old` is its entry before. */
static void note_new_size(petal_heap *heap, uint32_t index, entry old, size_t old_size, size_t size)
{
    const size_t misfit = misfit_bytes(heap, old, size);
    heap->misfits.bytes += (uint64_t)misfit - misfit_bytes(heap, old, old_size);
    uint32_t code = entry_code(old);
    if (!storage_is_extent(heap, old)) {
        code = misfit == 0 ? storage_small_code(size) : CODE_MISFIT + (uint32_t)size;
    } else if (code != CODE_ALIGNED) {
        code = storage_extent_code(heap, size, EXTENT_BLOCK);
    }
    const entry live = heap_replace_bits(heap, index, CODE_MASK, storage_with(code, 0));

    /* The bytes that both sizes cover keep what the checker knows of them. */
    if (heap->watched && size < old_size) {
        watch_conceal(entry_address(&heap->view, live) + size, old_size - size);
    } else if (heap->watched) {
        watch_expose_blank(entry_address(&heap->view, live) + old_size, size - old_size);
    }
}

typedef bool extent_resizer(arena *arena, uint32_t block, size_t size);

static bool resize_storage(petal_heap *heap, uint32_t index, size_t size, extent_resizer *resizer)
{
    const entry live = heap_entry(heap, index);
    const size_t old_size = storage_size(heap, live);
    const bool done = storage_is_extent(heap, live)
                          ? resizer(&heap->arena, storage_header(heap, live), size)
                          : size <= storage_slot_bytes(heap, live);
    if (done) {
        note_new_size(heap, index, live, old_size, size);
    }
    return done;
}

static bool resize_in_place(petal_heap *heap, uint32_t index, size_t size)
{
    return resize_storage(heap, index, size, arena_resize_in_place);
}

/* The space after the block may have been freed, and still wait as a spare or in the outbox. */
static bool resize_without_moves(petal_heap *heap, uint32_t index, size_t size)
{
    if (resize_in_place(heap, index, size)) {
        return true;
    }
    if (!storage_is_extent(heap, heap_entry(heap, index))) {
        return false;
    }
    spares_return(heap);
    return resize_in_place(heap, index, size);
}

static petal_status resize(petal_heap *heap, uint32_t index, size_t size)
{
    const entry live = heap_entry(heap, index);
    if (heap_could_never_hold(heap, size)) {
        return PETAL_ERROR_NO_ROOM;
    }
    const bool misfits = misfit_bytes(heap, live, size) != 0;
    if (entry_pins(live) != 0) {
        return resize_without_moves(heap, index, size) ? PETAL_OK : PETAL_ERROR_PINNED;
    }
    if (heap->arena.freezes != 0) {
        return resize_without_moves(heap, index, size) ? PETAL_OK : PETAL_ERROR_FROZEN;
    }
    /* The paper has no resize, only an insert and a delete. */
    const bool prefers_new =
        misfits || (storage_is_extent(heap, live) && heap->arena.eager.in_order);
    /* A search for new storage that fails may still have freed the space next to the block. */
    const bool done = (!prefers_new && resize_in_place(heap, index, size)) ||
                      storage_relocate(heap, index, size) || resize_in_place(heap, index, size) ||
                      resize_storage(heap, index, size, arena_resize_by_shifting);
    return done ? PETAL_OK : PETAL_ERROR_NO_ROOM;
}

static petal_status resize_once(petal_heap *heap, petal_handle handle, size_t size)
{
    heap_stop_others(heap);
    const entry live = entry_of(heap, handle);
    if (!entry_matches(&heap->view, live, handle)) {
        return PETAL_ERROR_BAD_HANDLE;
    }
    const size_t old_size = storage_size(heap, live);
    heap_catch_up(heap);
    const petal_status status = resize(heap, handle_index(handle), size);
    if (status == PETAL_OK) {
        heap->lane->live_bytes += (uint64_t)size - old_size;
    }
    heap_finish(heap);
    return status;
}

/* A fast path. Within one size class, only the entry knows the size. */
static bool resize_in_entry(petal_heap *heap, petal_handle handle, size_t size)
{
    if (handle_position(handle) <= heap->fast_floor || size > heap->fast_size) {
        return false;
    }
    entry *place = entry_at(&heap->view, handle_position(handle));
    const size_t old_size = entry_code(*place);
    if (!entry_matches(&heap->view, *place, handle) || spare_cost(size) != spare_cost(old_size)) {
        return false;
    }
    *place = (*place & ~(entry)CODE_MASK) | storage_with((uint32_t)size, 0);
    heap_lane(heap, 0)->live_bytes += (uint64_t)size - old_size;
    return true;
}

petal_status petal_resize(petal_heap *heap, petal_handle handle, size_t size)
{
    if (resize_in_entry(heap, handle, size)) {
        return PETAL_OK;
    }
    for (;;) {
        if (!heap_enter(heap)) {
            return PETAL_ERROR_IN_CALLBACK;
        }
        const petal_status status = resize_once(heap, handle, size);
        const bool hopeless = heap_could_never_hold(heap, size);
        heap_leave(heap);
        if (status != PETAL_ERROR_NO_ROOM || hopeless || !heap_ask_for_room(heap, size, status)) {
            return status;
        }
    }
}
