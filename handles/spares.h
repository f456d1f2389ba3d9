/* A spare is a freed small block that keeps both its slot and its entry, so that the next block of
 * its class needs neither the page nor the table's lists. To the arena it is a block like any
 * other. Its first bytes hold the index of the next spare.
 *
 * Spares are waste, and a lane may hold only as much as it has been granted out of the arena's
 * headroom. A single-owner heap has one lane. A thread-safe heap has several, each with a lock, and
 * threads spread over them. All spares go back whenever room is short, so they weaken no promise.
 */
#ifndef PETAL_HANDLES_SPARES_H
#define PETAL_HANDLES_SPARES_H

#include "handles/entry.h"

enum { CACHE_LINE_BYTES = 64, MOST_LANES = 16 };

typedef struct lane {
    _Alignas(CACHE_LINE_BYTES) int64_t credit; /* granules that it may still take */
    uint64_t live_bytes; /* allocated less freed through this lane; only the sum means anything */
    uint64_t count;
    int64_t grant; /* credit plus what it holds */
    uint32_t busy;
    uint32_t first[MOST_CLASSES + 1];
} lane;

typedef uint32_t __attribute__((may_alias)) spare_link;

/* One granule more than the slot pays for its share of the page and for its entry. */
static inline int64_t spare_cost(size_t size_class)
{
    return (int64_t)size_class + 1;
}

static inline void lane_push(lane *lane, size_t size_class, uint32_t index, void *slot)
{
    *(spare_link *)slot = lane->first[size_class];
    lane->first[size_class] = index;
    lane->credit -= spare_cost(size_class);
    lane->count++;
}

/* `slot` is that of the class's first spare. */
static inline void lane_pop(lane *lane, size_t size_class, const void *slot)
{
    lane->first[size_class] = *(const spare_link *)slot;
    lane->credit += spare_cost(size_class);
    lane->count--;
}

/* A spare's entry is that of its last block, with the next generation and no code. */
static inline entry entry_as_spare(entry live, entry one_generation)
{
    return (live & ~(entry)CODE_MASK) + one_generation + ENTRY_IDLE;
}

/* The handle is good, the block has no pins, and the generation does not wrap around. */
static inline bool entry_can_be_spared(const petal_view *view, entry live, petal_handle handle,
                                       entry spare)
{
    return ((live & (view->check_mask | PINS_MASK)) ^ handle_index(handle)) == handle &&
           spare > live;
}

static inline entry entry_from_spare(entry spare, size_t size)
{
    return spare - ENTRY_IDLE + ((entry)size << CODE_SHIFT);
}

/* Makes a few spares in the caller's lane out of idle slots and entries, if there are any. */
void spares_stock(petal_heap *heap, uint32_t size_class);

/* Frees every lane's spares, and takes back the grants. */
void spares_return(petal_heap *heap);

/* Gives the caller's lane its share of `headroom`. Returns false if the grants are too great. */
bool spares_grant(petal_heap *heap, int64_t headroom);

uint64_t spares_count(petal_heap *heap);

#endif
