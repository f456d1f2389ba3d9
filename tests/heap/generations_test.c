/* What happens to handles when a table entry has used up its generations. */
#include "tests/support/fixture.h"

/* The largest heap has the fewest: 10 bits, of which 0 is never given out. */
enum { GENERATIONS = 1023 };

static const size_t each_tier[] = {0, 24, 20 * KIB};

static petal_heap *open_largest(uint32_t flags)
{
    petal_heap *heap =
        petal_create(&(petal_config){.capacity = (size_t)PETAL_MAX_CAPACITY, .flags = flags});
    assert_non_null(heap);
    return heap;
}

/* Allocates and frees until the first handle comes back, or `most` times. Returns how often. */
static size_t count_until_reissue(petal_heap *heap, size_t size, size_t most)
{
    const petal_handle bystander = alloc_filled(heap, size);
    const petal_handle stale = alloc_filled(heap, size);
    assert_int_equal(petal_free(heap, stale), PETAL_OK);
    size_t count = 0;
    for (bool reissued = false; !reissued && count < most; count++) {
        const petal_handle handle = petal_alloc(heap, size);
        reissued = handle == stale;
        assert_non_null(petal_get(heap, handle));
        assert_true(reissued || petal_get(heap, stale) == NULL);
        assert_int_equal(petal_free(heap, handle), PETAL_OK);
        assert_int_equal(petal_free(heap, handle), PETAL_ERROR_BAD_HANDLE);
    }
    assert_true(is_intact(heap, bystander));
    assert_int_equal(stats_of(heap).live_blocks, 1);
    assert_int_equal(petal_check(heap), PETAL_OK);
    return count;
}

TEST(a_stale_handle_stays_dead_long_after_its_generation_wraps)
{
    enum { MOST = 80 * GENERATIONS };
    for (size_t i = 0; i < 2 * COUNT_OF(each_tier); i++) {
        petal_heap *heap = open_largest(i % 2 == 0 ? 0 : PETAL_THREAD_SAFE);
        assert_int_equal(count_until_reissue(heap, each_tier[i / 2], MOST), MOST);
        petal_destroy(heap);
    }
}

/* With no slack the fewest entries rest, so this is the soonest that a handle can come back. */
TEST(worn_out_entries_return_to_use_so_that_the_table_stops_growing)
{
    enum { RESTING = 64, MOST = 400 * GENERATIONS };
    for (size_t i = 0; i < COUNT_OF(each_tier); i++) {
        petal_heap *heap = open_largest(PETAL_NO_SLACK);
        assert_in_range(count_until_reissue(heap, each_tier[i], MOST), RESTING * GENERATIONS,
                        MOST - 1);
        assert_in_range(stats_of(heap).table_bytes, 0, KIB);
        petal_destroy(heap);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stale_handle_stays_dead_long_after_its_generation_wraps),
        cmocka_unit_test(worn_out_entries_return_to_use_so_that_the_table_stops_growing),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
