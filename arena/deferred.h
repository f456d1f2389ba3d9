/* The default policy. A free only leaves a hole, and holes are reused by best fit. When the waste
 * grows too great, one settle does the paper's deletes and inserts in a batch. */
#ifndef PETAL_ARENA_DEFERRED_H
#define PETAL_ARENA_DEFERRED_H

#include "arena/zone.h"

/* What one settle tells the next, to spare it planning that will probably be in vain. */
typedef struct settle_history {
    uint32_t ratio;      /* of the last suffix to its goal */
    uint32_t swap_ratio; /* the same, of the suffix that swaps were expected to need */
} settle_history;

/* Lowers the top by `goal` granules, by substituting from the shortest suffix that can and then
 * rebuilding it. The holes add up to at least `goal`. Only pins make it fall short. */
void deferred_settle(zone *zone, uint32_t goal, settle_history *history);

/* Lowers the top as far as a suffix of about `budget` granules can. Returns false, having moved
 * nothing, if the gain would be slight. */
bool deferred_nibble(zone *zone, uint32_t budget);

#endif
