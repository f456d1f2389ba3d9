/* What one thread does in a thread-safe heap must not show in another's calls. */
#include "tests/support/fixture.h"

#include "handles/heap/heap.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { CAPACITY = 128 * MIB, SHORT_BYTES = 16, LONGER_BYTES = 200, MEETINGS = 30 };

typedef struct neighbour {
    petal_heap *heap;
    atomic_uint rounds;
    atomic_uint faults;
    atomic_bool must_stop;
} neighbour;

static void *free_without_moves(void *context)
{
    neighbour *self = context;
    for (; !self->must_stop; self->rounds++) {
        const petal_handle handle = petal_alloc(self->heap, LONGER_BYTES);
        self->faults += petal_free_without_moves(self->heap, handle) != PETAL_OK;
    }
    return NULL;
}

TEST(a_free_without_moves_freezes_nothing_for_other_threads)
{
    neighbour other = {
        .heap = petal_create(&(petal_config){.capacity = CAPACITY, .flags = PETAL_THREAD_SAFE})};
    assert_non_null(other.heap);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, free_without_moves, &other), 0);
    unsigned freezes_met = 0;
    for (unsigned meetings = 0, seen = 0; meetings < MEETINGS;) {
        const unsigned rounds = other.rounds;
        meetings += rounds != seen;
        seen = rounds;
        const petal_handle handle = petal_alloc(other.heap, SHORT_BYTES);
        freezes_met += petal_resize(other.heap, handle, LONGER_BYTES) != PETAL_OK;
        freezes_met += petal_thaw(other.heap) != PETAL_ERROR_NOT_FROZEN;
        petal_free(other.heap, handle);
    }
    other.must_stop = true;
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(freezes_met, 0);
    assert_int_equal(other.faults, 0);
    assert_int_equal(petal_check(other.heap), PETAL_OK);
    petal_destroy(other.heap);
}

enum { GIANTS = 16, GIANT_BYTES = 4 * MIB, GROWTHS = 3, GROWTH_BYTES = 4 * KIB };

typedef struct errand {
    petal_heap *heap;
    petal_handle handle;
    atomic_bool is_done;
} errand;

static void *free_one(void *context)
{
    errand *self = context;
    petal_next(self->heap, 0); /* entering the heap gives the thread a cache of its own */
    petal_free(self->heap, self->handle);
    self->is_done = true;
    return NULL;
}

/* A block that has to move as it grows gets slack. */
static petal_handle giant_with_slack(petal_heap *heap)
{
    const petal_handle giant = petal_alloc(heap, GIANT_BYTES);
    const petal_handle wall = petal_alloc(heap, GIANT_BYTES);
    for (size_t i = 1; i <= GROWTHS; i++) {
        assert_int_equal(petal_resize(heap, giant, GIANT_BYTES + i * GROWTH_BYTES), PETAL_OK);
    }
    assert_int_equal(petal_free(heap, wall), PETAL_OK);
    return giant;
}

static uint64_t total_length(const store *store, const petal_handle *giants)
{
    uint64_t total = 0;
    for (size_t i = 0; i < GIANTS; i++) {
        if (giants[i] != 0) {
            const entry live = table_look_up(&store->table, giants[i]);
            total += arena_extent_length(&store->arena, storage_header(store, live));
        }
    }
    return total;
}

/* A free reads its block's header under a cache's lock alone. This thread holds such a lock, while
 * another makes calls that take the slack back. */
TEST(no_slack_is_trimmed_while_another_thread_is_in_its_cache)
{
    if (poison_is_checked()) {
        skip(); /* it closes the caches, and forbids this test to read headers */
    }
    petal_heap *heap =
        petal_create(&(petal_config){.capacity = 1024 * MIB, .flags = PETAL_THREAD_SAFE});
    assert_non_null(heap);
    locks *locks = heap->store.locks;
    petal_handle giants[GIANTS];
    for (size_t i = 0; i < GIANTS; i++) {
        giants[i] = giant_with_slack(heap);
    }
    unsigned trims = 0;
    unsigned early_trims = 0;
    for (size_t i = 0; i < GIANTS; i++) {
        const size_t freed = i % 2 != 0 ? i : GIANTS - 2 - i;
        errand other = {.heap = heap, .handle = giants[freed]};
        giants[freed] = 0;
        const uint64_t length = total_length(&heap->store, giants);
        assert_true(guard_try(locks_guard(locks, locks->cache_mask)));
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, free_one, &other), 0);
        while (!other.is_done && !__atomic_load_n(&locks->published.stopped, __ATOMIC_SEQ_CST)) {
            sched_yield();
        }
        early_trims += total_length(&heap->store, giants) != length;
        guard_release(locks_guard(locks, locks->cache_mask));
        assert_int_equal(pthread_join(thread, NULL), 0);
        trims += total_length(&heap->store, giants) != length;
    }
    assert_int_not_equal(trims, 0);
    assert_int_equal(early_trims, 0);
    petal_destroy(heap);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_free_without_moves_freezes_nothing_for_other_threads),
        cmocka_unit_test(no_slack_is_trimmed_while_another_thread_is_in_its_cache),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
