/* A giant that shrinks too far must depart for a region further right, since later calls about it
 * could not afford to close a hole among its neighbours. Shrinking never fails, so there has to be
 * a way even in a heap that is filled beyond the promise to fit.
 *
 * While the giants are few, the block changes places with those to its right, which needs no room.
 * Once no call could afford that, the arena refuses requests that would leave too little free,
 * all of which are beyond that promise. The block then finds room as any request within it does. */
#ifndef PETAL_ARENA_SPACE_DEPARTURES_H
#define PETAL_ARENA_SPACE_DEPARTURES_H

#include "arena/space/state.h"

/* Whether the giants are so many that the arena keeps room for one to depart. */
bool departures_need_room(const arena *arena);

/* The most granules that a request may add to what is occupied. */
uint32_t departures_spare(const arena *arena);

static inline bool departures_allow(const arena *arena, uint64_t granules)
{
    return !may_have_giants(arena) || granules <= departures_spare(arena);
}

/* The part of the free space that the host can use up without a request to the arena: free slots,
 * and slack. */
static inline uint64_t departures_unsecured(const arena *arena)
{
    return (uint64_t)arena->pages.surplus + region_slack(arena->zone.regions);
}

/* If the room that is kept would be too little without that part, turns some of it into holes. */
void departures_secure_room(arena *arena);

/* Takes a block that has shrunk to a region that may keep it, by changing places. If a pin is in
 * the way, it lets the giants stray instead. */
void departures_rotate(arena *arena, uint32_t block);

#endif
