#include "arena/paper/settle.h"

#include "arena/move/displace.h"
#include "arena/move/fills.h"
#include "arena/move/mover.h"
#include "arena/move/sweep.h"
#include "arena/paper/rebuild.h"
#include "arena/paper/swaps.h"

enum {
    /* Fills that gain this share of what they carry leave swaps little to improve on. */
    BARGAIN_SHARE = 4,
    /* However little swaps gain, they are tried again on a suffix this many times as long. */
    LONGEST_SWAP_WAIT = 4,
    /* A settle within a budget is worth its copying if it gains this share of it. */
    WORTHWHILE_SHARE = 16,
    /* A suffix leaves this share of the budget for the extents that its swaps adopt. */
    ADOPTED_SHARE = 4,
    /* What a window gains must be filled from the suffix afterwards, which costs about so much. */
    REFILL_COST = 2,
    /* With bundles to swap, a suffix should carry no more for each granule that it gains than so
     * many, and this share of what sliding would. */
    SWAP_COST = 24,
    FAIR_SHARE = 8,
    /* It is churn if new blocks take so many times more of the holes than of the gap. */
    CHURN_FACTOR = 6,
    /* Each granule of a gain that churn undoes buys so much rebuilding. */
    UNDONE_COST = 12,
    OVERDUE_STEPS = 16
};

typedef struct settle {
    zone *zone;
    region *region;
    uint32_t goal;
    uint32_t budget;
    /* The longest suffix is taken short of the goal if it carries no more than this for each
     * granule that it gains. */
    uint32_t most_cost;
    uint64_t shortest;   /* of the suffixes to try */
    uint64_t swaps_need; /* the length of suffix from which swaps are expected to gain the goal */
    plan window;         /* as gathered so far, with nothing sent anywhere */
} settle;

static uint32_t window_length(const settle *settle)
{
    return settle->window.end - settle->window.start;
}

static plan fills_for(const settle *settle)
{
    plan fills = settle->window;
    plan_fills(settle->zone, &fills);
    return fills;
}

/* What swaps gain seldom grows faster than the suffix, so one plan tells what they need. */
static plan swaps_for(settle *settle)
{
    plan_regather(settle->zone, &settle->window); /* for its bundles */
    plan swaps = settle->window;
    swaps.most_carried = settle->budget;
    plan_swaps(settle->zone, &swaps, settle->goal);
    const uint64_t length = window_length(settle);
    settle->swaps_need =
        min64(length * settle->goal / max64(swaps.gain, 1), length * LONGEST_SWAP_WAIT);
    return swaps;
}

/* Swaps are much the slower to plan, so they must be expected to reach the goal and beat `fills`,
 * unless they are the last hope. */
static bool swaps_are_promising(const settle *settle, const plan *fills)
{
    const uint64_t length = window_length(settle);
    if (settle->zone->forgoes_bundles) {
        return false;
    }
    if (fills->gain < settle->goal) {
        return length >= settle->swaps_need || fills->cut_short;
    }
    return fills->gain < fills->carried / BARGAIN_SHARE &&
           length * settle->goal / fills->gain >= settle->swaps_need;
}

static void rebuild_window(zone *zone, plan *plan)
{
    const uint32_t end = region_end(zone, plan->region);
    const bool whole = plan->start == plan->region->start && plan->end == end;
    rebuild(zone, plan, whole ? LEVELS - 1 : floor_log2(end - plan->start), STOCK_BY_SHARE);
}

/* Whether `a` gains more than `b` for each granule that it carries. */
static bool is_cheaper(const plan *a, const plan *b)
{
    return (uint64_t)a->gain * b->carried > (uint64_t)b->gain * a->carried;
}

static bool is_good_enough(const settle *settle, const plan *plan)
{
    return plan->gain >= settle->goal ||
           (plan->cut_short && plan->gain != 0 &&
            plan->carried <= (uint64_t)plan->gain * settle->most_cost);
}

/* Carries out the cheaper plan for the window, if one is good enough, and returns whether it did.
 * Either way, gives the gain of the better plan. */
static bool try_window(settle *settle, uint32_t *gain)
{
    zone *zone = settle->zone;
    plan fills = fills_for(settle);
    const bool fills_suffice = is_good_enough(settle, &fills);
    if (swaps_are_promising(settle, &fills)) {
        plan swaps = swaps_for(settle);
        if (is_good_enough(settle, &swaps) && (!fills_suffice || is_cheaper(&swaps, &fills))) {
            commit_swaps(zone, &swaps);
            rebuild_window(zone, &swaps);
            *gain = swaps.gain;
            return true;
        }
        if (!fills_suffice) {
            *gain = (uint32_t)max64(swaps.gain, fills.gain);
            return false;
        }
        fills = fills_for(settle); /* the swaps took its place in the gap */
    }
    *gain = fills.gain;
    if (!is_good_enough(settle, &fills)) {
        return false;
    }
    commit_fills(zone, &fills);
    rebuild_window(zone, &fills);
    return true;
}

/* Tries longer and longer suffixes. Growing geometrically keeps all the planning in proportion to
 * the last plan. Returns whether one was good enough. */
static bool substitute(settle *settle)
{
    zone *zone = settle->zone;
    const uint32_t longest = region_length(zone, settle->region);
    const uint32_t end = region_end(zone, settle->region);
    settle->window = plan_begin(zone, settle->region, end, settle->budget);
    settle->window.most_carried -= settle->budget == NO_BUDGET ? 0 : settle->budget / ADOPTED_SHARE;
    for (uint64_t length = max64(settle->shortest, (uint64_t)settle->goal + settle->goal / 4);;) {
        plan_extend(zone, &settle->window, end - (uint32_t)min64(length, longest));
        uint32_t gain = 0;
        if (try_window(settle, &gain)) {
            return true;
        }
        length = window_length(settle);
        if (settle->window.cut_short || length >= longest) {
            return false;
        }
        length += gain < settle->goal / 2 ? length : length / 2 + 1;
    }
}

/* Starting from a quarter of the last suffix overshoots by no more than that one paid for. Swaps
 * start as early, so that a poor result is soon forgotten. */
static bool substitute_with_history(settle *settle, settle_history *history)
{
    const uint32_t goal = settle->goal;
    settle->shortest = (uint64_t)goal * history->ratio / 4;
    settle->swaps_need = (uint64_t)goal * history->swap_ratio / 4;
    const bool done = substitute(settle);
    history->ratio = window_length(settle) / goal;
    history->swap_ratio = (uint32_t)min64(settle->swaps_need / goal, UINT32_MAX);
    return done;
}

/* For when a pin is in the way or there is no room to plan: slides the shortest suffix whose holes
 * add up to `goal`. */
static void slide_suffix(zone *zone, const region *region, uint32_t goal)
{
    const uint32_t end = region_end(zone, region);
    uint32_t start = end;
    for (uint32_t found = 0; found < goal && start != region->start;) {
        start = zone_previous(zone, start);
        found += zone_hole_length(zone, start);
    }
    mover_slide(zone, start, end);
}

void settle_for_goal(zone *zone, region *region, uint32_t goal, settle_history *history)
{
    ASSUME(goal != 0 && goal <= region->hole_granules);
    settle settle = {.zone = zone, .region = region, .goal = goal, .budget = NO_BUDGET};
    if (!substitute_with_history(&settle, history)) {
        slide_suffix(zone, region, goal);
    }
}

/* A plan may copy an extent twice, so a longer one must move by itself. */
static bool can_plan_for(const zone *zone, uint32_t offset, uint32_t budget)
{
    return zone->at[offset].length <= budget - budget / ADOPTED_SHARE;
}

/* Tries longer and longer windows at the sweep's cursor, until one can send `goal` to holes
 * elsewhere, or is the longest. Returns whether it found one that was any good. */
static bool substitute_at_cursor(settle *settle, uint32_t *gain)
{
    zone *zone = settle->zone;
    region *region = settle->region;
    const uint32_t start = region->cursor;
    const uint32_t longest = settle->budget - settle->budget / ADOPTED_SHARE;
    for (uint64_t length = settle->shortest;; length *= 2) {
        const uint32_t end = sweep_window_end(zone, region, (uint32_t)min64(length, longest));
        settle->window = plan_begin(zone, region, end, settle->budget);
        plan_extend(zone, &settle->window, start);
        if (settle->window.start != start) {
            return false;
        }
        settle->window.cut_short = length >= longest || end == region_end(zone, region);
        if (try_window(settle, gain)) {
            return true;
        }
        if (settle->window.cut_short) {
            return false;
        }
    }
}

/* Adds about `goal` to the cursor's hole, and rebuilds what that passes over. Returns the granules
 * that it carried. */
static uint32_t settle_at_cursor(zone *zone, region *region, uint32_t goal, uint32_t budget,
                                 settle_history *history)
{
    const uint32_t start = region->cursor;
    const uint32_t pushed = zone->at[start].length;
    goal = (uint32_t)min64(goal, (region->hole_granules - pushed + 1) / 2);
    settle settle = {.zone = zone,
                     .region = region,
                     .goal = pushed + goal,
                     .budget = budget,
                     .most_cost = UINT32_MAX,
                     .shortest = (uint64_t)goal * (1 + history->window_cost / 4)};
    uint32_t gain = 0;
    if (goal == 0 || !can_plan_for(zone, start + pushed, budget) ||
        !substitute_at_cursor(&settle, &gain)) {
        const uint32_t end = sweep_window_end(zone, region, budget);
        mover_slide(zone, start, end);
        return end - start - pushed;
    }
    const uint32_t carried = settle.window.carried;
    const uint64_t average = region_length(zone, region) / max64(region->hole_granules, 1);
    const uint64_t cost = min64(carried / max64(excess(gain, pushed), 1), average);
    history->window_cost = (uint32_t)((3 * (uint64_t)history->window_cost + cost + 2) / 4);
    return carried;
}

/* Rebuilds the longest window at the cursor, and fills no hole from it. Returns the granules that
 * it carried; 0 if there is no plan for it. */
static uint32_t restock_at_cursor(zone *zone, region *region, uint32_t budget)
{
    const uint32_t start = region->cursor;
    if (!can_plan_for(zone, zone_next(zone, start), budget)) {
        return 0;
    }
    plan window = plan_begin(zone, region, sweep_window_end(zone, region, budget), budget);
    plan_extend(zone, &window, start);
    if (window.start != start) {
        return 0;
    }
    rebuild_window(zone, &window);
    return window.carried;
}

/* Under churn, fills only take the holes that new blocks wanted, and the region grows again. What
 * helps then is to close slivers. */
static uint64_t gain_undone(const zone *zone, const region *region, const settle_history *history)
{
    const uint64_t growth = excess(region_end(zone, region), history->last_end);
    return zone->reused - history->last_reused >= CHURN_FACTOR * growth ? growth : 0;
}

/* Returns the granules that it carried; 0 if the suffix is no good. */
static uint32_t settle_by_plan(zone *zone, region *region, uint32_t goal, uint32_t budget,
                               settle_history *history)
{
    const uint64_t sliding_cost = region_length(zone, region) / region->hole_granules;
    const uint64_t undone = gain_undone(zone, region, history);
    settle settle = {.zone = zone,
                     .region = region,
                     .goal = goal,
                     .budget = budget,
                     .most_cost = history->window_cost + REFILL_COST};
    if (!substitute_with_history(&settle, history)) {
        return 0;
    }
    const uint64_t gain = settle.window.end - region_end(zone, region);
    const uint64_t dear =
        excess(settle.window.carried, gain * (sliding_cost / FAIR_SHARE + SWAP_COST));
    history->restocking =
        (uint32_t)min64(history->restocking + dear + min64(undone, gain) * UNDONE_COST, UINT32_MAX);
    return settle.window.carried;
}

/* The same, by single moves if they serve. */
static uint32_t settle_suffix(zone *zone, region *region, uint32_t goal, uint32_t budget,
                              settle_history *history)
{
    const uint32_t last = zone_previous(zone, region_end(zone, region));
    const bool can_plan = can_plan_for(zone, last, budget);
    const bool tries_single_moves = !can_plan || gain_undone(zone, region, history) == 0 ||
                                    displace_suits_churn(zone, region, zone->at[last].length);
    uint32_t carried = tries_single_moves ? displace_end(zone, region, goal, budget) : 0;
    if (carried == 0 && can_plan) {
        carried = settle_by_plan(zone, region, goal, budget, history);
    }
    if (carried != 0) {
        history->last_end = region_end(zone, region);
        history->last_reused = zone->reused;
    }
    return carried;
}

uint32_t settle_step(zone *zone, region *region, uint32_t goal, uint32_t budget,
                     settle_history *history)
{
    ASSUME(goal != 0 && goal <= region->hole_granules);
    if (zone_is_pinned(zone, zone_previous(zone, region_end(zone, region)))) {
        return 0;
    }
    /* Restocking gains nothing at once, so it gets what the suffix leaves, unless it is overdue. */
    const bool is_overdue = history->restocking / OVERDUE_STEPS >= budget;
    const uint32_t carried = is_overdue ? 0 : settle_suffix(zone, region, goal, budget, history);
    const uint32_t left = (uint32_t)excess(budget, carried);
    const bool restocks = left >= budget / 2 && history->restocking >= left;
    if (carried != 0 && (!restocks || region->hole_granules == 0 ||
                         (region->urgent && sweep_is_done(zone, region)))) {
        return carried;
    }
    if (sweep_is_done(zone, region)) {
        sweep_restart(region);
    }
    if (!sweep_find_hole(zone, region, budget, KEEPING_SLACK)) {
        return budget;
    }
    history->restocking -= restocks ? left : 0;
    const uint32_t restocked = restocks ? restock_at_cursor(zone, region, left) : 0;
    return carried + restocked != 0 ? carried + restocked
                                    : settle_at_cursor(zone, region, goal, budget, history);
}

bool settle_within(zone *zone, region *region, uint32_t budget)
{
    const uint32_t goal = (uint32_t)min64(budget / WORTHWHILE_SHARE, region->hole_granules / 2);
    settle settle = {.zone = zone, .region = region, .goal = goal, .budget = budget};
    return goal != 0 && can_plan_for(zone, zone_previous(zone, region_end(zone, region)), budget) &&
           substitute(&settle);
}
