/* PETAL_ADAPTIVE: what it learns, what it lets go, and its bound. The model checks that bound after
 * every call. */
#include "tests/support/fixture.h"

#include "handles/api/measure.h"
#include "tests/support/promises.h"

#include <stdlib.h>

enum { CAPACITY = 256 * MIB, FULL_BYTES = 24 * MIB, BOOKKEEPING_BYTES = 32, ENTRY_BYTES = 8 };

/* The promise to fit then leaves room for any swing. */
#define AMPLE_CAPACITY ((size_t)min64(PETAL_MAX_CAPACITY, SIZE_MAX / 8))

/* In place of the 4 MiB that any call may copy, so that the limit bites. */
enum { CALL_BYTES = MIB };

typedef struct sizes {
    size_t least;
    size_t most;
} sizes;

/* Slots, binned extents, and extents that no cache takes. */
static const sizes each_tier[] = {{200, 900}, {5 * KIB, 60 * KIB}, {130 * KIB, 200 * KIB}};

/* Blocks whose contents are never written, so that the tests are quick. */
typedef struct crowd {
    petal_config config;
    petal_heap *heap;
    petal_handle *blocks;
    size_t count;
    size_t greatest_count;
    uint64_t live_bytes;
    uint64_t random;
} crowd;

static crowd open_crowd(uint32_t flags)
{
    crowd made = {.config = {.capacity = AMPLE_CAPACITY, .flags = flags}, .random = test_seed()};
    assert_int_equal(heap_try_create(&made.config, CALL_BYTES, &made.heap), PETAL_OK);
    made.blocks = calloc(FULL_BYTES / each_tier[0].least, sizeof *made.blocks);
    assert_true(made.blocks != NULL);
    return made;
}

static void close_crowd(crowd *crowd)
{
    assert_int_equal(petal_check(crowd->heap), PETAL_OK);
    petal_destroy(crowd->heap);
    free(crowd->blocks);
}

static void fill_to(crowd *crowd, uint64_t bytes, sizes sizes)
{
    while (crowd->live_bytes < bytes) {
        const size_t size = draw_between(&crowd->random, sizes.least, sizes.most);
        crowd->blocks[crowd->count] = petal_alloc(crowd->heap, size);
        assert_true(crowd->blocks[crowd->count++] != 0);
        crowd->live_bytes += size;
    }
    crowd->greatest_count = (size_t)max64(crowd->greatest_count, crowd->count);
}

static void drain_to(crowd *crowd, uint64_t bytes)
{
    while (crowd->live_bytes > bytes) {
        petal_handle *victim = &crowd->blocks[draw_below(&crowd->random, crowd->count)];
        crowd->live_bytes -= petal_size(crowd->heap, *victim);
        assert_int_equal(petal_free(crowd->heap, *victim), PETAL_OK);
        *victim = crowd->blocks[--crowd->count];
    }
}

/* Ends at the low point. */
static void swing(crowd *crowd, sizes sizes, int times)
{
    for (; times > 0; times--) {
        fill_to(crowd, FULL_BYTES, sizes);
        drain_to(crowd, FULL_BYTES / 10);
    }
}

static void churn(crowd *crowd, sizes sizes, uint64_t bytes)
{
    const uint64_t level = crowd->live_bytes;
    for (uint64_t done = 0; done < bytes; done += (sizes.least + sizes.most) / 2) {
        drain_to(crowd, crowd->live_bytes - 1);
        fill_to(crowd, level, sizes);
    }
}

/* Whether it keeps the promise that a heap without the flag makes. */
static bool has_shrunk(crowd *crowd)
{
    const uint64_t charge = crowd->live_bytes + crowd->count * (GRANULE_BYTES + BOOKKEEPING_BYTES) +
                            (crowd->greatest_count - crowd->count) * ENTRY_BYTES;
    return stats_of(crowd->heap).footprint_bytes <= promised_footprint(&crowd->config, charge);
}

TEST(a_first_drain_is_compacted_as_without_the_flag)
{
    for (size_t i = 0; i < COUNT_OF(each_tier); i++) {
        crowd crowd = open_crowd(PETAL_ADAPTIVE);
        swing(&crowd, each_tier[i], 1);
        assert_true(has_shrunk(&crowd));
        close_crowd(&crowd);
    }
}

static uint64_t bytes_copied_by_later_swings(uint32_t flags, sizes sizes)
{
    crowd crowd = open_crowd(flags);
    swing(&crowd, sizes, 3);
    const uint64_t before = stats_of(crowd.heap).copied_bytes;
    swing(&crowd, sizes, 6);
    const uint64_t copied = stats_of(crowd.heap).copied_bytes - before;
    assert_int_equal(has_shrunk(&crowd), (flags & PETAL_ADAPTIVE) == 0);
    close_crowd(&crowd);
    return copied;
}

TEST(a_swing_that_recurs_is_no_longer_compacted)
{
    for (size_t i = 0; i < COUNT_OF(each_tier); i++) {
        const uint64_t plain = bytes_copied_by_later_swings(0, each_tier[i]);
        assert_true(bytes_copied_by_later_swings(PETAL_ADAPTIVE, each_tier[i]) < plain / 20);
        assert_true(bytes_copied_by_later_swings(PETAL_ADAPTIVE | PETAL_THREAD_SAFE, each_tier[i]) <
                    plain / 20);
    }
}

/* One size, so that the program never leaves the fast paths of its own accord. */
TEST(the_room_goes_in_short_calls_once_the_program_has_moved_on)
{
    enum { QUIET_BYTES = 500, MOST_CALLS = 4000000, CALLS_PER_LOOK = 10000 };
    for (size_t i = 0; i < COUNT_OF(each_tier); i++) {
        crowd crowd = open_crowd(PETAL_ADAPTIVE);
        swing(&crowd, each_tier[i], 3);
        assert_false(has_shrunk(&crowd));
        const model_setup setup = {.config = crowd.config, .call_bytes = CALL_BYTES};
        const uint64_t limit = promised_copies(&setup, 0, QUIET_BYTES);
        for (int calls = 0; !has_shrunk(&crowd); calls += CALLS_PER_LOOK) {
            assert_true(calls < MOST_CALLS);
            for (int call = 0; call < CALLS_PER_LOOK; call++) {
                const uint64_t before = heap_copied_bytes(crowd.heap);
                const petal_handle block = petal_alloc(crowd.heap, QUIET_BYTES);
                const uint64_t between = heap_copied_bytes(crowd.heap);
                petal_free(crowd.heap, block);
                assert_true(max64(between - before, heap_copied_bytes(crowd.heap) - between) <=
                            limit);
            }
        }
        close_crowd(&crowd);
    }
}

TEST(a_block_that_comes_and_goes_at_the_top_keeps_no_room_but_its_own)
{
    enum { SCRATCH_BYTES = 160 * KIB, CALLS = 500000 };
    crowd crowd = open_crowd(PETAL_ADAPTIVE);
    swing(&crowd, each_tier[1], 3);
    for (int call = 0; call < CALLS; call++) {
        assert_int_equal(petal_free(crowd.heap, petal_alloc(crowd.heap, SCRATCH_BYTES)), PETAL_OK);
    }
    crowd.live_bytes += SCRATCH_BYTES;
    assert_true(has_shrunk(&crowd));
    close_crowd(&crowd);
}

TEST(a_swing_is_forgotten_after_a_few_times_its_size_has_been_allocated)
{
    enum { TURNOVERS = 16 };
    crowd crowd = open_crowd(PETAL_ADAPTIVE);
    swing(&crowd, each_tier[1], 3);
    churn(&crowd, each_tier[1], (uint64_t)TURNOVERS * FULL_BYTES);
    assert_true(stats_of(crowd.heap).footprint_bytes <=
                promised_footprint(&crowd.config, adaptive_charge(crowd.live_bytes + MIB)));
    close_crowd(&crowd);
}

TEST(compacting_gives_up_the_room_within_its_budget)
{
    enum { BUDGET = 64 * KIB };
    crowd crowd = open_crowd(PETAL_ADAPTIVE);
    swing(&crowd, each_tier[0], 3);
    assert_false(has_shrunk(&crowd));
    for (size_t work = 1; work != 0;) {
        const uint64_t before = stats_of(crowd.heap).copied_bytes;
        work = petal_compact(crowd.heap, BUDGET);
        assert_true(stats_of(crowd.heap).copied_bytes - before <= 2 * BUDGET);
    }
    assert_true(has_shrunk(&crowd));
    swing(&crowd, each_tier[0], 1);
    assert_true(has_shrunk(&crowd));
    close_crowd(&crowd);
}

TEST(the_same_calls_give_the_same_layout)
{
    crowd pair[] = {open_crowd(PETAL_ADAPTIVE), open_crowd(PETAL_ADAPTIVE)};
    for (size_t i = 0; i < COUNT_OF(pair); i++) {
        swing(&pair[i], each_tier[1], 3);
        churn(&pair[i], each_tier[1], 12 * (uint64_t)FULL_BYTES);
    }
    for (size_t i = 0; i < pair[0].count; i++) {
        assert_int_equal((char *)petal_get(pair[0].heap, pair[0].blocks[i]) - (char *)pair[0].heap,
                         (char *)petal_get(pair[1].heap, pair[1].blocks[i]) - (char *)pair[1].heap);
    }
    close_crowd(&pair[0]);
    close_crowd(&pair[1]);
}

/* Each era's blocks are too large for the holes that the last has left, so a heap that only kept
 * its room would grow by nearly the whole charge each time. */
TEST(the_bound_holds_while_sizes_keep_outgrowing_the_holes)
{
    enum { ERAS = 7, ERA_BYTES = 16 * MIB };
    static const uint32_t flags[] = {PETAL_ADAPTIVE, PETAL_ADAPTIVE | PETAL_THREAD_SAFE};
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        heap_model *model =
            model_create(&(model_setup){.config = {.capacity = CAPACITY, .flags = flags[i]}});
        uint64_t random = test_seed();
        for (size_t era = 0, size = 4 * KIB; era < ERAS; era++, size *= 2) {
            while (model->live_bytes < ERA_BYTES) {
                assert_non_null(model_alloc(model, draw_between(&random, size, size + size / 8)));
            }
            thin_model(model, &random, model->count / 2);
        }
        model_destroy(model);
    }
}

/* No call about a small block can move a giant, so the holes among giants stay while small blocks
 * come to take their place. */
TEST(the_bound_holds_when_small_blocks_follow_a_swing_of_giants)
{
    static const sizes giants = {600 * KIB, MIB};
    crowd crowd = open_crowd(PETAL_ADAPTIVE);
    swing(&crowd, giants, 4);
    fill_to(&crowd, FULL_BYTES, each_tier[1]);
    assert_true(stats_of(crowd.heap).footprint_bytes <=
                promised_footprint(&crowd.config, adaptive_charge(FULL_BYTES + giants.most)));
    close_crowd(&crowd);
}

TEST(a_heap_that_keeps_room_still_fits_all_that_is_promised)
{
    heap_model *model = open_model((petal_config){.capacity = 8 * MIB, .flags = PETAL_ADAPTIVE});
    uint64_t random = test_seed();
    for (size_t size = KIB; size <= 64 * KIB; size *= 2) {
        fill_model(model, &random, size, 2 * size);
        thin_model(model, &random, model->count / 3);
    }
    model_destroy(model);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_first_drain_is_compacted_as_without_the_flag),
        cmocka_unit_test(a_swing_that_recurs_is_no_longer_compacted),
        cmocka_unit_test(the_room_goes_in_short_calls_once_the_program_has_moved_on),
        cmocka_unit_test(a_block_that_comes_and_goes_at_the_top_keeps_no_room_but_its_own),
        cmocka_unit_test(a_swing_is_forgotten_after_a_few_times_its_size_has_been_allocated),
        cmocka_unit_test(compacting_gives_up_the_room_within_its_budget),
        cmocka_unit_test(the_same_calls_give_the_same_layout),
        cmocka_unit_test(the_bound_holds_while_sizes_keep_outgrowing_the_holes),
        cmocka_unit_test(the_bound_holds_when_small_blocks_follow_a_swing_of_giants),
        cmocka_unit_test(a_heap_that_keeps_room_still_fits_all_that_is_promised),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
