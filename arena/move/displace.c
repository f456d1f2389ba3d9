#include "arena/move/displace.h"

#include "arena/move/mover.h"

enum {
    /* Looking around a hole takes about as long as copying so many granules. */
    GRANULES_PER_HOLE = 16,
    LEAST_HOLES = 4,
    MOST_HOLES = 64,
    /* A sliver that is left over will cost about so many times its length to close. */
    SLIVER_COST = 4,
    MOVED_FACTOR = 2
};

typedef struct displacement {
    uint32_t extent;
    uint32_t to; /* a hole elsewhere; or the one before the extent, if it need only slide */
    uint64_t cost;
} displacement;

typedef struct search {
    const zone *zone;
    const region *region;
    uint32_t length;
    uint64_t most_moved;
    uint32_t longest_hole;
    displacement best;
} search;

static void offer(search *search, uint32_t extent, uint32_t to, uint64_t left_over)
{
    const uint64_t cost = search->zone->at[extent].length + SLIVER_COST * left_over;
    if (cost < search->best.cost) {
        search->best = (displacement){extent, to, cost};
    }
}

static void consider(search *search, uint32_t extent)
{
    const zone *zone = search->zone;
    const uint32_t moved = zone->at[extent].length;
    const uint32_t next = zone_next(zone, extent);
    if (next == region_end(zone, search->region)) {
        return;
    }
    /* The rest of a bundle would be left loose, and take a rebuild to be of use to swaps again. */
    if (zone->at[extent].joins || zone->at[next].joins) {
        return;
    }
    const uint32_t start = zone_back_over_hole(zone, extent);
    const uint32_t room = zone_length_with_holes(zone, extent);
    if (room < search->length) {
        return;
    }
    if (room - moved >= search->length && start != extent) {
        offer(search, extent, start, room - moved - search->length);
    }
    const uint32_t hole = holes_best_fit(&search->region->holes, moved);
    if (hole != NOWHERE && hole != start && hole != next) {
        offer(search, extent, hole,
              (uint64_t)(zone->at[hole].length - moved) + (room - search->length));
    }
}

/* Whether an extent of `moved` beside a hole is worth reading. It assumes that any hole on the
 * extent's other side is no longer than this one, since longer holes were visited first. */
static bool may_serve(const search *search, uint32_t hole, uint32_t moved)
{
    const uint64_t around = 2 * (uint64_t)search->zone->at[hole].length;
    return moved <= search->most_moved && moved + around >= search->length &&
           (moved <= search->longest_hole || around >= search->length);
}

/* Looks beside the longest holes. It does not stop at the first extent that will do, since a close
 * fit saves more moves later than the search costs. */
static displacement choose(search search)
{
    const zone *zone = search.zone;
    uint32_t hole = holes_longest(&search.region->holes);
    search.longest_hole = hole == NOWHERE ? 0 : zone->at[hole].length;
    /* A move is not worth making if it would cost more than to close the same length of slivers. */
    search.best = (displacement){.extent = NOWHERE, .cost = SLIVER_COST * (uint64_t)search.length};
    for (uint64_t visits = clamp64(search.length / GRANULES_PER_HOLE, LEAST_HOLES, MOST_HOLES);
         visits != 0 && hole != NOWHERE &&
         search.longest_hole + 2 * (uint64_t)zone->at[hole].length >= search.length;
         visits--) {
        if (hole != search.region->start && may_serve(&search, hole, zone->at[hole].before)) {
            consider(&search, zone_previous(zone, hole));
        }
        if (may_serve(&search, hole, zone->at[zone_next(zone, hole)].length)) {
            consider(&search, zone_next(zone, hole));
        }
        hole = holes_next_shorter(&search.region->holes, hole);
    }
    return search.best;
}

static uint32_t displace_within(zone *zone, region *region, uint32_t length, uint64_t most_moved)
{
    /* An urgent sweep must close every hole that it found, so none may get behind its cursor. */
    if (region->urgent) {
        return NOWHERE;
    }
    const displacement chosen =
        choose((search){.zone = zone,
                        .region = region,
                        .length = length,
                        .most_moved = min64(most_moved, MOVED_FACTOR * (uint64_t)length)});
    if (chosen.extent == NOWHERE || zone_is_pinned(zone, chosen.extent)) {
        return NOWHERE;
    }
    const uint32_t start = zone_back_over_hole(zone, chosen.extent);
    if (chosen.to != start) {
        mover_relocate(zone, chosen.extent, chosen.to);
        return start;
    }
    /* The slide asks again, and another thread may have pinned the extent by then. */
    const uint32_t freed = mover_slide(zone, start, zone_next(zone, chosen.extent));
    return zone_hole_length(zone, freed) >= length ? freed : NOWHERE;
}

uint32_t displace_for(zone *zone, region *region, uint32_t length)
{
    return displace_within(zone, region, length, UINT64_MAX);
}

uint32_t displace_end(zone *zone, region *region, uint32_t goal, uint32_t budget)
{
    const uint32_t target = region_end(zone, region) - goal;
    const uint64_t copied_before = zone->copied_bytes;
    uint64_t moved = 0;
    for (uint32_t items = 0;
         items <= budget / GRANULES_PER_ITEM && moved < budget && region_end(zone, region) > target;
         items++) {
        const uint32_t last = zone_previous(zone, region_end(zone, region));
        const uint32_t length = zone->at[last].length;
        if (zone_is_pinned(zone, last)) {
            break;
        }
        uint32_t hole = holes_best_fit(&region->holes, length);
        hole = hole != NOWHERE ? hole : displace_within(zone, region, length, budget - moved);
        if (hole == NOWHERE) {
            break;
        }
        mover_relocate(zone, last, hole);
        moved = max64((zone->copied_bytes - copied_before) / GRANULE_BYTES, 1);
    }
    return (uint32_t)min64(moved, UINT32_MAX);
}
