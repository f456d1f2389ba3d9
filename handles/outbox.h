/* Turning an extent into a hole reads both its neighbours, which are seldom in the cache. So a
 * single owner's freed extents that no list of spares will take wait here, and are freed a batch at
 * a time with their neighbours fetched together. While they wait they count as spares of the lane.
 *
 * The outbox is emptied before the zone grows, so waiting costs no memory. */
#ifndef PETAL_HANDLES_OUTBOX_H
#define PETAL_HANDLES_OUTBOX_H

#include "handles/entry.h"

enum { OUTBOX_BLOCKS = 16 };

typedef struct outbox {
    uint32_t count;
    uint32_t room; /* in granules */
    uint32_t indexes[OUTBOX_BLOCKS];
} outbox;

/* A fast path. Returns false if the free needs the slow one. */
bool outbox_put(petal_heap *heap, petal_handle handle);

/* Frees all that waits. Moves nothing. */
void outbox_empty(petal_heap *heap);

#endif
