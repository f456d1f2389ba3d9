#include "arena/space/pace.h"

#include "arena/move/sweep.h"
#include "arena/space/budget.h"
#include "arena/space/reclaim.h"

enum {
    /* A call's gentle steps move this share of the fixed part of its budget... */
    GENTLE_SHARE = 16,
    /* ...and so many halves of its block's length over epsilon. That grows as the margin is used
     * up, since a longer step can rebuild a longer suffix. */
    GENTLE_HALVES = 2,
    DEEPEST_HALVES = 15,
    /* They gain no more than so many times that length beyond what is due. */
    AHEAD_FACTOR = 4,
    /* Small frees pay for a step at so many times their length over epsilon. */
    QUANTUM_SHARE = 3,
    /* A step with less than this share of the usual budget would be mostly planning. */
    LEAST_STEP_SHARE = 8,
    /* The first may have begun too early to close the holes that matter now. */
    MOST_SWEEPS = 2
};

static uint32_t usual_step(const arena *arena)
{
    return arena->geometry.pacing.call_granules / GENTLE_SHARE;
}

uint32_t pace_quantum(const arena *arena)
{
    return (uint32_t)(share_of(usual_step(arena), arena->geometry.epsilon) / QUANTUM_SHARE);
}

static uint32_t longest_in(const arena *arena, const region *region)
{
    return (uint32_t)min64(region->longest, region_length(&arena->zone, region));
}

/* ---- What the sweep owes ---- */

static uint64_t sweep_left(const arena *arena, const region *region)
{
    return whole_sweep(arena, region) - (region->urgent ? region->cursor - region->start : 0);
}

/* At most so many granules of the sweep must be done in this call. */
static uint64_t sweep_owed(const arena *arena, const region *region)
{
    const leeway now = leeway_of(arena, region);
    if (!region->urgent && (now.beyond_reserve >= 0 || reclaimable_in(arena, region) == 0)) {
        return 0;
    }
    const uint64_t left = sweep_left(arena, region);
    /* What is freed during a sweep may outlast it. Once that has used up the credit, the sweep must
     * end, or the next one would have too little time. */
    if (region->urgent && region->credit == 0) {
        return left;
    }
    const uint64_t for_frees = leeway_reserve_for_frees(arena, region, left);
    const int64_t lacking =
        (int64_t)(for_frees + leeway_reserve_for_lumps(arena, region, left, for_frees)) - now.total;
    const uint64_t behind = max64(lacking > 0 ? (uint64_t)lacking : 0,
                                  region->urgent ? excess(for_frees, region->credit) : 0);
    if (behind == 0) {
        return 0;
    }
    return behind >= for_frees ? left : behind * left / for_frees + 1;
}

/* What gentle steps must leave of the budget. */
static uint64_t owed_in_all(const arena *arena)
{
    const zone *zone = &arena->zone;
    uint64_t total = 0;
    for (const region *region = zone->regions;
         region != zone->regions + zone->region_count && budget_covers(arena, region); region++) {
        const uint64_t owed = sweep_owed(arena, region);
        total += owed == 0 ? 0 : owed + longest_in(arena, region);
    }
    return total;
}

/* ---- Gentle steps ---- */

/* Returns the work that it did. */
static uint32_t step_gently(arena *arena, region *region, leeway now, uint64_t budget)
{
    ASSUME(now.beyond_margin < 0);
    const uint64_t spare =
        excess(budget_left(arena), owed_in_all(arena) + longest_in(arena, region)) / 2;
    budget = min64(min64(budget, spare), NO_BUDGET - 1);
    if (budget < usual_step(arena) / LEAST_STEP_SHARE || arena->forgoes_gentle_steps) {
        return 0;
    }
    /* Lowering the top also lowers the waste that is allowed. */
    const uint64_t shortfall = (uint64_t)-now.beyond_margin +
                               2 * share_of((uint64_t)-now.beyond_margin, arena->geometry.epsilon);
    const uint64_t waste = reclaimable_in(arena, region);
    const uint64_t share = now.is_for_fit ? waste / SETTLE_SHARE : reclaim_share(arena, region);
    const uint64_t goal = min64(shortfall + now.margin + share, waste);
    const uint64_t due =
        shortfall + usual_step(arena) + (uint64_t)AHEAD_FACTOR * arena->call.length;
    return reclaim_step(arena, region, (uint32_t)goal, (uint32_t)min64(due, goal),
                        (uint32_t)budget);
}

/* A call that catches up works for the frees that were made while it could not. */
static uint64_t gentle_budget(const arena *arena, leeway now)
{
    const uint64_t missed = arena->call.catches_up ? (uint64_t)-now.beyond_margin : 0;
    const uint32_t length = (uint32_t)min64(arena->call.length + missed, UINT32_MAX);
    const uint64_t depth = (uint64_t)-now.beyond_margin * DEEPEST_HALVES / (now.margin + 1);
    const uint64_t halves = clamp64(depth, GENTLE_HALVES, DEEPEST_HALVES);
    return usual_step(arena) + over_epsilon(arena, length) * halves / 2;
}

/* Whether a request is waiting, and could be met now. */
static bool has_room(const arena *arena)
{
    const uint32_t wanted = arena->call.wanted;
    return wanted != 0 && (wanted <= usable_gap(arena) ||
                           (arena->call.wanted_kind == ANYWHERE &&
                            holes_best_fit(&arena->zone.regions[0].holes, wanted) != NOWHERE));
}

static void work_gently(arena *arena, region *region)
{
    leeway now = leeway_of(arena, region);
    uint64_t budget = now.beyond_margin < 0 ? gentle_budget(arena, now) : 0;
    while (now.beyond_margin < 0 && !has_room(arena) &&
           !(region->urgent && sweep_is_done(&arena->zone, region))) {
        const uint32_t work = step_gently(arena, region, now, budget);
        if (work == 0) {
            return;
        }
        budget = excess(budget, work);
        now = leeway_of(arena, region);
    }
}

/* ---- Urgent steps ---- */

static void begin_sweep(arena *arena, region *region)
{
    region->urgent = true;
    region->credit = (uint32_t)leeway_of(arena, region).for_frees;
    sweep_restart(region);
}

/* Gets through about `wanted` granules of the sweep, and returns how many; 0 if that would copy
 * more than `most`. Surplus pages go first, so that the sweep closes the holes that they leave. */
static uint32_t step_urgently(arena *arena, region *region, uint64_t wanted, uint64_t most)
{
    zone *zone = &arena->zone;
    const uint64_t page = arena->geometry.pacing.longest_page; /* by which emptying overshoots */
    if (most <= page) {
        return 0;
    }
    const uint32_t budget = (uint32_t)clamp64(min64(wanted, most - page), 1, NO_BUDGET - 1);
    arena->pin_met = NOWHERE;
    uint32_t progress = region == zone->regions ? reclaim_pages(arena, budget) : 0;
    if (progress == 0) {
        /* A stray may be beyond any budget, and the sweep must get past it all the same. */
        progress = sweep_step(zone, region, budget, arena->giants_astray ? UINT64_MAX : most);
    }
    wait_for_pin(arena);
    return progress;
}

static bool sweep_is_over(const arena *arena, const region *region)
{
    return sweep_is_done(&arena->zone, region) || leeway_of(arena, region).beyond_margin >= 0;
}

bool pace_region(arena *arena, region *region)
{
    ASSUME(is_paced(arena) && budget_covers(arena, region) && arena->call.wanted == 0);
    work_gently(arena, region);
    /* The host's caches are idle during a sweep, so it goes on even while nothing is owed. */
    uint64_t least = region->urgent ? usual_step(arena) : 0;
    for (int sweeps = 0; sweeps < MOST_SWEEPS;) {
        if (region->urgent && sweep_is_over(arena, region)) {
            region->urgent = false;
            least = 0;
            sweeps++;
            if (arena->backoff.blocker != NOWHERE && leeway_of(arena, region).beyond_margin < 0) {
                return false;
            }
            continue;
        }
        const uint64_t wanted = max64(sweep_owed(arena, region), least);
        if (wanted == 0) {
            break;
        }
        if (!region->urgent) {
            begin_sweep(arena, region);
        }
        const uint32_t progress = step_urgently(arena, region, wanted, budget_left(arena));
        if (progress == 0) {
            break;
        }
        least = excess(least, progress);
    }
    return true;
}

/* ---- Sweeping for a goal ---- */

typedef enum spending { WITHIN_BUDGET, AT_ANY_COST } spending;

/* Finishes the sweep that is under way, and then makes another, but stops at the goal. */
static void sweep_until(arena *arena, region *region, pace_goal *is_met, spending spending)
{
    const uint64_t step = (uint64_t)usual_step(arena) + arena->call.wanted;
    for (int sweeps = region->urgent ? 1 : 0; !is_met(arena, region);) {
        if (!region->urgent || sweep_is_done(&arena->zone, region)) {
            if (sweeps++ == MOST_SWEEPS) {
                break;
            }
            begin_sweep(arena, region);
        }
        const uint64_t most = spending == AT_ANY_COST ? UINT64_MAX : budget_left(arena);
        if (step_urgently(arena, region, step, most) == 0) {
            break;
        }
    }
    region->urgent &= !sweep_is_done(&arena->zone, region);
}

void pace_overrun(arena *arena, region *region, pace_goal *is_met)
{
    sweep_until(arena, region, is_met, AT_ANY_COST);
}

static bool has_room_or_met_pin(const arena *arena, UNUSED const region *region)
{
    return has_room(arena) || arena->backoff.blocker != NOWHERE;
}

void pace_make_room(arena *arena, uint32_t length, room_kind kind)
{
    region *region = arena->zone.regions;
    ASSUME(is_paced(arena) && length != 0);
    arena->call.wanted = length;
    arena->call.wanted_kind = kind;
    work_gently(arena, region);
    /* A request that can afford a whole sweep may need one. */
    if (!has_room(arena) && region->urgent && length >= leeway_of(arena, region).for_frees) {
        begin_sweep(arena, region);
    }
    sweep_until(arena, region, has_room_or_met_pin, WITHIN_BUDGET);
    arena->call.wanted = 0;
}
