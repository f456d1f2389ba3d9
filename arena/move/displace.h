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

/* Returns a hole of at least `length`, for which it has moved one extent of at most twice that; or
 * NOWHERE. The region's last extent stays where it is. */
uint32_t displace_for(zone *zone, region *region, uint32_t length);

/* Shortens a region by about `goal`, for as long as its last extent fits in a hole or displacing
 * can make one. Returns the granules that it moved: at most `budget`, and one extent more. */
uint32_t displace_end(zone *zone, region *region, uint32_t goal, uint32_t budget);

#endif
