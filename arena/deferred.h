/* The default policy. A free only leaves a hole, and holes are reused by best fit. When the waste
 * grows too great, one settle does the paper's deletes and inserts in a batch. */
#ifndef PETAL_ARENA_DEFERRED_H
#define PETAL_ARENA_DEFERRED_H

#include "arena/zone.h"

/* Lowers the top by `goal` granules, by substituting from the shortest suffix that can and then
 * rebuilding it. The holes add up to at least `goal`. Only pins make it fall short. `ratio`
 * carries a hint from one settle to the next, and starts at 0. */
void deferred_settle(zone *zone, uint32_t goal, uint32_t *ratio);

/* Lowers the top as far as a suffix of about `budget` granules can. Returns false, having moved
 * nothing, if the gain would be slight. */
bool deferred_nibble(zone *zone, uint32_t budget);

#endif
