/* The default policy. A free only leaves a hole, and holes are reused by best fit. When the waste
 * grows too great, it settles, a step at a time. */
#include "arena/policy/policy.h"

static void lower_top(policy_state *state, zone *zone, region *region, uint32_t goal)
{
    settle_for_goal(zone, region, goal, &state->history);
}

static uint32_t step(policy_state *state, zone *zone, region *region, uint32_t goal,
                     uint32_t budget)
{
    /* Giants settle too seldom to learn from, and would unlearn what the others have found. */
    settle_history none = {0};
    return settle_step(zone, region, goal, budget,
                       region == zone->regions ? &state->history : &none);
}

const policy deferred_policy = {
    .step = step, .lower_top = lower_top, .compact = settle_within, .makes_plans = true};
