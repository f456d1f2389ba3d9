/* Waste is holes, idle slots, inflation and memory above the top. It is turned back into free space
 * when a request does not fit, when it passes epsilon, and when the program has time to spare.
 *
 * The first two reclaim a fixed share of what there is, so that frees have paid for the work. */
#ifndef PETAL_ARENA_RECLAIM_H
#define PETAL_ARENA_RECLAIM_H

#include "arena/arena.h"

/* Where an extent of `length` can go, once the usual places have failed; or NOWHERE. */
uint32_t reclaim_room(arena *arena, uint32_t length);

/* Makes the spare gap at least `length`, if it can. */
bool reclaim_gap(arena *arena, uint32_t length);

/* The longest extent that is sure to find room after `ceded` granules have gone to the table. The
 * host holds no spares. Moves nothing. */
uint32_t reclaim_longest(arena *arena, uint32_t ceded);

/* Whether a pin is what would limit reclaim_longest. */
bool reclaim_meets_pin(arena *arena);

/* In granules. */
static inline int64_t reclaim_allowed_waste(const arena *arena)
{
    const uint64_t share = (uint64_t)arena->zone.top * arena->geometry.epsilon >> FRACTION_SHIFT;
    return (int64_t)(arena->allowance + share);
}

/* The granules by which waste may still grow before the promise to shrink is broken. */
int64_t reclaim_headroom(const arena *arena);

/* Restores the headroom, or excuses what pins and freezes keep it from reclaiming. */
void reclaim_excess(arena *arena);

/* Takes back the excuse, because its pin or freeze has gone. */
static inline void reclaim_forget_excuse(arena *arena)
{
    arena->excused = 0;
    arena->blocker = NOWHERE;
}

/* Takes back an excuse that a freeze may have made. One that only pins made still stands. */
static inline void reclaim_thawed(arena *arena)
{
    arena->excused = arena->excused_by_freeze ? 0 : arena->excused;
}

/* Closes holes by copying about `budget` granules. Returns false if there is nothing to do. */
bool reclaim_idly(arena *arena, uint32_t budget);

#endif
