/* A pinned block never moves and never blocks a call. The model checks its address every time. */
#include "tests/support/fixture.h"

#include "tests/support/promises.h"
#include "tests/support/steps.h"

static const petal_config modest = {.capacity = 256 * KIB};
static const size_t both_tiers[] = {24, 20 * KIB};

static void pin_one_in(heap_model *model, size_t stride)
{
    for (size_t i = stride / 2; i < model->count; i += stride) {
        model_pin(model, model->blocks[i]);
    }
}

TEST(pins_nest_up_to_the_limit_and_no_further)
{
    heap_model *model = open_model(modest);
    for (size_t i = 0; i < COUNT_OF(both_tiers); i++) {
        model_block *block = model_alloc(model, both_tiers[i]);
        for (int pins = 0; pins < PETAL_MAX_PINS + 2; pins++) {
            model_pin(model, block);
        }
        for (int pins = PETAL_MAX_PINS; pins > 0; pins--) {
            assert_int_equal(model_free(model, block), PETAL_ERROR_PINNED);
            model_unpin(model, block);
        }
        assert_int_equal(model_free(model, block), PETAL_OK);
    }
    model_destroy(model);
}

TEST(an_unpin_without_a_pin_does_not_cancel_a_later_pin)
{
    petal_heap *heap = open_heap(modest);
    const petal_handle handle = alloc_filled(heap, 100);
    assert_int_equal(petal_unpin(heap, handle), PETAL_ERROR_NOT_PINNED);
    assert_non_null(petal_pin(heap, handle));
    assert_int_equal(petal_free(heap, handle), PETAL_ERROR_PINNED);
    assert_int_equal(petal_unpin(heap, handle), PETAL_OK);
    assert_int_equal(petal_unpin(heap, handle), PETAL_ERROR_NOT_PINNED);
    assert_true(is_intact(heap, handle));
    close_heap(heap);
}

TEST(a_pinned_large_block_shrinks_where_it_lies)
{
    heap_model *model = open_model(modest);
    model_block *block = model_alloc(model, 20 * KIB);
    model_alloc(model, 20 * KIB);
    model_pin(model, block);
    assert_int_equal(model_resize(model, block, 20 * KIB), PETAL_OK);
    assert_int_equal(model_resize(model, block, 10 * KIB), PETAL_OK);
    assert_int_equal(model_resize(model, block, 1), PETAL_OK);
    model_unpin(model, block);
    fill_model(model, &(uint64_t){test_seed()}, 0, 4 * KIB);
    model_destroy(model);
}

TEST(a_pinned_block_that_cannot_grow_where_it_lies_says_so)
{
    heap_model *model = open_model(modest);
    uint64_t random = test_seed();
    add_blocks(model, &random, 2, 20 * KIB, 20 * KIB);
    pin_one_in(model, 1);
    const bool in_order = model->blocks[0]->seen_at < model->blocks[1]->seen_at;
    model_block *left = model->blocks[in_order ? 0 : 1];
    assert_int_equal(model_resize(model, left, 100 * KIB), PETAL_ERROR_PINNED);
    model_unpin(model, left);
    assert_int_equal(model_resize(model, left, 100 * KIB), PETAL_OK);
    model_destroy(model);
}

TEST(blocks_flow_around_pins_to_make_room)
{
    heap_model *model = open_model(modest);
    uint64_t random = test_seed();
    fill_model(model, &random, 2 * KIB, 3 * KIB);
    pin_one_in(model, model->count / 3);
    thin_model(model, &random, model->count / 2);
    /* Half the arena is free and four pins at most cut it up, but no hole is anywhere near this. */
    assert_non_null(model_alloc(model, 20 * KIB));
    assert_true(model->stats.moved_bytes > 0);
    model_destroy(model);
}

TEST(petal_available_allows_for_pins)
{
    heap_model *model = open_model(modest);
    uint64_t random = test_seed();
    fill_model(model, &random, 0, 4 * KIB);
    pin_one_in(model, 10);
    thin_model(model, &random, model->count / 3);
    assert_true(model_available(model) >= 4 * KIB);
    for (size_t available = 0; (available = model_available(model)) != 0;) {
        assert_non_null(model_alloc(model, available));
    }
    model_destroy(model);
}

TEST(both_promises_return_with_the_first_call_after_the_pins_go)
{
    const size_t largest_sizes[] = {8 * KIB, 64 * KIB};
    uint64_t random = test_seed();
    for (size_t i = 0; i < 2 * COUNT_OF(largest_sizes); i++) {
        heap_model *model = open_model((petal_config){.capacity = 2 * MIB});
        model_freeze(model); /* only to fill quickly under the policies that move a lot */
        fill_model(model, &random, 0, largest_sizes[i / 2]);
        pin_one_in(model, 20);
        thin_model(model, &random, model->pins);
        model_thaw(model);
        release_everything(model);
        const size_t most = largest_within_promise(model, NULL, MODEL_ALIGNMENT);
        assert_non_null(model_alloc(model, i % 2 == 0 ? most : 1));
        model_destroy(model);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pins_nest_up_to_the_limit_and_no_further),
        cmocka_unit_test(an_unpin_without_a_pin_does_not_cancel_a_later_pin),
        cmocka_unit_test(a_pinned_large_block_shrinks_where_it_lies),
        cmocka_unit_test(a_pinned_block_that_cannot_grow_where_it_lies_says_so),
        cmocka_unit_test(blocks_flow_around_pins_to_make_room),
        cmocka_unit_test(petal_available_allows_for_pins),
        cmocka_unit_test(both_promises_return_with_the_first_call_after_the_pins_go),
    };
    select_tests(argc, argv);
    return run_on_every_kind_of_heap(tests, COUNT_OF(tests));
}
