/* An extent that moves by a small part of its length overlaps its own destination. The chains of
 * permute.h would carry it in pieces no wider than that distance, which takes up to twenty times as
 * long as one memmove.
 *
 * But the others only need it to leave one end free, and take as much at its other end. So the
 * permutation moves just that end, and the extent is turned the right way round afterwards:
 *
 *     before            |.|a b c d|
 *     permuted          |d a b c|.|
 *     turned            |a b c d|.|
 */
#ifndef PETAL_ARENA_MOVE_OVERLAPS_H
#define PETAL_ARENA_MOVE_OVERLAPS_H

#include "arena/move/plan.h"

/* In the note of an item that has been cut down to its end. */
#define OVERLAPS (UINT32_C(1) << 30)

/* Cuts down the items that move by at most `farthest`, and are bound for offsets before `end`.
 * Every item's note becomes OVERLAPS or 0. Returns `end`, or as far beyond as one of them reaches.
 */
uint32_t overlaps_cut(const plan *plan, uint32_t end, uint32_t farthest);

/* Turns those extents, through `farthest` granules at `scratch`, and restores their items. */
void overlaps_turn(zone *zone, const plan *plan, uint32_t scratch);

#endif
