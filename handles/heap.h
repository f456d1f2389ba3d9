/* A heap, as it lies in its own arena:
 *
 *     | heap | lanes | indexes | directories | zone ->   gap   <- handle table |
 *
 * Most calls take a fast path that touches one entry and one lane. Every other call begins with
 * heap_enter and ends with heap_leave, after heap_finish if it may move blocks. */
#ifndef PETAL_HANDLES_HEAP_H
#define PETAL_HANDLES_HEAP_H

#include "arena/arena.h"
#include "handles/huge_pages.h"
#include "handles/misfits.h"
#include "handles/outbox.h"
#include "handles/prefault.h"
#include "handles/spares.h"
#include "handles/table.h"
#include "handles/threads.h"
#include "handles/watch.h"

typedef enum heap_activity { IN_NO_CALLBACK, IN_WALK, IN_MOVE_CALLBACK } heap_activity;

/* A full callback that has yet to return. */
typedef struct eviction {
    const petal_heap *heap;
    const struct eviction *outer;
} eviction;

/* One for a single-owner heap, and one for each thread that uses thread-safe heaps. */
typedef struct caller {
    const petal_heap *failed_heap;
    petal_status last_error;
    const eviction *evictions;
} caller;

struct petal_heap {
    petal_view view;
    /* The single owner's fast paths serve positions above the first and sizes up to the second.
     * They serve none whenever something else must happen first. */
    uint32_t fast_floor;
    size_t fast_size;
    spare_rule spare_rule;
    uint64_t pins; /* on all blocks; not kept in a thread-safe heap */
    handle_table table;
    sharing *sharing; /* NULL if it has a single owner */
    outbox outbox;
    arena arena;

    lane *lane; /* of the thread that has entered */
    uint32_t lane_count;
    uint32_t lane_bytes;
    uint32_t largest_spare;
    int64_t granted; /* to all lanes */
    heap_activity activity;
    bool watched;    /* by a memory checker */
    bool owes_moves; /* a pin or a freeze that was in the way has gone */
    caller owner;

    uint64_t large_blocks;
    uint64_t moved_bytes;
    misfits misfits;

    petal_move_callback *on_move;
    petal_full_callback *on_full;
    void *context;
    size_t fixed_bytes;  /* before the directories */
    size_t mapped_bytes; /* 0 in a caller's buffer */
    uint32_t highest_water;
    huge_pages huge_pages;
    prefault prefault;

    _Alignas(CACHE_LINE_BYTES) char lanes[];
};

static inline petal_heap *heap_of(arena *arena)
{
    return (petal_heap *)((char *)arena - offsetof(petal_heap, arena));
}

static inline lane *heap_lane(petal_heap *heap, uint32_t number)
{
    return (lane *)(heap->lanes + (size_t)number * heap->lane_bytes);
}

/* NULL if there is no such entry. The pointer is good until something moves. */
static inline entry *table_entry(const petal_heap *heap, uint32_t index)
{
    return index < heap->table.length ? heap->table.first - index
                                      : table_entry_in_piece(heap, index);
}

extern const arena_host heap_as_host;

/* ---- Around each call ---- */

/* Takes the heap's lock, if it has one. Fails if the caller is inside one of its callbacks. */
bool heap_enter(petal_heap *heap);
void heap_leave(petal_heap *heap);

/* Begins a request with the work that pins or a freeze had put off. */
void heap_catch_up(petal_heap *heap);

/* Restores the promises at the end of a call that may move blocks. */
void heap_finish(petal_heap *heap);

/* Calls of the user's code go between these. */
void heap_begin_callback(petal_heap *heap, heap_activity activity);
void heap_end_callback(petal_heap *heap);

/* Whether some work waits for the block at `index` to lose its pins. When it does, the fast paths
 * close until a call that may move blocks has done that work. */
static inline bool heap_waits_for(const petal_heap *heap, uint32_t index)
{
    return index == heap->arena.standstill.blocker || index == heap->misfits.blocker;
}

/* Whether a request that failed should be tried again. Call it after heap_leave. */
bool heap_ask_for_room(petal_heap *heap, size_t size, petal_status status);

static inline caller *heap_caller(petal_heap *heap)
{
    return heap->sharing == NULL ? &heap->owner : threads_caller();
}

static inline void heap_note_error(petal_heap *heap, petal_status status)
{
    heap_caller(heap)->failed_heap = heap;
    heap_caller(heap)->last_error = status;
}

static inline size_t heap_small_bytes(const petal_heap *heap)
{
    return bytes_in(heap->arena.pages.class_count);
}

/* The largest freed block that may become a spare just now. None may while moves are owed. */
static inline size_t heap_spare_bytes(const petal_heap *heap)
{
    return heap->owes_moves ? 0 : heap->largest_spare;
}

/* Such a request is refused before it makes the table grow, or the program free anything. */
static inline bool heap_could_never_hold(const petal_heap *heap, size_t size)
{
    return size / GRANULE_BYTES >= heap->arena.zone.limit;
}

/* ---- What differs in a thread-safe heap ---- */

/* Until heap_leave, no other thread uses a lane or gets a new pin's address. */
static inline void heap_stop_others(petal_heap *heap)
{
    if (heap->sharing != NULL) {
        threads_stop_others(heap);
    }
}

static inline entry heap_load(const petal_heap *heap, const entry *place)
{
    return heap->sharing == NULL ? *place : threads_load(place);
}

/* Only for an idle entry, which no other thread will change. */
static inline void heap_store(const petal_heap *heap, entry *place, entry value)
{
    if (heap->sharing == NULL) {
        *place = value;
    } else {
        threads_store(place, value);
    }
}

static inline entry heap_entry(const petal_heap *heap, uint32_t index)
{
    return heap_load(heap, table_entry(heap, index));
}

/* Fails if another thread has changed the entry. */
static inline bool heap_replace(const petal_heap *heap, uint32_t index, entry old, entry value)
{
    entry *place = table_entry(heap, index);
    if (heap->sharing != NULL) {
        return threads_replace(place, old, value);
    }
    *place = value;
    return true;
}

/* Another thread may be adding a pin, which has to survive. */
static inline entry heap_replace_bits(const petal_heap *heap, uint32_t index, entry mask,
                                      entry bits)
{
    entry old = 0;
    do {
        old = heap_entry(heap, index);
    } while (!heap_replace(heap, index, old, (old & ~mask) | bits));
    return (old & ~mask) | bits;
}

/* ---- What differs under a memory checker ---- */

static inline void heap_expose(const petal_heap *heap, const void *address, size_t bytes)
{
    if (heap->watched) {
        watch_expose(address, bytes);
    }
}

#endif
