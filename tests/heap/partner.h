/* Two threads that share a heap, and the jobs that several tests give them. */
#ifndef PETAL_TESTS_HEAP_PARTNER_H
#define PETAL_TESTS_HEAP_PARTNER_H

#include "handles/heap/heap.h"
#include "handles/sys/fence.h"
#include "tests/support/fixture.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { CAPACITY = 1024 * MIB, BLOCKS = 500, SMALL_BYTES = 128 };

/* A thread that does one job at a time for the test's own. */
typedef struct partner partner;
typedef void job(partner *self);

struct partner {
    petal_heap *heap;
    petal_handle blocks[BLOCKS];
    petal_handle chosen;
    size_t least_bytes;
    size_t most_bytes;
    uint64_t random;
    uint64_t allocated_bytes;
    unsigned faults;
    bool is_biased;
    atomic_uint rounds;
    atomic_bool must_stop;

    job *next;
    pthread_barrier_t turn;
    pthread_t thread;
};

static inline void *serve(void *context)
{
    partner *self = context;
    for (pthread_barrier_wait(&self->turn); self->next != NULL; pthread_barrier_wait(&self->turn)) {
        self->next(self);
        pthread_barrier_wait(&self->turn);
    }
    return NULL;
}

static inline void begin(partner *other, job *next)
{
    other->next = next;
    other->rounds = 0;
    other->must_stop = false;
    pthread_barrier_wait(&other->turn);
}

static inline void finish(partner *other)
{
    other->must_stop = true;
    pthread_barrier_wait(&other->turn);
    assert_int_equal(other->faults, 0);
}

static inline void run(partner *other, job *next)
{
    begin(other, next);
    finish(other);
}

static inline void start(partner *other)
{
    assert_int_equal(pthread_barrier_init(&other->turn, NULL, 2), 0);
    assert_int_equal(pthread_create(&other->thread, NULL, serve, other), 0);
}

static inline void dismiss(partner *other)
{
    begin(other, NULL);
    assert_int_equal(pthread_join(other->thread, NULL), 0);
    pthread_barrier_destroy(&other->turn);
}

static inline void enter(partner *self)
{
    petal_next(self->heap, 0);
}

/* `self` stands for the test's own thread. */
static inline void share_new_heap(partner *self, partner *other, uint32_t flags)
{
    self->heap = other->heap =
        petal_create(&(petal_config){.capacity = CAPACITY, .flags = PETAL_THREAD_SAFE | flags});
    assert_non_null(self->heap);
    enter(self);
    run(other, enter);
}

static inline void skip_without_biases(void)
{
    if (poison_is_checked() || !fence_prepare()) {
        skip(); /* the first closes the caches, and a bias needs the second */
    }
}

static inline void meet(partner *self, partner *other, uint32_t flags)
{
    skip_without_biases();
    *self = (partner){.least_bytes = 1, .most_bytes = SMALL_BYTES, .random = 1};
    *other = (partner){.least_bytes = 1, .most_bytes = SMALL_BYTES, .random = 2};
    start(other);
    share_new_heap(self, other, flags);
}

static inline void part(partner *self, partner *other)
{
    dismiss(other);
    assert_int_equal(self->faults, 0);
    assert_int_equal(petal_check(self->heap), PETAL_OK);
    petal_destroy(self->heap);
}

static inline void churn(partner *self)
{
    enum { STEPS = 100 };
    for (int i = 0; i < STEPS; i++) {
        petal_handle *block = &self->blocks[draw_below(&self->random, BLOCKS)];
        const size_t size = draw_log_uniform(&self->random, self->least_bytes, self->most_bytes);
        self->faults += petal_free(self->heap, *block) != PETAL_OK;
        *block = petal_alloc(self->heap, size);
        self->faults += petal_pin(self->heap, *block) == NULL;
        self->faults += petal_unpin(self->heap, *block) != PETAL_OK;
        self->allocated_bytes += size;
    }
}

static inline void churn_until_biased(partner *self)
{
    enum { MOST_ROUNDS = 100 };
    locks *locks = self->heap->store.locks;
    self->is_biased = false;
    for (int i = 0; i < MOST_ROUNDS && !self->is_biased; i++) {
        churn(self);
        self->is_biased = locks_guard(locks, locks_own_cache(locks))->biased;
    }
    self->faults += !self->is_biased;
}

static inline uint32_t home_of(const petal_heap *heap, petal_handle handle)
{
    return homes_find(heap->store.table.homes, handle_index(handle));
}

/* It is in a run that no other thread has touched. */
static inline void choose_a_block_at_home(partner *self)
{
    do {
        self->chosen = petal_alloc(self->heap, 1);
    } while (home_of(self->heap, self->chosen) == COMMON_RUN);
    churn_until_biased(self);
}

static inline void wait_for_rounds(const partner *other)
{
    while (other->rounds == 0) {
        sched_yield();
    }
}

#endif
