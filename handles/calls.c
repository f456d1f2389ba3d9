/* What happens around every call that leaves the fast paths. */
#include "arena/reclaim.h"
#include "handles/storage.h"

static void set_fast_paths(petal_heap *heap)
{
    const bool open = heap->activity == IN_NO_CALLBACK && heap->sharing == NULL;
    const bool readable = heap->activity != IN_MOVE_CALLBACK && heap->sharing == NULL;
    const bool recycles = open && heap_keeps_spares(heap) && !heap->owes_moves;
    heap->fast_length = open ? heap->table.length : 0;
    heap->fast_size = recycles ? (uint32_t)heap_small_bytes(heap) : 0;
    heap->fast_shelf_size = recycles && heap->shelves != NULL ? LARGEST_SHELVED : 0;
    heap->view.length = readable ? heap->table.length : 0;
}

bool heap_enter(petal_heap *heap)
{
    if (heap->sharing == NULL ? heap->activity != IN_NO_CALLBACK : !threads_enter(heap)) {
        return false;
    }
    if (heap->watched) {
        watch_look_away();
    }
    return true;
}

void heap_leave(petal_heap *heap)
{
    if (heap->watched) {
        watch_resume();
    }
    if (heap->sharing == NULL) {
        set_fast_paths(heap);
    } else {
        threads_leave(heap);
    }
}

void heap_finish(petal_heap *heap)
{
    arena *arena = &heap->arena;
    refit_if_due(heap);
    heap->owes_moves = false;
    arena_finish(arena);
    if (!spares_grant(heap, reclaim_headroom(arena))) {
        spares_return(heap);
        reclaim_excess(arena);
        spares_grant(heap, reclaim_headroom(arena));
    }
}

void heap_note_unpinned(petal_heap *heap, uint32_t index)
{
    if (index == heap->arena.blocker) {
        reclaim_forget_excuse(&heap->arena);
        heap->owes_moves = true;
    }
}

void heap_begin_callback(petal_heap *heap, heap_activity activity)
{
    heap->activity = activity;
    if (heap->sharing == NULL) {
        set_fast_paths(heap);
    }
    if (heap->watched) {
        watch_resume();
    }
}

void heap_end_callback(petal_heap *heap)
{
    if (heap->watched) {
        watch_look_away();
    }
    heap->activity = IN_NO_CALLBACK;
}

bool heap_ask_for_room(petal_heap *heap, size_t size, petal_status status)
{
    caller *caller = heap_caller(heap);
    const petal_heap *outer = caller->evicting;
    if (heap->on_full == NULL || outer == heap ||
        (status != PETAL_ERROR_NO_ROOM && status != PETAL_ERROR_FROZEN)) {
        return false;
    }
    caller->evicting = heap;
    const bool again = heap->on_full(heap->context, heap, size);
    caller->evicting = outer;
    return again;
}

petal_status petal_last_error(petal_heap *heap)
{
    return heap_caller(heap)->last_error;
}
