/* Finding entries and storage. The store below knows nothing of the caches, so each of these asks
 * it for little, empties the caches if that fails, and only then asks for more. All may move
 * blocks. */
#ifndef PETAL_HANDLES_HEAP_ROOM_H
#define PETAL_HANDLES_HEAP_ROOM_H

#include "handles/heap/heap.h"
#include "handles/store/storage.h"

/* Makes sure that the table has a free entry. */
bool room_for_entry(caches *caches);

/* For a thread whose home has no free entry. Lengthens the table sooner than let it take another
 * home's, if that breaks no promise and leaves ample room for a block of `size`. Moves nothing. */
void room_for_own_entries(caches *caches, size_t size);

/* The same for a thread that needs free entries only to fill a list of its cache. */
void room_for_cached_entries(caches *caches);

/* The granules that room_for_entry would take from the arena. */
uint32_t room_taken_by_entry(const store *store);

/* As storage_acquire, with every effort up to `most`. */
bool room_for_block(caches *caches, uint32_t index, size_t size, unsigned kind, arena_effort most,
                    storage *found);

/* Moves a live block to new storage for `size`. It has no pins, and can get none meanwhile. */
bool room_relocate(caches *caches, uint32_t index, size_t size);

#endif
