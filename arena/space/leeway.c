#include "arena/space/leeway.h"

#include "arena/layout/regions.h"

enum {
    /* A margin is this share of the waste that is allowed, or of the space that must stay free. */
    MARGIN_SHARE = 32,
    FIT_MARGIN_SHARE = 8,
    /* A sweep in region 0 needs this share of epsilon, in 64ths: half of what stays free. */
    RESERVE_64THS = 5,
    /* Of the fixed allowance, giants leave this much to the part-filled pages and the margins. */
    KEPT_FROM_GIANTS = 640 * KIB / GRANULE_BYTES
};

/* ---- Giants ---- */

static uint64_t giants_fixed_allowance(const arena *arena, uint64_t extra_allowance)
{
    return excess(arena->allowance, KEPT_FROM_GIANTS) / 2 + extra_allowance;
}

uint64_t leeway_giants_allowed(const arena *arena, const region *region, uint64_t extra_allowance)
{
    const zone *zone = &arena->zone;
    const uint64_t regions = (uint64_t)(zone->regions + zone->region_count - region);
    if (regions == 0) {
        return 0;
    }
    const pacing *pacing = &arena->geometry.pacing;
    const uint64_t length = region_end(zone, region);
    const uint64_t live = length - regions_waste_through(zone, region);
    const uint64_t fixed = giants_fixed_allowance(arena, extra_allowance);
    const uint64_t to_shrink =
        share_of(live, pacing->giants_share) + fixed * regions / (zone->region_count - 1);
    const uint64_t to_fit = share_of(live, arena->geometry.inflation) +
                            pacing->for_giants_holes * regions / (zone->region_count - 1);
    return min64(to_shrink, to_fit);
}

static uint64_t giants_allowed(const arena *arena, const region *region)
{
    const uint64_t extra = min64(arena->extra_allowance, arena->most_extra_allowance);
    return leeway_giants_allowed(arena, region, extra);
}

static uint64_t giants_own_allowance(const arena *arena, const region *region)
{
    return excess(giants_allowed(arena, region), giants_allowed(arena, region + 1));
}

static bool has_giants(const arena *arena)
{
    return arena->zone.regions[0].start != 0;
}

/* The waste that giants may still add. A negative amount is theirs to make good. */
static int64_t giants_leeway(const arena *arena, const region *region)
{
    return (int64_t)giants_allowed(arena, region) -
           (int64_t)regions_waste_through(&arena->zone, region);
}

/* ---- Reserves ---- */

/* A sweep as short as this needs no reserve, since any call can finish it. */
static uint64_t affordable_sweep(const arena *arena, const region *region)
{
    return region == arena->zone.regions ? arena->geometry.pacing.call_granules / 2
                                         : region->longest;
}

uint64_t leeway_reserve_for_frees(const arena *arena, const region *region, uint64_t left)
{
    const uint64_t unaffordable = excess(left, affordable_sweep(arena, region));
    if (unaffordable == 0) {
        return 0;
    }
    const uint64_t reserve =
        region == arena->zone.regions
            ? share_of((uint64_t)arena->zone.top * RESERVE_64THS, arena->geometry.epsilon) / 64
            : giants_own_allowance(arena, region) / 2;
    return reserve * unaffordable / whole_sweep(arena, region);
}

/* What new pages could add before their classes had to fill them. */
static uint64_t unopened_pages(const arena *arena)
{
    const page_tier *pages = &arena->pages;
    const uint64_t part_filled = excess(pages->free_slot_bytes / GRANULE_BYTES, pages->surplus);
    return excess(arena->geometry.pacing.all_pages, part_filled);
}

/* Each call opens a page at most. */
static uint64_t pages_opened_in(const arena *arena, uint64_t sweep)
{
    const pacing *pacing = &arena->geometry.pacing;
    const uint64_t step = affordable_sweep(arena, arena->zone.regions);
    return excess(sweep, step) * (pacing->longest_page + pacing->table_step) >> floor_log2(step);
}

uint64_t leeway_reserve_for_lumps(const arena *arena, const region *region, uint64_t left,
                                  uint64_t for_frees)
{
    if (region != arena->zone.regions || left <= affordable_sweep(arena, region)) {
        return 0;
    }
    const pacing *pacing = &arena->geometry.pacing;
    /* A stretch of the sweep that a page has paid for is not left for frees to pay for too. */
    const uint64_t pages = excess(pages_opened_in(arena, left), for_frees) + pacing->longest_page;
    return min64(pages, unopened_pages(arena)) + pacing->table_step;
}

static uint64_t least_free_for_steps(const arena *arena)
{
    const geometry *geometry = &arena->geometry;
    /* The request may be for one of the unopened pages. */
    const uint64_t lumps = min64(pages_opened_in(arena, arena->zone.limit),
                                 excess(unopened_pages(arena), geometry->pacing.longest_page));
    return geometry->least_free + geometry->pacing.for_evictions + lumps;
}

uint64_t leeway_least_free(const arena *arena)
{
    if (!is_paced(arena)) {
        return arena->geometry.least_free;
    }
    const int64_t unspent = has_giants(arena) ? giants_leeway(arena, &arena->zone.regions[1]) : 0;
    return least_free_for_steps(arena) + (unspent > 0 ? (uint64_t)unspent : 0);
}

/* Giants may waste only the lesser of two amounts (leeway_giants_allowed), so it is enough to leave
 * room for either. The geometry provides the room for `to_fit`, which is why no request within the
 * promise to fit is refused. */
uint64_t leeway_spare(const arena *arena)
{
    const zone *zone = &arena->zone;
    const geometry *geometry = &arena->geometry;
    const pacing *pacing = &geometry->pacing;
    const uint64_t free =
        excess(regions_waste_through(zone, zone->regions) + arena->pages.surplus + zone_gap(zone),
               gap_reserve(arena) + least_free_for_steps(arena));

    /* The request itself may be inflated, or be a giant that is allowed waste of its own. */
    const uint64_t charged = zone->limit - share_of(zone->limit, geometry->epsilon);
    const uint64_t inflation = share_of(excess(charged, pacing->ordinary / 2), geometry->inflation);
    const uint64_t to_fit =
        excess(free, pacing->for_giants_holes + excess(inflation, arena->inflation));
    const uint64_t to_shrink =
        excess(free, share_of(giants_end(arena), pacing->giants_share) +
                         giants_fixed_allowance(arena, arena->most_extra_allowance));
    return max64(to_fit, to_shrink - share_of(to_shrink, pacing->giants_share));
}

/* ---- Region 0 ---- */

int64_t leeway_to_shrink(const arena *arena)
{
    const zone *zone = &arena->zone;
    const page_tier *pages = &arena->pages;
    const uint64_t marks = pages->class_count == 0 ? 0 : zone->top >> pages->stride_shift;
    uint64_t waste = arena->inflation + arena->shrunk_waste + arena->cached_waste +
                     ((pages->free_slot_bytes + marks * sizeof(uint16_t)) >> GRANULE_SHIFT);
    if (policy_shrinks(policy_of(arena))) {
        waste += (uint64_t)zone->regions[0].hole_granules + region_slack(zone->regions);
    }
    if (has_giants(arena)) {
        waste += min64(regions_waste_through(zone, &zone->regions[1]),
                       giants_allowed(arena, &zone->regions[1]));
    }
    return waste_allowed(arena) + (int64_t)arena->backoff.excused - (int64_t)waste;
}

/* An arena that is filled beyond the promise has little in its gap, but then also owes no request
 * any room until more has been freed. */
static int64_t leeway_to_fit(const arena *arena, uint64_t reserve)
{
    const geometry *geometry = &arena->geometry;
    const int64_t in_gap = (int64_t)usable_gap(arena) -
                           (int64_t)max64(arena->call.wanted, geometry->pacing.for_evictions);
    if (arena->call.wanted != 0) {
        return in_gap;
    }
    const uint64_t elsewhere =
        (uint64_t)reclaimable_in(arena, arena->zone.regions) + arena->cached_waste;
    const int64_t until_owed = (int64_t)(reserve + geometry->least_free / 2) - (int64_t)elsewhere;
    return in_gap > until_owed ? in_gap : until_owed;
}

/* ---- Any region ---- */

/* The distance to one promise, and the margin that is kept from it. */
typedef struct limit {
    int64_t total;
    uint64_t margin;
} limit;

static int64_t beyond_margin(limit limit)
{
    return limit.total - (int64_t)limit.margin;
}

static limit limit_on_giants(const arena *arena, const region *region)
{
    return (limit){giants_leeway(arena, region),
                   giants_own_allowance(arena, region) / MARGIN_SHARE};
}

static limit limit_to_shrink(const arena *arena)
{
    return (limit){leeway_to_shrink(arena), (uint64_t)waste_allowed(arena) / MARGIN_SHARE};
}

static limit limit_to_fit(const arena *arena, uint64_t reserve)
{
    return (limit){leeway_to_fit(arena, reserve),
                   reserve == 0 ? 0 : arena->geometry.least_free / FIT_MARGIN_SHARE};
}

/* Unless a request is waiting, room need be made early only where a sweep takes several calls, and
 * can be only while nothing is in the way. */
static bool fit_counts(const arena *arena, uint64_t reserve)
{
    return arena->call.wanted != 0 ||
           (reserve != 0 && arena->zone.freezes == 0 && arena->backoff.blocker == NOWHERE);
}

/* Nearly every call that leaves the fast paths asks this, so the result is built only once. */
leeway leeway_of(const arena *arena, const region *region)
{
    const uint64_t sweep = is_paced(arena) ? whole_sweep(arena, region) : 0;
    const uint64_t for_frees = leeway_reserve_for_frees(arena, region, sweep);
    const uint64_t reserve = for_frees + leeway_reserve_for_lumps(arena, region, sweep, for_frees);
    const bool is_ordinary = region == arena->zone.regions;
    const limit shrink = is_ordinary ? limit_to_shrink(arena) : limit_on_giants(arena, region);
    const limit fit =
        is_ordinary && fit_counts(arena, reserve) ? limit_to_fit(arena, reserve) : shrink;
    const bool is_for_fit = beyond_margin(fit) < beyond_margin(shrink);
    const limit nearer = is_for_fit ? fit : shrink;
    const int64_t total = min_signed(fit.total, shrink.total);
    return (leeway){.beyond_margin = beyond_margin(nearer) - (int64_t)reserve,
                    .beyond_reserve = total - (int64_t)reserve,
                    .total = total,
                    .to_shrink = shrink.total,
                    .margin = nearer.margin,
                    .for_frees = for_frees,
                    .is_for_fit = is_for_fit};
}
