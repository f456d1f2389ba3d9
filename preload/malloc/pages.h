/* The source of all spans, for any thread. One lock covers it and all that lies beneath. No other
 * lock is held while it is taken, except around a fork. */
#ifndef PETAL_PRELOAD_MALLOC_PAGES_H
#define PETAL_PRELOAD_MALLOC_PAGES_H

#include "preload/malloc/span.h"

/* A labelled slab whose pool fields are the caller's to set; or NULL. */
span *pages_take_slab(unsigned size_class);
void pages_give_slab(span *slab);

/* A large or huge block, or NULL. `alignment` is a power of two. */
void *pages_take_block(size_t bytes, size_t alignment, bool *is_zeroed);

/* False if no large or huge block starts there. */
bool pages_give_block(void *block);

/* Resizes a large or huge block without copying it. NULL if that cannot be done. */
void *pages_resize_block(void *block, size_t bytes);

/* Looks at the clock, and releases memory that has been idle for long enough. */
void pages_tick(void);

/* Releases all idle memory but `kept_bytes`. */
void pages_trim(size_t kept_bytes);

/* Changes once a period, and whenever the heap shrinks. One cached slot can keep a whole slab in
 * use, so a thread that sees a new epoch empties its cache. */
unsigned pages_epoch(void);

typedef struct pages_usage {
    size_t used_bytes; /* slabs, large blocks and huge blocks */
    size_t peak_used_bytes;
    size_t slab_bytes;
    size_t huge_bytes;
    size_t huge_blocks;
    size_t idle_bytes;
    uint64_t released_bytes; /* ever */
} pages_usage;

pages_usage pages_read_usage(void);

void pages_before_fork(void);
void pages_after_fork(void);

#endif
