/* How far each region is from breaking a promise, in granules.
 *
 * To shrink, waste must stay below what is allowed. To fit, a request must find room without a long
 * wait, so a nearly full arena must keep some of its free space in the gap. The lesser distance is
 * the region's leeway. It has three parts, which growing waste uses up from the top:
 *
 *     the rest   Nothing moves.
 *     a margin   Each call takes a gentle step of the policy's: cheap, but it promises nothing.
 *     a reserve  Each call takes an urgent step of a sweep. The reserve is what can be freed or
 *                allocated in the time that a whole sweep takes, so it never runs out. */
#ifndef PETAL_ARENA_SPACE_LEEWAY_H
#define PETAL_ARENA_SPACE_LEEWAY_H

#include "arena/space/state.h"

static inline int64_t min_signed(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* The granules of waste that the promise to shrink allows now. */
static inline int64_t waste_allowed(const arena *arena)
{
    const uint64_t share = (uint64_t)arena->zone.top * arena->geometry.epsilon >> FRACTION_SHIFT;
    return (int64_t)(arena->allowance + arena->extra_allowance + share);
}

/* The granules by which a region could be shortened if nothing were pinned. */
static inline uint32_t reclaimable_in(const arena *arena, const region *region)
{
    const uint32_t surplus = region == arena->zone.regions ? arena->pages.surplus : 0;
    return region->hole_granules + region_slack(region) + surplus;
}

/* The granules that a sweep from the region's start has to get through. */
static inline uint64_t whole_sweep(const arena *arena, const region *region)
{
    const uint32_t surplus = region == arena->zone.regions ? arena->pages.surplus : 0;
    return (uint64_t)region_length(&arena->zone, region) + surplus;
}

/* The waste that a region of giants and those left of it may have, with this extra allowance. */
uint64_t leeway_giants_allowed(const arena *arena, const region *region, uint64_t extra_allowance);

/* The free granules that must be left in region 0 and the gap by a request that moves blocks. The
 * geometry provides them for every request within the promise to fit. */
uint64_t leeway_least_free(const arena *arena);

/* The granules that a request may occupy and still leave that much free in region 0 and the gap,
 * however much of their allowance the giants come to waste. Any within the promise to fit does. */
uint64_t leeway_spare(const arena *arena);

/* By how much waste could grow if memory above the top were given back. */
int64_t leeway_to_shrink(const arena *arena);

typedef struct leeway {
    int64_t beyond_margin;
    int64_t beyond_reserve;
    int64_t total;
    int64_t to_shrink; /* the total, if only that promise counted */
    uint64_t margin;
    uint64_t for_frees; /* the part of the reserve that calls pay for by their blocks' sizes */
    bool is_for_fit;    /* and not to shrink */
} leeway;

leeway leeway_of(const arena *arena, const region *region);

/* The two parts of the reserve, when a sweep has `left` granules to go. The second is for pages and
 * steps of the table, which are longer than the blocks whose calls make them. */
uint64_t leeway_reserve_for_frees(const arena *arena, const region *region, uint64_t left);
uint64_t leeway_reserve_for_lumps(const arena *arena, const region *region, uint64_t left,
                                  uint64_t for_frees);

#endif
