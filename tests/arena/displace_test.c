/* One move turns slivers into room, where the lengths allow it. */
#include "tests/support/fixture.h"

#include "arena/layout/check.h"
#include "arena/move/displace.h"

#include <stdlib.h>
#include <string.h>

enum { GRANULES = 1024, PRECISION = 6, MOST_EXTENTS = 8 };

static extent granules[GRANULES];
static uint64_t index_memory[GRANULES];
static region only_region;
static zone row;

/* Extents are numbered by their place in the layout. */
static uint32_t offsets[MOST_EXTENTS];
static uint32_t pinned;
static uint32_t questions_before_pin;
static uint32_t moves;

static bool may_have_pins(__attribute__((unused)) zone *zone)
{
    return pinned != NOWHERE;
}

static bool is_pinned(zone *zone, uint32_t offset)
{
    const bool is_early = questions_before_pin != 0;
    questions_before_pin -= is_early;
    return zone->at[offset].owner == pinned && !is_early;
}

static void leaving(zone *zone, uint32_t offset)
{
    assert_int_not_equal(zone->at[offset].owner, pinned);
}

static void arrived(zone *zone, uint32_t from, uint32_t to)
{
    assert_int_equal(offsets[zone->at[to].owner], from);
    offsets[zone->at[to].owner] = to;
    moves++;
}

static void copy_bytes(void *to, const void *from, size_t bytes)
{
    memmove(to, from, bytes);
}

/* A negative length is a hole's. */
static void lay_out(const int *lengths, uint32_t count)
{
    static const zone_hooks hooks = {may_have_pins, is_pinned, leaving, arrived, NULL};
    only_region = (region){.longest = GRANULES};
    holes_init(&only_region.holes, index_memory, granules, GRANULES, PRECISION);
    row = (zone){.at = granules,
                 .limit = GRANULES,
                 .committed = GRANULES,
                 .followed = NOWHERE,
                 .region_count = 1,
                 .regions = &only_region,
                 .hooks = &hooks,
                 .copy = copy_bytes};
    for (uint32_t i = 0; i < count; i++) {
        offsets[i] = row.top;
        zone_claim(&row, row.top, (uint32_t)abs(lengths[i]), EXTENT_BLOCK)->owner = i;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (lengths[i] < 0) {
            zone_release(&row, offsets[i]);
        }
    }
    pinned = NOWHERE;
    questions_before_pin = moves = 0;
}

#define LAY_OUT(...) lay_out((const int[]){__VA_ARGS__}, COUNT_OF(((const int[]){__VA_ARGS__})))

static void assert_displaces(uint32_t length, uint32_t moved)
{
    const uint32_t old_offset = offsets[moved];
    const uint32_t top = row.top;
    const uint32_t hole = displace_for(&row, &only_region, length);
    assert_true(zone_hole_length(&row, hole) >= length);
    assert_true(moves == 1 && offsets[moved] != old_offset && row.top == top);
    assert_true(zone_check(&row));
}

static void assert_nothing_serves(uint32_t length)
{
    assert_int_equal(displace_for(&row, &only_region, length), NOWHERE);
    assert_int_equal(moves, 0);
    assert_true(zone_check(&row));
}

TEST(a_block_beside_a_sliver_takes_the_hole_that_is_too_short)
{
    LAY_OUT(-70, 200, 60, -30, 200);
    assert_displaces(90, 2);
    LAY_OUT(-70, 200, -30, 60, 200);
    assert_displaces(90, 3);
    LAY_OUT(-70, 200, -15, 60, -15, 200);
    assert_displaces(90, 3);
    LAY_OUT(-70, 200, 60, -30, 200);
    assert_nothing_serves(91);
}

TEST(the_closest_fit_is_chosen)
{
    LAY_OUT(-70, 200, 50, -50, 200, 70, -20, 200);
    assert_displaces(90, 5);
}

TEST(a_block_between_two_holes_slides_unless_it_is_much_longer)
{
    LAY_OUT(-50, 180, -40, 200);
    assert_displaces(90, 1);
    LAY_OUT(-50, 181, -40, 200);
    assert_nothing_serves(90);
}

TEST(two_good_holes_are_not_spoilt_for_a_slightly_longer_block)
{
    LAY_OUT(-64, 64, -64, 200);
    assert_nothing_serves(66);
}

TEST(a_pinned_block_stays_even_if_the_pin_comes_late)
{
    LAY_OUT(-70, 200, 60, -30, 200);
    pinned = 2;
    assert_nothing_serves(90);
    LAY_OUT(-50, 100, -40, 200);
    pinned = 1;
    questions_before_pin = 1;
    assert_nothing_serves(90);
}

static void bundle(uint32_t first, uint32_t last)
{
    for (uint32_t i = first; i <= last; i++) {
        granules[offsets[i]].level = granules[offsets[i]].reach = 1;
        granules[offsets[i]].joins = i != first;
    }
}

TEST(no_bundle_of_several_blocks_is_broken)
{
    LAY_OUT(-70, 200, 50, 60, -30, 200);
    bundle(2, 3);
    assert_nothing_serves(90);
    LAY_OUT(-70, 200, -30, 60, 50, 200);
    bundle(3, 4);
    assert_nothing_serves(90);
    LAY_OUT(-70, 200, 50, 60, -30, 200);
    bundle(3, 3);
    assert_displaces(90, 3);
}

TEST(no_hole_is_moved_during_an_urgent_sweep)
{
    LAY_OUT(200, 60, -30, 200, -70, 200);
    only_region.urgent = true;
    assert_nothing_serves(90);
}

TEST(the_end_falls_for_as_long_as_single_moves_serve)
{
    LAY_OUT(-70, 200, 60, -30, 200, 90);
    assert_int_equal(displace_end(&row, &only_region, 100, GRANULES), 60 + 90);
    assert_int_equal(row.top, 70 + 200 + 60 + 30 + 200);
    assert_true(zone_check(&row));
}

TEST(the_end_falls_no_further_than_the_budget_or_a_pin_allows)
{
    LAY_OUT(-70, 200, 60, -30, 200, 90);
    assert_int_equal(displace_end(&row, &only_region, 100, 59), 0);
    LAY_OUT(-300, 200, 90, 90, 90);
    assert_int_equal(displace_end(&row, &only_region, 270, 100), 2 * 90);
    LAY_OUT(-300, 200, 90, 90, 90);
    pinned = 3;
    assert_int_equal(displace_end(&row, &only_region, 270, GRANULES), 90);
}

/* ---- In a heap ---- */

typedef struct churned {
    uint64_t allocated_bytes;
    uint64_t copied_bytes;
    size_t moving_allocations;
} churned;

enum { CHURNED_BLOCKS = 350, CHURN_STEPS = 4 * CHURNED_BLOCKS };

/* Replaces random blocks by others of `least` bytes to twice that. */
static churned churn(size_t least)
{
    petal_heap *heap = open_heap((petal_config){.capacity = 128 * MIB});
    uint64_t random = test_seed();
    petal_handle handles[CHURNED_BLOCKS] = {0};
    churned result = {0};
    for (size_t step = 0; step < CHURNED_BLOCKS + CHURN_STEPS; step++) {
        const bool fills = step < CHURNED_BLOCKS;
        petal_handle *handle = &handles[fills ? step : draw_below(&random, CHURNED_BLOCKS)];
        const size_t size = (size_t)draw_between(&random, least, 2 * (uint64_t)least);
        assert_int_equal(petal_free(heap, *handle), PETAL_OK);
        const uint64_t copied_before = stats_of(heap).copied_bytes;
        *handle = petal_alloc(heap, size);
        assert_int_not_equal(*handle, 0);
        result.allocated_bytes += fills ? 0 : size;
        result.copied_bytes = stats_of(heap).copied_bytes;
        result.moving_allocations += result.copied_bytes != copied_before;
    }
    close_heap(heap);
    return result;
}

/* Settles alone would copy over four bytes for each that is allocated, and only in frees. */
TEST(churn_that_presses_on_epsilon_displaces_and_copies_little)
{
    const churned result = churn(128 * KIB);
    assert_in_range(result.copied_bytes, 1, 2 * result.allocated_bytes);
    assert_in_range(result.moving_allocations, CHURN_STEPS / 20, CHURN_STEPS);
}

TEST(churn_with_waste_to_spare_moves_nothing)
{
    assert_int_equal(churn(2 * KIB).copied_bytes, 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_beside_a_sliver_takes_the_hole_that_is_too_short),
        cmocka_unit_test(the_closest_fit_is_chosen),
        cmocka_unit_test(a_block_between_two_holes_slides_unless_it_is_much_longer),
        cmocka_unit_test(two_good_holes_are_not_spoilt_for_a_slightly_longer_block),
        cmocka_unit_test(a_pinned_block_stays_even_if_the_pin_comes_late),
        cmocka_unit_test(no_bundle_of_several_blocks_is_broken),
        cmocka_unit_test(no_hole_is_moved_during_an_urgent_sweep),
        cmocka_unit_test(the_end_falls_for_as_long_as_single_moves_serve),
        cmocka_unit_test(the_end_falls_no_further_than_the_budget_or_a_pin_allows),
        cmocka_unit_test(churn_that_presses_on_epsilon_displaces_and_copies_little),
        cmocka_unit_test(churn_with_waste_to_spare_moves_nothing),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
