#include "arena/space/strays.h"

#include "arena/layout/regions.h"
#include "arena/move/evict.h"
#include "arena/move/mover.h"
#include "arena/move/sweep.h"

void strays_allow(arena *arena)
{
    zone *zone = &arena->zone;
    if (zone->region_count == 1 || arena->giants_astray) {
        return;
    }
    /* The sweep that is under way has not been through what region 0 gains. */
    zone->regions[0].urgent &= zone->regions[0].start == 0;
    for (uint32_t i = 1; i < zone->region_count; i++) {
        zone->regions[i].urgent = false;
    }
    regions_merge(zone);
    arena->giants_astray = true;
}

/* 0 for a hole. */
static uint32_t needed_length(const zone *zone, uint32_t offset)
{
    const extent *header = &zone->at[offset];
    return header->kind == EXTENT_HOLE ? 0 : header->length - slack_of(header);
}

static const region *home_of(const zone *zone, uint32_t offset)
{
    return region_for_length(zone, needed_length(zone, offset));
}

static bool may_keep(const zone *zone, const region *region, uint32_t offset)
{
    return region_may_keep(zone, region, needed_length(zone, offset));
}

static bool is_first_ordinary(const zone *zone, uint32_t offset)
{
    return zone_back_over_hole(zone, offset) <= zone->regions[0].start;
}

/* Plans an order with the giants first, by region. Returns how many they are. */
static uint32_t plan_giants_first(zone *zone, plan *plan)
{
    const region *leftmost = zone->regions + zone->region_count - 1;
    uint32_t giants = 0;
    for (plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        const region *home = home_of(zone, item->from);
        zone_unbundle(zone, item->from);
        giants += home != zone->regions;
        item->key = (uint32_t)(leftmost - home);
        item->note = 0;
    }
    plan_sort(plan->items, plan->count);
    for (uint32_t i = 0, offset = plan->start; i < plan->count; i++) {
        plan->items[i].key = offset;
        offset += plan->items[i].length;
    }
    return giants;
}

/* Takes all the giants in region 0 to its start, or as far as a pin. If the gap has no room for a
 * plan of it all, each plan ends with the giants that the last one put first. */
static void sort_giants(zone *zone)
{
    region *ordinary = zone->regions;
    for (uint32_t end = zone->top; end != ordinary->start;) {
        plan plan = plan_begin(zone, ordinary, end, NO_BUDGET);
        plan_extend(zone, &plan, ordinary->start);
        const uint32_t giants = plan_giants_first(zone, &plan);
        const bool is_last = plan.start == ordinary->start || giants >= plan.count - plan.count / 4;
        end = is_last ? ordinary->start : plan.items[giants].key;
        mover_carry_out(zone, &plan);
    }
    sweep_restart(ordinary);
}

/* A giant from afar is copied to a place that is cleared for it, if there is room for both.
 * Otherwise it changes places with all that lies between, which is added to `rotated`. */
static bool bring(arena *arena, uint32_t giant, region *region, uint64_t *rotated)
{
    zone *zone = &arena->zone;
    const uint32_t place = region_end(zone, region);
    const uint32_t length = zone->at[giant].length;
    if (!is_first_ordinary(zone, giant) && giant - place > 2 * (uint64_t)length &&
        length <= usable_gap(arena) / 2 && !zone_is_pinned(zone, giant)) {
        zone->followed = giant;
        const bool cleared =
            evict_from(zone, place, length, committed_gap_end(arena, 2 * (uint64_t)length));
        giant = zone->followed;
        if (cleared && !is_first_ordinary(zone, giant)) {
            mover_append(zone, giant, region);
            return true;
        }
    }
    if (is_first_ordinary(zone, giant)) {
        regions_annex(zone, region);
        return true;
    }
    *rotated += giant - place;
    return mover_rotate(zone, giant, region);
}

/* Those that a region further left has kept. */
static uint32_t count_kept(const zone *zone, const region *region)
{
    uint32_t kept = 0;
    for (uint32_t offset = 0; offset < zone->regions[0].start; offset = zone_next(zone, offset)) {
        kept += home_of(zone, offset) == region;
    }
    return kept;
}

/* Region 0's cursor leads the search, since it stays good while extents move. Each rotation could
 * move the whole zone, so once they add up to half of it, one sort does for the rest. */
static bool gather(arena *arena, region *region)
{
    zone *zone = &arena->zone;
    struct region *ordinary = zone->regions;
    uint64_t rotated = 0;
    for (uint32_t gathered = count_kept(zone, region); gathered != region->giants;) {
        if (sweep_is_done(zone, ordinary)) {
            sweep_restart(ordinary);
        }
        const uint32_t offset = ordinary->cursor;
        if (rotated > region_length(zone, ordinary) / 2) {
            sort_giants(zone);
            rotated = 0;
        } else if (home_of(zone, offset) == region) {
            if (!bring(arena, offset, region, &rotated)) {
                return false;
            }
            gathered++;
        } else if (is_first_ordinary(zone, offset) && may_keep(zone, region, offset)) {
            regions_annex(zone, region);
        } else {
            ordinary->cursor = zone_next(zone, offset);
        }
    }
    sweep_restart(ordinary);
    return true;
}

void strays_gather(arena *arena)
{
    zone *zone = &arena->zone;
    ASSUME(arena->giants_astray && zone->freezes == 0);
    zone->hooks->may_have_pins(zone); /* which stops any thread that is writing a header */
    arena->giants_astray = false;
    arena->pin_met = NOWHERE;
    zone->regions[0].urgent = false;
    sweep_restart(zone->regions);
    for (region *region = zone->regions + zone->region_count - 1; region != zone->regions;
         region--) {
        if (!gather(arena, region)) {
            strays_allow(arena);
            wait_for_pin(arena);
            return;
        }
    }
}
