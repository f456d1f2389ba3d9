/* Each thread's free slots. A free puts the slot in the freeing thread's cache whoever allocated
 * it, so freeing another thread's block costs no more than freeing one's own. */
#ifndef PETAL_PRELOAD_MALLOC_CACHE_H
#define PETAL_PRELOAD_MALLOC_CACHE_H

#include "preload/malloc/map.h"
#include "preload/malloc/pool.h"

typedef struct bin {
    free_slot *first;
    uint32_t room; /* limit, less the slots in the list */
    uint32_t limit;
} bin;

typedef struct cache {
    bin bins[CLASS_COUNT];
    uint32_t allocations_until_tick;
    uint32_t trips_until_tick;
    unsigned pool_index;
    unsigned epoch;
} cache;

/* Never NULL: a thread without a cache points to one that has no slots and no room. */
extern _Thread_local cache *thread_cache;

static inline void *bin_pop(bin *from)
{
    free_slot *slot = from->first;
    from->first = slot->next;
    from->room++;
    slot->mark = 0;
    return slot;
}

/* The fast path of malloc. NULL means that cache_take must be called. */
static inline void *cache_try_take(unsigned size_class)
{
    cache *mine = thread_cache;
    bin *from = &mine->bins[size_class];
    if (__builtin_expect(from->first == NULL || --mine->allocations_until_tick == 0, false)) {
        return NULL;
    }
    return bin_pop(from);
}

/* The fast path of free, for a slot in use. False means that cache_give must be called. */
static inline bool cache_try_give(free_slot *slot, unsigned size_class)
{
    bin *to = &thread_cache->bins[size_class];
    if (__builtin_expect(to->room == 0, false)) {
        return false;
    }
    to->room--;
    *slot = (free_slot){to->first, free_mark(slot)};
    to->first = slot;
    return true;
}

/* Takes the key by which caches are closed; call it before the program can take any. glibc
 * allocates room for all but its first 32 keys, and a value set from inside that allocation is
 * lost. */
void cache_prepare_process(void);

/* A slot for at most SMALL_MAX_BYTES, or NULL if memory has run out. */
void *cache_take(size_t bytes);

void cache_give(free_slot *slot, unsigned size_class);

/* Counts a large or huge block as allocated, and does the housekeeping that has come due. */
void cache_count_large_allocation(void);

/* Returns the calling thread's slots to their slabs. */
void cache_flush(void);

/* The bytes in the calling thread's slots. */
size_t cache_bytes(void);

/* How many blocks have been allocated. Other running threads report theirs once a tick. */
uint64_t cache_allocation_count(void);

#endif
