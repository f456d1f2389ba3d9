/* Every byte that moves in the zone is moved here, and every move is reported to the hooks. */
#ifndef PETAL_ARENA_MOVE_MOVER_H
#define PETAL_ARENA_MOVE_MOVER_H

#include "arena/move/plan.h"

/* Carries out a finished plan, whose items are sorted by the destinations in their keys. */
void mover_carry_out(zone *zone, const plan *plan);

/* Closes the holes in [start, end), which is within one region, by sliding extents left. The space
 * collects at `end`, and before each pinned extent, where later extents then fill it. No hole may
 * end at `start`. It needs no room for a plan. Returns where the space at `end` begins. */
uint32_t mover_slide(zone *zone, uint32_t start, uint32_t end);

/* Slides every region. */
void mover_slide_all(zone *zone);

/* Moves one unpinned extent to the start of a hole in its region, or to the top. It must fit. */
void mover_relocate(zone *zone, uint32_t from, uint32_t to);

/* Moves one unpinned extent into the free space that follows a region, and adds it to that region.
 * It must fit. */
void mover_append(zone *zone, uint32_t from, region *region);

/* Opens a hole of `distance` at `start` by shifting the rest of that region into the free space
 * that follows it. The extent before `start` is not a hole. Returns false, having done nothing, if
 * a pin is in the way. */
bool mover_make_way(zone *zone, uint32_t start, uint32_t distance);

/* Moves an extent of region 0 to the end of another region by shifting all between the two to the
 * right. It needs no free space. Returns false, having done nothing, if a pin is in the way. */
bool mover_rotate(zone *zone, uint32_t offset, region *region);

/* Hands an extent without slack to the next region on the right, by shifting the rest of its own
 * region to the left. It needs no free space. Returns its new offset; or NOWHERE, having done
 * nothing, if a pin is in the way. */
uint32_t mover_rotate_out(zone *zone, uint32_t offset);

/* ---- Shared by mover.c and carry_out.c ---- */

/* Copies an aligned block's contents, which lie wherever in its extent they are aligned, and notes
 * the distance to its new header. */
void mover_copy_aligned(zone *zone, uint32_t header, unsigned kind, uint32_t from, size_t size);

#endif
