#include "preload/malloc/cache.h"

#include "preload/malloc/lock.h"
#include "preload/malloc/pages.h"

#include <errno.h>
#include <pthread.h>

enum {
    /* A bin's limit starts low and doubles with each trip to the pool, so that only the classes
     * that a thread is busy with hold much memory. */
    BIN_MIN_SLOTS = 2,
    BIN_MAX_SLOTS = 2 * POOL_MAX_BATCH,
    BIN_MAX_BYTES = 32 * KIB,

    /* A tick reads the clock, which takes a system call. */
    ALLOCATIONS_PER_TICK = 8192,
    TRIPS_PER_TICK = 256,

    /* A thread's first calls may be libc's, after the last destructor has run. A cache opened for
     * those would never be closed, and a short thread has no use for one either. */
    CALLS_BEFORE_CACHE = 64,
    NEVER_CACHED
};

static const cache no_cache;
_Thread_local cache *thread_cache = (cache *)&no_cache;

static _Thread_local unsigned uncached_calls;

static _Atomic uint64_t reported_allocations;
static pthread_key_t exit_key;
static bool has_exit_key;

static bool has_cache(void)
{
    return thread_cache != &no_cache;
}

static void *take_uncached(unsigned size_class)
{
    free_slot *slot = NULL;
    if (pool_take(POOL_FOR_GUESTS, size_class, 1, &slot) != 0) {
        slot->mark = 0;
    }
    return slot;
}

static void give_uncached(free_slot *slot, unsigned size_class)
{
    *slot = (free_slot){NULL, free_mark(slot)};
    pool_give(size_class, slot, 1);
}

void cache_flush(void)
{
    if (!has_cache()) {
        return;
    }
    for (unsigned size_class = CLASS_FIRST; size_class <= CLASS_LAST; size_class++) {
        bin *each = &thread_cache->bins[size_class];
        if (each->first != NULL) {
            pool_give(size_class, each->first, each->limit - each->room);
        }
        const uint32_t limit = (uint32_t)max64(each->limit / 2, BIN_MIN_SLOTS);
        *each = (bin){.room = limit, .limit = limit};
    }
    thread_cache->epoch = pages_epoch();
}

static uint32_t unreported_allocations(void)
{
    return has_cache() ? ALLOCATIONS_PER_TICK - thread_cache->allocations_until_tick : 0;
}

/* What later destructors allocate, and what libc frees, goes straight to the pool. */
static void end_thread(void *unused)
{
    (void)unused;
    uncached_calls = NEVER_CACHED;
    if (has_cache()) {
        void *closed = thread_cache;
        cache_flush();
        reported_allocations += unreported_allocations();
        pool_leave(thread_cache->pool_index);
        thread_cache = (cache *)&no_cache;
        give_uncached(closed, class_for(sizeof(cache)));
    }
}

/* This may allocate, so `uncached_calls` must have left zero. */
static bool arrange_end_of_thread(void)
{
    const int saved_errno = errno;
    const bool arranged = has_exit_key && pthread_setspecific(exit_key, &exit_key) == 0;
    errno = saved_errno;
    return arranged;
}

static void open_cache(void)
{
    cache *opened = take_uncached(class_for(sizeof(cache)));
    if (opened == NULL) {
        uncached_calls = 0;
        return;
    }
    *opened = (cache){.allocations_until_tick = ALLOCATIONS_PER_TICK,
                      .trips_until_tick = TRIPS_PER_TICK,
                      .pool_index = pool_join()};
    thread_cache = opened;
    cache_flush(); /* gives each bin its first limit */
}

void cache_prepare_process(void)
{
    static atomic_bool prepared;
    static lock preparing;
    if (prepared) {
        return;
    }
    lock_acquire(&preparing);
    if (!prepared) {
        classes_prepare();
        has_exit_key = pthread_key_create(&exit_key, end_thread) == 0;
        prepared = true;
    }
    lock_release(&preparing);
}

static void count_uncached_call(void)
{
    cache_prepare_process(); /* this call may come before any constructor */
    if (uncached_calls == NEVER_CACHED) {
        return;
    }
    const unsigned calls = ++uncached_calls;
    if (calls == 1 && !arrange_end_of_thread()) {
        uncached_calls = NEVER_CACHED;
    } else if (calls == CALLS_BEFORE_CACHE) {
        open_cache();
    }
}

static void tick(cache *mine)
{
    reported_allocations += unreported_allocations();
    mine->allocations_until_tick = ALLOCATIONS_PER_TICK;
    mine->trips_until_tick = TRIPS_PER_TICK;
    pages_tick();
}

/* Begins every slow path. Returns whether the thread has a cache. */
static bool keep_house(void)
{
    if (!has_cache()) {
        count_uncached_call();
        return has_cache();
    }
    cache *mine = thread_cache;
    if (mine->allocations_until_tick == 0 || --mine->trips_until_tick == 0) {
        tick(mine);
    }
    if (mine->epoch != pages_epoch()) {
        cache_flush();
    }
    return true;
}

static void raise_limit(bin *busy, unsigned size_class)
{
    const uint32_t doubled = 2 * busy->limit;
    if (doubled <= BIN_MAX_SLOTS &&
        busy->limit * class_shapes[size_class].slot_bytes < BIN_MAX_BYTES) {
        busy->room += busy->limit;
        busy->limit = doubled;
    }
}

static bool refill(bin *empty, unsigned size_class)
{
    const unsigned wanted = empty->limit / 2;
    empty->room -= pool_take(thread_cache->pool_index, size_class, wanted, &empty->first);
    raise_limit(empty, size_class);
    return empty->first != NULL;
}

void *cache_take(size_t bytes)
{
    /* A fast path that stopped for the tick counted an allocation, and did not make it. */
    const bool was_counted = has_cache() && thread_cache->allocations_until_tick == 0;
    const bool is_cached = keep_house();
    const unsigned size_class = class_for(bytes);
    if (!is_cached) {
        reported_allocations++;
        return take_uncached(size_class);
    }
    bin *from = &thread_cache->bins[size_class];
    if (from->first == NULL && !refill(from, size_class)) {
        return NULL;
    }
    if (!was_counted && --thread_cache->allocations_until_tick == 0) {
        tick(thread_cache);
    }
    return bin_pop(from);
}

void cache_give(free_slot *slot, unsigned size_class)
{
    if (!keep_house()) {
        give_uncached(slot, size_class);
        return;
    }
    bin *to = &thread_cache->bins[size_class];
    if (to->room == 0) {
        to->room = to->limit / 2;
        to->first = pool_give(size_class, to->first, to->room);
        raise_limit(to, size_class);
    }
    cache_try_give(slot, size_class);
}

void cache_count_large_allocation(void)
{
    keep_house();
    reported_allocations++;
}

size_t cache_bytes(void)
{
    size_t bytes = 0;
    for (unsigned size_class = CLASS_FIRST; size_class <= CLASS_LAST; size_class++) {
        const bin *each = &thread_cache->bins[size_class];
        bytes += (size_t)(each->limit - each->room) * class_shapes[size_class].slot_bytes;
    }
    return bytes;
}

uint64_t cache_allocation_count(void)
{
    return reported_allocations + unreported_allocations();
}
