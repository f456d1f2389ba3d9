/* What happens around every call that leaves the fast paths. */
#include "handles/heap/adaptive.h"
#include "handles/heap/heap.h"
#include "handles/heap/refit.h"

bool heap_enter(petal_heap *heap)
{
    store *store = &heap->store;
    if (store->locks != NULL) {
        const uint32_t cache = locks_enter(store->locks);
        if (cache == NOWHERE) {
            return false;
        }
        heap->caches.current = caches_at(&heap->caches, cache);
        table_go_home(&store->table, cache);
    } else if (store->callback != IN_NO_CALLBACK) {
        return false;
    }
    if (store->poisons) {
        poison_pause_reports();
    }
    return true;
}

/* No block may be cached while moves are owed, so that the next call takes the slow path. */
static uint32_t largest_listed_now(const petal_heap *heap)
{
    return heap->owes_moves ? 0 : heap->caches.shape.largest_listed;
}

/* NOLINTNEXTLINE(readability-non-const-parameter) */
static void publish(uint32_t *place, uint32_t value)
{
    if (__atomic_load_n(place, __ATOMIC_RELAXED) != value) {
        __atomic_store_n(place, value, __ATOMIC_SEQ_CST);
    }
}

/* The blocker may have lost its pin before any unpinner could know that it was the blocker. One
 * whose lock is biased passes no fence, so only a stop makes sure that its unpin is seen. */
static void publish_blocker(petal_heap *heap, uint32_t *place, uint32_t blocker)
{
    if (blocker != NOWHERE && blocker != __atomic_load_n(place, __ATOMIC_RELAXED)) {
        store_stop_others(&heap->store);
    }
    publish(place, blocker);
    heap->owes_moves |= blocker != NOWHERE && !store_is_pinned(&heap->store, blocker);
}

/* Every visit renews the seat, since the table may have grown. */
static void take_seat(petal_heap *heap)
{
    locks *locks = heap->store.locks;
    const handle_table *table = &heap->store.table;
    const uint32_t own = locks_own_cache(locks);
    if (locks_are_shared(locks) && table_has_homes(table) &&
        guard_is_kept(locks_guard(locks, own))) {
        const uint64_t homed = min64(table->length, (uint64_t)table->homes->runs * RUN_ENTRIES);
        this_thread.seat = (seat){.heap_name = locks_user(locks),
                                  .guard = locks_guard(locks, own),
                                  .cache = caches_at(&heap->caches, own),
                                  .homes = table->homes->of_run,
                                  .floor = mirror((uint32_t)homed),
                                  .home = own};
    }
}

void heap_leave(petal_heap *heap)
{
    store *store = &heap->store;
    ASSUME(store->callback == IN_NO_CALLBACK);
    const uint32_t floor = table_open_floor(&store->table);
    if (store->poisons) {
        poison_resume_reports();
    }
    if (store->locks == NULL) {
        store->fast = (fast_paths){floor, largest_listed_now(heap)};
        store->table.view.floor = floor;
        return;
    }
    published *published = &store->locks->published;
    publish_blocker(heap, &published->blockers[0], arena_blocker(&store->arena));
    publish_blocker(heap, &published->blockers[1], store->shrunk.blocker);
    publish(&published->floor, floor);
    publish(&published->largest_listed, largest_listed_now(heap));
    take_seat(heap);
    locks_leave(store->locks);
}

void heap_catch_up(petal_heap *heap)
{
    shrunk_blocks *shrunk = &heap->store.shrunk;
    if (heap->owes_moves) {
        heap->owes_moves = false;
        arena_review_backoff(&heap->store.arena);
        if (shrunk->blocker != NOWHERE && !store_is_pinned(&heap->store, shrunk->blocker)) {
            shrunk->blocker = NOWHERE;
            shrunk->stuck_bytes = 0;
        }
    }
    if ((shrunk->bytes | shrunk->stuck_bytes | shrunk->counted_bytes) != 0) {
        refit_shrunk_blocks(&heap->caches);
    }
}

/* Returns whether there is headroom for what the caches have claimed. */
static bool grant(petal_heap *heap)
{
    return caches_grant(&heap->caches, arena_headroom(&heap->store.arena));
}

static bool reclaim_beside_caches(petal_heap *heap)
{
    arena *arena = &heap->store.arena;
    const uint64_t reach = adaptive_reach(arena);
    arena_reclaim(arena, (uint64_t)caches_claimed(&heap->caches));
    if (heap->adaptive != NULL) {
        adaptive_note_reclaim(heap->adaptive, &heap->caches, reach);
    }
    return grant(heap);
}

/* The headroom may only have been promised to threads that are not using it. */
static bool recall_and_grant(petal_heap *heap)
{
    if (heap->caches.count == 1) {
        return false;
    }
    caches_recall(&heap->caches);
    if (heap->adaptive != NULL) {
        adaptive_review(heap->adaptive, &heap->caches);
    }
    return grant(heap);
}

/* The granules that the caches may hold without breaking the promise to shrink. */
static int64_t most_cached(const petal_heap *heap)
{
    const int64_t left = arena_waste_left(&heap->store.arena);
    return left < 0 ? 0 : left;
}

/* That promise comes before the limit on the blocks that a call sheds. One batch is too little
 * only when a very large block has gone, and with it much of the waste that was allowed. Closing
 * the holes lowers the allowance again, but by far less each time. */
static void shed_and_reclaim(petal_heap *heap)
{
    caches *caches = &heap->caches;
    do {
        const int64_t most = most_cached(heap);
        do {
            caches_shed(caches);
        } while (caches_claimed(caches) > most);
    } while (!reclaim_beside_caches(heap) && caches_claimed(caches) > most_cached(heap));
}

void heap_forget_swings(petal_heap *heap)
{
    if (heap->adaptive != NULL) {
        adaptive_forget(heap->adaptive);
    }
}

void heap_finish(petal_heap *heap)
{
    arena *arena = &heap->store.arena;
    heap_catch_up(heap);
    arena_finish(arena);
    if (heap->store.mapping != NULL) {
        mapping_follow_top(heap->store.mapping, arena);
    }
    if (heap->adaptive != NULL) {
        adaptive_learn(heap->adaptive, &heap->caches);
    } else {
        heap->caches.current->fuel = INT32_MAX;
    }
    if (grant(heap) || recall_and_grant(heap)) {
        return;
    }
    caches_trim(&heap->caches);
    if (!reclaim_beside_caches(heap) && caches_claimed(&heap->caches) != 0) {
        shed_and_reclaim(heap);
    }
}
