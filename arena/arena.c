#include "arena/arena.h"

#include "arena/space/always_move.h"
#include "arena/space/compact.h"
#include "arena/space/departures.h"
#include "arena/space/giants.h"
#include "arena/space/hooks.h"
#include "arena/space/reclaim.h"
#include "arena/space/room.h"

enum {
    /* A policy that never lowers the top may slide a zone of so many bytes over epsilon squared. */
    SLID_FOR_TABLE_BYTES = 2048
};

/* Returns the memory that follows the regions and their indexes. */
static char *init_regions(arena *arena, char *memory)
{
    zone *zone = &arena->zone;
    const geometry *geometry = &arena->geometry;
    zone->regions = (region *)(void *)memory;
    zone->region_count = geometry->region_count;
    memory += geometry->region_count * sizeof(region);
    for (uint32_t i = 0; i < geometry->region_count; i++) {
        zone->regions[i] = (region){.longest = geometry_region_longest(geometry, i)};
        holes_init(&zone->regions[i].holes, memory, zone->at, geometry->longest,
                   geometry_hole_precision(geometry, i));
        memory += geometry_hole_index_bytes(geometry, i);
    }
    return memory;
}

void arena_init(arena *arena, const arena_setup *setup)
{
    const geometry *geometry = setup->geometry;
    ASSUME(!setup->always_moves || geometry->pacing.call_granules == 0);
    *arena = (struct arena){.zone = {.at = setup->granules,
                                     .limit = setup->limit,
                                     .followed = NOWHERE,
                                     .hooks = &hooks_for_host,
                                     .copy = setup->copy,
                                     .random = setup->seed},
                            .pages = {.zone = &arena->zone,
                                      .class_count = geometry->class_count,
                                      .directory = setup->directory,
                                      .stride_shift = geometry->stride_shift},
                            .geometry = *geometry,
                            .host = setup->host,
                            .retains = setup->retains,
                            .always_moves = setup->always_moves,
                            .allowance = setup->allowance,
                            .backoff.blocker = NOWHERE};
    arena->pages.classes = (size_class *)(void *)init_regions(arena, setup->indexes);
    for (uint32_t i = 1; i <= geometry->class_count; i++) {
        arena->pages.classes[i] = pages_shape(i, geometry->stride_shift);
    }
    if (policy_of(arena)->updates != NULL) {
        policy_of(arena)->updates->start(&arena->policy_state, &arena->zone);
    }
}

/* ---- Small blocks ---- */

bool arena_ensure_slot(arena *arena, uint32_t size_class, arena_effort effort)
{
    ASSUME(size_class - 1 < arena->pages.class_count);
    const struct size_class *class = &arena->pages.classes[size_class];
    if (class->free_slots != 0) {
        return true;
    }
    const uint32_t offset = place_extent(arena, class->length, EXTENT_PAGE, size_class, effort);
    if (offset != NOWHERE) {
        pages_open(&arena->pages, offset, size_class);
    }
    return offset != NOWHERE;
}

void arena_free_slot(arena *arena, uint32_t offset)
{
    const uint32_t page = pages_find(&arena->pages, offset);
    note_waste(arena, page, arena->zone.at[page].owner);
    if (pages_free_slot(&arena->pages, page, offset)) {
        pages_close(&arena->pages, page);
        release_extent(arena, page);
    }
}

/* ---- The host's table ---- */

/* Such a policy has a limit on moves too, and segments for when this would break it. */
static bool may_move_for_table(const arena *arena)
{
    const fraction epsilon = arena->geometry.epsilon;
    const uint64_t occupied = (uint64_t)zone_occupied(&arena->zone) * GRANULE_BYTES;
    return policy_shrinks(policy_of(arena)) ||
           share_of(share_of(occupied, epsilon), epsilon) < SLID_FOR_TABLE_BYTES;
}

bool arena_give_gap_to_table(arena *arena, uint32_t granules, arena_effort effort)
{
    place_prepare(arena);
    const bool may_move = effort >= BY_MOVING && may_move_for_table(arena);
    if (!departures_allow(arena, granules) ||
        (granules > usable_gap(arena) && !(may_move && room_in_gap(arena, granules)))) {
        return false;
    }
    zone_lower_limit(&arena->zone, granules);
    return true;
}

uint32_t arena_add_segment(arena *arena, uint32_t segment, arena_effort effort)
{
    const uint32_t offset =
        place_extent(arena, arena_segment_length(arena), EXTENT_TABLE, segment, effort);
    return offset == NOWHERE ? NOWHERE : offset + 1;
}

/* ---- Waste ---- */

void arena_finish(arena *arena)
{
    arena_end_move(arena);
    if (may_have_giants(arena)) {
        giants_finish(arena);
    }
    if (arena->call.commits_ahead && arena->retains) {
        arena->host->give_back_top(arena, arena->zone.high_water, arena->zone.high_water);
    }
    if (arena->backoff.gives_back) {
        waste_give_back_holes(arena);
    }
    if (arena->tolerated != 0 && leeway_of(arena, arena->zone.regions).beyond_margin >= 0) {
        arena->tolerated = 0;
    }
    if (policy_of(arena)->updates != NULL) {
        policy_of(arena)->updates->finish(&arena->policy_state, &arena->zone);
    }
    if (arena->always_moves && arena->zone.freezes == 0) {
        move_everything(arena);
    }
}

int64_t arena_headroom(const arena *arena)
{
    return waste_headroom(arena);
}

bool arena_giants_need_work(const arena *arena)
{
    const zone *zone = &arena->zone;
    bool needed = arena->giants_astray && arena->backoff.blocker == NOWHERE;
    for (uint32_t i = 1; i < zone->region_count && zone->regions[0].start != 0; i++) {
        needed |= leeway_of(arena, &zone->regions[i]).beyond_reserve < 0;
    }
    return needed;
}

void arena_reclaim(arena *arena, uint64_t cached_granules)
{
    arena->cached_waste = (uint32_t)cached_granules;
    waste_reclaim(arena);
    arena->cached_waste = 0;
}

bool arena_compact(arena *arena, uint32_t budget)
{
    ASSUME(!arena_is_frozen(arena));
    return !arena->always_moves && compact_within(arena, budget);
}

/* Whatever more the giants may waste comes out of the room that is kept for one that shrinks
 * (departures.h). So their allowance rises only by as much as a request could take. */
void arena_set_extra_allowance(arena *arena, uint64_t granules, uint64_t for_good)
{
    const uint64_t rise = excess(min64(granules, for_good), arena->most_extra_allowance);
    arena->extra_allowance = granules;
    arena->most_extra_allowance += rise == 0 ? 0 : min64(rise, departures_spare(arena));
}

void arena_spend_allowance(arena *arena, uint64_t granules)
{
    waste_spend_allowance(arena, granules);
}

void arena_review_backoff(arena *arena)
{
    waste_review_backoff(arena);
}

bool arena_has_pins(arena *arena)
{
    return reclaim_holes_past_pins(arena, 0) != NOWHERE;
}
