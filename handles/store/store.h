/* A store is an arena and a handle table that agree: each entry names its block's storage, and is
 * patched whenever that storage moves. It knows nothing of caches. */
#ifndef PETAL_HANDLES_STORE_STORE_H
#define PETAL_HANDLES_STORE_STORE_H

#include "handles/store/mapping.h"
#include "handles/sys/locks.h"
#include "handles/sys/poison.h"
#include "handles/table/table.h"

#ifdef PETAL_SMALL
#include "handles/store/shrunk_small.h"
#else
#include "handles/store/shrunk.h"
#endif

/* What the single owner's fast paths may serve. They serve nothing in a thread-safe heap, in a
 * callback, or when some work must happen first. */
typedef struct fast_paths {
    uint32_t floor; /* entries at higher positions may be used */
    size_t largest_listed;
} fast_paths;

typedef enum callback { IN_NO_CALLBACK, IN_WALK, IN_MOVE_CALLBACK } callback;

typedef struct store {
    handle_table table; /* first, since petal_get finds its view at the start of the heap */
    fast_paths fast;
    uint64_t pin_marks; /* of all pins, but for those that the locks have counted */
    locks *locks;       /* NULL if the heap has a single owner */
    arena arena;
    mapping *mapping; /* NULL in a caller's buffer */

    callback callback;
    bool poisons; /* a memory checker is running */
    uint64_t large_blocks;
    uint64_t moved_bytes;
    shrunk_blocks shrunk;

    petal_move_callback *on_move;
    void *context; /* for the program's callbacks */
} store;

static inline void store_stop_others(store *store)
{
    if (store->locks != NULL) {
        locks_stop_others(store->locks);
    }
}

/* Whether this thread may change that live entry while others run, with an atomic operation. */
static inline bool store_may_change(const store *store, uint32_t index)
{
    const uint32_t home = homes_find(store->table.homes, index);
    return home == COMMON_RUN || guard_is_kept(locks_guard(store->locks, home));
}

/* Whether this thread keeps that cache, and it is the entry's home. No other thread then changes
 * the entry without both the heap's lock and that cache's. */
static inline bool store_is_own_entry(const store *store, uint32_t index, uint32_t cache)
{
    return homes_find(store->table.homes, index) == cache &&
           guard_is_kept(locks_guard(store->locks, cache));
}

/* Lets this thread change that live entry. The caller holds the heap's lock. */
static inline void store_share_entry(store *store, uint32_t index)
{
    if (table_is_shared(&store->table) && index < store->table.length &&
        !store_may_change(store, index)) {
        const uint32_t home = homes_find(store->table.homes, index);
        locks_borrow_cache(store->locks, home);
        homes_set(store->table.homes, index, COMMON_RUN);
        locks_return_cache(store->locks, home);
    }
}

/* The same for the same pins, and 0 if there are none. It stops other threads. */
static inline uint64_t store_pin_signature(store *store)
{
    store_stop_others(store);
    return store->pin_marks + (store->locks == NULL ? 0 : locks_sum_pin_marks(store->locks));
}

static inline bool store_is_pinned(const store *store, uint32_t index)
{
    const entry found = table_read(&store->table, index);
    return (found & ENTRY_FREE) == 0 && entry_pins(found) != 0;
}

static inline void store_unpoison(const store *store, const void *address, size_t bytes)
{
    if (MAY_HAVE_SYSTEM && store->poisons) {
        unpoison(address, bytes);
    }
}

/* Calls of the program's code go between these two. The fast paths stay closed afterwards, until
 * the call that made the callback ends. */
static inline void store_begin_callback(store *store, callback callback)
{
    ASSUME(store->callback == IN_NO_CALLBACK);
    store->callback = callback;
    if (store->locks == NULL) {
        store->fast = (fast_paths){.floor = CLOSED_FLOOR};
        store->table.view.floor =
            callback == IN_WALK ? table_open_floor(&store->table) : CLOSED_FLOOR;
    }
    if (store->poisons) {
        poison_resume_reports();
    }
}

static inline void store_end_callback(store *store)
{
    if (store->poisons) {
        poison_pause_reports();
    }
    store->callback = IN_NO_CALLBACK;
}

#endif
