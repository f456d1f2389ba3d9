#include "handles/heap/access.h"

#include "handles/store/storage.h"

/* Looking is allowed during a walk, when the heap is already entered. */
block_view heap_look_up(petal_heap *heap, petal_handle handle)
{
    const bool entered = heap_enter(heap);
    if (!entered && heap->store.callback != IN_WALK) {
        return (block_view){0};
    }
    if (heap->store.poisons) {
        poison_pause_reports();
    }
    const entry live = table_look_up(&heap->store.table, handle);
    block_view seen = {0};
    if (entry_matches(&heap->store.table.view, live, handle)) {
        seen = (block_view){entry_address(&heap->store.table.view, live),
                            storage_size(&heap->store, live)};
    }
    /* Another thread may have freed the block into its cache, and given the header a new size. */
    if (table_is_shared(&heap->store.table) &&
        !entry_matches(&heap->store.table.view, table_look_up(&heap->store.table, handle),
                       handle)) {
        seen = (block_view){0};
    }
    if (heap->store.poisons) {
        poison_resume_reports();
    }
    if (entered) {
        heap_leave(heap);
    }
    return seen;
}

typedef enum pin_change { ADD_PIN, DROP_PIN } pin_change;

static petal_status change_pins(petal_heap *heap, petal_handle handle, pin_change change,
                                entry *changed)
{
    store_share_entry(&heap->store, handle_index(handle));
    entry live = 0;
    do {
        live = table_look_up(&heap->store.table, handle);
        if (!entry_matches(&heap->store.table.view, live, handle)) {
            return PETAL_ERROR_BAD_HANDLE;
        }
        if (entry_pins(live) == (change == ADD_PIN ? PETAL_MAX_PINS : 0)) {
            return change == ADD_PIN ? PETAL_ERROR_TOO_MANY_PINS : PETAL_ERROR_NOT_PINNED;
        }
        *changed = change == ADD_PIN ? live + ONE_PIN : live - ONE_PIN;
    } while (!table_replace(&heap->store.table, handle_index(handle), live, *changed));

    heap->store.pin_marks += change == ADD_PIN ? pin_mark(handle) : -pin_mark(handle);
    heap->owes_moves |= entry_pins(*changed) == 0 && heap_waits_for(heap, handle_index(handle));
    return PETAL_OK;
}

static petal_status enter_and_change_pins(petal_heap *heap, petal_handle handle, pin_change change,
                                          entry *changed)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    const petal_status status = change_pins(heap, handle, change, changed);
    heap_leave(heap);
    return status;
}

void *heap_pin(petal_heap *heap, petal_handle handle)
{
    entry pinned = 0;
    const petal_status status = enter_and_change_pins(heap, handle, ADD_PIN, &pinned);
    if (status != PETAL_OK) {
        heap_note_error(heap, status);
        return NULL;
    }
    return entry_address(&heap->store.table.view, pinned);
}

petal_status heap_unpin(petal_heap *heap, petal_handle handle)
{
    entry unpinned = 0;
    return enter_and_change_pins(heap, handle, DROP_PIN, &unpinned);
}
