/* Resizing, by the first means that works: where the block lies, in new storage, or by shifting
 * everything after it. */
#include "handles/heap/requests.h"
#include "handles/heap/room.h"

typedef bool extent_resizer(arena *arena, uint32_t block, size_t size);

static bool resize_storage(petal_heap *heap, uint32_t index, size_t size, extent_resizer *resizer)
{
    const entry live = table_read(&heap->store.table, index);
    const size_t old_size = storage_size(&heap->store, live);
    const bool done = storage_is_extent(&heap->store, live)
                          ? resizer(&heap->store.arena, storage_header(&heap->store, live), size)
                          : size <= storage_slot_bytes(&heap->store, live);
    if (done) {
        storage_note_resize(&heap->store, index, live, old_size, size);
    }
    return done;
}

static bool resize_in_place(petal_heap *heap, uint32_t index, size_t size)
{
    return resize_storage(heap, index, size, arena_resize_in_place);
}

/* The space after the block may have been freed, and still wait in a cache. */
static bool resize_without_moves(petal_heap *heap, uint32_t index, size_t size)
{
    if (resize_in_place(heap, index, size)) {
        return true;
    }
    if (!storage_is_extent(&heap->store, table_read(&heap->store.table, index))) {
        return false;
    }
    caches_shed(&heap->caches);
    return resize_in_place(heap, index, size);
}

static bool resize_extent(petal_heap *heap, uint32_t index, size_t size, extent_resizer *resizer)
{
    return storage_is_extent(&heap->store, table_read(&heap->store.table, index)) &&
           resize_storage(heap, index, size, resizer);
}

static petal_status resize_pinned(petal_heap *heap, uint32_t index, size_t size,
                                  neighbours neighbours)
{
    if (resize_without_moves(heap, index, size)) {
        return PETAL_OK;
    }
    store *store = &heap->store;
    const entry live = table_read(&store->table, index);
    if (neighbours == NEIGHBOURS_STAY || !storage_is_extent(store, live) ||
        arena_pin_bars_growth(&store->arena, storage_header(store, live), size)) {
        return PETAL_ERROR_PINNED;
    }
    if (arena_is_frozen(&store->arena)) {
        return PETAL_ERROR_FROZEN;
    }
    return resize_extent(heap, index, size, arena_resize_by_evicting)
               ? PETAL_OK
               : storage_refusal(store, size);
}

static bool resize_by_shifting(petal_heap *heap, uint32_t index, size_t size)
{
    store *store = &heap->store;
    if (!resize_extent(heap, index, size, arena_resize_by_shifting)) {
        return false;
    }
    arena_end_shift(&store->arena, storage_header(store, table_read(&store->table, index)));
    return true;
}

/* Making room counts on the slack, so the arena must hear what the caches have done with it. */
static bool resize_by_nudging(petal_heap *heap, uint32_t index, size_t size)
{
    store *store = &heap->store;
    const entry live = table_read(&store->table, index);
    if (!storage_is_extent(store, live) ||
        !arena_prefers_nudging(&store->arena, storage_header(store, live), size)) {
        return false;
    }
    caches_recall(&heap->caches);
    return resize_storage(heap, index, size, arena_resize_by_nudging);
}

static bool resize_by_moving(petal_heap *heap, uint32_t index, size_t size)
{
    store *store = &heap->store;
    const entry live = table_read(&store->table, index);
    arena_begin_move(&store->arena);
    if (storage_is_extent(store, live)) {
        arena_plan_move(&store->arena, storage_header(store, live), size);
    }
    const bool moved =
        resize_by_nudging(heap, index, size) || room_relocate(&heap->caches, index, size);
    arena_end_move(&store->arena);
    /* A search for new storage that fails may still have freed the space next to the block. */
    return moved || resize_in_place(heap, index, size) || resize_by_shifting(heap, index, size);
}

static petal_status resize(petal_heap *heap, uint32_t index, size_t size, neighbours neighbours)
{
    const entry live = table_read(&heap->store.table, index);
    if (heap_could_never_hold(heap, size)) {
        return PETAL_ERROR_NO_ROOM;
    }
    const bool would_hold_surplus = storage_surplus(&heap->store, live, size) != 0;
    if (entry_pins(live) != 0) {
        return resize_pinned(heap, index, size, neighbours);
    }
    if (arena_is_frozen(&heap->store.arena)) {
        return resize_without_moves(heap, index, size) ? PETAL_OK : PETAL_ERROR_FROZEN;
    }
    const bool prefers_new = would_hold_surplus || (storage_is_extent(&heap->store, live) &&
                                                    arena_prefers_relocation(&heap->store.arena));
    const bool done =
        (!prefers_new && resize_in_place(heap, index, size)) || resize_by_moving(heap, index, size);
    return done ? PETAL_OK : storage_refusal(&heap->store, size);
}

/* Whether the block can be resized while other threads run, since none can pin or free it. A
 * callback rules that out: only a stop closes the fast paths to it. */
static bool is_own_block(const store *store, uint32_t index)
{
    if (store->on_move != NULL) {
        return false;
    }
    return !table_is_shared(&store->table) || !locks_are_shared(store->locks) ||
           (index < store->table.length &&
            store_is_own_entry(store, index, store->table.homes->current));
}

/* So that the next resizes like this one can take the fast path. */
static void prepare_exchanges(petal_heap *heap, size_t old_size, size_t size)
{
    caches *caches = &heap->caches;
    if (caches_could_exchange(caches, old_size, size) && !arena_is_frozen(&heap->store.arena)) {
        caches_begin_exchanges(caches);
        caches_relieve(caches, old_size);
        room_for_cached_entries(caches);
        caches_prepare(caches, size);
    }
}

static petal_status resize_once(petal_heap *heap, petal_handle handle, size_t size,
                                neighbours neighbours)
{
    const bool is_own = is_own_block(&heap->store, handle_index(handle));
    if (!is_own) {
        store_stop_others(&heap->store);
    }
    const entry live = table_look_up(&heap->store.table, handle);
    if (!entry_matches(&heap->store.table.view, live, handle)) {
        return PETAL_ERROR_BAD_HANDLE;
    }
    const size_t old_size = storage_size(&heap->store, live);
    const size_t greater = heap_could_never_hold(heap, size) ? 0 : (size_t)max64(size, old_size);
    arena_begin_call(&heap->store.arena,
                     greater + bytes_in(alignment_room(storage_kind(&heap->store, live))));
    heap_catch_up(heap);
    const petal_status status = resize(heap, handle_index(handle), size, neighbours);
    if (status == PETAL_OK) {
        caches_count_live(&heap->caches, size, old_size);
        if (is_own) {
            prepare_exchanges(heap, old_size, size);
        }
    }
    heap_finish(heap);
    return status;
}

petal_status heap_resize(petal_heap *heap, petal_handle handle, size_t size, neighbours neighbours)
{
    for (;;) {
        if (!heap_enter(heap)) {
            return PETAL_ERROR_IN_CALLBACK;
        }
        const petal_status status = resize_once(heap, handle, size, neighbours);
        const bool hopeless = heap_could_never_hold(heap, size);
        heap_leave(heap);
        if (status == PETAL_ERROR_FROZEN || hopeless || !heap_ask_for_room(heap, size, status)) {
            return status;
        }
    }
}
