/* A sweep's cursor stays within its region. */
#include "tests/support/fixture.h"

#include "arena/move/sweep.h"

enum { GRANULES = 64, GIANT_LENGTH = 16, STALE_LENGTH = 8 };

/* The host tells of slack late, so a region can count some after its last block has gone. */
TEST(trimming_an_empty_region_reads_nothing_beyond_the_top)
{
    extent granules[GRANULES] = {0};
    granules[0] = extent_header(GIANT_LENGTH, 0, EXTENT_BLOCK);
    granules[GIANT_LENGTH] = extent_header(STALE_LENGTH, GIANT_LENGTH, EXTENT_BLOCK);
    region regions[] = {{.start = GIANT_LENGTH, .cursor = GIANT_LENGTH, .slack = 1}, {.start = 0}};
    zone row = {.at = granules,
                .top = GIANT_LENGTH,
                .limit = GRANULES,
                .last_length = GIANT_LENGTH,
                .extents = 1,
                .region_count = COUNT_OF(regions),
                .regions = regions};
    sweep_trim(&row, regions, NO_BUDGET);
    assert_int_equal(regions[0].cursor, row.top);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trimming_an_empty_region_reads_nothing_beyond_the_top),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
