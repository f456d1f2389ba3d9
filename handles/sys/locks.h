/* The locks of a PETAL_THREAD_SAFE heap. One lock guards the arena and the table. Each cache has a
 * spin lock of its own, and three kinds of call need no more than that:
 *
 *   Allocating or freeing   takes a block from a cache or puts one there, under that cache's lock.
 *                           Resizing a small block of the thread's own does both.
 *   Pinning                 is one atomic change to the entry, and then a look at `stopped`.
 *   Unpinning               is the same.
 *
 * Before any other block moves, the mover raises `stopped` and locks every cache. It then reads
 * each entry's pins, while a pinner changes the entry and then reads the flag. So either the mover
 * sees the pin and leaves the block, or the pinner sees the flag and waits for the heap's lock
 * before it reads the address.
 *
 * Many such heaps are only ever used by one thread. So the first thread to use a mapped heap is its
 * sole user, and takes a single owner's fast paths, with no atomic read-modify-write and no fence.
 * It raises `sole_busy` around each, and looks whether it is still the sole user. The first other
 * thread to come ends that for good: it clears `user`, has the system put a fence into every
 * running thread, and waits until `sole_busy` is down.
 *
 * Threads that share a heap still keep mostly to their own blocks. A cache's lock then becomes
 * biased to one of them, which does without atomics in much the same way; see guard.h. */
#ifndef PETAL_HANDLES_SYS_LOCKS_H
#define PETAL_HANDLES_SYS_LOCKS_H

#include "arena/base/assume.h"
#include "arena/base/units.h"
#include "handles/sys/guard.h"

/* The small profile has no cache of its own to align. */
enum { CACHE_LINE_BYTES = MAY_HAVE_SYSTEM ? 64 : GRANULE_BYTES };

enum { MOST_CACHES = 16 };

/* This user lets no thread do without the heap's lock. */
enum { NO_USER = 2 };

/* What calls that do without the heap's lock must know. Every such call reads these, and the holder
 * of the lock writes them only when they change. All access is atomic. */
typedef struct published {
    /* The address of the sole user's state. Once any thread may use the caches it is the heap's
     * name: an odd number that no other heap has had. */
    uintptr_t user;
    bool stopped;
    uint32_t shared_floor; /* `floor` while the heap is shared and not stopped; otherwise NOWHERE */
    uint32_t floor;        /* entries at higher positions may be used */
    uint32_t largest_listed; /* the size up to which blocks may go through the lists */
    /* The entries whose pins keep work waiting: that of the arena, and that of a shrunk block. */
    uint32_t blockers[2];
} published;

/* The heap's lock and the guards follow this in memory. */
typedef struct locks {
    published published;
    bool sole_busy;
    uint8_t tag;          /* chooses among each thread's `numbers` */
    uint16_t first_guard; /* in bytes from here */
    uint8_t cache_count;  /* a power of two */
    uint8_t cache_mask;   /* one less */
    bool has_fence;       /* fence_all_threads works, so a lock may become biased */
} locks;

static inline cache_guard *locks_guard(locks *locks, uint32_t number)
{
    ASSUME(number < locks->cache_count);
    return (cache_guard *)(void *)((char *)locks + locks->first_guard +
                                   (size_t)number * CACHE_LINE_BYTES);
}

/* The room that locks_init needs, aligned to a cache line; 0 where there are no threads. */
size_t locks_bytes(uint32_t cache_count);

locks *locks_init(void *memory, uint32_t cache_count);
void locks_destroy(locks *locks);

/* Makes the next thread to enter the sole user, if the system can end that later. No other thread
 * knows of the heap yet. It makes a system call. */
void locks_await_sole_user(locks *locks);

/* Takes the heap's lock and one cache's, and returns the number of that cache. Returns NOWHERE if
 * the calling thread holds them already. */
uint32_t locks_enter(locks *locks);

/* Until locks_leave, no other thread uses a cache or gets a new pin's address. */
void locks_stop_others(locks *locks);
void locks_leave(locks *locks);

/* The holder of the heap's lock may use any one cache between these two. It must not stop others
 * meanwhile, since it would wait for the lock that it has borrowed. */
void locks_borrow_cache(locks *locks, uint32_t number);
void locks_return_cache(locks *locks, uint32_t number);

/* How many caches have a keeper. They are the first ones. The caller holds the heap's lock. */
uint32_t locks_kept_caches(locks *locks);

/* The sum of what locks_add_pin_mark was given. Others must have been stopped. A pin that is just
 * being made or taken back may be among them. */
uint64_t locks_sum_pin_marks(locks *locks);

static inline caller *locks_this_caller(void)
{
    return &this_thread.caller;
}

/* ---- The sole user, which has cache 0 and is the keeper of its guard ---- */

static inline uintptr_t locks_user(const locks *locks)
{
    return __atomic_load_n(&locks->published.user, __ATOMIC_ACQUIRE);
}

static inline bool locks_is_alone(const locks *locks)
{
    return locks_user(locks) == (uintptr_t)&this_thread;
}

static inline void locks_end_alone(locks *locks)
{
    __atomic_store_n(&locks->sole_busy, false, __ATOMIC_RELEASE);
}

/* If this succeeds, no other thread touches the heap until locks_end_alone. */
static inline bool locks_begin_alone(locks *locks)
{
    if (!locks_is_alone(locks)) {
        return false;
    }
    __atomic_store_n(&locks->sole_busy, true, __ATOMIC_RELAXED);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    if (__builtin_expect(locks_is_alone(locks), true)) {
        return true;
    }
    locks_end_alone(locks);
    return false;
}

/* ---- Any thread ---- */

static inline bool locks_are_shared(const locks *locks)
{
    return locks_user(locks) % 2 != 0;
}

/* Whether this_thread.seat is for this heap. */
static inline bool locks_is_seated(const locks *locks)
{
    return locks_user(locks) == this_thread.seat.heap_name;
}

static inline uint32_t locks_own_cache(const locks *locks)
{
    return this_thread.numbers[locks->tag] & locks->cache_mask;
}

/* A cache that a fast path has locked. */
typedef struct cache_hold {
    cache_guard *guard;
    uint32_t number;
    bool by_bias;
} cache_hold;

/* Locks the calling thread's cache, unless another has it for long. A thread that meets another in
 * a cache that it does not keep tries the next one in future. */
static inline bool locks_try_cache(locks *locks, cache_hold *hold)
{
    hold->number = locks_own_cache(locks);
    hold->guard = locks_guard(locks, hold->number);
    hold->by_bias =
        __builtin_expect(guard_is_kept(hold->guard), true) && guard_begin_biased(hold->guard);
    if (hold->by_bias || guard_try(hold->guard)) {
        return true;
    }
    if (guard_is_kept(hold->guard)) {
        return guard_wait_briefly(hold->guard);
    }
    if (!__atomic_load_n(&locks->published.stopped, __ATOMIC_RELAXED)) {
        this_thread.numbers[locks->tag]++;
    }
    return false;
}

/* A keeper that has used the lock often enough leaves it locked, and biased. */
static inline void locks_end_hold(const locks *locks, cache_hold hold)
{
    cache_guard *guard = hold.guard;
    if (hold.by_bias) {
        guard_end_biased(guard);
    } else if (__builtin_expect(--guard->calls_to_bias == 0, false) && guard_is_kept(guard) &&
               __atomic_load_n(&locks->has_fence, __ATOMIC_RELAXED)) {
        __atomic_store_n(&guard->biased, true, __ATOMIC_RELEASE);
    } else {
        guard_release(guard);
    }
}

/* A mark is added before the entry has its pin, and its negation after the entry has lost it. So
 * the sum is never 0 while there is a pin. */
#ifdef PETAL_BARE
/* A small processor has no such atomics. */
void locks_add_pin_mark(locks *locks, uint64_t mark);
#else
static inline void locks_add_pin_mark(locks *locks, uint64_t mark)
{
    cache_guard *guard = locks_guard(locks, locks_own_cache(locks));
    if (__builtin_expect(guard_is_kept(guard), true)) {
        guard_add_keepers_mark(guard, mark);
    } else {
        __atomic_fetch_add(&guard->others_marks, mark, __ATOMIC_RELEASE);
    }
}
#endif

#endif
