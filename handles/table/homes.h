/* Threads that write entries of one cache line slow each other down. So the main table of a
 * thread-safe heap is divided into runs, and each run has a home: the cache of the thread for which
 * the table grew. A free entry goes back to its home's list, and a thread takes from another's list
 * only when its own is empty and the table may not grow (room_for_own_entries).
 *
 * Only the keeper of a run's home changes its live entries without stopping other threads,
 * so it may do without atomics; see handles/sys/guard.h. When another thread wants to, it first
 * makes the run common, and that is for good. */
#ifndef PETAL_HANDLES_TABLE_HOMES_H
#define PETAL_HANDLES_TABLE_HOMES_H

#include "handles/sys/locks.h"

enum { RUN_ENTRIES = 64, MOST_RUNS = 4 * KIB, COMMON_RUN = UINT8_MAX };

typedef struct entry_list {
    uint32_t first;
    uint32_t count;
} entry_list;

typedef struct homes {
    /* The table has the list of the current home, which is that of the thread in the heap. */
    entry_list free[MOST_CACHES];
    uint32_t current;
    uint32_t elsewhere; /* the entries in the other lists */
    bool are_short;     /* the table may not grow again until the other lists are empty */

    _Alignas(CACHE_LINE_BYTES) uint32_t runs; /* that can have a home; all later ones are common */
    uint8_t of_run[];
} homes;

/* The room for so many runs, with that for aligning them. */
static inline size_t homes_bytes(uint32_t runs)
{
    const size_t bytes = offsetof(homes, of_run) + runs;
    return CACHE_LINE_BYTES + bytes + (-bytes & (CACHE_LINE_BYTES - 1));
}

/* `memory` is all zeros, so every run starts as that of cache 0, which a sole user has. */
static inline homes *homes_init(char *memory, uint32_t runs)
{
    homes *made = (homes *)(void *)(memory + (-(uintptr_t)memory & (CACHE_LINE_BYTES - 1)));
    made->runs = runs;
    return made;
}

/* The number of a cache, or COMMON_RUN. */
static inline uint32_t homes_find(const homes *homes, uint32_t index)
{
    const uint32_t run = index / RUN_ENTRIES;
    return run < homes->runs ? __atomic_load_n(&homes->of_run[run], __ATOMIC_ACQUIRE) : COMMON_RUN;
}

static inline void homes_set(homes *homes, uint32_t index, uint32_t home)
{
    if (index / RUN_ENTRIES < homes->runs) {
        __atomic_store_n(&homes->of_run[index / RUN_ENTRIES], (uint8_t)home, __ATOMIC_RELEASE);
    }
}

#endif
