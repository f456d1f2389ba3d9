/* Spares for blocks that are too large for pages but small enough to be allocated often. A shelf
 * holds a few freed extents of one size in granules, each with its entry, so reusing one touches
 * neither its neighbours nor the index of holes. They count as spares of the single owner's lane.
 *
 * There are many sizes, so each shelf is short: all of them together can hold a third of the
 * waste that is allowed, and on average hold half of that. */
#ifndef PETAL_HANDLES_SHELVES_H
#define PETAL_HANDLES_SHELVES_H

#include "handles/entry.h"

enum { SHELVES = 256, LARGEST_SHELVED = SHELVES * GRANULE_BYTES };

typedef struct shelf {
    uint32_t first;
    uint32_t granules;
} shelf;

/* Both give up, with 0 or false, if the call needs the slow path. */
petal_handle shelves_take(petal_heap *heap, size_t size);
bool shelves_put(petal_heap *heap, petal_handle handle);

/* Frees every shelved block. */
void shelves_return(petal_heap *heap);

#endif
