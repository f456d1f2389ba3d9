#define _POSIX_C_SOURCE 200809L
#include "handles/heap.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

typedef struct thread_state {
    caller caller;
    uint32_t number; /* chooses its lane; 0 until it has one */
} thread_state;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the lock has its own cache line */
struct sharing {
    /* Read by every call, and written only when they change. */
    atomic_bool stopped;
    _Atomic uint32_t floor;     /* of the table */
    _Atomic uint32_t fast_size; /* as in a single-owner heap */
    /* The pins that work waits for; see heap_waits_for. */
    _Atomic uint32_t arena_blocker;
    _Atomic uint32_t misfit_blocker;

    _Alignas(CACHE_LINE_BYTES) pthread_mutex_t lock;
    _Atomic(thread_state *) holder;
};

enum { SPINS_BEFORE_YIELD = 128, SPINS_BEFORE_NAP = 16 * SPINS_BEFORE_YIELD, NAP_NS = 20000 };

/* The other models of thread-local storage may call malloc. */
static _Thread_local thread_state this_thread __attribute__((tls_model("initial-exec")));
static _Atomic uint32_t threads_numbered;

size_t threads_bytes(void)
{
    return sizeof(sharing);
}

void threads_init(petal_heap *heap, void *memory)
{
    heap->sharing = memory;
    *heap->sharing = (sharing){.floor = CLOSED_FLOOR,
                               .arena_blocker = NOWHERE,
                               .misfit_blocker = NOWHERE,
                               .lock = PTHREAD_MUTEX_INITIALIZER};
}

void threads_destroy(petal_heap *heap)
{
    pthread_mutex_destroy(&heap->sharing->lock);
}

caller *threads_caller(void)
{
    return &this_thread.caller;
}

/* ---- Entries. They are plain words, so that a single owner pays nothing. ---- */

entry threads_load(const entry *place)
{
    return __atomic_load_n(place, __ATOMIC_SEQ_CST);
}

void threads_store(entry *place, entry value) /* NOLINT(readability-non-const-parameter) */
{
    __atomic_store_n(place, value, __ATOMIC_RELEASE);
}

/* NOLINTNEXTLINE(readability-non-const-parameter) */
bool threads_replace(entry *place, entry old, entry value)
{
    return __atomic_compare_exchange_n(place, &old, value, false, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

/* ---- Lanes ---- */

static lane *own_lane(petal_heap *heap)
{
    if (this_thread.number == 0) {
        this_thread.number =
            atomic_fetch_add_explicit(&threads_numbered, 1, memory_order_relaxed) + 1;
    }
    return heap_lane(heap, this_thread.number & (heap->lane_count - 1));
}

static bool try_lane(lane *lane)
{
    return __atomic_exchange_n(&lane->busy, 1, __ATOMIC_ACQUIRE) == 0;
}

static void release_lane(lane *lane)
{
    __atomic_store_n(&lane->busy, 0, __ATOMIC_RELEASE);
}

/* Yielding does nothing for a thread of lower priority. */
static void nap(void)
{
    const int saved = errno;
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
    pthread_setcancelstate(cancel_state, &cancel_state);
    errno = saved;
}

/* Its holder needs only a few instructions, unless it has been preempted. */
static void wait_for_lane(lane *lane)
{
    for (uint32_t spins = 1; !try_lane(lane); spins++) {
        if (spins % SPINS_BEFORE_NAP == 0) {
            nap();
        } else if (spins % SPINS_BEFORE_YIELD == 0) {
            sched_yield();
        }
    }
}

/* NULL if it is taken. A thread that meets another in its lane tries the next one in future. */
static lane *take_own_lane(petal_heap *heap)
{
    lane *lane = own_lane(heap);
    if (try_lane(lane)) {
        return lane;
    }
    this_thread.number += !atomic_load_explicit(&heap->sharing->stopped, memory_order_relaxed);
    return NULL;
}

/* ---- The lock ---- */

bool threads_enter(petal_heap *heap)
{
    sharing *sharing = heap->sharing;
    if (atomic_load_explicit(&sharing->holder, memory_order_relaxed) == &this_thread) {
        return false;
    }
    pthread_mutex_lock(&sharing->lock);
    atomic_store_explicit(&sharing->holder, &this_thread, memory_order_relaxed);
    heap->lane = own_lane(heap);
    wait_for_lane(heap->lane);
    return true;
}

void threads_stop_others(petal_heap *heap)
{
    if (atomic_load_explicit(&heap->sharing->stopped, memory_order_relaxed)) {
        return;
    }
    atomic_store(&heap->sharing->stopped, true);
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        lane *lane = heap_lane(heap, i);
        if (lane != heap->lane) {
            wait_for_lane(lane);
        }
    }
}

static void publish(_Atomic uint32_t *copy, uint32_t value)
{
    if (atomic_load_explicit(copy, memory_order_relaxed) != value) {
        atomic_store(copy, value);
    }
}

/* The blocker may have lost its pin before any unpinner could know that it was the blocker. */
static void publish_blocker(petal_heap *heap, _Atomic uint32_t *copy, uint32_t blocker)
{
    publish(copy, blocker);
    heap->owes_moves |= blocker != NOWHERE && !heap_as_host.is_pinned(&heap->arena, blocker);
}

void threads_leave(petal_heap *heap)
{
    sharing *sharing = heap->sharing;
    publish_blocker(heap, &sharing->arena_blocker, heap->arena.standstill.blocker);
    publish_blocker(heap, &sharing->misfit_blocker, heap->misfits.blocker);
    publish(&sharing->floor, mirror(heap->table.length));
    publish(&sharing->fast_size, (uint32_t)heap_spare_bytes(heap));

    if (atomic_load_explicit(&sharing->stopped, memory_order_relaxed)) {
        for (uint32_t i = 0; i < heap->lane_count; i++) {
            release_lane(heap_lane(heap, i));
        }
        atomic_store(&sharing->stopped, false);
    } else {
        release_lane(heap->lane);
    }
    atomic_store_explicit(&sharing->holder, NULL, memory_order_relaxed);
    pthread_mutex_unlock(&sharing->lock);
}

/* ---- Calls that do without the lock ---- */

static bool is_fast_size(const sharing *sharing, size_t size)
{
    return size - 1 < atomic_load_explicit(&sharing->fast_size, memory_order_relaxed);
}

/* The handle's entry, or NULL if it is not in the table proper or blocks may be moving. */
static entry *reachable_entry(petal_heap *heap, petal_handle handle)
{
    const sharing *sharing = heap->sharing;
    const bool reachable =
        handle_position(handle) > atomic_load_explicit(&sharing->floor, memory_order_acquire) &&
        !atomic_load_explicit(&sharing->stopped, memory_order_acquire);
    return reachable ? entry_at(&heap->view, handle_position(handle)) : NULL;
}

entry threads_glance(petal_heap *heap, petal_handle handle)
{
    const entry *place = reachable_entry(heap, handle);
    return place == NULL ? ENTRY_IDLE : threads_load(place);
}

petal_handle threads_take_spare(petal_heap *heap, size_t size, bool zeroed)
{
    lane *lane = is_fast_size(heap->sharing, size) ? take_own_lane(heap) : NULL;
    if (lane == NULL) {
        return 0;
    }
    petal_handle handle = 0;
    const uint32_t position = lane->lists[spare_cost(size)].first;
    if (position != 0) {
        entry *place = entry_at(&heap->view, position);
        const entry live = entry_from_spare(threads_load(place), size);
        lane_pop(lane, spare_cost(size), entry_address(&heap->view, live));
        if (zeroed) {
            memset(entry_address(&heap->view, live), 0, size); /* while it cannot move */
        }
        lane->live_bytes += size;
        threads_store(place, live);
        handle = entry_handle(&heap->view, live, position);
    }
    release_lane(lane);
    return handle;
}

bool threads_put_spare(petal_heap *heap, petal_handle handle)
{
    entry *place = reachable_entry(heap, handle);
    const entry live = place == NULL ? ENTRY_IDLE : threads_load(place);
    entry spare = 0;
    const size_t size = entry_code(live);
    if (!entry_to_spare(&heap->spare_rule, live, handle, &spare) ||
        !is_fast_size(heap->sharing, size)) {
        return false;
    }
    lane *lane = take_own_lane(heap);
    if (lane == NULL) {
        return false;
    }
    /* The replacement fails if the block moved before the lane was taken. */
    const size_t cost = spare_cost(size);
    const bool spared = lane_pay(lane, cost) && threads_replace(place, live, spare);
    if (spared) {
        lane_push(lane, cost, handle_position(handle), entry_address(&heap->view, live));
        lane->live_bytes -= size;
    } else {
        lane_refund(lane, cost);
    }
    release_lane(lane);
    return spared;
}

static void wait_for_lock(petal_heap *heap)
{
    if (heap_enter(heap)) {
        heap_leave(heap);
    }
}

void *threads_pin(petal_heap *heap, petal_handle handle)
{
    entry *place = reachable_entry(heap, handle);
    const entry live = place == NULL ? ENTRY_IDLE : threads_load(place);
    if (!entry_matches(&heap->view, live, handle) || entry_pins(live) == PETAL_MAX_PINS ||
        !threads_replace(place, live, live + ONE_PIN)) {
        return pin_slowly(heap, handle);
    }
    if (atomic_load(&heap->sharing->stopped)) {
        wait_for_lock(heap);
    }
    /* A move that missed the pin has ended by now, but may have patched the entry since. */
    return entry_address(&heap->view, threads_load(place));
}

petal_status threads_unpin(petal_heap *heap, petal_handle handle)
{
    entry *place = reachable_entry(heap, handle);
    const entry live = place == NULL ? ENTRY_IDLE : threads_load(place);
    if (!entry_matches(&heap->view, live, handle) || entry_pins(live) == 0 ||
        !threads_replace(place, live, live - ONE_PIN)) {
        return unpin_slowly(heap, handle);
    }
    if (entry_pins(live) == 1 &&
        (atomic_load(&heap->sharing->arena_blocker) == handle_index(handle) ||
         atomic_load(&heap->sharing->misfit_blocker) == handle_index(handle))) {
        wait_for_lock(heap); /* leaving it notices that the blocker has gone */
    }
    return PETAL_OK;
}
