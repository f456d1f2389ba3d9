/* What happens around every call that leaves the fast paths. */
#include "arena/waste.h"
#include "handles/storage.h"

static void set_fast_paths(petal_heap *heap)
{
    const bool open = heap->activity == IN_NO_CALLBACK && heap->sharing == NULL;
    const bool readable = heap->activity != IN_MOVE_CALLBACK && heap->sharing == NULL;
    heap->fast_floor = open ? mirror(heap->table.length) : CLOSED_FLOOR;
    heap->fast_size = open ? heap_spare_bytes(heap) : 0;
    heap->view.floor = readable ? mirror(heap->table.length) : CLOSED_FLOOR;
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

void heap_catch_up(petal_heap *heap)
{
    misfits *misfits = &heap->misfits;
    if (heap->owes_moves) {
        heap->owes_moves = false;
        waste_review_standstill(&heap->arena);
        if (misfits->blocker != NOWHERE &&
            !heap_as_host.is_pinned(&heap->arena, misfits->blocker)) {
            misfits->blocker = NOWHERE;
            misfits->stuck_bytes = 0;
        }
    }
    if ((misfits->bytes | misfits->stuck_bytes | heap->arena.host_waste) != 0) {
        misfits_refit(heap);
    }
}

/* To the arena spares are blocks, so it must be told that they are waste. Returns whether there is
 * headroom for them afterwards. */
static bool reclaim_beside(petal_heap *heap, uint64_t spare_granules)
{
    arena *arena = &heap->arena;
    arena->host_waste += spare_granules;
    waste_reclaim(arena);
    arena->host_waste -= spare_granules;
    return spares_grant(heap, waste_headroom(arena));
}

void heap_finish(petal_heap *heap)
{
    arena *arena = &heap->arena;
    heap_catch_up(heap);
    arena_finish(arena);
    if (arena->zone.top > heap->huge_pages.next) {
        huge_pages_follow_top(heap);
    }
    if (arena->zone.top > heap->prefault.next) {
        prefault_follow_top(heap);
    }
    if (spares_grant(heap, waste_headroom(arena))) {
        return;
    }
    const uint64_t kept = spares_trim(heap);
    if (!reclaim_beside(heap, kept) && kept != 0) {
        spares_return(heap);
        reclaim_beside(heap, 0);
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
    if (heap->on_full == NULL || (status != PETAL_ERROR_NO_ROOM && status != PETAL_ERROR_FROZEN)) {
        return false;
    }
    caller *caller = heap_caller(heap);
    for (const eviction *open = caller->evictions; open != NULL; open = open->outer) {
        if (open->heap == heap) {
            return false;
        }
    }
    const eviction eviction = {heap, caller->evictions};
    caller->evictions = &eviction;
    const bool again = heap->on_full(heap->context, heap, size);
    caller->evictions = eviction.outer;
    return again;
}

petal_status petal_last_error(petal_heap *heap)
{
    const caller *caller = heap_caller(heap);
    return caller->failed_heap == heap ? caller->last_error : PETAL_OK;
}
