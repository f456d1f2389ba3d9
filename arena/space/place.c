#include "arena/space/place.h"

#include "arena/layout/regions.h"
#include "arena/move/displace.h"
#include "arena/space/departures.h"
#include "arena/space/giants.h"
#include "arena/space/leeway.h"
#include "arena/space/room.h"

enum { PRESSING_BLOCKS = 2, PRESSING_MARGINS = 2 };

/* Whether a settle would begin after a few more frees of blocks like this one. */
static bool waste_is_pressing(const arena *arena, const region *region, uint32_t length)
{
    const leeway now = leeway_of(arena, region);
    return now.beyond_margin <
           (int64_t)(PRESSING_BLOCKS * (uint64_t)length + PRESSING_MARGINS * now.margin);
}

/* Whatever the region grows by, it would soon have to shrink by. But a host that has asked for more
 * allowance has found that growing is cheaper than moving. */
static uint32_t hole_by_displacing(arena *arena, region *region, uint32_t length,
                                   arena_effort effort)
{
    const bool is_worthwhile =
        effort >= BY_ONE_MOVE && displace_suits_churn(&arena->zone, region, length) &&
        is_paced(arena) && arena->zone.freezes == 0 && arena->extra_allowance == 0 &&
        region->hole_granules >= length && waste_is_pressing(arena, region, length);
    return is_worthwhile ? displace_for(&arena->zone, region, length) : NOWHERE;
}

static uint32_t find_place(arena *arena, uint32_t length, arena_effort effort)
{
    const zone *zone = &arena->zone;
    /* A heap that always moves leaves its holes for stale pointers to trip on. */
    if (arena->always_moves && length <= usable_gap(arena)) {
        return zone->top;
    }
    const uint32_t hole = holes_best_fit(&zone->regions[0].holes, length);
    if (hole != NOWHERE || effort == IN_A_HOLE) {
        return hole;
    }
    const uint32_t made = hole_by_displacing(arena, zone->regions, length, effort);
    if (made != NOWHERE) {
        return made;
    }
    if (length <= usable_gap(arena)) {
        return zone->top;
    }
    return effort < BY_MOVING ? NOWHERE : room_for_extent(arena, length);
}

static extent *place_ordinary(arena *arena, uint32_t length, unsigned kind, arena_effort effort)
{
    const uint32_t offset = find_place(arena, length, effort);
    if (offset == NOWHERE || (offset == arena->zone.top && !commit_growth(arena, length))) {
        return NULL;
    }
    arena->zone.reused += offset == arena->zone.top ? 0 : length;
    return zone_claim(&arena->zone, offset, length, kind);
}

static extent *place_giant(arena *arena, uint32_t length, unsigned kind, arena_effort effort)
{
    zone *zone = &arena->zone;
    region *region = region_for_length(zone, length);
    uint32_t hole = holes_best_fit(&region->holes, length);
    hole = hole != NOWHERE ? hole : hole_by_displacing(arena, region, length, effort);
    if (hole != NOWHERE) {
        return zone_claim(zone, hole, length, kind);
    }
    if ((effort >= WITHOUT_MOVES && giants_end_has(arena, region, length)) ||
        (effort >= BY_MOVING && giants_clear_end(arena, region, length))) {
        return regions_append(zone, region, length, kind);
    }
    return NULL;
}

uint32_t place_extent(arena *arena, uint64_t length, unsigned kind, uint32_t owner,
                      arena_effort effort)
{
    zone *zone = &arena->zone;
    place_prepare(arena);
    if (length > zone->limit || (effort != BY_ANY_MEANS &&
                                 !departures_allow(arena, excess(length, arena->call.gives_up)))) {
        return NOWHERE;
    }
    arena->may_use_reserves = effort == BY_ANY_MEANS;
    const bool is_giant = length > zone->regions[0].longest;
    extent *placed = is_giant && !arena->giants_astray
                         ? place_giant(arena, (uint32_t)length, kind, effort)
                         : NULL;
    if (placed == NULL && (!is_giant || arena->giants_astray)) {
        placed = place_ordinary(arena, (uint32_t)length, kind, effort);
    }
    arena->may_use_reserves = false;
    if (placed == NULL) {
        return NOWHERE;
    }
    placed->owner = owner;
    const uint32_t offset = (uint32_t)(placed - zone->at);
    if (policy_of(arena)->updates != NULL) {
        policy_of(arena)->updates->inserted(&arena->policy_state, zone, offset);
    }
    return offset;
}
