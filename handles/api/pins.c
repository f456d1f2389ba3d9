/* Reaching a block: its address, its size and its pins. Nothing here moves anything. */
#include "handles/cache/shared.h"
#include "handles/heap/access.h"
#include "handles/store/storage.h"

/* The block's entry if it can be had without entering the heap; otherwise a free one. */
static entry peek(petal_heap *heap, petal_handle handle)
{
    if (handle_position(handle) > heap->store.table.view.floor) {
        return *entry_at(&heap->store.table.view, handle_position(handle));
    }
    const locks *locks = heap->store.locks;
    const bool may_peek =
        locks != NULL &&
        (locks_is_alone(locks) ? handle_position(handle) > shared_open_paths(locks).floor
                               : shared_can_reach(locks, handle));
    return may_peek ? entry_load_shared(entry_at(&heap->store.table.view, handle_position(handle)))
                    : ENTRY_FREE;
}

void *petal_lookup(petal_heap *heap, petal_handle handle)
{
    const entry live = peek(heap, handle);
    return entry_matches(&heap->store.table.view, live, handle)
               ? entry_address(&heap->store.table.view, live)
               : heap_look_up(heap, handle).address;
}

size_t petal_size(petal_heap *heap, petal_handle handle)
{
    const entry live = peek(heap, handle);
    const bool safe =
        !storage_size_is_in_header(live) || (heap->store.locks == NULL && !heap->store.poisons);
    return safe && entry_matches(&heap->store.table.view, live, handle)
               ? storage_size(&heap->store, live)
               : heap_look_up(heap, handle).size;
}

/* ---- In a thread-safe heap; handles/sys/locks.h explains how pins and moves meet ---- */

static void wait_for_lock(petal_heap *heap)
{
    if (heap_enter(heap)) {
        heap_leave(heap);
    }
}

static inline bool is_blocker(const locks *locks, petal_handle handle)
{
    const uint32_t *blockers = locks->published.blockers;
    return __atomic_load_n(&blockers[0], __ATOMIC_SEQ_CST) == handle_index(handle) ||
           __atomic_load_n(&blockers[1], __ATOMIC_SEQ_CST) == handle_index(handle);
}

/* Leaving the heap notices that the blocker has gone. */
__attribute__((noinline)) static petal_status report_unpin(petal_heap *heap)
{
    wait_for_lock(heap);
    return PETAL_OK;
}

/* A move that missed the pin may have patched the entry since. */
__attribute__((noinline)) static void *address_after_moves(petal_heap *heap, const entry *place)
{
    wait_for_lock(heap);
    return entry_address(&heap->store.table.view, entry_load_shared(place));
}

__attribute__((noinline)) static void *pin_shared(petal_heap *heap, petal_handle handle)
{
    const store *store = &heap->store;
    locks *locks = store->locks;
    if (unlikely(!shared_can_reach(locks, handle) ||
                 !store_may_change(store, handle_index(handle)))) {
        return heap_pin(heap, handle);
    }
    entry *place = entry_at(&store->table.view, handle_position(handle));
    const entry live = entry_load_shared(place);
    if (!entry_matches(&store->table.view, live, handle) || entry_pins(live) == PETAL_MAX_PINS) {
        return heap_pin(heap, handle);
    }
    locks_add_pin_mark(locks, pin_mark(handle));
    if (!entry_replace_shared(place, live, live + ONE_PIN)) {
        locks_add_pin_mark(locks, -pin_mark(handle));
        return heap_pin(heap, handle);
    }
    if (__atomic_load_n(&locks->published.stopped, __ATOMIC_SEQ_CST)) {
        return address_after_moves(heap, place);
    }
    /* Such a move may also have begun and ended by now. */
    return entry_address(&store->table.view, entry_load_shared(place));
}

__attribute__((noinline)) static petal_status unpin_shared(petal_heap *heap, petal_handle handle)
{
    const store *store = &heap->store;
    locks *locks = store->locks;
    if (unlikely(!shared_can_reach(locks, handle) ||
                 !store_may_change(store, handle_index(handle)))) {
        return heap_unpin(heap, handle);
    }
    entry *place = entry_at(&store->table.view, handle_position(handle));
    const entry live = entry_load_shared(place);
    if (!entry_matches(&store->table.view, live, handle) || entry_pins(live) == 0 ||
        !entry_replace_shared(place, live, live - ONE_PIN)) {
        return heap_unpin(heap, handle);
    }
    locks_add_pin_mark(locks, -pin_mark(handle));
    return entry_pins(live) == 1 && is_blocker(locks, handle) ? report_unpin(heap) : PETAL_OK;
}

/* ---- For a keeper whose lock is biased, so that nothing can move ---- */

/* Returns the entry as it was, or 0 if it has changed nothing. The home may be read first, since a
 * thread that made the run common afterwards would have ended the bias. */
ALWAYS_INLINE entry change_pins_by_bias(const petal_view *view, const locks *locks,
                                        petal_handle handle, int change)
{
    cache_guard *guard = this_thread.seat.guard;
    if (unlikely(!locks_is_seated(locks))) {
        return 0;
    }
    const uint32_t home = shared_home_of(handle);
    const bool is_own = home == this_thread.seat.home;
    if ((unlikely(!is_own) && home != COMMON_RUN) || !guard_begin_biased(guard)) {
        return 0;
    }
    entry *place = entry_at(view, handle_position(handle));
    const entry live = entry_load_shared(place);
    const entry changed = live + (entry)change * ONE_PIN;
    if (unlikely(!entry_matches(view, live, handle) ||
                 entry_pins(live) == (change > 0 ? PETAL_MAX_PINS : 0) ||
                 (!is_own && !entry_replace_shared(place, live, changed)))) {
        guard_end_biased(guard);
        return 0;
    }
    if (is_own) {
        entry_store_shared(place, changed);
    }
    guard_add_keepers_mark(guard, (uint64_t)change * pin_mark(handle));
    guard_end_biased(guard);
    if (live == 0) {
        __builtin_unreachable(); /* it has a generation, which spares the callers a test */
    }
    return live;
}

ALWAYS_INLINE void *pin_among_others(petal_heap *heap, const locks *locks, petal_handle handle)
{
    const petal_view *view = &heap->store.table.view;
    const entry live = change_pins_by_bias(view, locks, handle, 1);
    return live != 0 ? entry_address(view, live) : pin_shared(heap, handle);
}

ALWAYS_INLINE petal_status unpin_among_others(petal_heap *heap, const locks *locks,
                                              petal_handle handle)
{
    const entry live = change_pins_by_bias(&heap->store.table.view, locks, handle, -1);
    if (live == 0) {
        return unpin_shared(heap, handle);
    }
    return unlikely(is_blocker(locks, handle) && entry_pins(live) == 1) ? report_unpin(heap)
                                                                        : PETAL_OK;
}

/* ---- For a single owner, or the sole user of a thread-safe heap ---- */

/* The handle's entry, if the handle is good and its block has other than `barred` pins. */
static inline entry *owned_entry(const petal_view *view, uint32_t floor, petal_handle handle,
                                 uint32_t barred)
{
    if (unlikely(handle_position(handle) <= floor)) {
        return NULL;
    }
    entry *place = entry_at(view, handle_position(handle));
    const bool serves = entry_matches(view, *place, handle) && entry_pins(*place) != barred;
    if (unlikely(!serves)) {
        return NULL;
    }
    if (place == NULL) {
        __builtin_unreachable(); /* which spares the callers a test */
    }
    return place;
}

static inline void *add_pin(const petal_view *view, entry *place)
{
    void *address = entry_address(view, *place);
    *place += ONE_PIN;
    return address;
}

void *petal_pin(petal_heap *heap, petal_handle handle)
{
    store *store = &heap->store;
    const petal_view *view = &store->table.view;
    locks *locks = store->locks;
    if (locks == NULL) {
        entry *place = owned_entry(view, store->fast.floor, handle, PETAL_MAX_PINS);
        if (place == NULL) {
            return heap_pin(heap, handle);
        }
        void *address = add_pin(view, place);
        store->pin_marks += pin_mark(handle);
        return address;
    }
    if (!locks_begin_alone(locks)) {
        return pin_among_others(heap, locks, handle);
    }
    entry *place = owned_entry(view, shared_open_paths(locks).floor, handle, PETAL_MAX_PINS);
    if (place == NULL) {
        locks_end_alone(locks);
        return heap_pin(heap, handle);
    }
    void *address = add_pin(view, place);
    store->pin_marks += pin_mark(handle);
    locks_end_alone(locks);
    return address;
}

petal_status petal_unpin(petal_heap *heap, petal_handle handle)
{
    store *store = &heap->store;
    const petal_view *view = &store->table.view;
    locks *locks = store->locks;
    if (locks == NULL) {
        entry *place = owned_entry(view, store->fast.floor, handle, 0);
        if (place == NULL || unlikely(heap_waits_for(heap, handle_index(handle)))) {
            return heap_unpin(heap, handle);
        }
        *place -= ONE_PIN;
        store->pin_marks -= pin_mark(handle);
        return PETAL_OK;
    }
    if (!locks_begin_alone(locks)) {
        return unpin_among_others(heap, locks, handle);
    }
    entry *place = owned_entry(view, shared_open_paths(locks).floor, handle, 0);
    if (place == NULL || unlikely(heap_waits_for(heap, handle_index(handle)))) {
        locks_end_alone(locks);
        return heap_unpin(heap, handle);
    }
    *place -= ONE_PIN;
    store->pin_marks -= pin_mark(handle);
    locks_end_alone(locks);
    return PETAL_OK;
}
