#define _DEFAULT_SOURCE
#include "handles/sys/locks.h"

#include "handles/sys/fence.h"

#include <pthread.h>
#include <stdatomic.h>

typedef enum sharing { AWAITING_SOLE_USER, WITH_SOLE_USER, SHARED } sharing;

/* The heap's lock lies past the first cache line, which every thread reads. A heap with one cache
 * is small, and has its guard in the space between. */
typedef struct whole_locks {
    locks shown;
    cache_guard only_guard;
    pthread_mutex_t heap_lock;
    _Atomic(thread_state *) holder;
    uint8_t held_cache; /* the one that the holder locked on entering */
    uint8_t kept_caches;
    atomic_bool has_sleeper; /* a thread has given up spinning, and should have the lock next */
    sharing sharing;
} whole_locks;

enum {
    WHOLE_BYTES = (sizeof(whole_locks) + CACHE_LINE_BYTES - 1) / CACHE_LINE_BYTES * CACHE_LINE_BYTES
};

enum {
    /* Sleeping and waking take about as long as these, and most moves are over sooner. */
    TRIES_FOR_HEAP = 2048,
    /* A keeper has about as long to notice the end of its bias as a fence would take. */
    TRIES_BEFORE_FENCE = 64,
    /* The calls before a bias comes back. They would save about what it cost to end it. */
    CALLS_AFTER_NOTICE = 64,
    CALLS_AFTER_FENCE = 2048
};

_Thread_local thread_state this_thread STATIC_TLS;

static whole_locks *whole(locks *locks)
{
    return (whole_locks *)(void *)locks;
}

size_t locks_bytes(uint32_t cache_count)
{
    return WHOLE_BYTES + (cache_count == 1 ? 0 : cache_count * CACHE_LINE_BYTES);
}

/* A process may have several copies of the library, so each starts counting far from the others. */
static uintptr_t new_name(void)
{
    static atomic_uintptr_t names_given;
    const uintptr_t golden_ratio = (uintptr_t)0x9E3779B97F4A7C15;
    return 2 * ((uintptr_t)&names_given * golden_ratio + names_given++) + 1;
}

static atomic_uint heaps_with_tag[HEAP_TAGS];

/* Heaps with one tag disturb each other's choice of caches, which costs time and nothing else. So
 * two threads that race here do no harm. */
static uint8_t take_rarest_tag(void)
{
    uint32_t rarest = 0;
    for (uint32_t tag = 1; tag < HEAP_TAGS; tag++) {
        rarest = heaps_with_tag[tag] < heaps_with_tag[rarest] ? tag : rarest;
    }
    heaps_with_tag[rarest]++;
    return (uint8_t)rarest;
}

locks *locks_init(void *memory, uint32_t cache_count)
{
    ASSUME((uintptr_t)memory % CACHE_LINE_BYTES == 0 && (cache_count & (cache_count - 1)) == 0);
    whole_locks *made = memory;
    *made =
        (whole_locks){.shown = {.published = {.user = new_name(),
                                              .shared_floor = NOWHERE,
                                              .floor = NOWHERE,
                                              .blockers = {NOWHERE, NOWHERE}},
                                .tag = take_rarest_tag(),
                                .cache_count = (uint8_t)cache_count,
                                .cache_mask = (uint8_t)(cache_count - 1),
                                .first_guard = cache_count == 1 ? offsetof(whole_locks, only_guard)
                                                                : WHOLE_BYTES},
                      .heap_lock = PTHREAD_MUTEX_INITIALIZER,
                      .sharing = SHARED};
    for (uint32_t i = 0; i < cache_count; i++) {
        *locks_guard(&made->shown, i) = (cache_guard){.calls_to_bias = CALLS_AFTER_NOTICE};
    }
    return &made->shown;
}

void locks_destroy(locks *locks)
{
    heaps_with_tag[locks->tag]--;
    pthread_mutex_destroy(&whole(locks)->heap_lock);
}

/* ---- Waiting for the heap's lock ---- */

static const thread_state *holder_of(locks *locks)
{
    return atomic_load_explicit(&whole(locks)->holder, memory_order_relaxed);
}

/* The mutex is unfair. A thread that retakes it at once would have a sleeper woken in vain again
 * and again, so one that is awake stands back for a while. */
static void wait_for_heap(whole_locks *all)
{
    for (uint32_t tries = 0; tries < TRIES_FOR_HEAP; tries++) {
        if (holder_of(&all->shown) == NULL && !all->has_sleeper &&
            pthread_mutex_trylock(&all->heap_lock) == 0) {
            return;
        }
        wait_relax();
    }
    all->has_sleeper = true;
    pthread_mutex_lock(&all->heap_lock);
    all->has_sleeper = false;
}

/* A keeper says that it is waiting, so that the holder needs no fence to end its bias. */
static void take_heap_lock(locks *locks)
{
    cache_guard *usual = locks_guard(locks, locks_own_cache(locks));
    if (guard_is_kept(usual)) {
        guard_announce(usual, KEEPER_WAITING);
        wait_for_heap(whole(locks));
        guard_announce(usual, KEEPER_IDLE);
    } else {
        wait_for_heap(whole(locks));
    }
    atomic_store_explicit(&whole(locks)->holder, &this_thread, memory_order_relaxed);
}

/* ---- The caches' locks. Only the holder of the heap's lock waits for one, or ends a bias. ---- */

static bool is_biased(const cache_guard *guard)
{
    return __atomic_load_n(&guard->biased, __ATOMIC_ACQUIRE);
}

static void fence_others(locks *locks)
{
    if (!fence_all_threads()) {
        __atomic_store_n(&locks->has_fence, false, __ATOMIC_RELAXED);
    }
}

static bool keeper_is(const cache_guard *guard, keeper_activity activity)
{
    return __atomic_load_n(&guard->activity, __ATOMIC_ACQUIRE) == activity;
}

/* `unaware` has a bit for each cache whose bias has just been cleared. Its keeper may have seen the
 * bias and be busy, in a store that has not reached this thread yet. One that is waiting is not. */
static void wait_for_keepers(locks *locks, uint32_t unaware)
{
    for (uint32_t tries = 0; tries < TRIES_BEFORE_FENCE && unaware != 0;) {
        if (keeper_is(locks_guard(locks, (uint32_t)__builtin_ctz(unaware)), KEEPER_WAITING)) {
            unaware &= unaware - 1;
        } else {
            wait_relax();
            tries++;
        }
    }
    if (unaware != 0) {
        fence_others(locks);
    }
    for (; unaware != 0; unaware &= unaware - 1) {
        cache_guard *guard = locks_guard(locks, (uint32_t)__builtin_ctz(unaware));
        for (uint32_t spins = 1; keeper_is(guard, KEEPER_BUSY); spins++) {
            wait_once_more(spins);
        }
        guard->calls_to_bias = CALLS_AFTER_FENCE;
    }
}

/* Locks the caches from `first` up to `end`. The caller has the one numbered `held` already, though
 * perhaps only by its own bias. To end a bias is to inherit the lock, and one fence serves for all.
 */
static void lock_caches(locks *locks, uint32_t first, uint32_t end, uint32_t held)
{
    uint32_t unaware = 0;
    for (uint32_t i = first; i < end; i++) {
        cache_guard *guard = locks_guard(locks, i);
        for (uint32_t spins = 1; i != held && !is_biased(guard) && !guard_try(guard); spins++) {
            wait_once_more(spins);
        }
        if (is_biased(guard)) {
            __atomic_store_n(&guard->biased, false, __ATOMIC_SEQ_CST);
            guard->calls_to_bias = CALLS_AFTER_NOTICE;
            unaware |= (uint32_t)!guard_is_kept(guard) << i;
        }
    }
    wait_for_keepers(locks, unaware);
}

/* ---- Who uses the heap ---- */

static void publish_user(locks *locks, uintptr_t user)
{
    __atomic_store_n(&locks->published.user, user, __ATOMIC_RELEASE);
}

static void publish_shared_floor(locks *locks, uint32_t floor)
{
    if (__atomic_load_n(&locks->published.shared_floor, __ATOMIC_RELAXED) != floor) {
        __atomic_store_n(&locks->published.shared_floor, floor, __ATOMIC_RELEASE);
    }
}

/* The creator has entered, but gives up the cache that this won it. It would otherwise go on
 * writing its activity there while it waited for the heap, although another might by then be the
 * keeper. */
void locks_await_sole_user(locks *locks)
{
    if (fence_prepare()) {
        locks_guard(locks, 0)->keeper = NULL;
        locks->has_fence = true;
        whole(locks)->sharing = AWAITING_SOLE_USER;
        publish_user(locks, NO_USER);
        publish_shared_floor(locks, NOWHERE);
    }
}

static void begin_sharing(locks *locks)
{
    publish_user(locks, NO_USER);
    fence_others(locks);
    for (uint32_t spins = 1; __atomic_load_n(&locks->sole_busy, __ATOMIC_ACQUIRE); spins++) {
        wait_once_more(spins);
    }
    whole(locks)->sharing = SHARED;
    publish_user(locks, new_name());
}

/* Sends the thread to the cache that it keeps, or to one that has no keeper yet. A thread that has
 * ended keeps its cache until another gets the same address, which most soon do. */
static void choose_cache(locks *locks)
{
    const thread_state *keeper = locks_guard(locks, locks_own_cache(locks))->keeper;
    if (keeper == &this_thread ||
        (keeper != NULL && this_thread.turned_away == locks_user(locks))) {
        return;
    }
    for (uint32_t i = 0; i < locks->cache_count; i++) {
        cache_guard *guard = locks_guard(locks, i);
        if (guard->keeper == NULL || guard->keeper == &this_thread) {
            whole(locks)->kept_caches = (uint8_t)max64(whole(locks)->kept_caches, i + 1);
            __atomic_store_n(&guard->keeper, &this_thread, __ATOMIC_RELAXED);
            this_thread.numbers[locks->tag] = (uint8_t)i;
            return;
        }
    }
    this_thread.turned_away = locks_user(locks);
}

/* Returns whether the thread is the sole user. Its fast paths are then closed until it leaves, so
 * that a callback cannot take them. */
static bool enter_alone(locks *locks)
{
    whole_locks *all = whole(locks);
    if (all->sharing == AWAITING_SOLE_USER) {
        __atomic_store_n(&locks_guard(locks, 0)->keeper, &this_thread, __ATOMIC_RELAXED);
        all->sharing = WITH_SOLE_USER;
    }
    if (all->sharing == WITH_SOLE_USER && locks_guard(locks, 0)->keeper != &this_thread) {
        begin_sharing(locks);
    }
    if (all->sharing == WITH_SOLE_USER) {
        publish_user(locks, NO_USER);
    }
    return all->sharing == WITH_SOLE_USER;
}

/* ---- The heap's lock ---- */

static bool is_stopped(const locks *locks)
{
    return __atomic_load_n(&locks->published.stopped, __ATOMIC_RELAXED);
}

uint32_t locks_enter(locks *locks)
{
    if (holder_of(locks) == &this_thread) {
        return NOWHERE;
    }
    take_heap_lock(locks);
    if (enter_alone(locks)) {
        return 0;
    }
    choose_cache(locks);
    const uint32_t own = locks_own_cache(locks);
    cache_guard *guard = locks_guard(locks, own);
    if (!guard_is_kept(guard)) {
        lock_caches(locks, own, own + 1, NOWHERE);
        guard->calls_to_bias = UINT16_MAX; /* a bias would shut this thread out */
    } else if (!is_biased(guard)) { /* its own bias can stay, since only the holder ends one */
        lock_caches(locks, own, own + 1, NOWHERE);
    }
    whole(locks)->held_cache = (uint8_t)own;
    return own;
}

uint32_t locks_kept_caches(locks *locks)
{
    return whole(locks)->kept_caches;
}

static bool is_held(locks *locks, uint32_t number)
{
    ASSUME(holder_of(locks) == &this_thread);
    return whole(locks)->sharing != SHARED || is_stopped(locks) ||
           number == whole(locks)->held_cache;
}

void locks_borrow_cache(locks *locks, uint32_t number)
{
    if (!is_held(locks, number)) {
        lock_caches(locks, number, number + 1, NOWHERE);
    }
}

void locks_return_cache(locks *locks, uint32_t number)
{
    if (!is_held(locks, number)) {
        guard_release(locks_guard(locks, number));
    }
}

void locks_stop_others(locks *locks)
{
    ASSUME(holder_of(locks) == &this_thread);
    if (whole(locks)->sharing != SHARED || is_stopped(locks)) {
        return;
    }
    publish_shared_floor(locks, NOWHERE);
    __atomic_store_n(&locks->published.stopped, true, __ATOMIC_SEQ_CST);
    lock_caches(locks, 0, locks->cache_count, whole(locks)->held_cache);
}

static void release_caches(locks *locks)
{
    if (is_stopped(locks)) {
        for (uint32_t i = 0; i < locks->cache_count; i++) {
            guard_release(locks_guard(locks, i));
        }
        __atomic_store_n(&locks->published.stopped, false, __ATOMIC_SEQ_CST);
    } else if (!is_biased(locks_guard(locks, whole(locks)->held_cache))) {
        guard_release(locks_guard(locks, whole(locks)->held_cache));
    }
    publish_shared_floor(locks, __atomic_load_n(&locks->published.floor, __ATOMIC_RELAXED));
}

void locks_leave(locks *locks)
{
    ASSUME(holder_of(locks) == &this_thread);
    whole_locks *all = whole(locks);
    if (all->sharing == SHARED) {
        release_caches(locks);
    } else {
        publish_user(locks, (uintptr_t)&this_thread);
    }
    atomic_store_explicit(&all->holder, NULL, memory_order_relaxed);
    pthread_mutex_unlock(&all->heap_lock);
}

uint64_t locks_sum_pin_marks(locks *locks)
{
    uint64_t marks = 0;
    for (uint32_t i = 0; i < locks->cache_count; i++) {
        marks += __atomic_load_n(&locks_guard(locks, i)->keepers_marks, __ATOMIC_SEQ_CST) +
                 __atomic_load_n(&locks_guard(locks, i)->others_marks, __ATOMIC_SEQ_CST);
    }
    return marks;
}
