/* The allocator's core, called directly so that the sanitizers can watch, on the strict kernel. */
#include "preload/malloc/blocks.h"
#include "preload/malloc/pages.h"
#include "preload/malloc/retention.h"
#include "tests/preload/libraries/strict_kernel.h"
#include "tests/support/random.h"

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

enum { PLACES = 1024, THREADS = 3, STEPS = 20000 };

/* Any thread may use any place, so most blocks are freed by a thread that did not allocate them. */
typedef struct place {
    pthread_mutex_t guard;
    unsigned char *block;
    size_t bytes;
    unsigned char fill;
} place;

static place places[PLACES];
static atomic_uint faults;
static atomic_uint refusals;

static void expect(bool holds)
{
    faults += !holds;
}

static bool is_filled(const unsigned char *block, size_t bytes, unsigned char fill)
{
    return bytes == 0 || (*block == fill && memcmp(block, block + 1, bytes - 1) == 0);
}

static size_t random_size(uint64_t *random)
{
    const size_t most_bits = draw_below(random, 16) == 0 ? 21 : 13;
    return draw_between(random, 1, (size_t)1 << draw_between(random, 4, most_bits));
}

static unsigned char *allocate_somehow(uint64_t *random, size_t bytes)
{
    const size_t way = draw_below(random, 8);
    const size_t alignment = (size_t)GRANULE_BYTES << (way == 0 ? draw_below(random, 15) : 0);
    unsigned char *block = way == 0   ? block_allocate_aligned(alignment, bytes)
                           : way <= 2 ? block_allocate_zeroed(bytes)
                                      : block_allocate(bytes);
    expect((uintptr_t)block % alignment == 0);
    expect(block == NULL || way == 0 || way > 2 || is_filled(block, bytes, 0));
    return block;
}

static void step(uint64_t *random, place *at)
{
    const size_t bytes = random_size(random);
    unsigned char *block = NULL;
    expect(is_filled(at->block, at->bytes, at->fill));
    if (at->block != NULL && draw_below(random, 3) == 0) {
        const size_t wanted = draw_below(random, 2) == 0 ? bytes : bytes + at->bytes;
        block = block_resize(at->block, wanted);
        expect(block != NULL ? is_filled(block, min64(wanted, at->bytes), at->fill)
                             : wanted > at->bytes);
    } else if ((block = allocate_somehow(random, bytes)) != NULL) {
        block_free(at->block);
    }
    if (block == NULL) {
        refusals++;
        return;
    }
    at->block = block;
    at->bytes = block_usable_bytes(block, "test");
    at->fill = (unsigned char)draw_between(random, 1, UINT8_MAX);
    expect(at->bytes >= bytes);
    memset(block, at->fill, at->bytes);
}

static void *churn(void *state)
{
    uint64_t *random = state;
    for (int i = 0; i < STEPS; i++) {
        place *at = &places[draw_below(random, PLACES)];
        pthread_mutex_lock(&at->guard);
        step(random, at);
        pthread_mutex_unlock(&at->guard);
        if (draw_below(random, 500) == 0) {
            pages_trim(draw_below(random, MIB));
        }
    }
    return NULL;
}

static void *free_everything(void *unused)
{
    for (place *at = places; at < places + PLACES; at++) {
        expect(is_filled(at->block, at->bytes, at->fill));
        block_free(at->block);
        at->block = NULL;
        at->bytes = 0;
    }
    return unused;
}

static void churn_and_account(uint64_t seed)
{
    pthread_t threads[THREADS];
    uint64_t states[THREADS];
    for (int i = 0; i < THREADS; i++) {
        states[i] = draw(&seed);
        assert_int_equal(pthread_create(&threads[i], NULL, churn, &states[i]), 0);
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    assert_int_equal(pthread_create(&threads[0], NULL, free_everything, NULL), 0);
    pthread_join(threads[0], NULL);
    pages_trim(0);
    const pages_usage usage = pages_read_usage();
    assert_int_equal(faults, 0);
    assert_int_equal(pool_taken_bytes(), 0);
    assert_int_equal(usage.used_bytes + usage.idle_bytes + usage.huge_blocks, 0);
}

static void refused_system_calls_lose_no_block(void **state)
{
    (void)state;
    strict_kernel_refuse_every(1);
    assert_null(block_allocate(1));
    strict_kernel_refuse_every(2);
    churn_and_account(test_seed());
    strict_kernel_refuse_every(3);
    churn_and_account(test_seed() + 1);
    strict_kernel_refuse_every(0);
}

static void threads_keep_contents_and_give_everything_back(void **state)
{
    (void)state;
    refusals = 0;
    churn_and_account(test_seed() + 2);
    assert_int_equal(refusals, 0);
}

static void a_class_wastes_at_most_an_eighth(void **state)
{
    (void)state;
    for (size_t bytes = 1; bytes <= SMALL_MAX_BYTES; bytes++) {
        const size_t slot_bytes = class_shapes[class_for(bytes)].slot_bytes;
        assert_in_range(slot_bytes, bytes, bytes + max64(bytes / 8, GRANULE_BYTES - 1));
    }
}

static void reciprocals_divide_every_offset_in_a_slab(void **state)
{
    (void)state;
    for (unsigned size_class = CLASS_FIRST; size_class <= CLASS_LAST; size_class++) {
        const class_shape shape = class_shapes[size_class];
        assert_in_range(shape.slab_bytes / shape.slot_bytes, 1, SLAB_MAX_SLOTS);
        assert_in_range(shape.slab_bytes / FRAME_BYTES, 1, UINT8_MAX + 1);
        for (uint32_t offset = 0; offset < shape.slab_bytes; offset++) {
            const bool is_boundary = offset % shape.slot_bytes == 0;
            assert_true(is_slot_boundary(offset, shape.reciprocal) == is_boundary);
            assert_true(!is_boundary ||
                        slot_at(offset, shape.reciprocal) == offset / shape.slot_bytes);
        }
    }
}

static void memory_that_was_missed_is_kept_for_a_period(void **state)
{
    (void)state;
    const size_t bytes = 100 * MIB;
    retention policy = {0};
    retention_on_growth(&policy, bytes, 0);
    const size_t released = retention_on_free(&policy, bytes, bytes);
    assert_in_range(released, bytes - 4 * MIB, bytes);

    retention_on_reuse(&policy, bytes - released, 0);
    retention_on_growth(&policy, released, 0);
    assert_int_equal(retention_on_free(&policy, bytes, bytes), 0);
    assert_int_equal(retention_on_period(&policy, bytes), 0);
    assert_int_equal(retention_on_period(&policy, bytes), bytes);
}

int main(void)
{
    for (place *at = places; at < places + PLACES; at++) {
        pthread_mutex_init(&at->guard, NULL);
    }
    /* The first allocation prepares the classes, so the tests that make one come first. */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refused_system_calls_lose_no_block),
        cmocka_unit_test(threads_keep_contents_and_give_everything_back),
        cmocka_unit_test(a_class_wastes_at_most_an_eighth),
        cmocka_unit_test(reciprocals_divide_every_offset_in_a_slab),
        cmocka_unit_test(memory_that_was_missed_is_kept_for_a_period),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
