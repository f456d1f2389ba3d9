/* The promises in corners that random sequences seldom reach: overfull heaps, pins that come and
 * go, and heaps with a past. Costs are counted in bytes copied, never in time. */
#include "tests/support/fixture.h"

#include <stdlib.h>

enum { MOST_BLOCKS = 70000 };

static petal_handle blocks[MOST_BLOCKS];

static size_t fill_until_refused(petal_heap *heap, size_t first, size_t size)
{
    size_t end = first;
    while ((blocks[end] = petal_alloc(heap, size)) != 0) {
        assert_in_range(++end, 0, MOST_BLOCKS - 1);
    }
    return end;
}

static void add(petal_heap *heap, size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        assert_int_not_equal(blocks[i] = petal_alloc(heap, size), 0);
    }
}

TEST(shrinking_blocks_in_an_overfull_heap_makes_room)
{
    for (size_t capacity = 64 * KIB; capacity <= 4 * MIB; capacity *= 8) {
        petal_heap *heap = open_heap((petal_config){.capacity = capacity});
        const size_t count = fill_until_refused(heap, 0, 256);
        fill_until_refused(heap, count, 1040);
        for (size_t i = 0; i < count; i++) {
            assert_int_equal(petal_resize(heap, blocks[i], 16), PETAL_OK);
        }
        assert_int_not_equal(petal_alloc(heap, capacity / 2), 0);
        close_heap(heap);
    }
}

TEST(a_small_resize_in_an_overfull_heap_does_not_shift_everything)
{
    petal_heap *heap = open_heap((petal_config){.capacity = 4 * MIB});
    const size_t count = fill_until_refused(heap, 0, 2000);
    for (size_t i = 0; i < count / 100; i++) {
        petal_resize(heap, blocks[i], 2016);
    }
    assert_in_range(stats_of(heap).copied_bytes, 0, MIB);
    close_heap(heap);
}

TEST(a_pin_that_comes_and_goes_at_the_top_costs_no_slides)
{
    enum { COUNT = 1000, SIZE = 8 * KIB };
    petal_heap *heap = open_heap((petal_config){.capacity = 16 * MIB});
    add(heap, COUNT, SIZE);
    petal_pin(heap, blocks[COUNT - 1]);
    for (size_t i = 0; i < COUNT - 2; i += 2) {
        assert_int_equal(petal_free(heap, blocks[i]), PETAL_OK);
    }
    const uint64_t copied = stats_of(heap).copied_bytes;
    for (size_t i = 1; i < 200; i += 2) {
        assert_int_equal(petal_unpin(heap, blocks[COUNT - 1]), PETAL_OK);
        petal_pin(heap, blocks[COUNT - 1]);
        assert_int_equal(petal_free(heap, blocks[i]), PETAL_OK);
        blocks[i] = petal_alloc(heap, SIZE / 2);
    }
    assert_in_range(stats_of(heap).copied_bytes - copied, 0, COUNT * SIZE);

    /* Even a call that fails restores the promise, once the pin has really gone. */
    assert_int_equal(petal_unpin(heap, blocks[COUNT - 1]), PETAL_OK);
    assert_int_equal(petal_resize(heap, blocks[1], 15 * MIB), PETAL_ERROR_NO_ROOM);
    assert_in_range(stats_of(heap).footprint_bytes, 0, COUNT / 2 * SIZE + MIB);
    close_heap(heap);
}

TEST(blocks_that_shrank_while_pinned_are_refitted_whatever_else_was_waiting)
{
    enum { COUNT = 4000 };
    petal_heap *heap = open_heap((petal_config){.capacity = 64 * MIB});
    add(heap, COUNT, 1000);
    const petal_handle large = petal_alloc(heap, 4 * MIB);
    for (size_t i = 0; i < COUNT; i++) {
        petal_pin(heap, blocks[i]);
        assert_int_equal(petal_resize(heap, blocks[i], 16), PETAL_OK);
    }
    petal_available(heap);
    assert_int_equal(petal_free(heap, large), PETAL_OK);
    for (size_t i = 0; i < COUNT; i++) {
        assert_int_equal(petal_unpin(heap, blocks[i]), PETAL_OK);
    }
    petal_alloc(heap, 1000);
    assert_in_range(stats_of(heap).footprint_bytes, 0, MIB + COUNT * 33 + KIB);
    close_heap(heap);
}

TEST(a_freeze_does_not_make_the_eager_policy_start_again_each_time)
{
    enum { COUNT = 500, SIZE = 2 * KIB, ROUNDS = 20 };
    petal_heap *heap = open_heap((petal_config){.capacity = 4 * MIB, .policy = PETAL_POLICY_EAGER});
    add(heap, COUNT, SIZE);
    const uint64_t rebuilds = stats_of(heap).rebuilds;
    for (int round = 0; round < ROUNDS; round++) {
        petal_freeze(heap);
        petal_alloc(heap, SIZE);
        petal_thaw(heap);
    }
    assert_in_range(stats_of(heap).rebuilds - rebuilds, 1, ROUNDS / 2);
    close_heap(heap);
}

TEST(the_bounded_policy_offers_only_what_it_can_give)
{
    uint64_t random = test_seed();
    for (int round = 0; round < 100; round++) {
        petal_heap *heap = open_heap(
            (petal_config){.capacity = PETAL_MIN_CAPACITY, .policy = PETAL_POLICY_BOUNDED});
        const size_t count = fill_until_refused(heap, 0, draw_between(&random, 100, 2000));
        for (size_t i = 0; i < count; i += 2) {
            petal_free(heap, blocks[i]);
        }
        for (size_t available = 0; (available = petal_available(heap)) != 0;) {
            const petal_handle largest = petal_alloc(heap, available);
            assert_int_not_equal(largest, 0);
            petal_free(heap, largest);
            petal_alloc(heap, 1);
        }
        close_heap(heap);
    }
}

static petal_heap *two_heaps[2];

static bool borrow_from_the_other(void *context, petal_heap *heap, size_t size)
{
    assert_in_range(++*(int *)context, 1, 2);
    assert_int_equal(petal_alloc(two_heaps[heap == two_heaps[0]], size), 0);
    return false;
}

TEST(two_thread_safe_heaps_keep_their_callbacks_and_errors_apart)
{
    int calls = 0;
    const petal_config config = {.capacity = 64 * KIB,
                                 .flags = PETAL_THREAD_SAFE,
                                 .on_full = borrow_from_the_other,
                                 .context = &calls};
    for (size_t i = 0; i < 2; i++) {
        two_heaps[i] = petal_create(&config);
        assert_int_not_equal(petal_alloc(two_heaps[i], 40 * KIB), 0);
    }
    assert_null(petal_pin(two_heaps[1], 0));
    assert_int_equal(petal_last_error(two_heaps[0]), PETAL_OK);
    assert_int_equal(petal_alloc(two_heaps[0], 40 * KIB), 0);
    assert_int_equal(calls, 2);
    petal_destroy(two_heaps[0]);
    petal_destroy(two_heaps[1]);
}

/* Only the pages that are touched cost memory. */
TEST(a_buffer_that_once_held_gigabytes_is_as_calm_as_a_new_one)
{
    const size_t capacity = (size_t)3 << 30;
    void *buffer = malloc(capacity);
    assert_non_null(buffer);
    petal_heap *heap = petal_create(&(petal_config){.capacity = capacity, .buffer = buffer});
    assert_int_equal(petal_free(heap, petal_alloc(heap, capacity - capacity / 8)), PETAL_OK);
    add(heap, 100, 20 * KIB);
    for (size_t i = 0; i < 10; i++) {
        assert_int_equal(petal_free(heap, blocks[i]), PETAL_OK);
    }
    assert_int_equal(stats_of(heap).copied_bytes, 0);
    petal_destroy(heap);
    free(buffer);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shrinking_blocks_in_an_overfull_heap_makes_room),
        cmocka_unit_test(a_small_resize_in_an_overfull_heap_does_not_shift_everything),
        cmocka_unit_test(a_pin_that_comes_and_goes_at_the_top_costs_no_slides),
        cmocka_unit_test(blocks_that_shrank_while_pinned_are_refitted_whatever_else_was_waiting),
        cmocka_unit_test(a_freeze_does_not_make_the_eager_policy_start_again_each_time),
        cmocka_unit_test(the_bounded_policy_offers_only_what_it_can_give),
        cmocka_unit_test(two_thread_safe_heaps_keep_their_callbacks_and_errors_apart),
        cmocka_unit_test(a_buffer_that_once_held_gigabytes_is_as_calm_as_a_new_one),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
