/* "It is short", in heaps of many GiB. A sanitizer would need real memory for them. */
#include "tests/support/fixture.h"

#include "arena/space/host.h"
#include "handles/api/measure.h"
#include "tests/support/promises.h"

/* Giants of the least size have the least budget, and here their holes lie before all the others.
 * The heap is vast, so that the real limit bites, but only headers are touched. */
static void free_the_least_giants(double epsilon)
{
    enum { LEAST = USUAL_CALL_BYTES / 32 * 5 + KIB, COUNT = 48, OTHERS = 64 * MIB };
    const model_setup setup = {
        .config = {.capacity = (size_t)PETAL_MAX_CAPACITY / 4, .epsilon = epsilon}};
    petal_heap *heap = petal_create(&setup.config);
    assert_non_null(heap);
    heap_skip_contents(heap);
    heap_forgo_gentle_steps(heap);
    petal_handle least[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        least[i] = petal_alloc(heap, 2 * (size_t)LEAST);
        assert_int_equal(petal_resize(heap, least[i], LEAST), PETAL_OK);
    }
    while (stats_of(heap).live_bytes + 2 * (uint64_t)OTHERS < promised_charge(&setup.config)) {
        assert_int_not_equal(petal_alloc(heap, OTHERS), 0);
    }
    for (size_t i = COUNT; i-- != 0;) {
        const uint64_t before = heap_copied_bytes(heap);
        assert_int_equal(petal_free(heap, least[i]), PETAL_OK);
        assert_in_range(heap_copied_bytes(heap) - before, 0, promised_copies(&setup, 0, LEAST));
    }
    petal_destroy(heap);
}

/* Somewhere in this range, the directory of pages could take all that is left of epsilon. */
TEST(the_least_giants_keep_up_where_giants_may_waste_the_least)
{
    if (sizeof(size_t) < sizeof(uint64_t)) {
        skip();
    }
    for (int inverse = 700; inverse <= 1000; inverse += 15) {
        free_the_least_giants(1.0 / inverse);
    }
}

/* No giant fits the hole of an earlier one, so a sweep must slide them all. New giants take most of
 * the hole that it pushes. So it gains little, and the holes that are made behind it stay. */
static void starve_a_sweep(size_t pause)
{
    enum { LEAST = USUAL_CALL_BYTES / 16 * 5 + KIB, COUNT = 1200, FREED = 50, ADDED = 12 };
    const model_setup setup = {.config.capacity = (size_t)PETAL_MAX_CAPACITY / 16};
    petal_heap *heap = petal_create(&setup.config);
    assert_non_null(heap);
    heap_skip_contents(heap);
    heap_forgo_gentle_steps(heap);
    static petal_handle giants[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        giants[i] = petal_alloc(heap, LEAST + i * GRANULE_BYTES);
    }
    /* This is too long to move into the hole, which would end the sweep early. */
    assert_int_not_equal(petal_alloc(heap, (size_t)32 * MIB), 0);
    for (size_t i = 0; i < FREED; i++) {
        const uint64_t limit = promised_copies(&setup, 0, petal_size(heap, giants[2 * i]));
        const uint64_t before = heap_copied_bytes(heap);
        assert_int_equal(petal_free(heap, giants[2 * i]), PETAL_OK);
        assert_in_range(heap_copied_bytes(heap) - before, 0, limit);
        if (i >= pause && i < pause + ADDED) {
            assert_int_not_equal(petal_alloc(heap, LEAST + (size_t)COUNT * GRANULE_BYTES), 0);
        }
    }
    petal_destroy(heap);
}

TEST(a_sweep_of_giants_ends_before_the_next_is_overdue)
{
    if (sizeof(size_t) < sizeof(uint64_t)) {
        skip();
    }
    for (size_t pause = 10; pause < 30; pause++) {
        starve_a_sweep(pause);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_giants_keep_up_where_giants_may_waste_the_least),
        cmocka_unit_test(a_sweep_of_giants_ends_before_the_next_is_overdue),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
