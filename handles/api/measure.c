#include "handles/api/measure.h"

#include "handles/heap/heap.h"

void heap_skip_contents(petal_heap *heap)
{
    arena_skip_contents(&heap->store.arena);
}

void heap_forgo_bundles(petal_heap *heap)
{
    arena_forgo_bundles(&heap->store.arena);
}

void heap_forgo_gentle_steps(petal_heap *heap)
{
    arena_forgo_gentle_steps(&heap->store.arena);
}

size_t heap_small_limit(const petal_heap *heap)
{
    return arena_small_bytes(&heap->store.arena);
}

uint64_t heap_copied_bytes(const petal_heap *heap)
{
    return arena_copied_bytes(&heap->store.arena) + caches_exchanged_bytes(&heap->caches);
}
