/* Large blocks, each of which has an extent of its own. */
#include "arena/arena.h"

#include "arena/space/departures.h"
#include "arena/space/sizes.h"

size_t arena_size_within(const arena *arena, uint32_t length)
{
    const uint64_t granules = excess(length, 1);
    return bytes_in((size_t)(granules & ~(unit_for(arena, granules) - 1)));
}

/* Slack is not worth a settle, so it is for a heap with room to spare. */
static uint32_t affordable_slack(arena *arena, uint64_t length, arena_effort effort)
{
    const uint32_t slack = arena->call.slack;
    const bool is_roomy =
        slack != 0 &&
        (effort == IN_A_HOLE || length + slack + leeway_least_free(arena) <= usable_gap(arena));
    return is_roomy ? slack : 0;
}

uint32_t arena_add_block(arena *arena, uint32_t owner, size_t size, unsigned kind,
                         arena_effort effort)
{
    ASSUME(kind >= EXTENT_BLOCK && owner < FREE_SLOT);
    const uint64_t length = length_for(arena, size, kind);
    uint32_t slack = affordable_slack(arena, length, effort);
    uint32_t block = place_extent(arena, length + slack, kind, owner, effort);
    if (block == NOWHERE && slack != 0 && effort >= BY_MOVING) {
        slack = 0;
        block = place_extent(arena, length, kind, owner, effort);
    }
    if (block == NOWHERE) {
        return NOWHERE;
    }
    enter_size(arena, block, size, slack);
    note_waste(arena, block, slack);
    const uint32_t contents = zone_contents_at(&arena->zone, block, kind);
    if (kind > EXTENT_BLOCK) {
        arena->zone.at[contents - 1].length = contents - block;
    }
    return contents;
}

uint32_t arena_fill_hole(arena *arena, uint32_t owner, size_t size)
{
    ASSUME(policy_of(arena)->updates == NULL);
    zone *zone = &arena->zone;
    const region *region = zone->regions;
    const uint64_t length = length_for(arena, size, EXTENT_BLOCK);
    const uint32_t hole = length > min64(region->hole_granules, region->longest)
                              ? NOWHERE
                              : holes_best_fit(&region->holes, (uint32_t)length);
    if (hole == NOWHERE || !departures_allow(arena, length + departures_unsecured(arena))) {
        return NOWHERE;
    }
    zone_claim(zone, hole, (uint32_t)length, EXTENT_BLOCK)->owner = owner;
    zone->reused += (uint32_t)length;
    enter_size(arena, hole, size, 0);
    return hole + 1;
}

bool arena_free_would_fit(const arena *arena, uint32_t block, size_t size)
{
    return zone_length_with_holes(&arena->zone, block) >= length_for(arena, size, EXTENT_BLOCK);
}

void arena_free_block(arena *arena, uint32_t block)
{
    ASSUME(arena->zone.at[block].kind >= EXTENT_BLOCK);
    const uint32_t slack = withdraw_size(arena, block);
    note_waste(arena, block, arena->zone.at[block].length - slack);
    release_extent(arena, block);
}
