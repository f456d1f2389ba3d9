/* Blocks that shrink while they may not move. They keep more room than they are charged for, and
 * the heap must take it back afterwards. */
#include "tests/support/fixture.h"

#include "tests/support/promises.h"
#include "tests/support/steps.h"

typedef void restraint(heap_model *model);

static void pin_all(heap_model *model)
{
    for (size_t i = 0; i < model->count; i++) {
        model_pin(model, model->blocks[i]);
    }
}

static restraint *const restraints[] = {pin_all, model_freeze};

static void resize_all(heap_model *model, size_t size)
{
    for (size_t i = 0; i < model->count; i++) {
        assert_int_equal(model_resize(model, model->blocks[i], size), PETAL_OK);
    }
}

/* A small size, unless the heap has none. */
static size_t slot_size(const heap_model *model)
{
    return (size_t)max64(model->small_limit, 64);
}

TEST(a_small_block_shrinks_where_it_lies)
{
    for (size_t i = 0; i < COUNT_OF(restraints); i++) {
        heap_model *model = open_model((petal_config){.capacity = MIB});
        add_blocks(model, &(uint64_t){test_seed()}, 3, slot_size(model), slot_size(model));
        restraints[i](model);
        for (size_t size = slot_size(model); size-- != 0;) {
            resize_all(model, size);
        }
        release_everything(model);
        resize_all(model, slot_size(model));
        model_destroy(model);
    }
}

/* Fills a heap with blocks of one size, shrinks them all under restraint, and lets them go. */
static heap_model *open_shrunk(size_t capacity, restraint *restrain, bool large, size_t size)
{
    heap_model *model = open_model((petal_config){.capacity = capacity});
    const size_t first_size = large ? slot_size(model) + KIB : slot_size(model);
    model_freeze(model); /* only to fill quickly under the policies that move a lot */
    fill_model(model, &(uint64_t){test_seed()}, first_size, first_size);
    model_thaw(model);
    restrain(model);
    resize_all(model, size);
    release_everything(model);
    return model;
}

TEST(the_room_that_they_kept_is_there_for_the_next_request)
{
    const size_t sizes[] = {0, 1, 17};
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        for (size_t j = 0; j < COUNT_OF(restraints); j++) {
            heap_model *model = open_shrunk(64 * KIB, restraints[j], i % 2 == 1, sizes[i / 2]);
            const size_t most = largest_within_promise(model, NULL, MODEL_ALIGNMENT);
            assert_non_null(model_alloc(model, most));
            model_destroy(model);
        }
    }
}

TEST(petal_available_counts_the_room_that_they_kept)
{
    for (size_t i = 0; i < COUNT_OF(restraints); i++) {
        heap_model *model = open_shrunk(64 * KIB, restraints[i], false, 1);
        model_alloc(model, 0);
        assert_non_null(model_alloc(model, model_available(model)));
        model_destroy(model);
    }
}

TEST(the_footprint_follows_from_the_next_call_that_may_move)
{
    for (size_t i = 0; i < COUNT_OF(restraints); i++) {
        heap_model *model = open_shrunk(4 * MIB, restraints[i], false, 1);
        model_free(model, model->blocks[0]);
        assert_in_range(model->stats.footprint_bytes, 0, 2 * MIB);
        model_destroy(model);
    }
}

/* The second block takes the first one's cached extent, and compacting cuts that down to its size.
 * It is then shorter than a new extent for that size would be, since those are inflated. */
TEST(a_block_that_reused_a_cached_extent_shrinks_where_it_lies)
{
    enum { CACHED_BYTES = 5000, SIZES = 4 };
    for (size_t i = 0; i < SIZES * COUNT_OF(restraints); i++) {
        const size_t size = CACHED_BYTES - 200 - i / COUNT_OF(restraints) * GRANULE_BYTES;
        heap_model *model = open_model((petal_config){.capacity = 8 * MIB, .epsilon = 1.0 / 8});
        model_block *cached = model_alloc(model, CACHED_BYTES);
        model_alloc(model, 2 * CACHED_BYTES);
        model_free(model, cached);
        model_block *block = model_alloc(model, size);
        while (model_compact(model, SIZE_MAX) != 0) {
        }
        restraints[i % COUNT_OF(restraints)](model);
        assert_int_equal(model_resize(model, block, size - 1), PETAL_OK);
        model_destroy(model);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(a_small_block_shrinks_where_it_lies),
        cmocka_unit_test(the_room_that_they_kept_is_there_for_the_next_request),
        cmocka_unit_test(petal_available_counts_the_room_that_they_kept),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(the_footprint_follows_from_the_next_call_that_may_move),
        cmocka_unit_test(a_block_that_reused_a_cached_extent_shrinks_where_it_lies),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
