/* PETAL_ADAPTIVE. The promise to shrink makes a heap close holes and give memory back, and many
 * programs ask for that memory again a moment later. An adaptive heap notices, and from then on
 * allows itself that much more waste. It calls this its room.
 *
 *   Learning     Each granule that was reclaimed, and that the zone then grew into again, is a
 *                granule of room. So the first drain is compacted as ever, and the second is not.
 *   The limit    Room has two uses. One is the swing: how far the charge has lately fallen and come
 *                back. The other is a margin of holes and cached blocks for best fit to work with.
 *                Free slots that are stranded by a shift of sizes are neither.
 *   The ceiling  The charge and the room together stay within a margin of the greatest charge so
 *                far. That gives the bound in petal.h.
 *   Letting go   Time is counted in bytes allocated. A swing is forgotten when a few times its size
 *                has been allocated without another. The margin is halved now and then, and less
 *                often if that proves a mistake.
 *
 * All amounts are in granules. The caller holds the heap's lock. */
#ifndef PETAL_HANDLES_HEAP_ADAPTIVE_H
#define PETAL_HANDLES_HEAP_ADAPTIVE_H

#include "handles/cache/caches.h"

/* It starts as all zeros. */
typedef struct adaptive {
    uint32_t room;
    uint32_t allowed;   /* what the arena was last told; it follows `room` down by small steps */
    uint32_t reclaimed; /* and not yet grown into */
    /* Since the last reclaim, so that a top that only bounces undoes nothing. */
    uint32_t highest_top;
    uint32_t greatest_charge;

    /* An era is the time in which a swing must recur. */
    uint32_t high_charge;
    uint32_t low_charge; /* since the high one */
    uint32_t swing;
    uint32_t last_eras_swing;
    uint32_t patience; /* the time between halvings has been doubled so often */
    bool just_halved;  /* and no work has been undone since */
    bool just_forgot;
    int64_t era_age;    /* in bytes allocated */
    int64_t margin_age; /* in fuel, which follows the number of calls more closely */
} adaptive;

/* Call near the end of each call that may move blocks. It sets the arena's extra allowance, and
 * refuels the current cache. */
void adaptive_learn(adaptive *adaptive, caches *caches);

/* Sets the allowance again, once the caches' claims have changed. */
void adaptive_review(adaptive *adaptive, caches *caches);

/* Lowering the top is work, and so is giving back the memory above it. This falls with either. */
static inline uint64_t adaptive_reach(const arena *arena)
{
    return (uint64_t)arena_top(arena) + arena_high_water(arena);
}

/* Call after arena_reclaim, with the reach from before it. */
void adaptive_note_reclaim(adaptive *adaptive, caches *caches, uint64_t reach);

/* Gives up all that has been learnt. The allowance starts to fall only after the current call. */
void adaptive_forget(adaptive *adaptive);

#endif
