#include "arena/reclaim.h"

#include "arena/bounded.h"
#include "arena/deferred.h"
#include "arena/mover.h"

enum {
    MARGIN_SHARE = 16,
    LONG_HOLE = 32 * KIB / GRANULE_BYTES,
    /* A settle reclaims what it must and this share of the waste besides. Under churn the holes are
     * best fit's working stock, and those that are closed only form again, so it takes less. */
    SETTLE_SHARE = 4,
    CHURN_SETTLE_SHARE = 16
};

/* Empties surplus pages until about `budget` bytes have been copied. Returns whether it did any. */
static bool tidy(arena *arena, uint64_t budget)
{
    page_tier *pages = &arena->pages;
    const uint64_t copied_before = arena->zone.copied_bytes;
    bool tidied = false;
    for (uint32_t i = pages->class_count; i != 0; i--) {
        while (pages->classes[i].idle_slots >= pages->classes[i].slots &&
               arena->zone.copied_bytes - copied_before <= budget) {
            const uint32_t victim = pages_choose_victim(pages, i);
            if (victim == NOWHERE) {
                break;
            }
            pages_evacuate(pages, victim, arena->host->moved, arena);
            arena_release(arena, victim);
            tidied = true;
        }
    }
    return tidied;
}

/* Lowers the top by `goal` if pins allow. Idle slots are left alone while they are a small part of
 * it, since they are what keeps most small allocations from needing a page. */
static void lower_top(arena *arena, uint32_t goal)
{
    zone *zone = &arena->zone;
    const uint32_t target = zone->top - goal;
    if (pages_surplus(&arena->pages) >= goal / 4 || zone->hole_granules < goal) {
        tidy(arena, UINT64_MAX);
    }
    goal = (uint32_t)min64(excess(zone->top, target), zone->hole_granules);
    if (goal == 0) {
        return;
    }
    /* The pin that stops a settle is the one most worth waiting for. */
    const uint32_t blocker = arena->blocker;
    arena->blocker = NOWHERE;
    if (arena->geometry.policy == POLICY_SLIDE) {
        mover_slide(zone, 0, zone->top);
    } else {
        deferred_settle(zone, goal, &arena->history);
    }
    arena->blocker = arena->blocker == NOWHERE ? blocker : arena->blocker;
}

/* ---- When a request does not fit ---- */

static uint32_t reclaimable(const arena *arena)
{
    return arena->zone.hole_granules + pages_surplus(&arena->pages);
}

/* What a request may have if it is to be worth moving blocks for, out of `reclaimed`. */
static uint32_t admitted(const arena *arena, uint32_t reclaimed)
{
    return (uint32_t)excess((uint64_t)zone_gap(&arena->zone) + reclaimed,
                            (uint64_t)arena_plan_reserve(arena) + arena->geometry.least_free);
}

static uint32_t longest_hole(const zone *zone)
{
    uint32_t longest = holes_longest(&zone->holes);
    for (uint32_t hole = longest; hole != NOWHERE; hole = holes_next_in_bin(&zone->holes, hole)) {
        longest = zone->at[hole].length > zone->at[longest].length ? hole : longest;
    }
    return longest;
}

/* Slower than best fit, but overlooks nothing. */
static uint32_t any_hole_for(const zone *zone, uint32_t length)
{
    const uint32_t hole = longest_hole(zone);
    return hole != NOWHERE && zone->at[hole].length >= length ? hole : NOWHERE;
}

static uint32_t find_room(const arena *arena, uint32_t length)
{
    const zone *zone = &arena->zone;
    if (length <= arena_spare_gap(arena)) {
        return zone->top;
    }
    const uint32_t hole = holes_best_fit(&zone->holes, length);
    return hole != NOWHERE || arena->blocker == NOWHERE ? hole : any_hole_for(zone, length);
}

static void widen_gap(arena *arena, uint32_t length)
{
    const uint64_t lacking =
        excess((uint64_t)length + arena_plan_reserve(arena), zone_gap(&arena->zone));
    lower_top(arena, (uint32_t)max64(lacking, reclaimable(arena) / SETTLE_SHARE));
}

bool reclaim_gap(arena *arena, uint32_t length)
{
    arena->host->return_spares(arena);
    if (length > arena_spare_gap(arena) && arena->freezes == 0 &&
        length <= admitted(arena, reclaimable(arena))) {
        if (arena->geometry.policy == POLICY_BOUNDED) {
            mover_slide(&arena->zone, 0, arena->zone.top);
        } else {
            widen_gap(arena, length);
        }
    }
    return length <= arena_spare_gap(arena);
}

/* When pins hold the top up, the room has to be found between them. */
static uint32_t room_among_pins(arena *arena, uint32_t length)
{
    zone *zone = &arena->zone;
    uint32_t offset = find_room(arena, length);
    if (offset == NOWHERE) {
        tidy(arena, UINT64_MAX);
        offset = find_room(arena, length);
    }
    if (offset == NOWHERE) {
        offset = bounded_make_room(zone, length, arena_spare_gap(arena));
    }
    if (offset == NOWHERE) {
        mover_slide(zone, 0, zone->top);
        offset = find_room(arena, length);
    }
    return offset;
}

uint32_t reclaim_room(arena *arena, uint32_t length)
{
    zone *zone = &arena->zone;
    arena->host->return_spares(arena);
    const uint32_t offset = find_room(arena, length);
    if (offset != NOWHERE) {
        return offset;
    }
    if (arena->freezes != 0 || length > admitted(arena, reclaimable(arena))) {
        return any_hole_for(zone, length);
    }
    if (arena->geometry.policy == POLICY_BOUNDED) {
        return bounded_make_room(zone, length, zone_gap(zone));
    }
    if (arena->blocker != NOWHERE) {
        const uint32_t hole = bounded_make_room(zone, length, arena_spare_gap(arena));
        if (hole != NOWHERE) {
            return hole;
        }
    }
    widen_gap(arena, length);
    return room_among_pins(arena, length);
}

/* The holes right of the last pin, or NOWHERE if nothing is pinned. */
static uint32_t holes_past_pins(arena *arena)
{
    zone *zone = &arena->zone;
    if (!arena->host->prepare_to_move(arena)) {
        return NOWHERE;
    }
    uint32_t found = 0;
    for (uint32_t offset = zone->top; offset != 0;) {
        offset = zone_previous(zone, offset);
        if (zone_is_hole(zone, offset)) {
            found += zone->at[offset].length;
        } else if (zone_is_pinned(zone, offset)) {
            return found;
        }
    }
    return NOWHERE;
}

bool reclaim_meets_pin(arena *arena)
{
    return holes_past_pins(arena) != NOWHERE;
}

uint32_t reclaim_longest(arena *arena, uint32_t ceded)
{
    const zone *zone = &arena->zone;
    const uint32_t past_pins = arena->freezes != 0 ? 0 : holes_past_pins(arena);
    const uint32_t by_moving =
        admitted(arena, past_pins == NOWHERE ? reclaimable(arena) : past_pins);
    if (ceded != 0) {
        return (uint32_t)excess(by_moving, ceded);
    }
    const uint32_t hole = longest_hole(zone);
    return (uint32_t)max64(max64(by_moving, arena_spare_gap(arena)),
                           hole == NOWHERE ? 0 : zone->at[hole].length);
}

/* ---- When waste passes epsilon ---- */

static uint32_t retained(const arena *arena)
{
    return arena->retains ? arena->zone.high_water - arena->zone.top : 0;
}

/* By how much waste could grow if memory above the top were given back. */
static int64_t room_for_waste(const arena *arena)
{
    const zone *zone = &arena->zone;
    const page_tier *pages = &arena->pages;
    const uint64_t directory_bytes =
        pages->class_count == 0 ? 0 : (zone->high_water >> pages->stride_shift) * sizeof(uint16_t);
    const uint64_t holes = arena->geometry.policy == POLICY_BOUNDED ? 0 : zone->hole_granules;
    const uint64_t waste =
        holes + arena->inflation + ((pages->idle_bytes + directory_bytes) >> GRANULE_SHIFT);
    return reclaim_allowed_waste(arena) + (int64_t)arena->excused - (int64_t)waste;
}

/* Holes are closed a little before they must be. The margin is then left for memory above the top,
 * so a heap whose live bytes only waver never gives pages back just to fault them in again. */
static int64_t margin(const arena *arena)
{
    return reclaim_allowed_waste(arena) / MARGIN_SHARE;
}

int64_t reclaim_headroom(const arena *arena)
{
    return room_for_waste(arena) - (int64_t)max64(retained(arena), (uint64_t)margin(arena));
}

static void give_back(arena *arena, uint64_t kept)
{
    zone *zone = &arena->zone;
    if (retained(arena) > kept) {
        arena->host->give_back(arena, zone->top + (uint32_t)kept, zone->high_water);
        zone->high_water = zone->top + (uint32_t)kept;
    }
}

/* When a pin holds the top up, the memory in long holes can still go. */
static void give_back_holes(arena *arena)
{
    const zone *zone = &arena->zone;
    for (uint32_t hole = holes_longest(&zone->holes);
         arena->retains && hole != NOWHERE && zone->at[hole].length >= LONG_HOLE;
         hole = holes_next_shorter(&zone->holes, hole)) {
        arena->host->give_back(arena, hole + LEAST_LENGTH, zone_next(zone, hole));
    }
}

/* Whether the zone has only shrunk since it last gave memory back. */
static bool is_draining(const arena *arena)
{
    return arena->zone.high_water == arena->last_given_back;
}

void reclaim_excess(arena *arena)
{
    const zone *zone = &arena->zone;
    reclaim_forget_excuse(arena);
    const bool may_move = arena->freezes == 0 && arena->geometry.policy != POLICY_BOUNDED;

    /* Lowering the top lowers the waste that is allowed, so one round may not do. */
    for (uint32_t top = NOWHERE;
         may_move && zone->top != top && room_for_waste(arena) < 2 * margin(arena);) {
        top = zone->top;
        const uint64_t waste = reclaimable(arena);
        const uint64_t lacking = (uint64_t)(2 * margin(arena) - room_for_waste(arena));
        const uint64_t share = is_draining(arena) ? SETTLE_SHARE : CHURN_SETTLE_SHARE;
        lower_top(arena, (uint32_t)min64(lacking + waste / share, waste));
    }

    /* Giving back a margin's worth at least keeps the system calls apart. */
    const int64_t room = room_for_waste(arena);
    if (retained(arena) > room - margin(arena) / 2) {
        const int64_t kept = is_draining(arena) ? room / 2 : room - margin(arena);
        give_back(arena, kept < 0 ? 0 : (uint64_t)kept);
        arena->last_given_back = zone->high_water;
    }

    if (room < 2 * margin(arena) && (arena->blocker != NOWHERE || arena->freezes != 0)) {
        if (may_move && room < -reclaim_allowed_waste(arena)) {
            give_back_holes(arena);
        }
        arena->excused_by_freeze = arena->freezes != 0;
        arena->excused = (uint64_t)(reclaim_allowed_waste(arena) / 2 - room);
    }
}

/* ---- In idle time ---- */

/* The leftmost hole that could be pushed to the right. */
static uint32_t first_mobile_hole(zone *zone)
{
    uint32_t first = NOWHERE;
    for (uint32_t hole = holes_longest(&zone->holes); hole != NOWHERE;
         hole = holes_next_shorter(&zone->holes, hole)) {
        if (hole < first && !zone_is_pinned(zone, zone_next(zone, hole))) {
            first = hole;
        }
    }
    return first;
}

/* Pushes one hole to the right, where it swallows the others and in the end reaches the top. */
static bool sweep(arena *arena, uint32_t budget)
{
    zone *zone = &arena->zone;
    uint32_t start = arena->sweep;
    if (start == NOWHERE || zone_is_pinned(zone, zone_next(zone, start))) {
        start = first_mobile_hole(zone);
    }
    if (start == NOWHERE) {
        return false;
    }
    uint32_t end = zone_next(zone, start);
    uint64_t carried = 0;
    do {
        carried += zone_is_hole(zone, end) ? 0 : zone->at[end].length;
        end = zone_next(zone, end);
    } while (end != zone->top &&
             (zone_is_hole(zone, end) || carried + zone->at[end].length <= budget));

    mover_slide(zone, start, end);
    const bool goes_on = end < zone->top && zone_is_hole(zone, zone_previous(zone, end));
    arena->sweep = goes_on ? zone_previous(zone, end) : NOWHERE;
    return true;
}

bool reclaim_idly(arena *arena, uint32_t budget)
{
    const arena_policy policy = arena->geometry.policy;
    const bool plans = policy != POLICY_BOUNDED && policy != POLICY_SLIDE;
    const bool worked =
        tidy(arena, (uint64_t)budget * GRANULE_BYTES) ||
        (plans && arena->sweep == NOWHERE && deferred_nibble(&arena->zone, budget)) ||
        sweep(arena, budget);
    if (!worked) {
        give_back(arena, 0);
    }
    return worked;
}
