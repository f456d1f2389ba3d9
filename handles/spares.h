/* A spare is a freed block of up to 4 KiB that keeps both its storage and its entry. So the next
 * block of its size class needs no page, no search for a hole and none of the table's lists. To the
 * arena it is a block like any other. Its first bytes hold the position of the next spare.
 *
 * Spares are waste, and a lane may hold only as much as it has been granted out of the arena's
 * headroom. A single-owner heap has one lane. A thread-safe heap has several, each with a lock, and
 * threads spread over them. All spares go back whenever room is short, so they weaken
 * no promise. */
#ifndef PETAL_HANDLES_SPARES_H
#define PETAL_HANDLES_SPARES_H

#include "handles/entry.h"

#define unlikely(condition) __builtin_expect(condition, false)

enum {
    CACHE_LINE_BYTES = 64,
    MOST_LANES = 16,
    MOST_SPARE_COST = LARGEST_CODED / GRANULE_BYTES + 1
};

typedef struct spare_list {
    uint32_t first;
    int32_t room; /* for more spares */
} spare_list;

typedef struct lane {
    int64_t credit;      /* granules that it may still take */
    int64_t grant;       /* credit plus what it holds */
    uint64_t live_bytes; /* allocated less freed through this lane; only the sum means anything */
    int64_t places;      /* in all its lists: their spares plus their room */
    uint32_t busy;
    spare_list lists[]; /* one for each cost, up to that of the heap's largest spare */
} lane;

typedef uint32_t __attribute__((may_alias)) spare_link;

/* What a free needs to know of the entries' layout, worked out once. */
typedef struct spare_rule {
    entry checked; /* the bits that must match the handle: it is good, and there are no pins */
    entry step;    /* to the next generation, and idle */
} spare_rule;

/* In granules: its size, and one more for its header or its share of a page's. Blocks of equal
 * cost can stand in for each other. */
static inline size_t spare_cost(size_t size)
{
    return granules_for(size + GRANULE_BYTES);
}

/* The largest size that has this cost. */
static inline size_t spare_size(size_t cost)
{
    return bytes_in(cost - 1);
}

/* In granules. */
static inline int64_t lane_held(const lane *lane)
{
    return lane->grant - lane->credit;
}

static inline spare_list *lane_list(lane *lane, size_t cost)
{
    return lane->lists + cost;
}

/* Pays for one more spare, and says whether the lane could afford it. If no spare follows, call
 * lane_refund. Paying before asking lets the processor overlap more calls. */
static inline bool lane_pay(lane *lane, size_t cost)
{
    lane->credit -= (int64_t)cost;
    return !unlikely(lane->credit < 0) && !unlikely(--lane_list(lane, cost)->room < 0);
}

/* If the credit ran out, lane_pay never reached the room. */
static inline void lane_refund(lane *lane, size_t cost)
{
    lane_list(lane, cost)->room += lane->credit >= 0;
    lane->credit += (int64_t)cost;
}

/* Adds a spare that has been paid for. */
static inline void lane_push(lane *lane, size_t cost, uint32_t position, void *storage)
{
    const uint32_t next = lane_list(lane, cost)->first;
    lane_list(lane, cost)->first = position;
    *(spare_link *)storage = next;
}

/* `storage` is that of the list's first spare. */
static inline void lane_pop(lane *lane, size_t cost, const void *storage)
{
    lane_list(lane, cost)->first = *(const spare_link *)storage;
    lane_list(lane, cost)->room++;
    lane->credit += (int64_t)cost;
}

/* A spare's entry is that of its last block, with the next generation and no code. Fails for a bad
 * handle, a pinned block, and a generation that would wrap around. */
static inline bool entry_to_spare(const spare_rule *rule, entry live, petal_handle handle,
                                  entry *spare)
{
    if (unlikely(((live & rule->checked) ^ handle_position(handle)) != handle)) {
        return false;
    }
    return !__builtin_add_overflow(live & ~(entry)CODE_MASK, rule->step, spare);
}

static inline entry entry_from_spare(entry spare, size_t size)
{
    return spare - ENTRY_IDLE + ((entry)size << CODE_SHIFT);
}

void spares_init(petal_heap *heap);

/* Readies the caller's list for this size, if it is empty. One of slots is stocked out of idle
 * slots and entries. One of extents is given room that suits the heap as it is now. */
void spares_prepare(petal_heap *heap, size_t size);

/* Frees every lane's spares and the outbox, and takes back the grants. */
void spares_return(petal_heap *heap);

/* The same, but it may leave each list a few. Returns the granules in those. */
uint64_t spares_trim(petal_heap *heap);

/* Gives the caller's lane its share of `headroom`. Returns false if the grants are too great. */
bool spares_grant(petal_heap *heap, int64_t headroom);

uint64_t spares_count(petal_heap *heap);

#endif
