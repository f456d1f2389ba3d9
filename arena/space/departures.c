#include "arena/space/departures.h"

#include "arena/layout/regions.h"
#include "arena/move/mover.h"
#include "arena/move/sweep.h"
#include "arena/space/budget.h"
#include "arena/space/reclaim.h"
#include "arena/space/strays.h"

/* A call secures this share of the fixed part of its budget, besides its block's length. */
enum { SECURED_SHARE = 32 };

/* By how much the giants may grow and still be few: no longer together than region 1's longest,
 * which a call about any of them can move. The regions may have been merged with no giant in
 * them, and then any ordinary request is harmless. */
static uint32_t until_many(const arena *arena)
{
    const zone *zone = &arena->zone;
    uint32_t giants = 0;
    for (uint32_t i = 1; i < zone->region_count; i++) {
        giants += zone->regions[i].giants;
    }
    const bool only_ordinary = arena->giants_astray && giants == 0;
    return (uint32_t)max64(excess(zone->regions[1].longest, giants_end(arena)),
                           only_ordinary ? zone->regions[0].longest : 0);
}

bool departures_need_room(const arena *arena)
{
    return may_have_giants(arena) && until_many(arena) == 0;
}

uint32_t departures_spare(const arena *arena)
{
    if (!may_have_giants(arena)) {
        return UINT32_MAX;
    }
    return (uint32_t)max64(until_many(arena), leeway_spare(arena));
}

void departures_secure_room(arena *arena)
{
    zone *zone = &arena->zone;
    region *ordinary = zone->regions;
    const uint64_t spendable = departures_unsecured(arena);
    if (spendable == 0 || !departures_need_room(arena)) {
        return;
    }
    const uint64_t share = arena->geometry.pacing.call_granules / SECURED_SHARE;
    const uint32_t goal =
        (uint32_t)min64(excess(spendable, departures_spare(arena)),
                        min64(share + arena->call.length, budget_left(arena) / 2));
    /* A sweep that is under way trims the slack itself. */
    if (reclaim_pages(arena, goal) < goal && !ordinary->urgent) {
        sweep_trim(zone, ordinary, (uint32_t)min64(share + arena->call.length, NO_BUDGET));
    }
}

void departures_rotate(arena *arena, uint32_t block)
{
    zone *zone = &arena->zone;
    arena->pin_met = NOWHERE;
    while (!region_may_keep(zone, zone_region_at(zone, block), zone->at[block].length)) {
        block = mover_rotate_out(zone, block);
        if (block == NOWHERE) {
            wait_for_pin(arena);
            strays_allow(arena);
            return;
        }
    }
}
