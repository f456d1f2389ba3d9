/* PETAL_THREAD_SAFE under stress. cmocka's assertions belong to the main thread, so the others use
 * ENSURE. */
#define _DEFAULT_SOURCE
#include "tests/support/fixture.h"

#include "tests/support/pattern.h"
#include "tests/support/promises.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define ENSURE(condition) ((condition) ? (void)0 : give_up(#condition, __LINE__))

static _Noreturn void give_up(const char *condition, int line)
{
    fprintf(stderr, "%s:%d: not so: %s\n", __FILE__, line, condition);
    abort();
}

enum { THREADS = 4, OWN_SLOTS = 64, SHARED_SLOTS = 32, CAPACITY = 16 * MIB };

typedef struct workshop {
    petal_heap *heap;
    size_t capacity; /* for the meddler */
    size_t steps;    /* for each thread */
    size_t largest_size;
    bool shares_none;
    bool near_limits; /* sizes are near 1, 2 and 4 KiB instead */
    _Atomic petal_handle shared[SHARED_SLOTS];
    atomic_size_t successes;
    atomic_bool closing;
} workshop;

typedef struct worker {
    workshop *shop;
    uint64_t random;
    petal_handle own[OWN_SLOTS];
    pthread_t thread;
} worker;

typedef void *job(void *worker);

static void start(worker *crew, size_t count, workshop *shop, job *run)
{
    static uint64_t hired;
    for (size_t i = 0; i < count; i++) {
        crew[i] = (worker){.shop = shop, .random = test_seed() + (hired++ << 32)};
        assert_int_equal(pthread_create(&crew[i].thread, NULL, run, &crew[i]), 0);
    }
}

static void join(worker *crew, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(pthread_join(crew[i].thread, NULL), 0);
    }
}

static void run_crew(workshop *shop, job *run)
{
    worker crew[THREADS];
    start(crew, THREADS, shop, run);
    join(crew, THREADS);
}

static petal_heap *open_shared(petal_config config)
{
    config.flags |= PETAL_THREAD_SAFE;
    return open_heap(config);
}

/* ---- What a worker does to one block ---- */

static void write_from(petal_heap *heap, petal_handle handle, size_t start, size_t size)
{
    void *contents = petal_pin(heap, handle);
    ENSURE(contents != NULL);
    pattern_write(contents, start, size, handle);
    ENSURE(petal_unpin(heap, handle) == PETAL_OK);
}

static size_t any_size(worker *self)
{
    if (self->shop->near_limits) {
        const size_t limit = (size_t)KIB << draw_below(&self->random, 3);
        return draw_between(&self->random, limit - 2 * GRANULE_BYTES, limit + 2 * GRANULE_BYTES);
    }
    return draw_log_uniform(&self->random, 0, self->shop->largest_size);
}

static petal_handle make(worker *self)
{
    const size_t size = any_size(self);
    const petal_handle handle = petal_alloc(self->shop->heap, size);
    ENSURE(handle != 0 && petal_size(self->shop->heap, handle) == size);
    write_from(self->shop->heap, handle, 0, size);
    return handle;
}

/* Returns false if the block is gone. */
static bool verify(petal_heap *heap, petal_handle handle)
{
    const void *contents = petal_pin(heap, handle);
    if (contents == NULL) {
        ENSURE(petal_last_error(heap) == PETAL_ERROR_BAD_HANDLE);
        return false;
    }
    ENSURE(pattern_holds(contents, 0, petal_size(heap, handle), handle));
    ENSURE(petal_pin(heap, handle) == contents);
    ENSURE(petal_unpin(heap, handle) == PETAL_OK && petal_unpin(heap, handle) == PETAL_OK);
    return true;
}

static void resize(worker *self, petal_handle handle)
{
    petal_heap *heap = self->shop->heap;
    const size_t old_size = petal_size(heap, handle);
    const size_t size = any_size(self);
    const petal_status status = petal_resize(heap, handle, size);
    ENSURE(status == PETAL_OK || status == PETAL_ERROR_FROZEN);
    ENSURE(petal_size(heap, handle) == (status == PETAL_OK ? size : old_size));
    if (status == PETAL_OK) {
        write_from(heap, handle, old_size, size);
    }
}

static void use_own_block(worker *self)
{
    petal_heap *heap = self->shop->heap;
    petal_handle *slot = &self->own[draw_below(&self->random, OWN_SLOTS)];
    if (*slot == 0) {
        *slot = make(self);
        return;
    }
    ENSURE(verify(heap, *slot));
    if (draw_below(&self->random, 4) == 0) {
        resize(self, *slot);
    } else {
        ENSURE(petal_free(heap, *slot) == PETAL_OK);
        *slot = 0;
    }
}

/* Frees a block that another thread made and that others may be reading. */
static void use_shared_block(worker *self)
{
    petal_heap *heap = self->shop->heap;
    _Atomic petal_handle *slot = &self->shop->shared[draw_below(&self->random, SHARED_SLOTS)];
    if (draw_below(&self->random, 2) == 0) {
        verify(heap, *slot);
        return;
    }
    const petal_handle old = atomic_exchange(slot, make(self));
    petal_status status = PETAL_OK;
    while ((status = petal_free(heap, old)) == PETAL_ERROR_PINNED) {
        sched_yield();
    }
    ENSURE(status == PETAL_OK);
}

/* ---- Jobs ---- */

static void *churn(void *context)
{
    worker *self = context;
    for (size_t i = 0; i < self->shop->steps && !self->shop->closing; i++) {
        (i % 4 == 0 && !self->shop->shares_none ? use_shared_block : use_own_block)(self);
    }
    for (size_t i = 0; i < OWN_SLOTS; i++) {
        ENSURE(petal_free(self->shop->heap, self->own[i]) == PETAL_OK);
    }
    return NULL;
}

static bool any_extent(void *context, const petal_extent *extent)
{
    (void)context;
    return extent->live_bytes <= extent->bytes;
}

/* Causes moves, and makes every call that looks at the whole heap. */
static void *meddle(void *context)
{
    worker *self = context;
    petal_heap *heap = self->shop->heap;
    while (!self->shop->closing) {
        petal_compact(heap, 256 * KIB);
        ENSURE(petal_check(heap) == PETAL_OK);
        ENSURE(petal_walk(heap, any_extent, NULL) == PETAL_OK);
        ENSURE(stats_of(heap).footprint_bytes <= self->shop->capacity &&
               petal_available(heap) <= self->shop->capacity);
        petal_next(heap, 0);
        ENSURE(petal_freeze(heap) == PETAL_OK);
        const uint64_t copied = stats_of(heap).copied_bytes;
        sched_yield();
        ENSURE(stats_of(heap).copied_bytes == copied && petal_thaw(heap) == PETAL_OK);
        usleep(200);
    }
    return NULL;
}

static void assert_only_shared_blocks_remain(workshop *shop)
{
    for (size_t i = 0; i < SHARED_SLOTS; i++) {
        assert_true(shop->shared[i] == 0 || verify(shop->heap, shop->shared[i]));
        assert_int_equal(petal_free(shop->heap, shop->shared[i]), PETAL_OK);
    }
    assert_int_equal(stats_of(shop->heap).live_blocks, 0);
    assert_int_equal(stats_of(shop->heap).live_bytes, 0);
}

static void run_crew_beside_meddler(workshop *shop, job *run)
{
    worker meddler;
    start(&meddler, 1, shop, meddle);
    run_crew(shop, run);
    shop->closing = true;
    join(&meddler, 1);
    assert_only_shared_blocks_remain(shop);
}

static void run_crew_and_meddler(workshop *shop, job *run)
{
    run_crew_beside_meddler(shop, run);
    close_heap(shop->heap);
}

static void stress(petal_config config, size_t steps, size_t largest_size)
{
    config.capacity = CAPACITY;
    workshop shop = {.heap = open_shared(config),
                     .capacity = CAPACITY,
                     .steps = steps,
                     .largest_size = largest_size};
    run_crew_and_meddler(&shop, churn);
}

TEST(threads_share_blocks_of_all_sizes_while_others_cause_moves)
{
    stress((petal_config){0}, 600, 16 * KIB);
}

TEST(threads_share_small_blocks_while_others_cause_moves)
{
    stress((petal_config){0}, 100000, 256);
}

TEST(threads_share_large_blocks_while_others_cause_moves)
{
    stress((petal_config){.epsilon = 1.0 / 256}, 10000, 128 * KIB);
}

/* Only so large a heap has 16 caches, each with bins. */
enum { FULL_CACHES_CAPACITY = 72 * MIB };

TEST(threads_share_and_resize_blocks_on_both_sides_of_each_size_limit)
{
    workshop shop = {.heap = open_shared((petal_config){.capacity = FULL_CACHES_CAPACITY}),
                     .capacity = FULL_CACHES_CAPACITY,
                     .steps = 20000,
                     .near_limits = true};
    run_crew_and_meddler(&shop, churn);
}

/* Only a mapped heap has biased locks. A thread's entries are covered until it shares a block. */
TEST(threads_with_biased_locks_keep_their_blocks_while_others_cause_moves)
{
    for (unsigned variant = 0; variant < 4; variant++) {
        const bool is_large = variant % 2 != 0;
        const petal_config config = {.capacity = FULL_CACHES_CAPACITY,
                                     .flags = PETAL_THREAD_SAFE | (is_large ? PETAL_ADAPTIVE : 0)};
        workshop shop = {.heap = petal_create(&config),
                         .capacity = FULL_CACHES_CAPACITY,
                         .steps = is_large ? 4000 : 20000,
                         .largest_size = is_large ? 32 * KIB : 256,
                         .shares_none = variant < 2};
        assert_non_null(shop.heap);
        run_crew_beside_meddler(&shop, churn);
        assert_int_equal(petal_check(shop.heap), PETAL_OK);
        petal_destroy(shop.heap);
    }
}

/* One thread makes a block's slack, and another frees or resizes it before the arena has heard. */
TEST(threads_share_binned_blocks_in_an_adaptive_heap)
{
    const petal_config config = {.capacity = FULL_CACHES_CAPACITY, .flags = PETAL_ADAPTIVE};
    workshop shop = {.heap = open_shared(config), .steps = 10000, .largest_size = 32 * KIB};
    run_crew(&shop, churn);
    assert_only_shared_blocks_remain(&shop);
    close_heap(shop.heap);
}

/* A slot, an extent whose size is in its entry, and one whose size is in its header. */
static const size_t sizes_of_each_kind[] = {KIB, KIB + 1, 4 * KIB, 4 * KIB + 1};

static bool has_one_of_those_sizes(petal_heap *heap, petal_handle handle)
{
    const size_t size = petal_size(heap, handle);
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(sizes_of_each_kind); i++) {
        found |= size == sizes_of_each_kind[i];
    }
    return found;
}

static void *look_at_first_shared_block(void *context)
{
    enum { LOOKS_PER_PIN = 50 };
    workshop *shop = ((worker *)context)->shop;
    const petal_handle handle = shop->shared[0];
    while (!shop->closing) {
        for (int look = 0; look < LOOKS_PER_PIN; look++) {
            ENSURE(has_one_of_those_sizes(shop->heap, handle));
        }
        const void *contents = petal_pin(shop->heap, handle);
        usleep(10); /* so that resizes meet the pin even on one processor */
        ENSURE(contents != NULL && pattern_holds(contents, 0, KIB, handle));
        ENSURE(petal_unpin(shop->heap, handle) == PETAL_OK);
        shop->successes++;
    }
    return NULL;
}

TEST(a_block_that_is_being_resized_shows_others_only_sizes_that_it_has_had)
{
    enum { ROUNDS = 20000, PINS = 100 };
    workshop shop = {.heap = open_shared((petal_config){.capacity = FULL_CACHES_CAPACITY})};
    const petal_handle handle = alloc_filled(shop.heap, KIB);
    shop.shared[0] = handle;
    worker onlooker;
    start(&onlooker, 1, &shop, look_at_first_shared_block);
    uint64_t random = test_seed();
    for (size_t round = 0; round < ROUNDS || shop.successes < PINS; round++) {
        const size_t size = sizes_of_each_kind[draw_below(&random, COUNT_OF(sizes_of_each_kind))];
        const petal_status status = petal_resize(shop.heap, handle, size);
        ENSURE(status == PETAL_OK ? petal_size(shop.heap, handle) == size
                                  : status == PETAL_ERROR_PINNED);
    }
    shop.closing = true;
    join(&onlooker, 1);
    assert_int_equal(petal_free(shop.heap, handle), PETAL_OK);
    close_heap(shop.heap);
}

static void *free_every_shared_block(void *context)
{
    workshop *shop = ((worker *)context)->shop;
    for (size_t i = 0; i < SHARED_SLOTS; i++) {
        const petal_status status = petal_free(shop->heap, shop->shared[i]);
        ENSURE(status == PETAL_OK || status == PETAL_ERROR_BAD_HANDLE);
        shop->successes += status == PETAL_OK;
    }
    return NULL;
}

TEST(of_several_threads_that_free_one_block_exactly_one_succeeds)
{
    workshop shop = {.heap = open_shared((petal_config){.capacity = CAPACITY})};
    for (int round = 0; round < 100; round++) {
        for (size_t i = 0; i < SHARED_SLOTS; i++) {
            shop.shared[i] = alloc_filled(shop.heap, i * i * i);
        }
        shop.successes = 0;
        run_crew(&shop, free_every_shared_block);
        assert_int_equal(shop.successes, SHARED_SLOTS);
    }
    close_heap(shop.heap);
}

TEST(threads_that_have_ended_keep_no_room_from_the_rest)
{
    const petal_config config = {.capacity = 2 * MIB};
    workshop shop = {.heap = open_shared(config), .steps = 300, .largest_size = KIB};
    for (int round = 0; round < 50; round++) {
        run_crew(&shop, churn);
    }
    assert_only_shared_blocks_remain(&shop);
    const size_t unused_entry_bytes = 8 * (THREADS * (OWN_SLOTS + 1) + SHARED_SLOTS);
    alloc_filled(shop.heap, (size_t)promised_charge(&config) - unused_entry_bytes - 48);
    close_heap(shop.heap);
}

static void *fail_in_its_own_way(void *context)
{
    petal_heap *heap = ((worker *)context)->shop->heap;
    ENSURE(petal_alloc(heap, SIZE_MAX) == 0 && petal_last_error(heap) == PETAL_ERROR_NO_ROOM);
    return NULL;
}

TEST(each_thread_has_its_own_last_error)
{
    workshop shop = {.heap = open_shared((petal_config){.capacity = CAPACITY})};
    assert_int_equal(petal_alloc_aligned(shop.heap, 3, 1), 0);
    run_crew(&shop, fail_in_its_own_way);
    assert_int_equal(petal_last_error(shop.heap), PETAL_ERROR_BAD_ALIGNMENT);
    close_heap(shop.heap);
}

static void use_in_child(workshop *shop)
{
    alarm(60); /* a lock that was held at the fork would never be let go */
    worker self = {.shop = shop};
    ENSURE(petal_check(shop->heap) == PETAL_OK);
    for (int i = 0; i < 500; i++) {
        use_own_block(&self);
    }
    petal_compact(shop->heap, SIZE_MAX);
    for (size_t i = 0; i < SHARED_SLOTS; i++) {
        ENSURE(shop->shared[i] == 0 || verify(shop->heap, shop->shared[i]));
    }
    ENSURE(petal_check(shop->heap) == PETAL_OK);
}

TEST(a_forked_child_finds_the_heap_whole_whatever_other_threads_were_doing)
{
    workshop shop = {.heap = open_shared((petal_config){.capacity = CAPACITY}),
                     .steps = SIZE_MAX,
                     .largest_size = 16 * KIB};
    worker crew[2];
    start(crew, COUNT_OF(crew), &shop, churn);
    for (int round = 0; round < 20; round++) {
        petal_before_fork(shop.heap);
        const pid_t child = fork();
        petal_after_fork(shop.heap);
        if (child == 0) {
            use_in_child(&shop);
            _exit(EXIT_SUCCESS);
        }
        int status = 0;
        ENSURE(waitpid(child, &status, 0) == child && status == 0);
    }
    shop.closing = true;
    join(crew, COUNT_OF(crew));
    assert_only_shared_blocks_remain(&shop);
    close_heap(shop.heap);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(threads_share_blocks_of_all_sizes_while_others_cause_moves),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(threads_share_small_blocks_while_others_cause_moves),
        cmocka_unit_test(threads_share_large_blocks_while_others_cause_moves),
        cmocka_unit_test(threads_share_and_resize_blocks_on_both_sides_of_each_size_limit),
        cmocka_unit_test(threads_with_biased_locks_keep_their_blocks_while_others_cause_moves),
        cmocka_unit_test(threads_share_binned_blocks_in_an_adaptive_heap),
        cmocka_unit_test(a_block_that_is_being_resized_shows_others_only_sizes_that_it_has_had),
        cmocka_unit_test(of_several_threads_that_free_one_block_exactly_one_succeeds),
        cmocka_unit_test(threads_that_have_ended_keep_no_room_from_the_rest),
        cmocka_unit_test(each_thread_has_its_own_last_error),
        cmocka_unit_test(a_forked_child_finds_the_heap_whole_whatever_other_threads_were_doing),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
