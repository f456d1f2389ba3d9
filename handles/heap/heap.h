/* A heap is a store with caches in front of it. This is how it lies in its own memory:
 *
 *     | heap | caches | locks | adaptive | homes | indexes | directories | zone -> gap <- table |
 *
 * Most calls take a fast path that touches one entry and one cache. Every other call begins with
 * heap_enter and ends with heap_leave, after heap_finish if it may move blocks. */
#ifndef PETAL_HANDLES_HEAP_HEAP_H
#define PETAL_HANDLES_HEAP_HEAP_H

#ifdef PETAL_SMALL
#include "handles/cache/small.h"
#else
#include "handles/cache/caches.h"
#endif

typedef struct adaptive adaptive;

struct petal_heap {
    store store;
    caches caches;
    bool owes_moves;    /* a pin or a freeze that was in the way has gone */
    adaptive *adaptive; /* NULL without PETAL_ADAPTIVE */
    caller owner;
    petal_full_callback *on_full;
    size_t fixed_bytes; /* before the directories */

    _Alignas(CACHE_LINE_BYTES) char cache_memory[];
};

_Static_assert(offsetof(petal_heap, store.table.view) == 0, "petal_get looks there");

/* The cache of a single-owner heap, found without a load. */
static inline cache *heap_own_cache(petal_heap *heap)
{
    return (cache *)(void *)heap->cache_memory;
}

/* Takes the heap's lock, if it has one. Fails if the caller is inside one of its callbacks. */
bool heap_enter(petal_heap *heap);
void heap_leave(petal_heap *heap);

/* Begins a request with the work that pins or a freeze had put off. */
void heap_catch_up(petal_heap *heap);

/* Restores the promises at the end of a call that may move blocks. */
void heap_finish(petal_heap *heap);

/* Gives up the room that PETAL_ADAPTIVE keeps. The heap_finish that follows moves nothing for it.
 */
void heap_forget_swings(petal_heap *heap);

/* Whether some work waits for the block at `index` to lose its pins. When it does, the fast paths
 * close until a call that may move blocks has done that work. */
static inline bool heap_waits_for(const petal_heap *heap, uint32_t index)
{
    return index == arena_blocker(&heap->store.arena) ||
           index == shrunk_blocker(&heap->store.shrunk);
}

/* Whether a request that failed should be tried again. Call it after heap_leave. */
bool heap_ask_for_room(petal_heap *heap, size_t size, petal_status status);

static inline caller *heap_caller(petal_heap *heap)
{
    return heap->store.locks == NULL ? &heap->owner : locks_this_caller();
}

static inline void heap_note_error(petal_heap *heap, petal_status status)
{
    heap_caller(heap)->failed_heap = heap;
    heap_caller(heap)->last_error = (int)status;
}

/* Such a request is refused before it makes the table grow, or the program free anything. */
static inline bool heap_could_never_hold(const petal_heap *heap, size_t size)
{
    return size / GRANULE_BYTES >= arena_limit(&heap->store.arena);
}

#endif
