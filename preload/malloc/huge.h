/* Blocks with a mapping of their own, which grow without being copied.
 * Callers hold the lock in pages.c. */
#ifndef PETAL_PRELOAD_MALLOC_HUGE_H
#define PETAL_PRELOAD_MALLOC_HUGE_H

#include "preload/malloc/span.h"

/* Whether a block of this size should be huge. */
bool huge_suits(size_t bytes);

/* A labelled block of zeros, or NULL. Needs one record. */
span *huge_map(size_t bytes);

/* May change the block's start. False leaves it as it was. */
bool huge_remap(span *block, size_t bytes);

void huge_unmap(span *block);

size_t huge_count(void);
size_t huge_bytes(void);

#endif
