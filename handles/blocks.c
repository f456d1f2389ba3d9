/* Allocating and freeing. Each takes the first of three paths that will serve:
 *
 *     petal_alloc   a spare (spares.h)   a hole                   allocate_slowly
 *     petal_free    a spare              the outbox (outbox.h)    free_slowly
 *
 * In a thread-safe heap the second is a spare too, under its lane's lock. */
#include "handles/storage.h"

typedef struct request {
    size_t size;
    unsigned kind;
    bool zeroed;
} request;

/* Makes the entry that was taken at `index` live, with the storage that was found. */
static inline petal_handle hand_out(petal_heap *heap, request request, uint32_t index,
                                    storage found)
{
    if (request.zeroed) {
        __builtin_memset(entry_address(&heap->view, found), 0, request.size);
    }
    entry *place = table_entry(heap, index);
    const entry live =
        (heap_load(heap, place) & heap->view.check_mask & ~(entry)ENTRY_IDLE) | found;
    heap_store(heap, place, live);
    heap->lane->live_bytes += request.size;
    if (request.kind == EXTENT_BLOCK && request.size - 1 < heap->largest_spare) {
        spares_prepare(heap, request.size);
    }
    return entry_handle(&heap->view, live, mirror(index));
}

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
    *handle = hand_out(heap, request, index, found);
    return PETAL_OK;
}

static petal_handle allocate_slowly(petal_heap *heap, request request)
{
    petal_handle handle = 0;
    petal_status status = PETAL_ERROR_IN_CALLBACK;
    while (heap_enter(heap)) {
        const bool hopeless = heap_could_never_hold(heap, request.size);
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

/* Filling a hole only lessens the waste, so a single owner has no promise to restore after it. */
static petal_handle allocate_in_hole(petal_heap *heap, request request)
{
    if (heap->fast_size == 0 || request.size <= heap_small_bytes(heap) ||
        heap->table.idle.count == 0) {
        return 0;
    }
    const uint32_t contents = arena_fill_hole(&heap->arena, heap->table.idle.first, request.size);
    if (contents == NOWHERE) {
        return 0;
    }
    heap->large_blocks++;
    const uint32_t code = storage_extent_code(heap, request.size, EXTENT_BLOCK);
    return hand_out(heap, request, table_take(heap), storage_with(code, contents));
}

__attribute__((noinline)) static petal_handle allocate_without_spare(petal_heap *heap, size_t size,
                                                                     bool zeroed)
{
    const request request = {size, EXTENT_BLOCK, zeroed};
    const petal_handle handle = heap->sharing == NULL ? allocate_in_hole(heap, request)
                                                      : threads_take_spare(heap, size, zeroed);
    return handle != 0 ? handle : allocate_slowly(heap, request);
}

static inline petal_handle take_spare(petal_heap *heap, size_t size, bool zeroed)
{
    lane *lane = heap_lane(heap, 0);
    const size_t cost = spare_cost(size);
    if (unlikely(size > heap->fast_size || lane_list(lane, cost)->first == 0)) {
        return allocate_without_spare(heap, size, zeroed);
    }
    const uint32_t position = lane_list(lane, cost)->first;
    entry *place = entry_at(&heap->view, position);
    const entry live = entry_from_spare(*place, size);
    const petal_handle handle = entry_handle(&heap->view, live, position);
    char *address = entry_address(&heap->view, live);
    lane_pop(lane, cost, address);
    lane->live_bytes += size;
    *place = live;
    if (zeroed) {
        __builtin_memset(address, 0, size);
    }
    return handle;
}

petal_handle petal_alloc(petal_heap *heap, size_t size)
{
    return take_spare(heap, size, false);
}

petal_handle petal_alloc_zeroed(petal_heap *heap, size_t count, size_t size)
{
    size_t total = 0;
    return take_spare(heap, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total, true);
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
    const uint32_t index = handle_index(handle);
    entry live = 0;
    do {
        live = entry_of(heap, handle);
        if (!entry_matches(&heap->view, live, handle)) {
            return PETAL_ERROR_BAD_HANDLE;
        }
        if (entry_pins(live) != 0) {
            return PETAL_ERROR_PINNED;
        }
    } while (!heap_replace(heap, index, live, live + heap->spare_rule.step));

    heap->lane->live_bytes -= storage_size(heap, live);
    table_put(heap, index);
    storage_release(heap, live);
    return PETAL_OK;
}

static petal_status free_slowly(petal_heap *heap, petal_handle handle)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const petal_status status = release(heap, handle);
    if (status == PETAL_OK) {
        outbox_empty(heap);
        heap_finish(heap);
    }
    heap_leave(heap);
    return status;
}

__attribute__((noinline)) static petal_status free_without_spare(petal_heap *heap,
                                                                 petal_handle handle)
{
    const bool done = handle == 0 || (heap->sharing == NULL ? outbox_put(heap, handle)
                                                            : threads_put_spare(heap, handle));
    return done ? PETAL_OK : free_slowly(heap, handle);
}

__attribute__((noinline)) static petal_status refund_and_free(petal_heap *heap, petal_handle handle,
                                                              size_t cost)
{
    lane_refund(heap_lane(heap, 0), cost);
    return free_without_spare(heap, handle);
}

petal_status petal_free(petal_heap *heap, petal_handle handle)
{
    const uint32_t position = handle_position(handle);
    if (unlikely(position <= heap->fast_floor)) {
        return free_without_spare(heap, handle);
    }
    lane *lane = heap_lane(heap, 0);
    entry *place = entry_at(&heap->view, position);
    const entry live = *place;
    const size_t size = entry_code(live);
    entry spare = 0;
    if (unlikely(!entry_to_spare(&heap->spare_rule, live, handle, &spare) ||
                 size > heap->fast_size)) {
        return free_without_spare(heap, handle);
    }
    const size_t cost = spare_cost(size);
    if (unlikely(!lane_pay(lane, cost))) {
        return refund_and_free(heap, handle, cost);
    }
    char *address = entry_address(&heap->view, live);
    lane->live_bytes -= size;
    *place = spare;
    lane_push(lane, cost, position, address);
    return PETAL_OK;
}
