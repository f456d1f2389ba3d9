/* Control over moves: freezing, compacting, and moving always. */
#include "tests/support/fixture.h"

#include "handles/sys/poison.h"
#include "tests/support/pattern.h"
#include "tests/support/promises.h"

static const petal_config modest = {.capacity = 256 * KIB};

TEST(nothing_moves_until_the_last_thaw_which_then_catches_up)
{
    heap_model *model = open_model((petal_config){.capacity = 4 * MIB});
    uint64_t random = test_seed();
    model_freeze(model);
    model_freeze(model);
    fill_model(model, &random, 0, 64 * KIB);
    thin_model(model, &random, model->count / 4);
    assert_int_equal(model_compact(model, SIZE_MAX), 0);
    model_thaw(model);
    thin_model(model, &random, model->count / 2);
    assert_int_equal(model->stats.copied_bytes, 0);
    model_thaw(model);
    assert_non_null(model_alloc(model, largest_within_promise(model, NULL, MODEL_ALIGNMENT)));
    model_destroy(model);
}

TEST(a_request_that_needs_a_move_fails_while_frozen_and_succeeds_after)
{
    heap_model *model = open_model(modest);
    uint64_t random = test_seed();
    model_freeze(model);
    fill_model(model, &random, 2 * KIB, 3 * KIB);
    thin_model(model, &random, model->count / 2);
    assert_null(model_alloc(model, 100 * KIB));
    assert_int_equal(petal_last_error(model->heap), PETAL_ERROR_FROZEN);
    assert_int_equal(model_resize(model, model->blocks[0], 100 * KIB), PETAL_ERROR_FROZEN);
    assert_non_null(model_alloc(model, model_available(model)));
    model_free(model, model->blocks[model->count - 1]);
    model_thaw(model);
    assert_non_null(model_alloc(model, 100 * KIB));
    model_destroy(model);
}

TEST(a_frozen_heap_reuses_its_holes)
{
    heap_model *model = open_model(modest);
    uint64_t random = test_seed();
    model_freeze(model);
    add_blocks(model, &random, 20, 8 * KIB, 8 * KIB);
    for (int round = 0; round < 100; round++) {
        thin_model(model, &random, 15);
        add_blocks(model, &random, 5, 8 * KIB, 8 * KIB);
    }
    model_destroy(model);
}

TEST(a_thaw_without_a_freeze_does_not_cancel_a_later_freeze)
{
    petal_heap *heap = open_heap(modest);
    assert_int_equal(petal_thaw(heap), PETAL_ERROR_NOT_FROZEN);
    assert_int_equal(petal_freeze(heap), PETAL_OK);
    assert_int_equal(petal_thaw(heap), PETAL_OK);
    assert_int_equal(petal_thaw(heap), PETAL_ERROR_NOT_FROZEN);
    close_heap(heap);
}

TEST(compaction_comes_to_an_end_whatever_the_budget_and_the_pins)
{
    const size_t budgets[] = {0, 1, 10 * KIB, SIZE_MAX};
    uint64_t random = test_seed();
    for (size_t i = 0; i < 2 * COUNT_OF(budgets); i++) {
        heap_model *model = open_model(modest);
        add_blocks(model, &random, 50, 0, 100);
        add_blocks(model, &random, 50, 0, 4 * KIB);
        for (size_t j = 0; i % 2 == 1 && j < model->count; j += 20) {
            model_pin(model, model->blocks[j]);
        }
        thin_model(model, &random, 60);
        for (size_t calls = 0; model_compact(model, budgets[i / 2]) != 0; calls++) {
            assert_in_range(calls, 0, 1000);
        }
        assert_int_equal(model_compact(model, budgets[i / 2]), 0);
        model_destroy(model);
    }
}

/* Holes that are within epsilon, so that the heap has no need to close them. */
static heap_model *open_with_holes(uint64_t *random, size_t least, size_t most)
{
    heap_model *model = open_model((petal_config){.capacity = 16 * MIB, .epsilon = 0.25});
    add_blocks(model, random, (size_t)min64(20000, 8 * MIB / most), least, most);
    thin_model(model, random, model->count * 7 / 8);
    return model;
}

TEST(compaction_closes_holes_in_steps_of_about_the_budget)
{
    enum { BUDGET = 128 * KIB };
    const size_t largest_sizes[] = {200, 32 * KIB};
    uint64_t random = test_seed();
    for (size_t i = 0; i < COUNT_OF(largest_sizes); i++) {
        heap_model *model = open_with_holes(&random, largest_sizes[i] / 2, largest_sizes[i]);
        const petal_stats start = model->stats;
        for (uint64_t copied = start.copied_bytes; model_compact(model, BUDGET) != 0;) {
            assert_in_range(model->stats.copied_bytes - copied, 0, 2 * BUDGET);
            copied = model->stats.copied_bytes;
        }
        assert_in_range(model->stats.hole_bytes, 0, start.hole_bytes / 2);
        assert_true(model->stats.footprint_bytes < start.footprint_bytes);
        model_destroy(model);
    }
}

/* Drains a heap a frame at a time, and counts the frees that had to copy. */
static size_t count_pauses(size_t idle_budget)
{
    heap_model *model = open_model((petal_config){.capacity = 32 * MIB});
    uint64_t random = test_seed();
    add_blocks(model, &random, 1000, 8 * KIB, 32 * KIB);
    size_t pauses = 0;
    while (model->count > 500) {
        const uint64_t copied = model->stats.copied_bytes;
        thin_model(model, &random, model->count - 1);
        pauses += model->stats.copied_bytes != copied;
        if (idle_budget != 0 && model->count % 4 == 0) {
            model_compact(model, idle_budget);
        }
    }
    model_destroy(model);
    return pauses;
}

TEST(idle_compaction_removes_most_pauses_from_later_calls)
{
    const size_t without = count_pauses(0);
    assert_true(without > 0);
    assert_in_range(count_pauses(2 * MIB), 0, without / 4);
}

static void assert_moved_and_intact(petal_heap *heap, petal_handle handle, const void **address)
{
    assert_ptr_not_equal(petal_get(heap, handle), *address);
    assert_true(is_intact(heap, handle));
    *address = petal_get(heap, handle);
}

TEST(always_move_moves_blocks_in_every_call_that_may)
{
    const size_t sizes[] = {24, 3 * KIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        petal_heap *heap = open_heap((petal_config){.capacity = MIB, .flags = PETAL_ALWAYS_MOVE});
        const petal_handle watched = alloc_filled(heap, sizes[i]);
        const void *address = petal_get(heap, watched);
        for (int round = 0; round < 20; round++) {
            const petal_handle other = alloc_filled(heap, sizes[round % 2]);
            assert_moved_and_intact(heap, watched, &address);
            assert_int_equal(petal_resize(heap, other, 1), PETAL_OK);
            assert_moved_and_intact(heap, watched, &address);
            assert_int_equal(petal_free(heap, other), PETAL_OK);
            assert_moved_and_intact(heap, watched, &address);
        }
        close_heap(heap);
    }
}

/* In the smaller heaps all the blocks can hop, and in the largest they can only shift. */
TEST(always_move_does_not_put_a_block_back_within_a_few_calls)
{
    enum { SIZE = 3 * KIB, REMEMBERED = 4, CALLS = 30 };
    const size_t block_counts[] = {1, 10, 40, 400};
    for (size_t i = 0; i < COUNT_OF(block_counts); i++) {
        petal_heap *heap =
            open_heap((petal_config){.capacity = 4 * MIB, .flags = PETAL_ALWAYS_MOVE});
        petal_handle watched = 0;
        for (size_t count = 0; count < block_counts[i]; count++) {
            watched = alloc_filled(heap, SIZE);
        }
        const void *earlier[REMEMBERED] = {0};
        for (size_t call = 0; call < CALLS; call++) {
            earlier[call % REMEMBERED] = petal_get(heap, watched);
            petal_compact(heap, 0);
            for (size_t each = 0; each < REMEMBERED; each++) {
                assert_ptr_not_equal(petal_get(heap, watched), earlier[each]);
            }
        }
        assert_true(is_intact(heap, watched));
        close_heap(heap);
    }
}

/* Reads what a stale pointer would, without the memory checker's report that this deserves. */
__attribute__((no_sanitize("address"))) static void peek(const volatile char *from, char *to,
                                                         size_t size)
{
    poison_pause_reports();
    for (size_t i = 0; i < size; i++) {
        to[i] = from[i];
    }
    poison_resume_reports();
}

TEST(always_move_leaves_nothing_of_a_block_behind_a_stale_pointer)
{
    enum { SIZE = 64 };
    petal_heap *heap = open_heap((petal_config){.capacity = MIB, .flags = PETAL_ALWAYS_MOVE});
    const petal_handle watched = alloc_filled(heap, SIZE);
    for (int round = 0; round < 20; round++) {
        const char *stale = petal_get(heap, watched);
        alloc_filled(heap, SIZE);
        char seen[SIZE];
        peek(stale, seen, SIZE);
        assert_false(pattern_holds(seen, 0, SIZE / 2, watched));
        assert_false(pattern_holds(seen, SIZE / 2, SIZE, watched));
    }
    close_heap(heap);
}

TEST(a_free_without_moves_leaves_the_work_to_the_next_call)
{
    enum { BLOCKS = 600, SIZE = 5000 };
    petal_heap *heap = open_heap((petal_config){.capacity = 4 * MIB});
    petal_handle blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = alloc_filled(heap, SIZE);
    }
    for (size_t i = 0; i + 1 < BLOCKS; i++) {
        assert_int_equal(petal_free_without_moves(heap, blocks[i]), PETAL_OK);
    }
    assert_int_equal(petal_free_without_moves(heap, blocks[0]), PETAL_ERROR_BAD_HANDLE);
    assert_int_equal(stats_of(heap).moved_bytes, 0);
    assert_true(stats_of(heap).footprint_bytes > BLOCKS * SIZE);
    alloc_filled(heap, 1);
    assert_true(stats_of(heap).footprint_bytes < 2 * MIB);
    assert_true(is_intact(heap, blocks[BLOCKS - 1]));
    close_heap(heap);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(nothing_moves_until_the_last_thaw_which_then_catches_up),
        cmocka_unit_test(a_request_that_needs_a_move_fails_while_frozen_and_succeeds_after),
        cmocka_unit_test(a_frozen_heap_reuses_its_holes),
        cmocka_unit_test(a_thaw_without_a_freeze_does_not_cancel_a_later_freeze),
        cmocka_unit_test(compaction_comes_to_an_end_whatever_the_budget_and_the_pins),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(compaction_closes_holes_in_steps_of_about_the_budget),
        cmocka_unit_test(a_free_without_moves_leaves_the_work_to_the_next_call),
        cmocka_unit_test(idle_compaction_removes_most_pauses_from_later_calls),
        cmocka_unit_test(always_move_moves_blocks_in_every_call_that_may),
        cmocka_unit_test(always_move_does_not_put_a_block_back_within_a_few_calls),
        cmocka_unit_test(always_move_leaves_nothing_of_a_block_behind_a_stale_pointer),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
