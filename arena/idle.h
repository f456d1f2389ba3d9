/* Compaction in idle time, a budget at a time. */
#ifndef PETAL_ARENA_IDLE_H
#define PETAL_ARENA_IDLE_H

#include "arena/arena.h"

/* Closes holes by copying about `budget` granules. Returns false if there is nothing to do. */
bool idle_compact(arena *arena, uint32_t budget);

#endif
