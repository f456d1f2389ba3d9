/* A settle does the paper's deletes and inserts in a batch. It fills holes from the shortest suffix
 * of a region that can, by swaps or by best fit, and then rebuilds that suffix.
 *
 * When a suffix runs out of stock, the paper rebuilds a longer one. A settle with a budget can do
 * that only so far. Beyond it, the deeper levels are reached through a window at the sweep's
 * cursor: its bundles are swapped into broken ones anywhere, and what stays is rebuilt. The hole
 * that this leaves takes the exhausted suffix in a later step, which uncovers fresh stock. When
 * suffixes gain little, or their gains do not last, work goes into rebuilding such windows, which
 * in time bundles the whole region and closes its slivers. */
#ifndef PETAL_ARENA_PAPER_SETTLE_H
#define PETAL_ARENA_PAPER_SETTLE_H

#include "arena/layout/zone.h"

/* What one settle tells the next, to save it planning that will probably be in vain. */
typedef struct settle_history {
    uint32_t ratio;       /* of the last suffix to its goal */
    uint32_t swap_ratio;  /* the same, of the suffix that swaps were expected to need */
    uint32_t window_cost; /* granules that recent windows carried for each that they gained */
    uint32_t restocking; /* granules that windows are to rebuild, since suffixes have done poorly */
    uint32_t last_end;   /* of the region, as the last suffix left it */
    uint32_t last_reused; /* the zone's count at that time */
} settle_history;

/* Shortens a region by `goal` granules. Its holes add up to at least that. Only pins make it fall
 * short. */
void settle_for_goal(zone *zone, region *region, uint32_t goal, settle_history *history);

/* A step should aim to gain no more than this share of its budget. */
enum { STEP_GOAL_SHARE = 4 };

/* Works toward the same, by single moves if they serve. It moves `budget` granules at most, and
 * one extent more if it makes no plan. Returns the work that it did, in granules; 0 if a pin keeps
 * the region from shrinking. */
uint32_t settle_step(zone *zone, region *region, uint32_t goal, uint32_t budget,
                     settle_history *history);

/* Shortens a region as far as a suffix of about `budget` granules can. Returns false, having moved
 * nothing, if the gain would be slight. */
bool settle_within(zone *zone, region *region, uint32_t budget);

#endif
