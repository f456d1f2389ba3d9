/* What sets the policies apart, as far as the public API shows it. */
#include "tests/support/fixture.h"

#include "tests/support/promises.h"

/* Replaces `count` blocks at random, and keeps the heap as full as the promise allows. */
static void churn(heap_model *model, uint64_t *random, size_t count, size_t least, size_t most)
{
    for (size_t i = 0; i < count; i++) {
        thin_model(model, random, model->count - 1);
        fill_model(model, random, least, most);
    }
}

typedef struct layout {
    uint64_t digest;
    size_t bundled_blocks;
    uint32_t deepest_level;
} layout;

static bool add_to_layout(void *context, const petal_extent *extent)
{
    layout *seen = context;
    seen->digest += extent->offset + extent->handle;
    seen->digest = draw(&seen->digest);
    seen->bundled_blocks += extent->joins_bundle;
    seen->deepest_level = (uint32_t)max64(seen->deepest_level, extent->level);
    return true;
}

static layout layout_of(const heap_model *model)
{
    layout seen = {0};
    assert_int_equal(petal_walk(model->heap, add_to_layout, &seen), PETAL_OK);
    return seen;
}

/* The model checks the contents of every block that moves. */
static void assert_swaps_bundles(petal_policy policy, size_t capacity, double epsilon)
{
    enum { LEAST = 8 * KIB, MOST = 16 * KIB };
    heap_model *model =
        open_model((petal_config){.capacity = capacity, .epsilon = epsilon, .policy = policy});
    uint64_t random = test_seed();
    fill_model(model, &random, LEAST, MOST);
    for (int round = 0; model->stats.swapped_blocks == model->stats.bundle_swaps; round++) {
        assert_in_range(round, 0, 2000);
        churn(model, &random, 1, LEAST, MOST);
    }
    assert_true(model->stats.bundle_swaps > 0 && model->stats.rebuilds > 0);
    const layout seen = layout_of(model);
    assert_true(seen.bundled_blocks > 0 && seen.deepest_level > 1);
    model_destroy(model);
}

TEST(the_default_policy_swaps_bundles_of_several_blocks_and_rebuilds)
{
    assert_swaps_bundles(PETAL_POLICY_DEFERRED, 32 * MIB, 1.0 / 1024);
}

TEST(the_eager_policies_swap_bundles_of_several_blocks_and_rebuild)
{
    assert_swaps_bundles(PETAL_POLICY_EAGER, 8 * MIB, 1.0 / 1024);
    assert_swaps_bundles(PETAL_POLICY_EAGER_DETERMINISTIC, 8 * MIB, 1.0 / 1024);
}

TEST(the_default_policy_moves_nothing_while_waste_is_within_epsilon)
{
    heap_model *model = open_model((petal_config){.capacity = 16 * MIB, .epsilon = 0.25});
    uint64_t random = test_seed();
    add_blocks(model, &random, 400, 16 * KIB, 32 * KIB);
    thin_model(model, &random, 380);
    add_blocks(model, &random, 20, 16 * KIB, 32 * KIB);
    assert_int_equal(model->stats.moved_bytes, 0);
    model_destroy(model);
}

static uint64_t digest_after_churn(petal_config config, bool in_buffer)
{
    heap_model *model = model_create(&(model_setup){.config = config, .in_buffer = in_buffer});
    uint64_t random = test_seed();
    fill_model(model, &random, 0, 4 * KIB);
    churn(model, &random, 100, 0, 4 * KIB);
    const uint64_t digest = layout_of(model).digest + model->stats.copied_bytes;
    model_destroy(model);
    return digest;
}

TEST(the_seed_drives_the_eager_policy)
{
    petal_config config = {.capacity = 256 * KIB, .policy = PETAL_POLICY_EAGER, .seed = 1};
    const uint64_t first = digest_after_churn(config, true);
    config.seed = 2;
    assert_int_not_equal(digest_after_churn(config, true), first);
}

TEST(with_no_slack_every_byte_beyond_the_bookkeeping_can_be_live)
{
    uint64_t random = test_seed();
    for (petal_policy policy = 0; petal_policy_name(policy) != NULL; policy++) {
        heap_model *model = open_model(
            (petal_config){.capacity = 256 * KIB, .policy = policy, .flags = PETAL_NO_SLACK});
        fill_model(model, &random, 0, 4 * KIB);
        for (int round = 0; round < 100; round++) {
            thin_model(model, &random, model->count - 2);
            const size_t room = largest_within_promise(model, NULL, MODEL_ALIGNMENT);
            assert_non_null(model_alloc(model, draw_between(&random, 0, (size_t)excess(room, 48))));
            model_alloc(model, largest_within_promise(model, NULL, MODEL_ALIGNMENT));
            assert_true(total_charge(model) + 32 > 256 * KIB - 8 * KIB);
        }
        model_destroy(model);
    }
}

TEST(the_same_seed_and_calls_give_the_same_layout)
{
    const petal_config config = of_this_kind((petal_config){.capacity = 256 * KIB, .seed = 7});
    /* A buffer starts full of junk and a mapping full of zeros, so each is compared to its like. */
    assert_int_equal(digest_after_churn(config, true), digest_after_churn(config, true));
    assert_int_equal(digest_after_churn(config, false), digest_after_churn(config, false));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(the_same_seed_and_calls_give_the_same_layout),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(the_default_policy_swaps_bundles_of_several_blocks_and_rebuilds),
        cmocka_unit_test(the_eager_policies_swap_bundles_of_several_blocks_and_rebuild),
        cmocka_unit_test(the_default_policy_moves_nothing_while_waste_is_within_epsilon),
        cmocka_unit_test(the_seed_drives_the_eager_policy),
        cmocka_unit_test(with_no_slack_every_byte_beyond_the_bookkeeping_can_be_live),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
