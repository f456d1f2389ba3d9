#include "arena/deferred.h"

#include "arena/mover.h"
#include "arena/rebuild.h"
#include "arena/substitute.h"

/* A nibble is worth its copying if it gains this share of its budget. */
enum { NIBBLE_SHARE = 16 };

/* Fills that gain this share of what they carry leave swaps little to improve on. */
enum { BARGAIN_SHARE = 8 };

static plan carry_out(zone *zone, plan plan, void (*commit)(struct zone *, const struct plan *))
{
    const bool whole = plan.start == 0;
    commit(zone, &plan);
    rebuild(zone, &plan, whole ? LEVELS - 1 : floor_log2(zone->top - plan.start), STOCK_BY_SHARE);
    return plan;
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
    plan fills = fills_from(zone, start);
    if (fills.gain < goal || fills.gain < fills.carried / BARGAIN_SHARE) {
        const plan swaps = swaps_from(zone, start, goal);
        if (swaps.gain >= goal && (fills.gain < goal || is_cheaper(&swaps, &fills))) {
            return carry_out(zone, swaps, commit_swaps);
        }
        if (fills.gain < goal) {
            return swaps.gain > fills.gain ? swaps : fills;
        }
        fills = fills_from(zone, start); /* the swaps took its place in the gap */
    }
    return carry_out(zone, fills, commit_fills);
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

/* Tries longer and longer suffixes. Growing geometrically keeps all the planning in proportion to
 * the last plan. Returns the length that reached the goal, or 0. */
static uint32_t substitute(zone *zone, uint32_t goal, uint64_t shortest, uint32_t longest)
{
    const uint32_t top = zone->top;
    for (uint64_t length = max64(shortest, (uint64_t)goal + goal / 4);;) {
        const plan tried = try_suffix(zone, (uint32_t)excess(top, min64(length, longest)), goal);
        length = top - tried.start;
        if (zone->top != top || tried.cut_short || length >= longest) {
            return top - zone->top >= goal ? (uint32_t)length : 0;
        }
        length += tried.gain < goal / 2 ? length : length / 2 + 1;
    }
}

void deferred_settle(zone *zone, uint32_t goal, uint32_t *ratio)
{
    /* A quarter of what the last settle needed: too short to overshoot by much, and paid for. */
    const uint64_t shortest = (uint64_t)goal * (*ratio / 4);
    *ratio = substitute(zone, goal, shortest, zone->top) / goal;
    if (*ratio == 0) {
        slide_suffix(zone, goal);
    }
}

bool deferred_nibble(zone *zone, uint32_t budget)
{
    const uint32_t goal = (uint32_t)min64(budget / NIBBLE_SHARE, zone->hole_granules / 2);
    return goal != 0 && substitute(zone, goal, 0, (uint32_t)min64(budget, zone->top)) != 0;
}
