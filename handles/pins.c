/* Reaching a block: its address, its size and its pins. Nothing here moves anything. */
#include "handles/storage.h"

/* Looking is allowed during a walk, when the heap is already entered. */
typedef struct sighting {
    void *address;
    size_t size;
} sighting;

static sighting look_up(petal_heap *heap, petal_handle handle)
{
    const bool entered = heap_enter(heap);
    if (!entered && heap->activity != IN_WALK) {
        return (sighting){0};
    }
    if (heap->watched) {
        watch_look_away();
    }
    const entry live = entry_of(heap, handle);
    sighting seen = {0};
    if (entry_matches(&heap->view, live, handle)) {
        seen = (sighting){entry_address(&heap->view, live), storage_size(heap, live)};
    }
    if (heap->watched) {
        watch_resume();
    }
    if (entered) {
        heap_leave(heap);
    }
    return seen;
}

/* The block's entry if it can be had without entering the heap; otherwise an idle one. */
static entry glance(petal_heap *heap, petal_handle handle)
{
    if (handle_position(handle) > heap->view.floor) {
        return *entry_at(&heap->view, handle_position(handle));
    }
    return heap->sharing == NULL ? ENTRY_IDLE : threads_glance(heap, handle);
}

void *petal_lookup(petal_heap *heap, petal_handle handle)
{
    const entry live = glance(heap, handle);
    return entry_matches(&heap->view, live, handle) ? entry_address(&heap->view, live)
                                                    : look_up(heap, handle).address;
}

size_t petal_size(petal_heap *heap, petal_handle handle)
{
    const entry live = glance(heap, handle);
    const bool safe = !storage_size_is_in_header(live) || (heap->sharing == NULL && !heap->watched);
    return safe && entry_matches(&heap->view, live, handle) ? storage_size(heap, live)
                                                            : look_up(heap, handle).size;
}

typedef enum pin_change { ADD_PIN, DROP_PIN } pin_change;

static petal_status change_pins(petal_heap *heap, petal_handle handle, pin_change change,
                                entry *changed)
{
    entry live = 0;
    do {
        live = entry_of(heap, handle);
        if (!entry_matches(&heap->view, live, handle)) {
            return PETAL_ERROR_BAD_HANDLE;
        }
        if (entry_pins(live) == (change == ADD_PIN ? PETAL_MAX_PINS : 0)) {
            return change == ADD_PIN ? PETAL_ERROR_TOO_MANY_PINS : PETAL_ERROR_NOT_PINNED;
        }
        *changed = change == ADD_PIN ? live + ONE_PIN : live - ONE_PIN;
    } while (!heap_replace(heap, handle_index(handle), live, *changed));

    if (heap->sharing == NULL) {
        heap->pins = change == ADD_PIN ? heap->pins + 1 : heap->pins - 1;
    }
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

void *pin_slowly(petal_heap *heap, petal_handle handle)
{
    entry pinned = 0;
    const petal_status status = enter_and_change_pins(heap, handle, ADD_PIN, &pinned);
    if (status != PETAL_OK) {
        heap_note_error(heap, status);
        return NULL;
    }
    return entry_address(&heap->view, pinned);
}

petal_status unpin_slowly(petal_heap *heap, petal_handle handle)
{
    entry unpinned = 0;
    return enter_and_change_pins(heap, handle, DROP_PIN, &unpinned);
}

void *petal_pin(petal_heap *heap, petal_handle handle)
{
    if (handle_position(handle) > heap->fast_floor) {
        entry *place = entry_at(&heap->view, handle_position(handle));
        const entry live = *place;
        if (entry_matches(&heap->view, live, handle) && entry_pins(live) != PETAL_MAX_PINS) {
            char *address = entry_address(&heap->view, live);
            heap->pins++;
            *place = live + ONE_PIN;
            return address;
        }
    }
    return heap->sharing == NULL ? pin_slowly(heap, handle) : threads_pin(heap, handle);
}

petal_status petal_unpin(petal_heap *heap, petal_handle handle)
{
    if (handle_position(handle) > heap->fast_floor && !heap_waits_for(heap, handle_index(handle))) {
        entry *place = entry_at(&heap->view, handle_position(handle));
        const entry live = *place;
        if (entry_matches(&heap->view, live, handle) && entry_pins(live) != 0) {
            heap->pins--;
            *place = live - ONE_PIN;
            return PETAL_OK;
        }
    }
    return heap->sharing == NULL ? unpin_slowly(heap, handle) : threads_unpin(heap, handle);
}
