/* Seeded random sequences of calls on a heap between guard pages, each checked by the model. */
#include "tests/support/fixture.h"

#include "arena/space/host.h"
#include "tests/support/scenario.h"

static void of_one_kind(scenario *plan)
{
    petal_config *config = &plan->setup.config;
    config->policy = PETAL_POLICY_DEFERRED;
    config->flags = 0;
    *config = of_this_kind(*config);
    plan->setup.in_buffer = true;
}

static void with_promises_in_force(scenario *plan)
{
    of_one_kind(plan);
    plan->features &= ~(unsigned)(WITH_PINS | WITH_FREEZES);
}

static void with_every_feature(scenario *plan)
{
    of_one_kind(plan);
    plan->features = WITH_EVERYTHING;
}

static void as_chosen(scenario *plan)
{
    plan->setup.in_buffer = true;
}

static void crowded(scenario *plan)
{
    make_long(plan);
    plan->call_limit /= 4;
    plan->setup.config = (petal_config){.capacity = plan->setup.config.capacity / 2 + 2 * MIB,
                                        .epsilon = plan->setup.config.epsilon,
                                        .seed = plan->setup.config.seed};
    plan->setup.in_buffer = true;
}

/* With the smaller limit on a call, a heap of a few MiB has regions, and sweeps that take many
 * calls. */
static void with_theme(scenario *plan, const step *theme)
{
    petal_config *config = &plan->setup.config;
    const double epsilons[] = {1.0 / 4, 1.0 / 16, 1.0 / 32, 1.0 / 64};
    config->policy = PETAL_POLICY_DEFERRED;
    config->flags &= PETAL_THREAD_SAFE | PETAL_ADAPTIVE | PETAL_NO_SMALL_BLOCKS;
    config->capacity = config->capacity / 2 + MIB;
    config->epsilon = epsilons[config->seed % COUNT_OF(epsilons)];
    plan->setup.in_buffer = true;
    plan->setup.call_bytes = LEAST_CALL_BYTES;
    plan->features |= theme->needs;
    plan->theme = theme;
}

static void churned(scenario *plan)
{
    with_theme(plan, &churning_when_full);
}

static void overfilled(scenario *plan)
{
    with_theme(plan, &shrinking_at_the_brim);
}

TEST(the_promises_hold_after_every_call)
{
    assert_true(run_seeded_scenarios(12, 4 * MIB, with_promises_in_force).moved_bytes > 0);
}

TEST(pins_freezes_and_misuse_damage_nothing)
{
    assert_true(run_seeded_scenarios(12, MIB, with_every_feature).moved_bytes > 0);
}

TEST(policies_flags_and_features_work_in_any_combination)
{
    assert_true(run_seeded_scenarios(60, 256 * KIB, as_chosen).moved_bytes > 0);
}

TEST(the_promises_hold_among_thousands_of_blocks)
{
    assert_true(run_seeded_scenarios(6, 8 * MIB, crowded).moved_bytes > 0);
}

TEST(the_promises_hold_while_a_full_heap_is_churned)
{
    assert_true(run_seeded_scenarios(12, 4 * MIB, churned).moved_bytes > 0);
}

TEST(the_promises_hold_while_blocks_shrink_in_an_overfull_heap)
{
    assert_true(run_seeded_scenarios(24, 4 * MIB, overfilled).moved_bytes > 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest general[] = {
        cmocka_unit_test(the_promises_hold_after_every_call),
        cmocka_unit_test(pins_freezes_and_misuse_damage_nothing),
    };
    const struct CMUnitTest particular[] = {
        cmocka_unit_test(policies_flags_and_features_work_in_any_combination),
        cmocka_unit_test(the_promises_hold_among_thousands_of_blocks),
        cmocka_unit_test(the_promises_hold_while_a_full_heap_is_churned),
        cmocka_unit_test(the_promises_hold_while_blocks_shrink_in_an_overfull_heap),
    };
    select_tests(argc, argv);
    const int failures = run_on_every_kind_of_heap(general, COUNT_OF(general));
    return failures + cmocka_run_group_tests(particular, NULL, NULL);
}
