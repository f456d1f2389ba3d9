#include "examples/lru_cache.h"
#include "tests/support/fixture.h"
#include "tests/support/pattern.h"

enum { CAPACITY = 256 * KIB };

static lru_cache open_cache(size_t budget_bytes, uint32_t flags)
{
    lru_cache cache;
    petal_heap *heap = open_heap((petal_config){.capacity = CAPACITY, .flags = flags});
    assert_true(lru_open(&cache, heap, budget_bytes));
    return cache;
}

static void close_cache(lru_cache *cache)
{
    lru_close(cache);
    assert_int_equal(stats_of(cache->heap).live_blocks, 0);
    close_heap(cache->heap);
}

static void put(lru_cache *cache, uint64_t key, size_t size)
{
    const petal_handle value = lru_put(cache, key, size);
    assert_int_not_equal(value, 0);
    pattern_write(petal_get(cache->heap, value), 0, size, key);
}

static bool has(lru_cache *cache, uint64_t key, size_t size)
{
    const petal_handle value = lru_get(cache, key);
    return value != 0 && petal_size(cache->heap, value) == size &&
           pattern_holds(petal_get(cache->heap, value), 0, size, key);
}

TEST(the_least_recently_used_entry_goes_first)
{
    lru_cache cache = open_cache(300, 0);
    put(&cache, 1, 100);
    put(&cache, 2, 100);
    put(&cache, 3, 100);
    assert_true(has(&cache, 1, 100));
    put(&cache, 4, 100);
    assert_int_equal(lru_get(&cache, 2), 0);
    assert_true(has(&cache, 1, 100) && has(&cache, 3, 100) && has(&cache, 4, 100));
    close_cache(&cache);
}

TEST(a_value_over_the_budget_evicts_nothing_else)
{
    lru_cache cache = open_cache(300, 0);
    put(&cache, 1, 100);
    assert_int_equal(lru_put(&cache, 2, 301), 0);
    assert_true(has(&cache, 1, 100));
    close_cache(&cache);
}

/* A stale address in the cache would show here, since every call that may move blocks does. */
TEST(it_holds_exactly_the_newest_values_that_fit_the_budget)
{
    enum { KEYS = 400, STEPS = 3000, BUDGET = 60 * KIB, MOST_BYTES = 2000 };
    lru_cache cache = open_cache(BUDGET, PETAL_ALWAYS_MOVE);
    uint64_t random = test_seed();
    size_t sizes[KEYS] = {0}; /* 0 if the key should be absent */
    int last_use[KEYS] = {0};
    size_t used = 0;
    for (int step = 0; step < STEPS; step++) {
        const size_t key = draw_below(&random, KEYS);
        assert_true(sizes[key] > 0 ? has(&cache, key, sizes[key]) : lru_get(&cache, key) == 0);
        last_use[key] = step;
        if (sizes[key] == 0 || draw_below(&random, 4) == 0) {
            used -= sizes[key];
            sizes[key] = draw_log_uniform(&random, 1, MOST_BYTES);
            used += sizes[key];
            put(&cache, key, sizes[key]);
        }
        while (used > BUDGET) {
            size_t oldest = key;
            for (size_t each = 0; each < KEYS; each++) {
                oldest = sizes[each] > 0 && last_use[each] < last_use[oldest] ? each : oldest;
            }
            used -= sizes[oldest];
            sizes[oldest] = 0;
        }
        assert_int_equal(cache.used_bytes, used);
    }
    close_cache(&cache);
}

TEST(a_heap_smaller_than_the_budget_stays_full_as_sizes_drift)
{
    lru_cache cache = open_cache(SIZE_MAX, 0);
    for (size_t size = 1000; size < 8000; size += 3) {
        put(&cache, size, size);
        assert_true(size < 2000 || cache.used_bytes > CAPACITY / 10 * 8);
    }
    assert_int_equal(lru_put(&cache, 0, CAPACITY), 0);
    close_cache(&cache);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_recently_used_entry_goes_first),
        cmocka_unit_test(a_value_over_the_budget_evicts_nothing_else),
        cmocka_unit_test(it_holds_exactly_the_newest_values_that_fit_the_budget),
        cmocka_unit_test(a_heap_smaller_than_the_budget_stays_full_as_sizes_drift),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
