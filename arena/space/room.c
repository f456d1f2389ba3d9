#include "arena/space/room.h"

#include "arena/layout/regions.h"
#include "arena/move/mover.h"
#include "arena/move/window.h"
#include "arena/space/budget.h"
#include "arena/space/departures.h"
#include "arena/space/pace.h"
#include "arena/space/pinned.h"
#include "arena/space/reclaim.h"
#include "arena/space/strays.h"

enum { HOLES_COMPARED = 64 };

/* If moving blocks can add `reclaimed` to the gap. What a resize gives up will be free in a moment,
 * and so need not be now. */
static uint32_t admitted(const arena *arena, uint32_t reclaimed)
{
    const uint64_t least_free =
        arena->may_use_reserves ? 0 : excess(leeway_least_free(arena), arena->call.gives_up);
    return (uint32_t)excess((uint64_t)zone_gap(&arena->zone) + reclaimed,
                            gap_reserve(arena) + least_free);
}

uint32_t room_admitted(const arena *arena)
{
    return admitted(arena, reclaimable(arena));
}

/* The longest of the first few holes in the longest bin. */
static uint32_t longest_hole(const zone *zone)
{
    const hole_index *holes = &zone->regions[0].holes;
    uint32_t longest = holes_longest(holes);
    uint32_t hole = longest;
    for (int seen = 0; hole != NOWHERE && seen < HOLES_COMPARED; seen++) {
        longest = zone->at[hole].length > zone->at[longest].length ? hole : longest;
        hole = holes_next_in_bin(holes, hole);
    }
    return longest;
}

static uint32_t find_room(const arena *arena, uint32_t length, room_kind kind)
{
    const zone *zone = &arena->zone;
    if (length <= usable_gap(arena)) {
        return zone->top;
    }
    if (kind == IN_THE_GAP) {
        return NOWHERE;
    }
    const uint32_t best = holes_best_fit(&zone->regions[0].holes, length);
    const uint32_t hole = best != NOWHERE ? best : longest_hole(zone);
    return hole != NOWHERE && zone->at[hole].length >= length ? hole : NOWHERE;
}

static uint32_t lacking_in_gap(const arena *arena, uint32_t length)
{
    return (uint32_t)excess((uint64_t)length + gap_reserve(arena), zone_gap(&arena->zone));
}

static void settle_for_gap(arena *arena, uint32_t length)
{
    const uint64_t goal = max64(lacking_in_gap(arena, length), reclaimable(arena) / SETTLE_SHARE);
    reclaim_top(arena, (uint32_t)min64(goal, reclaimable(arena)));
    if (length > usable_gap(arena) && arena->pin_met != NOWHERE) {
        arena->backoff.blocker = arena->pin_met;
    }
}

/* Whether the holes right of the last pin are enough. If so, it has widened the gap by them. */
static bool widen_past_pins(arena *arena, uint32_t length)
{
    const uint32_t past_pins = reclaim_holes_past_pins(arena, arena->zone.regions[0].start);
    if (past_pins >= lacking_in_gap(arena, length) ||
        (reclaim_pages(arena, UINT32_MAX) != 0 &&
         reclaim_holes_past_pins(arena, 0) >= lacking_in_gap(arena, length))) {
        settle_for_gap(arena, length);
    }
    return length <= usable_gap(arena);
}

static uint32_t room_despite_pins(arena *arena, uint32_t length, room_kind kind)
{
    uint32_t offset = NOWHERE;
    if (kind == ANYWHERE) {
        strays_allow(arena);
        offset = find_room(arena, length, kind);
        offset = offset != NOWHERE ? offset : pinned_make_room(arena, length);
    }
    if (offset == NOWHERE && widen_past_pins(arena, length)) {
        offset = arena->zone.top;
    }
    if (offset == NOWHERE) {
        pinned_remember_refusal(arena, length, kind);
    }
    return offset;
}

/* A block that shrinks into a size class can stay where it is, so its page is worth no long call.
 */
static bool can_do_without(const arena *arena)
{
    return is_paced(arena) && arena->may_use_reserves && arena->call.resizes;
}

/* Steps come first, and then, should they ever fall behind, the promise to fit. */
static uint32_t make_room(arena *arena, uint32_t length, room_kind kind)
{
    if (pinned_refusal_stands(arena, length, kind)) {
        return NOWHERE;
    }
    if (is_paced(arena) && arena->backoff.blocker == NOWHERE) {
        pace_make_room(arena, length, kind);
    }
    if (find_room(arena, length, kind) == NOWHERE && arena->backoff.blocker == NOWHERE &&
        !can_do_without(arena)) {
        settle_for_gap(arena, length);
    }
    const uint32_t offset = find_room(arena, length, kind);
    const bool has_pins = arena->backoff.blocker != NOWHERE;
    return offset == NOWHERE && has_pins ? room_despite_pins(arena, length, kind) : offset;
}

bool room_widen_gap(arena *arena, uint32_t length)
{
    if (length <= usable_gap(arena) || arena->zone.freezes != 0) {
        return length <= usable_gap(arena);
    }
    if (!policy_shrinks(policy_of(arena))) {
        mover_slide_all(&arena->zone);
        return length <= usable_gap(arena);
    }
    return make_room(arena, length, IN_THE_GAP) != NOWHERE;
}

bool room_in_gap(arena *arena, uint32_t length)
{
    return length <= usable_gap(arena) ||
           (length <= room_admitted(arena) && room_widen_gap(arena, length));
}

uint32_t room_for_extent(arena *arena, uint32_t length)
{
    zone *zone = &arena->zone;
    const uint32_t offset = find_room(arena, length, ANYWHERE);
    if (offset != NOWHERE) {
        return offset;
    }
    if (zone->freezes != 0) {
        strays_allow(arena); /* for the holes between giants */
        return find_room(arena, length, ANYWHERE);
    }
    if (length > room_admitted(arena)) {
        return NOWHERE;
    }
    if (policy_shrinks(policy_of(arena))) {
        return make_room(arena, length, ANYWHERE);
    }
    if (pinned_refusal_stands(arena, length, ANYWHERE)) {
        return NOWHERE;
    }
    arena->pin_met = NOWHERE;
    const uint32_t window =
        window_make_room(zone, (window_search){0, zone->top, zone_gap(zone)}, length);
    if (window == NOWHERE && arena->pin_met != NOWHERE) {
        pinned_remember_refusal(arena, length, ANYWHERE);
    }
    return window;
}

/* A giant that is not admitted can have the gap only if it can afford to shift the whole zone. */
static uint32_t longest_without_reclaiming(const arena *arena, uint32_t admitted)
{
    const zone *zone = &arena->zone;
    const uint32_t hole = longest_hole(zone);
    const uint64_t longest = max64(usable_gap(arena), hole == NOWHERE ? 0 : zone->at[hole].length);
    if (!is_paced(arena) || zone->freezes != 0) {
        return (uint32_t)longest;
    }
    const uint32_t ordinary = zone->regions[0].longest;
    const bool affordable = budget_shifts_zone(arena, (uint32_t)max64(admitted, ordinary));
    return (uint32_t)max64(min64(longest, ordinary), affordable ? usable_gap(arena) : 0);
}

uint32_t room_longest(arena *arena, uint32_t table_growth)
{
    const uint32_t past_pins = arena->zone.freezes != 0 ? 0 : reclaim_holes_past_pins(arena, 0);
    const uint32_t by_moving =
        admitted(arena, past_pins == NOWHERE ? reclaimable(arena) : past_pins);
    pinned_forget_refusals(arena);
    /* Clearing a giant's place could use up the gap, and then fail at a pin. */
    if (arena->zone.freezes == 0 && past_pins != NOWHERE) {
        wait_for_pin(arena);
        strays_allow(arena);
    }
    const uint32_t spare = departures_spare(arena);
    if (table_growth != 0) {
        return (uint32_t)excess(min64(by_moving, spare), table_growth);
    }
    return (uint32_t)min64(max64(by_moving, longest_without_reclaiming(arena, by_moving)), spare);
}
