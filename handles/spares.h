/* A spare is a freed small block that keeps both its slot and its entry, so that the next block of
 * its class needs neither the page nor the table's lists. To the arena it is a block like any
 * other. Its first bytes hold the index of the next spare.
 *
 * Spares are waste, and a lane may hold only as much as it has been granted out of the arena's
 * headroom. A single-owner heap has one lane. A thread-safe heap has several, each with a lock, and
 * threads spread over them. All spares go back whenever room is short, so they weaken
 * no promise. */
#ifndef PETAL_HANDLES_SPARES_H
#define PETAL_HANDLES_SPARES_H

#include "handles/entry.h"

enum { CACHE_LINE_BYTES = 64, MOST_LANES = 16 };

/* A lane's credit, the granules that it may still take, is the upper half of its `balance`, and its
 * number of spares the lower. So one addition keeps both. */
enum { CREDIT_SHIFT = 32, MOST_CREDIT = 1 << 30 };

typedef struct lane {
    _Alignas(CACHE_LINE_BYTES) uint32_t first[MOST_CLASSES + 1];
    uint32_t busy;
    int64_t balance;
    int64_t grant;       /* credit plus what it holds */
    uint64_t live_bytes; /* allocated less freed through this lane; only the sum means anything */
} lane;

typedef uint32_t __attribute__((may_alias)) spare_link;

/* What a spare takes off the balance. One granule more than its size pays for its header, or its
 * share of a page's, and for its entry. */
static inline int64_t spare_cost(size_t granules)
{
    return (int64_t)(((uint64_t)granules + 1) << CREDIT_SHIFT) - 1;
}

static inline bool lane_can_hold(const lane *lane, size_t granules)
{
    return lane->balance >= spare_cost(granules);
}

static inline uint32_t lane_count(const lane *lane)
{
    return (uint32_t)lane->balance;
}

/* In granules. */
static inline int64_t lane_held(const lane *lane)
{
    return lane->grant - (lane->balance >> CREDIT_SHIFT);
}

static inline void lane_push(lane *lane, size_t size_class, uint32_t index, void *slot)
{
    const uint32_t next = lane->first[size_class];
    lane->first[size_class] = index;
    lane->balance -= spare_cost(size_class);
    *(spare_link *)slot = next;
}

/* `slot` is that of the class's first spare. */
static inline void lane_pop(lane *lane, size_t size_class, const void *slot)
{
    lane->first[size_class] = *(const spare_link *)slot;
    lane->balance += spare_cost(size_class);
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
