/* "It is short", on hard inputs. The model holds every call of the default policy to the limit, and
 * most heaps here have 128 KiB in place of the 4 MiB so that it bites. Most inputs are also run on
 * the slide policy, which must break the limit, or they are not hard. */
#include "tests/support/fixture.h"

#include "arena/space/geometry.h"
#include "tests/support/promises.h"
#include "tests/support/steps.h"

/* With the smaller limit, blocks above this size are giants. */
enum { GIANT = LEAST_CALL_BYTES / 16 * 5 };

typedef struct trial {
    heap_model *model;
    uint64_t random;
    uint64_t copied_bytes;
    size_t excesses; /* calls that copied more than the default policy may */
} trial;

static void note_call(trial *run)
{
    model_setup setup = run->model->setup;
    setup.config.policy = PETAL_POLICY_DEFERRED;
    const uint64_t limit = promised_copies(&setup, 0, model_latest_call(run->model)->size);
    run->excesses += run->model->stats.copied_bytes - run->copied_bytes > limit;
    run->copied_bytes = run->model->stats.copied_bytes;
}

static bool add(trial *run, size_t size)
{
    const bool added = model_alloc(run->model, size) != NULL;
    note_call(run);
    return added;
}

static bool add_if_promised(trial *run, size_t size)
{
    return within_promise(run->model, NULL, MODEL_ALIGNMENT, size) && add(run, size);
}

static void fill(trial *run, size_t least, size_t most)
{
    while (add_if_promised(run, draw_between(&run->random, least, most))) {
    }
}

static model_block *any_block(trial *run)
{
    return run->model->blocks[draw_below(&run->random, run->model->count)];
}

static void free_block(trial *run, model_block *block)
{
    model_free(run->model, block);
    note_call(run);
}

/* Frees a share of the blocks that are no larger than `most`. */
static void free_some(trial *run, size_t divisor, size_t most)
{
    for (size_t i = run->model->count; i-- != 0;) {
        if (run->model->blocks[i]->size <= most && draw_below(&run->random, divisor) == 0) {
            free_block(run, run->model->blocks[i]);
        }
    }
}

static size_t run_input(void (*input)(trial *), model_setup setup)
{
    setup.in_buffer = true;
    trial run = {.model = model_create(&setup), .random = test_seed()};
    input(&run);
    model_destroy(run.model);
    return run.excesses;
}

/* The policy's gentle steps nearly always suffice, so most runs leave it all to the sweeps. */
static void try_on_default_policy(void (*input)(trial *))
{
    const double epsilons[] = {1.0 / 32, 1.0 / 2, 1.0 / 8, 1.0 / 32};
    model_setup setup = {.config.capacity = 6 * MIB, .call_bytes = LEAST_CALL_BYTES};
    for (size_t i = 0; i < COUNT_OF(epsilons); i++) {
        setup.config.epsilon = epsilons[i];
        setup.sweeps_only = i != 0;
        assert_int_equal(run_input(input, setup), 0);
    }
}

static void try_input(void (*input)(trial *))
{
    const petal_config slide = {
        .capacity = 6 * MIB, .epsilon = 1.0 / 4, .policy = PETAL_POLICY_SLIDE};
    try_on_default_policy(input);
    assert_true(run_input(input, (model_setup){.config = slide, .call_bytes = LEAST_CALL_BYTES}) >
                0);
}

/* No hole ever fits the next size, or a block from the end. */
static void climb(trial *run)
{
    for (size_t size = 2000; size < 2100; size += 2 * GRANULE_BYTES) {
        fill(run, size, size);
        free_some(run, 5, SIZE_MAX);
    }
}

TEST(a_full_arena_whose_holes_never_fit_takes_short_calls)
{
    try_input(climb);
}

static void shift_classes(trial *run)
{
    fill(run, 600, 700);
    for (size_t size = 720; size < 1000; size += 100) {
        free_some(run, 3, SIZE_MAX);
        fill(run, size, size + 40);
    }
}

TEST(new_pages_and_a_growing_table_find_room_in_short_calls)
{
    try_input(shift_classes);
}

/* Small frees must close holes that lie, in the order of allocation, left of giants. */
static void drain_around_giants(trial *run)
{
    do {
        for (int i = 0; i < 100; i++) {
            add_if_promised(run, draw_between(&run->random, 1100, 3000));
        }
    } while (add_if_promised(run, draw_log_uniform(&run->random, GIANT / 2, 8 * GIANT)));
    free_some(run, 1, GIANT / 4);
    free_some(run, 1, SIZE_MAX);
}

TEST(small_frees_never_move_a_giant)
{
    try_input(drain_around_giants);
}

/* Beyond the promise the gap is used up, and the frees that follow must win it back. */
static void overfill(trial *run)
{
    for (size_t size = 1500; size < 1600; size += 3 * GRANULE_BYTES) {
        while (add(run, size)) {
        }
        free_some(run, 3, SIZE_MAX);
    }
    fill(run, 1700, 1700);
}

TEST(an_arena_that_was_filled_beyond_the_promise_takes_short_calls)
{
    try_input(overfill);
}

static void churn_every_size(trial *run)
{
    fill(run, 1100, 3000);
    for (int step = 0; step < 600; step++) {
        const size_t size = draw_log_uniform(&run->random, 1, step % 4 == 0 ? 16 * GIANT : 4 * KIB);
        model_block *block = step % 2 == 0 ? run->model->blocks[run->model->count - 1] : NULL;
        const bool resizes = block != NULL && step % 3 == 0;
        while (!within_promise(run->model, resizes ? block : NULL, MODEL_ALIGNMENT, size)) {
            model_block *victim = any_block(run);
            if (victim != block) {
                free_block(run, victim);
            }
        }
        if (resizes) {
            assert_int_equal(model_resize(run->model, block, size), PETAL_OK);
            note_call(run);
        } else {
            add(run, size);
        }
    }
    free_some(run, 1, GIANT / 4);
}

TEST(giants_come_go_and_change_their_size_in_a_full_arena)
{
    try_on_default_policy(churn_every_size);
}

static void fill_to_the_brim(trial *run)
{
    for (size_t size = GIANT / 4; size > 100; size /= 3) {
        while (add(run, size)) {
        }
    }
}

/* The giants shrink out of their region, some by a little and some to nothing. Whatever each gives
 * up is taken at once. */
static void shrink_giants(trial *run)
{
    const size_t sizes[] = {GIANT / 2 - 100, GIANT / 2 - 100, GIANT / 3, 2000, 100, 0};
    for (size_t i = 0; i < run->model->count; i++) {
        if (run->model->blocks[i]->size < GIANT / 2) {
            continue;
        }
        const size_t size = sizes[draw_below(&run->random, COUNT_OF(sizes))];
        assert_int_equal(model_resize(run->model, run->model->blocks[i], size), PETAL_OK);
        note_call(run);
        fill_to_the_brim(run);
    }
}

/* Adds giants that have shrunk as far as they can without leaving their region. */
static void add_least_giants(trial *run, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        assert_true(add(run, GIANT + KIB));
        model_block *giant = run->model->blocks[run->model->count - 1];
        model_resize(run->model, giant, GIANT / 2 + draw_between(&run->random, 100, 2000));
        note_call(run);
    }
}

static void shrink_a_few_giants(trial *run)
{
    enum { GIANTS = 5 };
    add_least_giants(run, GIANTS);
    fill_to_the_brim(run);
    shrink_giants(run);
}

static void shrink_many_giants(trial *run)
{
    enum { GIANTS = 30 };
    add_least_giants(run, GIANTS);
    add_blocks(run->model, &run->random, GIANTS, GIANT + KIB, GIANT + 2 * KIB);
    run->copied_bytes = run->model->stats.copied_bytes;
    fill_to_the_brim(run);
    shrink_giants(run);
}

/* A frozen heap's giants lie among its other blocks. */
static void shrink_giants_after_a_freeze(trial *run)
{
    enum { GIANTS = 40 };
    add(run, 2000);
    model_freeze(run->model);
    add_blocks(run->model, &run->random, GIANTS, GIANT + KIB, GIANT + 2 * KIB);
    fill_to_the_brim(run);
    model_thaw(run->model);
    run->copied_bytes = run->model->stats.copied_bytes;
    shrink_giants(run);
}

TEST(giants_shrink_in_short_calls_in_an_arena_that_is_filled_beyond_the_promise)
{
    try_on_default_policy(shrink_a_few_giants);
    try_on_default_policy(shrink_many_giants);
    try_on_default_policy(shrink_giants_after_a_freeze);
}

/* The first giant has no room to go to, and cannot change places with the pinned one. */
static void shrink_before_a_pinned_giant(trial *run)
{
    enum { GIANTS = 3 };
    add_least_giants(run, GIANTS);
    fill_to_the_brim(run);
    model_block *first = run->model->blocks[0];
    const char *address = petal_get(run->model->heap, first->handle);
    model_pin(run->model, run->model->blocks[GIANTS - 1]);
    assert_int_equal(model_resize(run->model, first, GIANT / 2 - 100), PETAL_OK);
    assert_ptr_equal(petal_get(run->model->heap, first->handle), address);
    release_everything(run->model);
    model_free(run->model, run->model->blocks[run->model->count - 1]);
    run->copied_bytes = run->model->stats.copied_bytes;
    free_some(run, 1, GIANT / 4);
}

TEST(a_giant_that_shrinks_before_a_pin_stays_until_the_pin_has_gone)
{
    const model_setup setup = {.config.capacity = 2 * MIB, .call_bytes = LEAST_CALL_BYTES};
    assert_int_equal(run_input(shrink_before_a_pinned_giant, setup), 0);
}

/* Each size class needs a page, and the free space is in slivers all over the arena. */
static void shrink_into_every_class(trial *run)
{
    while (add(run, draw_between(&run->random, 1500, 1600))) {
    }
    for (size_t i = 0; i < run->model->count; i += 40) {
        const size_t size = 1 + i / 40 * GRANULE_BYTES % KIB;
        assert_int_equal(model_resize(run->model, run->model->blocks[i], size), PETAL_OK);
        note_call(run);
    }
}

TEST(blocks_shrink_into_size_classes_in_short_calls_when_there_is_no_room_for_pages)
{
    try_on_default_policy(shrink_into_every_class);
}

/* Only the call that ends the pin or the freeze, or follows it, may be long. */
static void strand_giants(trial *run)
{
    for (int round = 0; round < 4; round++) {
        const bool pins = round % 2 == 0;
        add_blocks(run->model, &run->random, 200, 1100, 3000);
        if (pins) {
            model_pin(run->model, run->model->blocks[0]);
        } else {
            model_freeze(run->model);
        }
        add_blocks(run->model, &run->random, 2, GIANT + 1, 3 * GIANT);
        release_everything(run->model);
        model_alloc(run->model, 1);
        run->copied_bytes = run->model->stats.copied_bytes;
    }
    free_some(run, 1, GIANT / 4);
}

TEST(giants_that_a_pin_or_a_freeze_stranded_are_brought_home)
{
    try_input(strand_giants);
}

/* With no room to copy them, each giant has to change places with all that lies before it. */
static void strand_giants_in_a_full_arena(trial *run)
{
    model_freeze(run->model);
    do {
        for (int i = 0; i < 20; i++) {
            add(run, draw_between(&run->random, 1100, 2000));
        }
    } while (add(run, GIANT + draw_below(&run->random, GIANT / 4)));
    while (add(run, 1100)) {
    }
    model_thaw(run->model);
    const size_t capacity = run->model->setup.config.capacity;
    assert_in_range(run->model->stats.copied_bytes, capacity / 2, 6 * capacity);
}

TEST(bringing_many_giants_home_moves_the_heap_only_a_few_times)
{
    /* The smaller epsilon leaves no room for one plan of the whole zone. */
    const double epsilons[] = {1.0 / 32, 1.0 / 1024};
    for (size_t i = 0; i < COUNT_OF(epsilons); i++) {
        const petal_config config = {.capacity = 6 * MIB, .epsilon = epsilons[i]};
        run_input(strand_giants_in_a_full_arena,
                  (model_setup){.config = config, .call_bytes = LEAST_CALL_BYTES});
    }
}

/* At this epsilon, regions end at 1, 4 and 16 times GIANT. In each, the last block to be evicted
 * reaches far beyond the place that is wanted. */
static void evict_through_every_region(trial *run)
{
    add_blocks(run->model, &run->random, 40, 16 * GIANT - 10 * KIB, 16 * GIANT - 10 * KIB);
    add_blocks(run->model, &run->random, 30, 4 * GIANT - 5 * KIB, 4 * GIANT - 5 * KIB);
    run->copied_bytes = run->model->stats.copied_bytes;
    assert_true(add(run, 16 * GIANT + 10 * KIB));
}

TEST(a_giant_evicts_through_several_regions_and_shifts_none)
{
    const model_setup setup = {.config = {.capacity = 64 * MIB, .epsilon = 1.0 / 2},
                               .call_bytes = LEAST_CALL_BYTES};
    assert_int_equal(run_input(evict_through_every_region, setup), 0);
}

static void replace_and_drain(trial *run)
{
    fill(run, 4 * KIB, 4 * KIB);
    free_some(run, 2, SIZE_MAX);
    fill(run, 5 * KIB, 6 * KIB);
    free_some(run, 1, SIZE_MAX);
}

TEST(the_limit_is_4_mib_in_a_heap_that_a_program_makes)
{
    assert_int_equal(run_input(replace_and_drain, (model_setup){.config.capacity = 32 * MIB}), 0);
}

static void compact_by_little(trial *run)
{
    enum { BUDGET = 32 * KIB };
    fill(run, 16, 3000);
    free_some(run, 40, SIZE_MAX);
    uint64_t copied_bytes = run->model->stats.copied_bytes;
    while (model_compact(run->model, BUDGET) != 0) {
        assert_in_range(run->model->stats.copied_bytes - copied_bytes, 0, BUDGET + BUDGET / 2);
        copied_bytes = run->model->stats.copied_bytes;
    }
    assert_in_range(run->model->stats.hole_bytes, 0, 64 * KIB);
}

TEST(compacting_keeps_to_its_budget_and_ends_with_no_holes)
{
    run_input(compact_by_little, (model_setup){.config.capacity = 4 * MIB});
}

/* The pin strands the giant among the other blocks, with holes on both sides of it. */
static void compact_around_a_stray(trial *run)
{
    enum { BUDGET = 32 * KIB, BLOCKS = 100 };
    add_blocks(run->model, &run->random, BLOCKS, 2000, 2000);
    model_pin(run->model, run->model->blocks[0]);
    add(run, 16 * GIANT);
    add_blocks(run->model, &run->random, BLOCKS, 2900, 2900);
    for (size_t i = 2 * BLOCKS - 5; i > 10; i -= 10) {
        free_block(run, run->model->blocks[i]);
    }
    const uint64_t hole_bytes = run->model->stats.hole_bytes;
    uint64_t copied_bytes = run->model->stats.copied_bytes;
    while (model_compact(run->model, BUDGET) != 0) {
        assert_in_range(run->model->stats.copied_bytes - copied_bytes, 0, BUDGET + BUDGET / 2);
        copied_bytes = run->model->stats.copied_bytes;
    }
    assert_in_range(run->model->stats.hole_bytes, 0, hole_bytes / 2);
    release_everything(run->model);
}

TEST(compacting_passes_over_a_giant_that_is_beyond_its_budget)
{
    run_input(compact_around_a_stray,
              (model_setup){.config.capacity = 4 * MIB, .call_bytes = LEAST_CALL_BYTES});
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_arena_whose_holes_never_fit_takes_short_calls),
        cmocka_unit_test(new_pages_and_a_growing_table_find_room_in_short_calls),
        cmocka_unit_test(small_frees_never_move_a_giant),
        cmocka_unit_test(an_arena_that_was_filled_beyond_the_promise_takes_short_calls),
        cmocka_unit_test(giants_come_go_and_change_their_size_in_a_full_arena),
        cmocka_unit_test(
            giants_shrink_in_short_calls_in_an_arena_that_is_filled_beyond_the_promise),
        cmocka_unit_test(a_giant_that_shrinks_before_a_pin_stays_until_the_pin_has_gone),
        cmocka_unit_test(
            blocks_shrink_into_size_classes_in_short_calls_when_there_is_no_room_for_pages),
        cmocka_unit_test(giants_that_a_pin_or_a_freeze_stranded_are_brought_home),
        cmocka_unit_test(bringing_many_giants_home_moves_the_heap_only_a_few_times),
        cmocka_unit_test(a_giant_evicts_through_several_regions_and_shifts_none),
        cmocka_unit_test(the_limit_is_4_mib_in_a_heap_that_a_program_makes),
        cmocka_unit_test(compacting_keeps_to_its_budget_and_ends_with_no_holes),
        cmocka_unit_test(compacting_passes_over_a_giant_that_is_beyond_its_budget),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
