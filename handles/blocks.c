/* Allocating and freeing. The fast paths trade spares; see spares.h. */
#include "handles/storage.h"

#define unlikely(condition) __builtin_expect(condition, false)

typedef struct request {
    size_t size;
    unsigned kind;
    bool zeroed;
} request;

static petal_status allocate(petal_heap *heap, request request, petal_handle *handle)
{
    heap_catch_up(heap);
    if (!table_stock(heap)) {
        return storage_refusal(heap, request.size);
    }
    const uint32_t index = table_take(heap);
    storage found = 0;
    if (!storage_acquire(heap, index, request.size, request.kind, &found)) {
        table_put(heap, index);
        return storage_refusal(heap, request.size);
    }
    if (request.zeroed) {
        __builtin_memset(entry_address(&heap->view, found), 0, request.size);
    }
    entry *place = table_entry(heap, index);
    const entry live =
        (heap_load(heap, place) & heap->view.check_mask & ~(entry)ENTRY_IDLE) | found;
    heap_store(heap, place, live);
    heap->lane->live_bytes += request.size;
    *handle = entry_handle(&heap->view, live, index);

    const uint32_t size_class = (uint32_t)granules_for(request.size);
    if (storage_is_slot(found) && heap_keeps_spares(heap) && heap->lane->first[size_class] == 0) {
        spares_stock(heap, size_class);
    }
    return PETAL_OK;
}

static petal_handle allocate_slowly(petal_heap *heap, request request)
{
    petal_handle handle = 0;
    petal_status status = PETAL_ERROR_IN_CALLBACK;
    while (heap_enter(heap)) {
        /* A request that could never fit must not make the table grow. */
        const bool hopeless = request.size / GRANULE_BYTES >= heap->arena.zone.limit;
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

__attribute__((noinline)) static petal_handle allocate_without_spare(petal_heap *heap, size_t size)
{
    const petal_handle handle =
        heap->sharing == NULL ? shelves_take(heap, size) : threads_take_spare(heap, size, false);
    return handle != 0 ? handle : allocate_slowly(heap, (request){size, EXTENT_BLOCK, false});
}

petal_handle petal_alloc(petal_heap *heap, size_t size)
{
    lane *lane = &heap->lanes[0];
    const size_t size_class = granules_for(size);
    /* Size 0 wraps around. */
    if (unlikely(size - 1 >= heap->fast_size || lane->first[size_class] == 0)) {
        return allocate_without_spare(heap, size);
    }
    const uint32_t index = lane->first[size_class];
    entry *place = entry_at(&heap->view, index);
    const entry live = entry_from_spare(*place, size);
    const petal_handle handle = entry_handle(&heap->view, live, index);
    lane_pop(lane, size_class, entry_address(&heap->view, live));
    lane->live_bytes += size;
    *place = live;
    return handle;
}

petal_handle petal_alloc_zeroed(petal_heap *heap, size_t count, size_t size)
{
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total)) {
        total = SIZE_MAX;
    }
    if (total - 1 < heap->fast_size && heap->lanes[0].first[granules_for(total)] != 0) {
        const petal_handle handle = petal_alloc(heap, total);
        __builtin_memset(entry_address(&heap->view, *entry_at(&heap->view, handle_index(handle))),
                         0, total);
        return handle;
    }
    const petal_handle handle = heap->sharing == NULL ? 0 : threads_take_spare(heap, total, true);
    return handle != 0 ? handle : allocate_slowly(heap, (request){total, EXTENT_BLOCK, true});
}

petal_handle petal_alloc_aligned(petal_heap *heap, size_t alignment, size_t size)
{
    if (alignment - 1 >= PETAL_MAX_ALIGNMENT || (alignment & (alignment - 1)) != 0) {
        heap_note_error(heap, PETAL_ERROR_BAD_ALIGNMENT);
        return 0;
    }
    if (alignment <= GRANULE_BYTES) {
        return petal_alloc(heap, size);
    }
    const unsigned kind = EXTENT_BLOCK + floor_log2(alignment / GRANULE_BYTES);
    return allocate_slowly(heap, (request){size, kind, false});
}

static petal_status release(petal_heap *heap, petal_handle handle)
{
    entry *place = table_entry(heap, handle_index(handle));
    if (place == NULL) {
        return PETAL_ERROR_BAD_HANDLE;
    }
    entry live = 0;
    do {
        live = heap_load(heap, place);
        if (!entry_matches(&heap->view, live, handle)) {
            return PETAL_ERROR_BAD_HANDLE;
        }
        if (entry_pins(live) != 0) {
            return PETAL_ERROR_PINNED;
        }
    } while (!heap_replace(heap, place, live, entry_as_spare(live, heap->table.one_generation)));

    heap->lane->live_bytes -= storage_size(heap, live);
    table_put(heap, handle_index(handle));
    storage_release(heap, live);
    return PETAL_OK;
}

__attribute__((noinline)) static petal_status free_without_spare(petal_heap *heap,
                                                                 petal_handle handle)
{
    if (handle == 0 ||
        (heap->sharing == NULL ? shelves_put(heap, handle) : threads_put_spare(heap, handle))) {
        return PETAL_OK;
    }
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const petal_status status = release(heap, handle);
    if (status == PETAL_OK) {
        heap_finish(heap);
    }
    heap_leave(heap);
    return status;
}

petal_status petal_free(petal_heap *heap, petal_handle handle)
{
    const uint32_t index = handle_index(handle);
    if (unlikely(index >= heap->fast_length)) {
        return free_without_spare(heap, handle);
    }
    lane *lane = &heap->lanes[0];
    entry *place = entry_at(&heap->view, index);
    const entry live = *place;
    const entry spare = entry_as_spare(live, heap->table.one_generation);
    const size_t size = entry_code(live);
    if (unlikely(!entry_can_be_spared(&heap->view, live, handle, spare) ||
                 size - 1 >= heap->fast_size || !lane_can_hold(lane, granules_for(size)))) {
        return free_without_spare(heap, handle);
    }
    lane_push(lane, granules_for(size), index, entry_address(&heap->view, live));
    lane->live_bytes -= size;
    *place = spare;
    return PETAL_OK;
}
