/* Resizing a large block without giving it a new extent. */
#include "arena/arena.h"

#include "arena/move/evict.h"
#include "arena/move/mover.h"
#include "arena/move/sweep.h"
#include "arena/space/budget.h"
#include "arena/space/departures.h"
#include "arena/space/giants.h"
#include "arena/space/reclaim.h"
#include "arena/space/room.h"
#include "arena/space/sizes.h"
#include "arena/space/strays.h"

enum {
    /* Shorter blocks are cheap to move, and the host may keep their sizes itself. */
    LEAST_WITH_SLACK = 4 * KIB / GRANULE_BYTES + LEAST_LENGTH,
    /* A block's slack is at most this share of it. */
    SLACK_SHARE = 4,
    /* A giant grows by shifting the rest of its region if that is no more than this many times its
     * length. Leaving a hole as long as itself would cost about as much. */
    NUDGED_FACTOR = 4
};

/* A block that reused a cached extent is not inflated. It must be able to shrink in what it has. */
static uint64_t new_length(const arena *arena, uint32_t block, size_t size)
{
    const extent *header = &arena->zone.at[block];
    const uint64_t length = length_for(arena, size, header->kind);
    const bool grows = granules_for(size) > granules_for(block_size(header));
    return grows ? length : min64(length, header->length - slack_of(header));
}

static bool may_stay(const arena *arena, uint32_t block, uint64_t length)
{
    const zone *zone = &arena->zone;
    return arena->giants_astray || region_may_keep(zone, zone_region_at(zone, block), length);
}

static bool must_depart(const arena *arena, uint32_t block, uint64_t length)
{
    return length < arena->zone.at[block].length && !may_stay(arena, block, length);
}

static bool may_grow(const arena *arena, uint32_t block, uint64_t length)
{
    const extent *header = &arena->zone.at[block];
    return departures_allow(arena, excess(length, header->length - slack_of(header)));
}

/* ---- Slack ---- */

/* All the slack in a region together is at most this. Giants have few holes to leave room for. */
static uint64_t slack_allowed(const arena *arena, const region *region)
{
    if (region == arena->zone.regions) {
        return min64((uint64_t)waste_allowed(arena) / 2, zone_gap(&arena->zone));
    }
    const int64_t unused = leeway_of(arena, region).beyond_margin;
    return (unused > 0 ? (uint64_t)unused : 0) + region_slack(region);
}

/* Each block may have half of what the others have left. When that is little, some of the others
 * have probably stopped growing, and their slack is taken back. */
static uint32_t slack_for(arena *arena, uint32_t length)
{
    zone *zone = &arena->zone;
    region *home = region_for_length(zone, length);
    region *region = arena->giants_astray ? zone->regions : home;
    const uint64_t allowed = slack_allowed(arena, region);
    if (region_slack(region) > allowed - allowed / 4 && !region->urgent) {
        sweep_trim(zone, region, length);
    }
    const uint64_t slack = min64(excess(allowed, region_slack(region)) / 2, length / SLACK_SHARE);
    return (uint32_t)min64(slack, home->longest - length);
}

void arena_plan_move(arena *arena, uint32_t block, size_t size)
{
    const extent *header = &arena->zone.at[block];
    const uint64_t length = new_length(arena, block, size);
    if (!is_paced(arena) || length > arena->zone.limit) {
        return;
    }
    const uint64_t growth = excess(length, header->length - slack_of(header));
    /* A block that grows by leaps would outgrow its slack at once. */
    if (header->kind == EXTENT_BLOCK && length >= LEAST_WITH_SLACK && growth != 0 &&
        growth <= length / SLACK_SHARE / 2) {
        zone_trim(&arena->zone, block);
        const uint32_t slack = slack_for(arena, (uint32_t)length);
        arena->call.slack = slack >= growth ? slack : 0;
    }
    /* A giant that must leave its region may use all the room that is kept for that purpose, so it
     * counts as giving up any amount. */
    const bool has_first_claim = must_depart(arena, block, length) && departures_need_room(arena);
    arena->call.gives_up = has_first_claim ? UINT32_MAX : header->length - slack_of(header);
}

/* ---- Where it lies ---- */

static void set_lengths(arena *arena, uint32_t block, size_t size, uint32_t length, uint32_t slack)
{
    zone *zone = &arena->zone;
    const uint32_t old_length = zone->at[block].length;
    if (length + slack != old_length) {
        disturb_policy(arena);
    }
    const uint32_t old_slack = withdraw_size(arena, block);
    note_waste(arena, block,
               (uint32_t)(excess(old_length - old_slack, length) + excess(slack, old_slack)));
    zone_set_length(zone, block, length + slack);
    enter_size(arena, block, size, slack);
}

static bool has_room_for(arena *arena, uint32_t block, uint64_t length)
{
    const zone *zone = &arena->zone;
    const uint32_t old_length = zone->at[block].length;
    const bool raises_top = length > old_length && zone_next(zone, block) == zone->top;
    return length <= zone_room_at(zone, block, usable_gap(arena)) &&
           may_grow(arena, block, length) &&
           (!raises_top || commit_growth(arena, (uint32_t)length - old_length));
}

bool arena_resize_in_place(arena *arena, uint32_t block, size_t size)
{
    zone *zone = &arena->zone;
    const extent *header = &zone->at[block];
    const uint64_t length = new_length(arena, block, size);
    if (!has_room_for(arena, block, length)) {
        return false;
    }
    if (!may_stay(arena, block, length)) {
        arena->pin_met = NOWHERE;
        if (zone->freezes == 0 && !zone_is_pinned(zone, block)) {
            return false;
        }
        wait_for_pin(arena);
        strays_allow(arena);
    }
    const bool keeps_slack =
        length >= header->length - slack_of(header) && length >= LEAST_WITH_SLACK;
    set_lengths(arena, block, size, (uint32_t)length,
                keeps_slack ? (uint32_t)excess(header->length, length) : 0);
    return true;
}

/* ---- By moving its neighbours ---- */

static uint32_t lacking_after(const zone *zone, uint32_t block, uint64_t length)
{
    return (uint32_t)excess(length, zone_room_at(zone, block, 0));
}

static bool shift_giants(arena *arena, uint32_t block, size_t size, uint32_t slack)
{
    zone *zone = &arena->zone;
    region *region = zone_region_at(zone, block);
    const uint32_t length = (uint32_t)new_length(arena, block, size);
    const uint32_t next = zone_next(zone, block);
    const bool is_last = next == region_end(zone, region);
    const uint32_t distance = is_last ? length + slack - zone->at[block].length
                                      : lacking_after(zone, block, length + slack);
    if (!giants_end_has(arena, region, distance) && !giants_clear_end(arena, region, distance)) {
        return false;
    }
    if (!is_last && distance != 0 && !mover_make_way(zone, next, distance)) {
        return false;
    }
    set_lengths(arena, block, size, length, slack);
    return true;
}

static bool grows_as_giant(const arena *arena, uint32_t block, uint64_t length)
{
    const zone *zone = &arena->zone;
    return block < zone->regions[0].start && length > zone->at[block].length &&
           length <= zone->limit && may_stay(arena, block, length);
}

bool arena_prefers_nudging(const arena *arena, uint32_t block, size_t size)
{
    const zone *zone = &arena->zone;
    const uint64_t length = new_length(arena, block, size);
    return grows_as_giant(arena, block, length) &&
           region_end(zone, zone_region_at(zone, block)) - zone_next(zone, block) <=
               NUDGED_FACTOR * length;
}

bool arena_resize_by_nudging(arena *arena, uint32_t block, size_t size)
{
    ASSUME(arena_prefers_nudging(arena, block, size));
    const zone *zone = &arena->zone;
    const uint64_t length = new_length(arena, block, size);
    if (!may_grow(arena, block, length)) {
        return false;
    }
    const uint32_t gives_up = arena->call.gives_up;
    arena->call.gives_up = 0;
    const uint64_t spare = excess(room_admitted(arena), length - zone->at[block].length);
    const bool done = shift_giants(arena, block, size, (uint32_t)min64(arena->call.slack, spare));
    arena->call.gives_up = gives_up;
    return done;
}

/* Within the promise to fit, a block that finds no room for a second copy is longer than the space
 * that stays free, which is a share of epsilon. So even shifting the whole zone costs only
 * O(size / epsilon). */
static bool can_afford_shift(const arena *arena, uint64_t length, uint64_t growth)
{
    if (!is_paced(arena)) {
        return length >= arena->geometry.least_free / 4;
    }
    return growth <= room_admitted(arena) || budget_shifts_zone(arena, arena->call.length);
}

bool arena_resize_by_shifting(arena *arena, uint32_t block, size_t size)
{
    zone *zone = &arena->zone;
    const uint64_t length = new_length(arena, block, size);
    arena->call.gives_up = 0;
    zone_trim(zone, block);
    if (must_depart(arena, block, length)) {
        set_lengths(arena, block, size, (uint32_t)length, 0);
        return true;
    }
    const uint64_t growth = excess(length, zone->at[block].length);
    if (growth > zone->limit || !may_grow(arena, block, length) ||
        !can_afford_shift(arena, length, growth)) {
        return false;
    }
    if (grows_as_giant(arena, block, length)) {
        return shift_giants(arena, block, size, 0) ||
               (arena->giants_astray && arena_resize_in_place(arena, block, size));
    }
    zone->followed = block;
    if (!room_in_gap(arena, (uint32_t)growth) || !commit_growth(arena, (uint32_t)growth)) {
        return false;
    }
    block = zone->followed;
    if (!may_stay(arena, block, length)) {
        strays_allow(arena); /* until the end of the call */
    }
    const uint32_t room = zone_room_at(zone, block, usable_gap(arena));
    if (length > room && !mover_make_way(zone, zone_next(zone, block), (uint32_t)length - room)) {
        return false;
    }
    return arena_resize_in_place(arena, block, size);
}

void arena_end_shift(arena *arena, uint32_t block)
{
    if (!may_stay(arena, block, arena->zone.at[block].length)) {
        departures_rotate(arena, block);
    }
}

bool arena_pin_bars_growth(arena *arena, uint32_t block, size_t size)
{
    zone *zone = &arena->zone;
    const uint64_t end = min64(block + new_length(arena, block, size), zone->top);
    return zone_has_pin(zone, zone_next(zone, block), (uint32_t)end);
}

bool arena_resize_by_evicting(arena *arena, uint32_t block, size_t size)
{
    zone *zone = &arena->zone;
    ASSUME(zone->freezes == 0 && zone_is_pinned(zone, block));
    place_prepare(arena);
    zone_trim(zone, block);
    const uint64_t length = new_length(arena, block, size);
    const uint64_t growth = excess(length, zone->at[block].length);
    if (block + length > zone->limit || !may_grow(arena, block, length) ||
        growth > max64(room_admitted(arena), usable_gap(arena))) {
        return false;
    }
    if (block < zone->regions[0].start) {
        arena->pin_met = zone->at[block].owner;
        wait_for_pin(arena);
        strays_allow(arena);
    }
    if (growth > usable_gap(arena)) {
        reclaim_pages(arena, UINT32_MAX);
    }
    disturb_policy(arena);
    const uint32_t next = zone_next(zone, block);
    const uint32_t gap_end = committed_gap_end(
        arena, growth + min64(zone->top - next, max64(growth, zone->regions[0].longest)));
    return evict_from(zone, next, (uint32_t)growth, gap_end) &&
           arena_resize_in_place(arena, block, size);
}
