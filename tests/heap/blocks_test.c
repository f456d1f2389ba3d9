/* Allocating and resizing, at ordinary sizes and at absurd ones. */
#include "tests/support/fixture.h"

#include "tests/support/promises.h"

static const petal_config roomy = {.capacity = MIB};

/* Sizes that wrap when they are rounded up, given a header, or cut to 32 bits of bytes or of
 * granules. Those that a 32-bit size_t cannot hold become SIZE_MAX. */
static size_t huge_size(size_t index)
{
    static const uint64_t sizes[] = {
        MIB,
        SIZE_MAX,
        SIZE_MAX - 7,
        SIZE_MAX - 15,
        SIZE_MAX - 31,
        SIZE_MAX - 47,
        SIZE_MAX - PETAL_MAX_ALIGNMENT,
        SIZE_MAX / 2,
        SIZE_MAX / 2 + 1,
        UINT32_MAX,
        (UINT64_C(1) << 32) + 16,
        (UINT64_C(1) << 36) - 16,
        (UINT64_C(1) << 36) + 16,
    };
    return index < COUNT_OF(sizes) ? (size_t)min64(sizes[index], SIZE_MAX) : 0;
}

TEST(blocks_of_size_zero_share_an_address_and_can_grow)
{
    heap_model *model = open_model(roomy);
    model_block *first = model_alloc(model, 0);
    model_block *second = model_alloc(model, 0);
    assert_int_not_equal(first->handle, second->handle);
    assert_ptr_equal(petal_get(model->heap, first->handle), petal_get(model->heap, second->handle));
    assert_int_equal(model_resize(model, first, 100 * KIB), PETAL_OK);
    assert_int_equal(model_resize(model, first, 0), PETAL_OK);
    assert_int_equal(model_free(model, first), PETAL_OK);
    model_destroy(model);
}

TEST(a_block_keeps_its_exact_size_and_contents_through_every_small_size)
{
    heap_model *model = open_model(roomy);
    model_block *block = model_alloc(model, 0);
    model_alloc(model, model->small_limit + 1);
    const size_t most = model->small_limit + 100;
    for (size_t size = 0; size <= most; size++) {
        assert_int_equal(model_resize(model, block, size), PETAL_OK);
    }
    for (size_t size = most; size-- != 0;) {
        assert_int_equal(model_resize(model, block, size), PETAL_OK);
    }
    model_destroy(model);
}

TEST(huge_allocations_are_refused)
{
    heap_model *model = open_model(roomy);
    model_alloc(model, 10);
    for (size_t i = 0; huge_size(i) != 0; i++) {
        assert_null(model_alloc(model, huge_size(i)));
        assert_null(model_alloc_zeroed(model, huge_size(i)));
        assert_null(model_alloc_aligned(model, 32, huge_size(i)));
        assert_null(model_alloc_aligned(model, PETAL_MAX_ALIGNMENT, huge_size(i)));
    }
    model_destroy(model);
}

TEST(huge_resizes_are_refused_and_leave_the_block_as_it_was)
{
    heap_model *model = open_model(roomy);
    model_alloc(model, 10);
    model_alloc(model, 50 * KIB);
    model_alloc_aligned(model, 4 * KIB, 10);
    for (size_t i = 0; huge_size(i) != 0; i++) {
        for (size_t j = 0; j < model->count; j++) {
            assert_int_equal(model_resize(model, model->blocks[j], huge_size(i)),
                             PETAL_ERROR_NO_ROOM);
        }
    }
    model_destroy(model);
}

TEST(a_zeroed_block_is_the_product_of_its_factors_unless_that_overflows)
{
    petal_heap *heap = open_heap(roomy);
    const size_t root = (size_t)1 << (sizeof(size_t) * 4);
    const size_t factors[][2] = {
        {root, root}, {root + 1, root}, {SIZE_MAX, SIZE_MAX}, {2, SIZE_MAX / 2 + 2}};
    for (size_t i = 0; i < COUNT_OF(factors); i++) {
        assert_int_equal(petal_alloc_zeroed(heap, factors[i][0], factors[i][1]), 0);
        assert_int_equal(petal_last_error(heap), PETAL_ERROR_NO_ROOM);
    }
    assert_int_equal(petal_size(heap, petal_alloc_zeroed(heap, 7, 9)), 63);
    assert_non_null(petal_get(heap, petal_alloc_zeroed(heap, 0, SIZE_MAX)));
    assert_non_null(petal_get(heap, petal_alloc_zeroed(heap, SIZE_MAX, 0)));
    close_heap(heap);
}

TEST(zeroed_blocks_are_zero_in_memory_that_was_used_before)
{
    heap_model *model = open_model((petal_config){.capacity = 256 * KIB});
    uint64_t random = test_seed();
    fill_model(model, &random, 0, 4 * KIB);
    thin_model(model, &random, 3);
    for (size_t size = 0; size < 32 * KIB; size += size / 4 + 1) {
        assert_non_null(model_alloc_zeroed(model, size));
    }
    model_destroy(model);
}

TEST(an_alignment_must_be_a_power_of_two_within_the_limit)
{
    petal_heap *heap = open_heap(roomy);
    const size_t alignments[] = {0, 3, 24, 48, 2 * PETAL_MAX_ALIGNMENT, SIZE_MAX / 2 + 1, SIZE_MAX};
    for (size_t i = 0; i < COUNT_OF(alignments); i++) {
        assert_int_equal(petal_alloc_aligned(heap, alignments[i], 1), 0);
        assert_int_equal(petal_last_error(heap), PETAL_ERROR_BAD_ALIGNMENT);
    }
    close_heap(heap);
}

TEST(aligned_blocks_keep_their_alignment_through_moves_and_resizes)
{
    heap_model *model = model_create(
        &(model_setup){.config = of_this_kind(roomy), .in_buffer = true, .buffer_offset = 24});
    uint64_t random = test_seed();
    for (size_t alignment = 1; alignment <= PETAL_MAX_ALIGNMENT; alignment *= 2) {
        add_blocks(model, &random, 1, 10 * KIB, 20 * KIB);
        assert_non_null(model_alloc_aligned(model, alignment, alignment % 1000));
    }
    for (int round = 0; round < 200; round++) {
        model_block *block = model->blocks[draw_below(&random, model->count)];
        const size_t most = largest_within_promise(model, block, block->alignment);
        assert_int_equal(model_resize(model, block, draw_log_uniform(&random, 0, most)), PETAL_OK);
    }
    assert_true(model->stats.moved_bytes > 0);
    model_destroy(model);
}

TEST(a_full_arena_refuses_and_then_recovers)
{
    const size_t sizes[] = {0, 24, 300, 5000};
    uint64_t random = test_seed();
    heap_model *model = open_model((petal_config){.capacity = 32 * KIB});
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        while (model_alloc(model, sizes[i]) != NULL) {
        }
        assert_in_range(model_available(model), 0, excess(sizes[i], 1));
        assert_int_equal(model_resize(model, model->blocks[0], 16 * KIB), PETAL_ERROR_NO_ROOM);
        thin_model(model, &random, 0);
    }
    model_destroy(model);
}

TEST(a_refused_request_moves_nothing_unless_every_call_must)
{
    heap_model *model = open_model((petal_config){.capacity = 256 * KIB});
    uint64_t random = test_seed();
    fill_model(model, &random, 0, 4 * KIB);
    thin_model(model, &random, model->count * 3 / 4);
    const uint64_t copied = model->stats.copied_bytes;
    assert_null(model_alloc(model, 200 * KIB));
    assert_int_equal(model_resize(model, model->blocks[0], 200 * KIB), PETAL_ERROR_NO_ROOM);
    const bool always_moves = (model->setup.config.flags & PETAL_ALWAYS_MOVE) != 0;
    assert_int_equal(model->stats.copied_bytes != copied, always_moves);
    model_destroy(model);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_of_size_zero_share_an_address_and_can_grow),
        cmocka_unit_test(a_block_keeps_its_exact_size_and_contents_through_every_small_size),
        cmocka_unit_test(huge_allocations_are_refused),
        cmocka_unit_test(huge_resizes_are_refused_and_leave_the_block_as_it_was),
        cmocka_unit_test(a_zeroed_block_is_the_product_of_its_factors_unless_that_overflows),
        cmocka_unit_test(zeroed_blocks_are_zero_in_memory_that_was_used_before),
        cmocka_unit_test(an_alignment_must_be_a_power_of_two_within_the_limit),
        cmocka_unit_test(aligned_blocks_keep_their_alignment_through_moves_and_resizes),
        cmocka_unit_test(a_full_arena_refuses_and_then_recovers),
        cmocka_unit_test(a_refused_request_moves_nothing_unless_every_call_must),
    };
    select_tests(argc, argv);
    return run_on_every_kind_of_heap(tests, COUNT_OF(tests));
}
