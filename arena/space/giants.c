#include "arena/space/giants.h"

#include "arena/layout/regions.h"
#include "arena/move/evict.h"
#include "arena/space/budget.h"
#include "arena/space/departures.h"
#include "arena/space/pace.h"
#include "arena/space/reclaim.h"
#include "arena/space/room.h"
#include "arena/space/strays.h"

bool giants_end_has(arena *arena, const region *region, uint32_t length)
{
    const uint32_t end = region_end(&arena->zone, region);
    return end == arena->zone.top ? length <= usable_gap(arena) && commit_growth(arena, length)
                                  : length <= zone_hole_length(&arena->zone, end);
}

/* In each region to the right, the last extent to be evicted may reach far beyond the place. */
static uint64_t overshoot(const zone *zone, const region *region)
{
    uint64_t total = 0;
    for (const struct region *right = zone->regions; right != region; right++) {
        total += min64(right->longest, region_length(zone, right));
    }
    return total;
}

/* The gap takes what is evicted. */
static uint64_t gap_for_evictions(const arena *arena, const region *region, uint32_t length)
{
    const zone *zone = &arena->zone;
    const uint32_t end = region_end(zone, region);
    return excess(length, zone_hole_length(zone, end)) +
           min64(overshoot(zone, region), excess(zone->top - end, length));
}

bool giants_clear_end(arena *arena, region *region, uint32_t length)
{
    zone *zone = &arena->zone;
    ASSUME(region != zone->regions && !arena->giants_astray);
    if (zone->freezes != 0) {
        strays_allow(arena);
        return false;
    }
    if (length > room_admitted(arena) &&
        (length > usable_gap(arena) || !budget_shifts_zone(arena, arena->call.length))) {
        return false;
    }
    const uint64_t most = excess((uint64_t)zone_gap(zone) + reclaimable(arena), gap_reserve(arena));
    const uint32_t wanted = (uint32_t)min64(gap_for_evictions(arena, region, length), most);
    room_widen_gap(arena, wanted);
    /* Without that memory, evicting would slide the whole zone, and most likely in vain. */
    if (!commit_growth(arena, (uint32_t)min64(wanted, usable_gap(arena)))) {
        return false;
    }
    arena->pin_met = NOWHERE;
    const uint32_t gap_end = committed_gap_end(arena, length + overshoot(zone, region));
    if (!evict_from(zone, region_end(zone, region), length, gap_end)) {
        wait_for_pin(arena);
        strays_allow(arena);
        return false;
    }
    return true;
}

static bool keeps_promises(const arena *arena, const region *region)
{
    return regions_waste_through(&arena->zone, region) <=
           leeway_giants_allowed(arena, region, arena->most_extra_allowance);
}

/* No call about a shorter block could make good what this one leaves undone. */
static bool close_holes(arena *arena, region *region)
{
    if (!pace_region(arena, region) && leeway_of(arena, region).beyond_reserve < 0) {
        return false;
    }
    pace_overrun(arena, region, keeps_promises);
    return keeps_promises(arena, region) || arena->backoff.blocker == NOWHERE;
}

void giants_finish(arena *arena)
{
    zone *zone = &arena->zone;
    if (zone->freezes != 0) {
        return;
    }
    if (arena->giants_astray && arena->backoff.blocker == NOWHERE) {
        strays_gather(arena);
    }
    for (region *region = zone->regions + zone->region_count - 1;
         region != zone->regions && zone->regions[0].start != 0; region--) {
        if (budget_covers(arena, region) && !close_holes(arena, region)) {
            strays_allow(arena);
        }
    }
    departures_secure_room(arena);
}
