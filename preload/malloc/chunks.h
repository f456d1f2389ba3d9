/* Moves free spans to and from the system: nothing -> blank -> idle, and back.
 *
 * Address space is mapped in chunks, and memory goes back by advice rather than by unmapping. So
 * however fragmented the heap is, it stays far from the kernel's limit on mappings.
 * Callers hold the lock in pages.c. */
#ifndef PETAL_PRELOAD_MALLOC_CHUNKS_H
#define PETAL_PRELOAD_MALLOC_CHUNKS_H

#include "preload/malloc/span.h"

/* Adds a blank span of at least `bytes` and returns it, or NULL. Needs one record. */
span *chunks_grow(size_t bytes, size_t used_bytes);

/* Turns a huge page's worth of blank memory idle, if there is any. Needs two records. */
void chunks_fill_huge_page(void);

/* Turns about `bytes` of idle memory blank. Returns how much. */
size_t chunks_release(size_t bytes);

/* Unmaps blank spans, if that could let a refused mapping of `bytes` succeed. */
bool chunks_make_room(size_t bytes);

#endif
