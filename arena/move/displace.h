/* Making room by a single move. Best fit leaves slivers that no block fits. But a sliver lies
 * beside a block, and that block may fit a hole which is a little too short for the request:
 *
 *     request   |   9   |
 *     before    |..7..| ... |  6  |.3.|
 *     after     |  6  |.| ... |...9....|
 *
 * So a block is displaced, and the sliver is put to use. It costs about one copy of what it gains,
 * where a settle costs several. It needs luck, which is likely only while holes are many and about
 * as long as the blocks; the paper's bundles are for when there is none. */
#ifndef PETAL_ARENA_MOVE_DISPLACE_H
#define PETAL_ARENA_MOVE_DISPLACE_H

#include "arena/layout/zone.h"

/* Churn of n extents leaves holes that add up to a few times the square root of n of them. If a
 * region may have nearly that much, slivers form slowly, and closing them wholesale lasts. If it
 * has far less, they are back at once, and are best used up one at a time. */
static inline bool displace_suits_churn(const zone *zone, const region *region, uint32_t length)
{
    const uint64_t two_thirds = region->hole_granules - region->hole_granules / 3;
    return two_thirds * two_thirds < (uint64_t)length * region_length(zone, region);
}

/* Returns a hole of at least `length`, for which it has moved one extent of at most twice that; or
 * NOWHERE. The region's last extent stays where it is. */
uint32_t displace_for(zone *zone, region *region, uint32_t length);

/* Shortens a region by about `goal`, for as long as its last extent fits in a hole or displacing
 * can make one. Returns the granules that it moved: at most `budget`, and one extent more. */
uint32_t displace_end(zone *zone, region *region, uint32_t goal, uint32_t budget);

#endif
