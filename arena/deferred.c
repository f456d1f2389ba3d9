#include "arena/deferred.h"

#include "arena/mover.h"
#include "arena/rebuild.h"
#include "arena/substitute.h"

enum {
    /* Fills that gain this share of what they carry leave swaps little to improve on. */
    BARGAIN_SHARE = 4,
    /* Swaps are the slower to plan. After this many losses they are tried once in so many settles,
     * and whenever best fit needs more than it did. */
    SWAP_PATIENCE = 4,
    /* A nibble is worth its copying if it gains this share of its budget. */
    NIBBLE_SHARE = 16
};

typedef struct settle {
    zone *zone;
    uint32_t goal;
    uint64_t shortest; /* of the suffixes to try */
    uint32_t longest;
    uint64_t swaps_from; /* shorter suffixes are planned by best fit alone */
} settle;

static plan swaps_for(const settle *settle, uint32_t start)
{
    plan plan = plan_gather(settle->zone, start);
    plan_swaps(settle->zone, &plan, settle->goal);
    return plan;
}

static plan fills_for(const settle *settle, uint32_t start)
{
    plan plan = plan_gather(settle->zone, start);
    plan_fills(settle->zone, &plan);
    return plan;
}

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

/* Makes both plans for one suffix, and carries out the cheaper if either reaches the goal. Returns
 * the better plan, for its figures. */
static plan try_suffix(const settle *settle, uint32_t length)
{
    zone *zone = settle->zone;
    const uint32_t start = zone->top - length;
    plan fills = fills_for(settle, start);
    const bool fills_suffice = fills.gain >= settle->goal;
    const bool may_swap = length >= settle->swaps_from || fills.cut_short;
    if (may_swap && (!fills_suffice || fills.gain < fills.carried / BARGAIN_SHARE)) {
        plan swaps = swaps_for(settle, start);
        if (swaps.gain >= settle->goal && (!fills_suffice || is_cheaper(&swaps, &fills))) {
            commit_swaps(zone, &swaps);
            rebuild_suffix(zone, &swaps);
            return swaps;
        }
        if (!fills_suffice) {
            return swaps.gain > fills.gain ? swaps : fills;
        }
        fills = fills_for(settle, start); /* the swaps took its place in the gap */
    }
    if (fills.gain >= settle->goal) {
        commit_fills(zone, &fills);
        rebuild_suffix(zone, &fills);
    }
    return fills;
}

/* Tries longer and longer suffixes. Growing geometrically keeps all the planning in proportion to
 * the last plan. Returns the length that reached the goal, or 0. */
static uint32_t substitute(const settle *settle)
{
    const zone *zone = settle->zone;
    const uint32_t top = zone->top;
    for (uint64_t length = max64(settle->shortest, (uint64_t)settle->goal + settle->goal / 4);;) {
        const plan tried = try_suffix(settle, (uint32_t)min64(length, settle->longest));
        length = top - tried.start;
        if (zone->top != top || tried.cut_short || length >= settle->longest) {
            return top - zone->top >= settle->goal ? (uint32_t)length : 0;
        }
        length += tried.gain < settle->goal / 2 ? length : length / 2 + 1;
    }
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

void deferred_settle(zone *zone, uint32_t goal, settle_history *history)
{
    const uint64_t expected = (uint64_t)goal * history->ratio;
    const bool swaps_are_due =
        history->swap_losses < SWAP_PATIENCE || history->swap_losses % SWAP_PATIENCE == 0;
    /* Starting from a quarter of the last suffix overshoots by no more than that one paid for. */
    const settle settle = {zone, goal, expected / 4, zone->top, swaps_are_due ? 0 : 2 * expected};
    const uint64_t swaps_before = zone->bundle_swaps;

    history->ratio = substitute(&settle) / goal;
    history->swap_losses = zone->bundle_swaps == swaps_before ? history->swap_losses + 1 : 0;
    if (history->ratio == 0) {
        slide_suffix(zone, goal);
    }
}

bool deferred_nibble(zone *zone, uint32_t budget)
{
    const uint32_t goal = (uint32_t)min64(budget / NIBBLE_SHARE, zone->hole_granules / 2);
    const settle settle = {zone, goal, 0, (uint32_t)min64(budget, zone->top), 0};
    return goal != 0 && substitute(&settle) != 0;
}
