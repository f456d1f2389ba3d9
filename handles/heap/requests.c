#include "handles/heap/requests.h"

#include "handles/heap/room.h"

static petal_status allocate(petal_heap *heap, request request, petal_handle *handle)
{
    const size_t aligned_size = request.size + bytes_in(alignment_room(request.kind));
    arena_begin_call(&heap->store.arena, aligned_size);
    heap_catch_up(heap);
    if (heap->store.table.free.count == 0 && table_has_homes(&heap->store.table)) {
        room_for_own_entries(&heap->caches, aligned_size);
    }
    if (!room_for_entry(&heap->caches)) {
        return storage_refusal(&heap->store, request.size);
    }
    const uint32_t index = table_take(&heap->store.table);
    storage found = 0;
    if (!room_for_block(&heap->caches, index, request.size, request.kind, BY_MOVING, &found)) {
        table_put(&heap->store.table, index);
        return storage_refusal(&heap->store, request.size);
    }
    *handle = heap_hand_out(heap, request, index, found);
    return PETAL_OK;
}

petal_handle heap_allocate(petal_heap *heap, request request)
{
    petal_handle handle = 0;
    petal_status status = PETAL_ERROR_IN_CALLBACK;
    while (heap_enter(heap)) {
        const bool hopeless = heap_could_never_hold(heap, request.size);
        arena_begin_call(&heap->store.arena, 0);
        status = hopeless ? PETAL_ERROR_NO_ROOM : allocate(heap, request, &handle);
        heap_finish(heap);
        heap_leave(heap);
        if (status == PETAL_OK) {
            return handle;
        }
        if (hopeless || !heap_ask_for_room(heap, request.size, status)) {
            break;
        }
    }
    heap_note_error(heap, status);
    return 0;
}

static petal_status release(petal_heap *heap, petal_handle handle)
{
    const uint32_t index = handle_index(handle);
    store_share_entry(&heap->store, index);
    entry live = 0;
    do {
        live = table_look_up(&heap->store.table, handle);
        if (!entry_matches(&heap->store.table.view, live, handle)) {
            return PETAL_ERROR_BAD_HANDLE;
        }
        if (entry_pins(live) != 0) {
            return PETAL_ERROR_PINNED;
        }
    } while (
        !table_replace(&heap->store.table, index, live, live + heap->store.table.free_rule.step));

    const size_t size = storage_size(&heap->store, live);
    const uint32_t alignment = alignment_room(storage_kind(&heap->store, live));
    arena_begin_call(&heap->store.arena, size + bytes_in(alignment));
    caches_count_live(&heap->caches, 0, size);
    table_put(&heap->store.table, index);
    storage_release(&heap->store, live);
    caches_relieve(&heap->caches, size);
    return PETAL_OK;
}

petal_status heap_free_entered(petal_heap *heap, petal_handle handle)
{
    const petal_status status = release(heap, handle);
    if (status == PETAL_OK) {
        heap_finish(heap);
    }
    return status;
}

petal_status heap_free(petal_heap *heap, petal_handle handle)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const petal_status status = heap_free_entered(heap, handle);
    heap_leave(heap);
    return status;
}
