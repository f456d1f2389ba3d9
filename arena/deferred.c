#include "arena/deferred.h"

#include "arena/mover.h"
#include "arena/rebuild.h"
#include "arena/substitute.h"

/* A nibble is worth its copying if it gains this share of its budget. */
enum { NIBBLE_SHARE = 16 };

static void rebuild_suffix(zone *zone, plan *plan)
{
    const bool whole = plan->start == 0;
    rebuild(zone, plan, whole ? LEVELS - 1 : floor_log2(zone->top - plan->start), STOCK_BY_SHARE);
}

/* Whether `a` gains more than `b` for each granule that it carries. */
static bool is_cheaper(const plan *a, const plan *b)
{
    return (uint64_t)a->gain * b->carried > (uint64_t)b->gain * a->carried;
}

static plan swaps_from(zone *zone, uint32_t start, uint32_t goal)
{
    plan plan = plan_gather(zone, start);
    plan_swaps(zone, &plan, goal);
    return plan;
}

static plan fills_from(zone *zone, uint32_t start)
{
    plan plan = plan_gather(zone, start);
    plan_fills(zone, &plan);
    return plan;
}

/* Makes both plans for one suffix, and carries out the cheaper if either reaches the goal. Returns
 * the plan that gains more, for its figures. */
static plan try_suffix(zone *zone, uint32_t start, uint32_t goal)
{
    plan swaps = swaps_from(zone, start, goal);
    plan fills = fills_from(zone, start);
    if (fills.gain >= goal && (swaps.gain < goal || is_cheaper(&fills, &swaps))) {
        commit_fills(zone, &fills);
        rebuild_suffix(zone, &fills);
        return fills;
    }
    if (swaps.gain >= goal) {
        swaps = swaps_from(zone, start, goal); /* the fills took its place in the gap */
        commit_swaps(zone, &swaps);
        rebuild_suffix(zone, &swaps);
        return swaps;
    }
    return swaps.gain > fills.gain ? swaps : fills;
}

/* For when a pin is in the way or there is no room to plan: slides the shortest suffix whose holes
 * add up to `goal`. */
static void slide_suffix(zone *zone, uint32_t goal)
{
    uint32_t start = zone->top;
    for (uint32_t found = 0; found < goal && start != 0;) {
        start = zone_previous(zone, start);
        found += zone_is_hole(zone, start) ? zone->at[start].length : 0;
    }
    mover_slide(zone, start, zone->top);
}

/* Tries longer and longer suffixes, up to `longest`. Growing geometrically keeps all the planning
 * in proportion to the last plan. */
static bool substitute(zone *zone, uint32_t goal, uint32_t longest)
{
    const uint32_t top = zone->top;
    for (uint64_t length = (uint64_t)goal + goal / 4;;) {
        const plan tried = try_suffix(zone, (uint32_t)excess(top, min64(length, longest)), goal);
        length = top - tried.start;
        if (zone->top != top || tried.cut_short || length >= longest) {
            return top - zone->top >= goal;
        }
        length += tried.gain < goal / 2 ? length : length / 3 + 1;
    }
}

void deferred_settle(zone *zone, uint32_t goal)
{
    if (!substitute(zone, goal, zone->top)) {
        slide_suffix(zone, goal);
    }
}

bool deferred_nibble(zone *zone, uint32_t budget)
{
    const uint32_t goal = (uint32_t)min64(budget / NIBBLE_SHARE, zone->hole_granules / 2);
    return goal != 0 && substitute(zone, goal, (uint32_t)min64(budget, zone->top));
}
