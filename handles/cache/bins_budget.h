/* How much the bins may hold, how much slack they tolerate, and which blocks they give up when the
 * zone would otherwise grow. The last is caches_squeeze, in caches.h. The caller holds the heap's
 * lock. */
#ifndef PETAL_HANDLES_CACHE_BINS_BUDGET_H
#define PETAL_HANDLES_CACHE_BINS_BUDGET_H

#include "handles/cache/caches.h"

/* Whether the bins of several threads are managed as one pool, in the room that an adaptive heap
 * has learnt. A visit to the heap then costs many misses in the processor's cache. So the bins keep
 * all that they can afford, tolerate more slack, and give up a block only when a request needs it.
 */
static inline bool bins_budget_is_pooled(const caches *caches)
{
    return caches_users(caches) > 1 && arena_extra_allowance(&caches->store->arena) != 0;
}

/* Sets the limits of the current cache's bins. */
void bins_budget_tune(caches *caches, int64_t headroom);

/* Evicts from them if they are over a limit. */
void bins_budget_relieve(caches *caches);

/* The caches had to be trimmed, so the bins tolerate less slack for a while. */
void bins_budget_note_trim(caches *caches);

#endif
