#include "arena/move/sweep.h"

#include "arena/move/mover.h"

/* Stepping over an extent takes about as long as copying so many granules. */
enum { GRANULES_PER_VISIT = 8 };

bool sweep_find_hole(zone *zone, region *region, uint32_t budget, sweep_trimming trimming)
{
    for (uint32_t visits = budget / GRANULES_PER_VISIT + 1; visits != 0; visits--) {
        if (sweep_is_done(zone, region)) {
            return false;
        }
        const uint32_t offset = region->cursor;
        if (zone_is_hole(zone, offset) && !zone_is_pinned(zone, zone_next(zone, offset))) {
            return true;
        }
        if (trimming == TRIMMING_SLACK && !zone_is_hole(zone, offset)) {
            zone_trim(zone, offset);
        }
        region->cursor = zone_next(zone, offset);
    }
    return false;
}

void sweep_trim(zone *zone, region *region, uint32_t budget)
{
    /* The host tells of reuse late, so even an empty region may count some slack. */
    if (region_length(zone, region) == 0) {
        return;
    }
    zone->hooks->may_have_pins(zone); /* which stops any thread that is writing a header */
    const uint64_t all = 2 * (uint64_t)zone->extents; /* with a hole after each */
    uint64_t visits = budget == NO_BUDGET ? all : min64(budget / GRANULES_PER_VISIT, all);
    for (; visits != 0 && region_slack(region) != 0; visits--) {
        if (sweep_is_done(zone, region)) {
            sweep_restart(region);
        }
        zone_trim(zone, region->cursor);
        region->cursor = zone_next(zone, region->cursor);
    }
}

static uint32_t window_end(zone *zone, const region *region, uint32_t budget,
                           sweep_trimming trimming)
{
    ASSUME(zone_is_hole(zone, region->cursor));
    uint32_t end = zone_next(zone, region->cursor);
    uint64_t carried = 0;
    for (uint32_t items = 0; end != region_end(zone, region); items++) {
        if (trimming == TRIMMING_SLACK) {
            zone_trim(zone, end);
        }
        carried += zone->at[end].length;
        if (items != 0 &&
            (carried > budget || items > budget / GRANULES_PER_ITEM || zone_is_pinned(zone, end))) {
            break;
        }
        end = zone_next(zone, end);
        end += end == region_end(zone, region) ? 0 : zone_hole_length(zone, end);
    }
    if (end != zone->top && zone->at[end].joins) {
        zone_unbundle(zone, end);
    }
    return end;
}

uint32_t sweep_window_end(zone *zone, const region *region, uint32_t budget)
{
    return window_end(zone, region, budget, KEEPING_SLACK);
}

/* While the last extents of the region fit in the cursor's hole, moving them there shortens the
 * region at once, and the pass as much as sliding would. Returns the granules moved. */
static uint32_t fill_from_end(zone *zone, region *region, uint32_t budget, uint64_t longest)
{
    uint32_t moved = 0;
    for (uint32_t items = 0; items <= budget / GRANULES_PER_ITEM; items++) {
        const uint32_t hole = region->cursor;
        if (sweep_is_done(zone, region) || !zone_is_hole(zone, hole)) {
            break;
        }
        const uint32_t last = zone_previous(zone, region_end(zone, region));
        zone_trim(zone, last);
        const uint32_t length = zone->at[last].length;
        if (length > zone->at[hole].length ||
            length > (items == 0 ? longest : excess(budget, moved)) || zone_is_pinned(zone, last)) {
            break;
        }
        mover_relocate(zone, last, hole);
        region->cursor = hole + length;
        moved += length;
    }
    return moved;
}

uint32_t sweep_step(zone *zone, region *region, uint32_t budget, uint64_t longest)
{
    const uint32_t left = region_end(zone, region) - region->cursor;
    if (sweep_find_hole(zone, region, budget, TRIMMING_SLACK) &&
        fill_from_end(zone, region, budget, longest) == 0 &&
        zone->at[zone_next(zone, region->cursor)].length <= longest) {
        mover_slide(zone, region->cursor, window_end(zone, region, budget, TRIMMING_SLACK));
    }
    return left - (region_end(zone, region) - region->cursor);
}
