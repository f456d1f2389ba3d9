/* "It is short", for giants. Their part of the limit is not proved, so this looks for a way to
 * break it. Each round picks a few sizes at the edges of the regions, and then frees or resizes the
 * blocks of one size at a time. The model would be too slow for these heaps, so contents are
 * skipped. */
#include "tests/support/fixture.h"

#include "arena/space/host.h"
#include "handles/api/measure.h"
#include "handles/table/homes.h"
#include "tests/support/promises.h"

#include <pthread.h>
#include <stdlib.h>

enum { ROUNDS = 400, PHASES = 18, KINDS = 5, MOST_BLOCKS = 1000 };

typedef struct block {
    petal_handle handle;
    size_t size;
    size_t kind;
} block;

typedef struct trial {
    heap_model books; /* only its setup, its counts and its charge */
    petal_heap *heap;
    uint64_t random;
    uint64_t copied_bytes;
    bool overfills; /* makes requests beyond the promise to fit */
    size_t sizes[KINDS];
    block blocks[MOST_BLOCKS];
} trial;

/* ---- Calls ---- */

static void check_call(trial *run, size_t size)
{
    const model_setup *setup = &run->books.setup;
    const petal_stats stats = stats_of(run->heap);
    assert_in_range(stats.copied_bytes - run->copied_bytes, 0, promised_copies(setup, 0, size));
    assert_in_range(stats.footprint_bytes, 0,
                    promised_footprint(&setup->config, total_charge(&run->books)));
    run->copied_bytes = stats.copied_bytes;
}

static uint64_t charge_of(const trial *run, size_t size)
{
    return block_charge(&run->books, MODEL_ALIGNMENT, size);
}

static bool is_promised(const trial *run, size_t size)
{
    return within_promise(&run->books, NULL, MODEL_ALIGNMENT, size);
}

static void resize(trial *run, block *resized, size_t size)
{
    const model_block old = {.size = resized->size, .alignment = MODEL_ALIGNMENT};
    const bool is_owed = size <= old.size || within_promise(&run->books, &old, old.alignment, size);
    if (!is_owed && !run->overfills) {
        return;
    }
    if (petal_resize(run->heap, resized->handle, size) == PETAL_OK) {
        run->books.block_charge += charge_of(run, size) - charge_of(run, old.size);
        resized->size = size;
    }
    assert_true(resized->size == size || !is_owed);
    check_call(run, (size_t)max64(size, old.size));
}

/* The sizes of a kind differ a little, so that few holes fit. */
static size_t size_of_kind(trial *run, size_t kind)
{
    return run->sizes[kind] + draw_below(&run->random, run->sizes[kind] / 64 + 1);
}

/* Some kinds shrink to their size, which may keep them in a region further left. */
static bool add(trial *run, size_t kind)
{
    heap_model *books = &run->books;
    const size_t size = size_of_kind(run, kind);
    const size_t first_size = kind % 2 == 0 && is_promised(run, 2 * size) ? 2 * size : size;
    const bool is_owed = is_promised(run, first_size);
    if (books->count == MOST_BLOCKS || (!is_owed && !run->overfills)) {
        return false;
    }
    const petal_handle handle = petal_alloc(run->heap, first_size);
    if (handle == 0) {
        assert_false(is_owed);
        check_call(run, first_size);
        return false;
    }
    block *added = &run->blocks[books->count++];
    *added = (block){handle, first_size, kind};
    books->peak_count = (size_t)max64(books->peak_count, books->count);
    books->block_charge += charge_of(run, first_size);
    check_call(run, first_size);
    resize(run, added, size);
    return true;
}

static void free_block(trial *run, block *freed)
{
    const size_t size = freed->size;
    assert_int_equal(petal_free(run->heap, freed->handle), PETAL_OK);
    run->books.block_charge -= charge_of(run, size);
    *freed = run->blocks[--run->books.count];
    check_call(run, size);
}

/* ---- Phases ---- */

/* The kinds take turns until each has its share. Then the largest that fit take the rest. */
static void fill(trial *run)
{
    uint64_t wanted[KINDS];
    for (size_t kind = 0; kind < KINDS; kind++) {
        const uint64_t share = run->books.setup.config.capacity >> draw_below(&run->random, 6);
        wanted[kind] = share / run->sizes[kind];
    }
    for (size_t turn = 0; turn < MOST_BLOCKS / 2; turn++) {
        const size_t kind = turn % KINDS;
        wanted[kind] = wanted[kind] != 0 && add(run, kind) ? wanted[kind] - 1 : 0;
    }
    for (size_t kind = KINDS; kind-- != 0;) {
        while (add(run, kind)) {
        }
    }
}

/* What each call frees may at once be taken by blocks of another kind. */
static void change_one_kind(trial *run)
{
    enum { RESIZES = 5, WAYS = 8, MOST_REFILLS = 8 };
    const size_t kind = draw_below(&run->random, KINDS);
    const size_t refill = draw_below(&run->random, KINDS);
    const uint64_t refills = MOST_REFILLS * draw_below(&run->random, 2);
    const uint64_t way = draw_below(&run->random, WAYS);
    const uint64_t divisor = draw_between(&run->random, 1, 3);
    for (size_t i = run->books.count; i-- != 0;) {
        block *chosen = &run->blocks[i];
        if (chosen->kind != kind || draw_below(&run->random, divisor) != 0) {
            continue;
        }
        const size_t size = chosen->size;
        const size_t tiny = draw_log_uniform(&run->random, 0, size);
        const size_t sizes[RESIZES] = {size - size / 32, size / 2, tiny, size + size / 32,
                                       size_of_kind(run, refill)};
        if (way < RESIZES) {
            resize(run, chosen, sizes[way]);
        } else {
            free_block(run, chosen);
        }
        for (uint64_t tries = 0; tries < refills && add(run, refill); tries++) {
        }
    }
}

/* ---- Rounds ---- */

static int compare_sizes(const void *left, const void *right)
{
    const size_t a = *(const size_t *)left;
    const size_t b = *(const size_t *)right;
    return (a > b) - (a < b);
}

/* Each size is near a region's longest, or near half of it. The regions are 2 / epsilon apart. */
static void choose_sizes(trial *run, size_t inverse)
{
    enum { ORDINARY = LEAST_CALL_BYTES / 16 * 5 };
    const size_t thousandths[] = {100, 501, 501, 980, 1001};
    const size_t most = run->books.setup.config.capacity / 4 / (2 * inverse);
    for (size_t kind = 0; kind < KINDS; kind++) {
        size_t edge = ORDINARY;
        while (edge < most && (kind == 0 || draw_below(&run->random, 3) == 0)) {
            edge *= 2 * inverse;
        }
        run->sizes[kind] =
            (size_t)((uint64_t)edge * thousandths[draw_below(&run->random, COUNT_OF(thousandths))] /
                     1000);
    }
    qsort(run->sizes, KINDS, sizeof *run->sizes, compare_sizes);
}

/* The least giant can afford to move a heap of up to 2.5 times the fixed limit over epsilon. */
static void open_trial(trial *run)
{
    const size_t inverse = draw_log_uniform(&run->random, 2, 16);
    const size_t capacity = inverse * LEAST_CALL_BYTES * draw_log_uniform(&run->random, 1, 32);
    run->books =
        (heap_model){.setup = {.config = {.capacity = capacity, .epsilon = 1 / (double)inverse},
                               .call_bytes = LEAST_CALL_BYTES}};
    assert_int_equal(heap_try_create(&run->books.setup.config, LEAST_CALL_BYTES, &run->heap),
                     PETAL_OK);
    heap_skip_contents(run->heap);
    if (draw_below(&run->random, 4) != 0) {
        heap_forgo_gentle_steps(run->heap);
    }
    run->books.small_limit = heap_small_limit(run->heap);
    run->copied_bytes = 0;
    choose_sizes(run, inverse);
}

TEST(sizes_at_the_edges_of_the_regions_take_short_calls)
{
    static trial run;
    run.random = test_seed();
    for (int round = 0; round < ROUNDS; round++) {
        open_trial(&run);
        for (int phase = 0; phase < PHASES; phase++) {
            run.overfills = round % 2 == 0 && draw_below(&run.random, 4) != 0;
            (phase % 3 == 0 ? fill : change_one_kind)(&run);
        }
        assert_int_equal(petal_check(run.heap), PETAL_OK);
        petal_destroy(run.heap);
    }
}

/* ---- The room that is kept for giants that shrink ---- */

/* Leaves free entries in the list of a thread other than the main one. */
static void *leave_free_entries(void *heap)
{
    petal_handle handles[2 * RUN_ENTRIES];
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        handles[i] = petal_alloc(heap, 0);
    }
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        petal_free(heap, handles[i]);
    }
    return NULL;
}

/* The main thread runs out of entries of its own, and would rather lengthen the table than take the
 * other's. The gap is wide, but nearly all of it is kept for giants. */
TEST(a_longer_table_does_not_take_what_was_said_to_be_available)
{
    enum { LEFT_BYTES = MIB };
    const petal_config config = {
        .capacity = 256 * MIB, .epsilon = 1.0 / 16, .flags = PETAL_THREAD_SAFE};
    petal_heap *heap = petal_create(&config);
    assert_int_not_equal(petal_alloc(heap, 0), 0);
    pthread_t other;
    assert_int_equal(pthread_create(&other, NULL, leave_free_entries, heap), 0);
    assert_int_equal(pthread_join(other, NULL), 0);
    for (size_t left = config.capacity; left > LEFT_BYTES; left = petal_available(heap)) {
        assert_int_not_equal(petal_alloc(heap, left / 8), 0);
    }
    for (int i = 0; i < 8 * RUN_ENTRIES; i++) {
        const petal_handle last = petal_alloc(heap, petal_available(heap));
        assert_int_not_equal(last, 0);
        assert_int_equal(petal_free(heap, last), PETAL_OK);
        assert_int_not_equal(petal_alloc(heap, 0), 0);
    }
    petal_destroy(heap);
}

static void fill_and_thin(petal_heap *heap, uint64_t *random, petal_handle *fillers)
{
    enum { LEAST_BYTES = 140 * KIB, SPREAD_BYTES = 100 * KIB, FREED_SHARE = 12 };
    for (size_t i = 0; i < MOST_BLOCKS; i++) {
        if (fillers[i] == 0) {
            fillers[i] = petal_alloc(heap, LEAST_BYTES + draw_below(random, SPREAD_BYTES));
        }
    }
    for (size_t i = 0; i < MOST_BLOCKS; i++) {
        if (draw_below(random, FREED_SHARE) == 0) {
            assert_int_equal(petal_free(heap, fillers[i]), PETAL_OK);
            fillers[i] = 0;
        }
    }
}

enum { BINNED_BLOCKS = 40, BINNED_BYTES = 5 * KIB };

static void replace_binned(petal_heap *heap, petal_handle *binned, size_t size)
{
    for (size_t i = 0; i < BINNED_BLOCKS; i++) {
        assert_int_equal(petal_free(heap, binned[i]), PETAL_OK);
        binned[i] = petal_alloc(heap, size);
    }
}

/* The cache gives the slack back to the blocks, and the arena has yet to hear of that. A search for
 * all the slack that it has counted would never end. */
TEST(a_giant_grows_in_a_full_heap_after_reuse_has_taken_up_slack)
{
    enum { CAPACITY = 64 * MIB, GROWTHS = 200, GIANT_BYTES = 2 * MIB, SLACK_BYTES = 256 };
    petal_heap *heap =
        petal_create(&(petal_config){.capacity = CAPACITY, .retain_bytes = CAPACITY});
    heap_skip_contents(heap);
    uint64_t random = test_seed();
    petal_handle fillers[MOST_BLOCKS] = {0};
    petal_handle binned[BINNED_BLOCKS] = {0};
    const petal_handle giant = petal_alloc(heap, GIANT_BYTES);
    for (int i = 0; i < GROWTHS; i++) {
        fill_and_thin(heap, &random, fillers);
        replace_binned(heap, binned, BINNED_BYTES);
        replace_binned(heap, binned, BINNED_BYTES - SLACK_BYTES);
        stats_of(heap); /* which tells the arena of the slack */
        replace_binned(heap, binned, BINNED_BYTES);
        const size_t size = petal_size(heap, giant);
        petal_resize(heap, giant,
                     size > CAPACITY / 2 ? GIANT_BYTES : size + draw_below(&random, size / 3));
    }
    assert_int_equal(petal_check(heap), PETAL_OK);
    petal_destroy(heap);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_at_the_edges_of_the_regions_take_short_calls),
        cmocka_unit_test(a_longer_table_does_not_take_what_was_said_to_be_available),
        cmocka_unit_test(a_giant_grows_in_a_full_heap_after_reuse_has_taken_up_slack),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
