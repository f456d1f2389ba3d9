/* Pools hold the slabs. Each thread draws from one pool, and returns a slot to whichever pool its
 * slab is in. No slab belongs to a thread, so a thread that sleeps or exits strands none. */
#ifndef PETAL_PRELOAD_MALLOC_POOL_H
#define PETAL_PRELOAD_MALLOC_POOL_H

#include "preload/malloc/span.h"

/* What a free slot holds. */
typedef struct free_slot {
    struct free_slot *next;
    uintptr_t mark; /* free_mark(itself); cleared when the slot is handed out */
} free_slot;

/* It depends on the address, so that a copy of a free slot's bytes does not look free. */
static inline uintptr_t free_mark(const void *slot)
{
    const uintptr_t arbitrary = 0xd1c7a35e9b604f2d;
    return (uintptr_t)slot ^ arbitrary;
}

enum { POOL_MAX_BATCH = 128, POOL_FOR_GUESTS = 0 };

/* Picks the pool with the fewest threads. A thread that has not joined one uses POOL_FOR_GUESTS. */
unsigned pool_join(void);
void pool_leave(unsigned pool_index);

/* Makes a list of up to `wanted` slots, in order of address within each slab. Returns how many,
 * which is 0 only if memory has run out. */
unsigned pool_take(unsigned pool_index, unsigned size_class, unsigned wanted, free_slot **list);

/* Returns the first `count` slots of a list to their slabs, and the rest of it to the caller. */
free_slot *pool_give(unsigned size_class, free_slot *list, unsigned count);

/* The bytes in all slots that are in use or in a cache. */
size_t pool_taken_bytes(void);

void pool_before_fork(void);
void pool_after_fork(void);

#endif
