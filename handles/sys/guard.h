/* A guard is the spin lock of one cache. The first thread to come to a cache is its keeper, and is
 * usually the only one to use it. So once the keeper has taken the lock many times, it leaves it
 * locked, and biased. From then on it only says that it is busy during each use, which takes no
 * atomic read-modify-write. That also covers the entries whose home is the cache (table/homes.h),
 * which the keeper then pins and frees with plain stores.
 *
 * Only the holder of the heap's lock ends a bias, and so inherits the cache's lock (locks.c):
 *
 *     the keeper                     the holder
 *     activity = BUSY                biased = false
 *     if (biased) use the cache      put a fence into every running thread
 *     activity = IDLE                wait while activity == BUSY
 *
 * Wherever the fence falls, either the keeper sees that the bias has gone, or the holder sees that
 * the keeper is busy. The fence is a system call, and is seldom needed for a keeper that is making
 * calls. That one soon finds the bias gone and the lock taken, and says that it is WAITING. */
#ifndef PETAL_HANDLES_SYS_GUARD_H
#define PETAL_HANDLES_SYS_GUARD_H

#include "handles/sys/this_thread.h"
#include "handles/sys/wait.h"

#include <stdbool.h>

typedef enum keeper_activity {
    KEEPER_IDLE,
    KEEPER_BUSY,
    KEEPER_WAITING /* for a lock, and so cannot miss the end of its bias */
} keeper_activity;

/* What the threads that use one cache write, apart from that cache. If there are several, each has
 * a cache line of its own. */
typedef struct cache_guard {
    uint32_t lock;
    uint16_t calls_to_bias; /* counts down under the lock */
    bool biased;
    uint8_t activity;           /* a keeper_activity; only the keeper writes it */
    const thread_state *keeper; /* set once, under the heap's lock */
    /* The marks of pins made, less those of pins taken back; only the sum over all guards counts.
     * The keeper has a sum that no other writes. */
    _Alignas(sizeof(uint64_t)) uint64_t keepers_marks;
    uint64_t others_marks;
} cache_guard;

static inline bool guard_is_kept(const cache_guard *guard)
{
    return __atomic_load_n(&guard->keeper, __ATOMIC_RELAXED) == &this_thread;
}

static inline void guard_announce(cache_guard *guard, keeper_activity activity)
{
    __atomic_store_n(&guard->activity, (uint8_t)activity, __ATOMIC_RELEASE);
}

static inline void guard_end_biased(cache_guard *guard)
{
    guard_announce(guard, KEEPER_IDLE);
}

/* For the keeper. Only it makes the lock biased. So if this succeeds, no other thread has had the
 * lock since the keeper's last call, and none will until guard_end_biased. */
static inline bool guard_begin_biased(cache_guard *guard)
{
    __atomic_store_n(&guard->activity, KEEPER_BUSY, __ATOMIC_RELAXED);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    if (__builtin_expect(__atomic_load_n(&guard->biased, __ATOMIC_ACQUIRE), true)) {
        return true;
    }
    guard_end_biased(guard);
    return false;
}

static inline bool guard_try(cache_guard *guard)
{
    return __atomic_exchange_n(&guard->lock, 1, __ATOMIC_ACQUIRE) == 0;
}

static inline void guard_release(cache_guard *guard)
{
    __atomic_store_n(&guard->lock, 0, __ATOMIC_RELEASE);
}

/* For a keeper that has found its lock taken. Most likely the holder of the heap's lock has
 * borrowed it, and will soon be done. Returns whether the keeper has it now. */
static inline bool guard_wait_briefly(cache_guard *guard)
{
    enum { BRIEF_TRIES = 256 };
    bool locked = false;
    guard_announce(guard, KEEPER_WAITING);
    for (uint32_t tries = 0; tries < BRIEF_TRIES && !locked; tries++) {
        wait_relax();
        locked = __atomic_load_n(&guard->lock, __ATOMIC_RELAXED) == 0 && guard_try(guard);
    }
    guard_announce(guard, KEEPER_IDLE);
    return locked;
}

#ifdef PETAL_BARE
/* A small processor has no atomics of this width. */
void guard_add_keepers_mark(cache_guard *guard, uint64_t mark);
#else
static inline void guard_add_keepers_mark(cache_guard *guard, uint64_t mark)
{
    const uint64_t marks = __atomic_load_n(&guard->keepers_marks, __ATOMIC_RELAXED);
    __atomic_store_n(&guard->keepers_marks, marks + mark, __ATOMIC_RELEASE);
}
#endif

#endif
