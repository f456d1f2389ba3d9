/* Stands in for caches.h in the small profile. No block is ever cached. */
#ifndef PETAL_HANDLES_CACHE_SMALL_H
#define PETAL_HANDLES_CACHE_SMALL_H

#include "handles/store/store.h"

typedef struct cache cache;

typedef struct caches {
    store *store;
    size_t live_bytes;
} caches;

typedef struct cache_totals {
    uint64_t blocks;
    uint64_t granules;
    uint64_t live_bytes;
} cache_totals;

static inline void caches_count_live(caches *caches, size_t allocated, size_t freed)
{
    caches->live_bytes += allocated - freed;
}

static inline cache_totals caches_count(caches *caches)
{
    return (cache_totals){.live_bytes = caches->live_bytes};
}

/* clang-format off */
static inline size_t cached_cost(UNUSED size_t size) { return 0; }
static inline bool caches_serve(UNUSED const caches *caches, UNUSED size_t size) { return false; }
static inline void caches_prepare(UNUSED caches *caches, UNUSED size_t size) {}
static inline bool caches_could_exchange(UNUSED const caches *caches, UNUSED size_t old_size, UNUSED size_t size) { return false; }
static inline void caches_begin_exchanges(UNUSED caches *caches) {}
static inline void caches_end_exchanges(UNUSED caches *caches) {}
static inline uint64_t caches_exchanged_bytes(UNUSED const caches *caches) { return 0; }
static inline bool caches_should_squeeze(UNUSED const caches *caches) { return false; }
static inline void caches_squeeze(UNUSED caches *caches, UNUSED size_t size) {}
static inline void caches_relieve(UNUSED caches *caches, UNUSED size_t size) {}
static inline void caches_recall(UNUSED caches *caches) {}
static inline void caches_shed(UNUSED caches *caches) {}
static inline int64_t caches_claimed(UNUSED const caches *caches) { return 0; }
static inline void caches_empty(UNUSED caches *caches) {}
static inline bool caches_check(UNUSED const caches *caches, UNUSED uint64_t expected_sum) { return true; }
/* clang-format on */

#endif
