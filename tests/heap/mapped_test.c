/* Heaps that map their own arena: the same promises, up to the largest capacity. */
#include "tests/support/fixture.h"

#include "tests/support/scenario.h"

static void mapped(scenario *plan)
{
    plan->setup.in_buffer = false;
}

static void mapped_and_large_enough_to_shrink(scenario *plan)
{
    mapped(plan);
    plan->setup.config.capacity += 8 * MIB;
    plan->byte_limit *= 2;
}

TEST(random_sequences_keep_the_promises)
{
    assert_true(run_seeded_scenarios(30, MIB, mapped).moved_bytes > 0);
    assert_true(run_seeded_scenarios(12, 32 * MIB, mapped_and_large_enough_to_shrink).moved_bytes >
                0);
}

TEST(the_largest_heap_works_from_its_first_byte)
{
    heap_model *model = model_create(&(model_setup){.config.capacity = (size_t)PETAL_MAX_CAPACITY});
    uint64_t random = test_seed();
    add_blocks(model, &random, 2000, 0, 8 * KIB);
    thin_model(model, &random, 100);
    assert_true(model_available(model) > PETAL_MAX_CAPACITY / 10 * 9);
    model_destroy(model);
}

TEST(zeroed_blocks_are_zero_whether_or_not_their_pages_went_back)
{
    const petal_config config = of_this_kind((petal_config){.capacity = 8 * MIB});
    heap_model *model = model_create(&(model_setup){.config = config});
    uint64_t random = test_seed();
    for (int round = 0; round < 12; round++) {
        assert_non_null(model_alloc_zeroed(model, draw_log_uniform(&random, 64 * KIB, 3 * MIB)));
        assert_non_null(model_alloc_zeroed(model, draw_between(&random, 0, 100)));
        thin_model(model, &random, 1);
    }
    model_destroy(model);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(zeroed_blocks_are_zero_whether_or_not_their_pages_went_back),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(random_sequences_keep_the_promises),
        cmocka_unit_test(the_largest_heap_works_from_its_first_byte),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
