/* Any order of extents is reached in place, with or without free space. */
#include "tests/support/fixture.h"

#include "arena/move/permute.h"

#include <string.h>

enum { FEW_ITEMS = 60, MANY_ITEMS = 50000, LONGEST = 600, GRANULES = 16 * MANY_ITEMS };

static extent granules[GRANULES];
static plan_item items[MANY_ITEMS];

static size_t copies;

static void copy_bytes(void *to, const void *from, size_t bytes)
{
    copies++;
    memmove(to, from, bytes);
}

typedef struct shape {
    uint32_t least;
    uint32_t most;
    uint32_t longest_hole;
    uint32_t spare_gap;
    uint32_t giants; /* so many items are of the longest length, whatever the rest are */
    uint32_t
        stride; /* only one item in so many is shuffled, and the others are of that length too */
} shape;

static void assert_permutes(uint64_t *random, shape shape, uint32_t count)
{
    zone zone = {.at = granules, .committed = GRANULES, .copy = copy_bytes};
    plan plan = {.count = count};
    vacancies holes = NOWHERE;
    for (uint32_t i = 0; i < plan.count; i++) {
        const uint32_t hole =
            i % 5 == 1 ? (uint32_t)draw_between(random, 0, shape.longest_hole) : 0;
        if (hole != 0) {
            push_vacancy(&zone, &holes, zone.top, hole);
        }
        plan.gain += hole;
        zone.top += hole;
        const bool is_shuffled = i % shape.stride == 0;
        const uint64_t length = i < shape.giants || !is_shuffled
                                    ? LONGEST
                                    : draw_between(random, shape.least, shape.most);
        items[i] = (plan_item){.from = zone.top, .length = (uint32_t)length};
        for (; zone.top < items[i].from + items[i].length; zone.top++) {
            granules[zone.top] = (extent){.length = ~zone.top, .owner = zone.top};
        }
        if (is_shuffled) {
            swap_items(&items[i], &items[shape.stride * draw_below(random, i / shape.stride + 1)]);
        }
    }
    uint64_t moved = 0;
    for (uint32_t i = 0; i < plan.count; i++) {
        items[i].key = plan.carried;
        plan.carried += items[i].length;
        moved += items[i].key == items[i].from ? 0 : bytes_in(items[i].length);
    }
    plan.items = memcpy(&granules[zone.top], items, count * sizeof *items);
    zone.limit = zone.top + plan.count + LEAST_SCRATCH + shape.spare_gap;
    granules[zone.limit].owner = NOWHERE;

    plan.end = zone.top;
    permute(&zone, &plan, holes);

    for (uint32_t i = 0; i < plan.count; i++) {
        for (uint32_t within = 0; within < items[i].length; within++) {
            assert_int_equal(granules[items[i].key + within].owner, items[i].from + within);
            assert_int_equal(granules[items[i].key + within].length, ~(items[i].from + within));
        }
    }
    assert_in_range(zone.copied_bytes, moved, 2 * moved);
    assert_true(zone.high_water <= zone.limit && granules[zone.limit].owner == NOWHERE);
}

static void assert_all_permute(shape shape)
{
    uint64_t random = test_seed();
    for (int round = 0; round < 50; round++) {
        assert_permutes(&random, shape, (uint32_t)draw_between(&random, 1, FEW_ITEMS));
    }
}

TEST(chains_run_from_holes)
{
    assert_all_permute((shape){2, LONGEST, LONGEST, 0, 0, 1});
    assert_all_permute((shape){2, LONGEST, 2, 0, 0, 1});
}

TEST(cycles_turn_with_no_hole_and_the_least_scratch)
{
    assert_all_permute((shape){2, LONGEST, 0, 0, 0, 1});
    assert_all_permute((shape){2, 4, 0, 0, 0, 1});
    assert_all_permute((shape){LONGEST, LONGEST, 0, 0, 0, 1});
}

TEST(the_far_end_is_staged_in_the_gap)
{
    assert_all_permute((shape){2, LONGEST, 0, 100, 0, 1});
    assert_all_permute((shape){LONGEST, LONGEST, 0, FEW_ITEMS * LONGEST, 0, 1});
    assert_all_permute((shape){2, LONGEST, 10, FEW_ITEMS * LONGEST, 0, 1});
}

TEST(many_short_items_take_the_place_of_a_long_one)
{
    assert_all_permute((shape){2, 9, 0, 0, 1, 1});
    assert_all_permute((shape){2, 9, 5, 0, 3, 1});
    assert_all_permute((shape){2, 9, 5, 100, 3, 1});
}

/* Holes and shuffled items shift the long ones by a few granules, some left and some right. */
TEST(an_extent_that_moves_a_little_is_not_copied_in_slivers)
{
    enum { COUNT = 12, COPIES_AN_ITEM = 16 };
    assert_all_permute((shape){2, 9, 3, 0, 0, 3});
    assert_all_permute((shape){2, 9, 0, 2 * LONGEST, 0, 3});
    uint64_t random = test_seed();
    for (uint32_t round = 0; round < 50; round++) {
        copies = 0;
        assert_permutes(&random, (shape){2, 5, round % 2, 0, 0, 3}, COUNT);
        assert_in_range(copies, 0, COUNT * COPIES_AN_ITEM);
    }
}

TEST(chains_take_turns_in_a_long_plan)
{
    uint64_t random = test_seed();
    assert_permutes(&random, (shape){2, 9, 5, 0, 3, 1}, MANY_ITEMS);
    assert_permutes(&random, (shape){2, 9, 0, MANY_ITEMS, 3, 1}, MANY_ITEMS);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chains_run_from_holes),
        cmocka_unit_test(cycles_turn_with_no_hole_and_the_least_scratch),
        cmocka_unit_test(the_far_end_is_staged_in_the_gap),
        cmocka_unit_test(many_short_items_take_the_place_of_a_long_one),
        cmocka_unit_test(an_extent_that_moves_a_little_is_not_copied_in_slivers),
        cmocka_unit_test(chains_take_turns_in_a_long_plan),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
