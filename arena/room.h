/* Making room for a request that fits in no hole and not in the gap. */
#ifndef PETAL_ARENA_ROOM_H
#define PETAL_ARENA_ROOM_H

#include "arena/arena.h"

/* Where an extent of `length` can go, or NOWHERE. */
uint32_t room_for_extent(arena *arena, uint32_t length);

/* Makes the spare gap at least `length`, if it can. */
bool room_in_gap(arena *arena, uint32_t length);

/* The longest extent that is sure to find room after the table has taken `ceded` granules. The host
 * holds no spares. Moves nothing. */
uint32_t room_longest(arena *arena, uint32_t ceded);

#endif
