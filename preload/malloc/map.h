/* From any address to what malloc keeps there: a tree of two levels with an entry for each frame.
 * It reserves no range in advance, so the heap takes no more address space than it uses.
 *
 * Writers hold the lock in pages.c. Anyone may read the entries of a block that is theirs. */
#ifndef PETAL_PRELOAD_MALLOC_MAP_H
#define PETAL_PRELOAD_MALLOC_MAP_H

#include "preload/malloc/classes.h"

#include <stdatomic.h>

enum {
    ADDRESS_BITS = 48, /* Linux maps nothing higher unless it is asked to */
    LEAF_SHIFT = 30,
    LEAF_COUNT = 1 << (ADDRESS_BITS - LEAF_SHIFT),
    LEAF_FRAMES = 1 << (LEAF_SHIFT - FRAME_SHIFT)
};

/* All that free needs, in two bytes so that the labels of a large heap stay in the CPU's cache.
 * Every frame of a slab has one, and so has the first frame of a large or huge block. */
typedef struct label {
    uint8_t size_class;
    uint8_t frames_before; /* in the same slab */
} label;

typedef struct leaf {
    label labels[LEAF_FRAMES];
    /* Right for labelled frames, and for both ends of a free span. Otherwise perhaps stale. */
    span *spans[LEAF_FRAMES];
} leaf;

extern leaf *_Atomic map_leaves[LEAF_COUNT];

static inline leaf *leaf_of(const void *address)
{
    const uintptr_t index = (uintptr_t)address >> LEAF_SHIFT;
    return index < LEAF_COUNT ? atomic_load_explicit(&map_leaves[index], memory_order_acquire)
                              : NULL;
}

static inline size_t frame_in_leaf(const void *address)
{
    return ((uintptr_t)address >> FRAME_SHIFT) % LEAF_FRAMES;
}

static inline label map_label(const void *address)
{
    const leaf *found = leaf_of(address);
    return found != NULL ? found->labels[frame_in_leaf(address)] : (label){CLASS_NONE, 0};
}

static inline span *map_span(const void *address)
{
    const leaf *found = leaf_of(address);
    return found != NULL ? found->spans[frame_in_leaf(address)] : NULL;
}

static inline uint32_t offset_in_span(const void *address, label its)
{
    return (uint32_t)its.frames_before * FRAME_BYTES + (uint32_t)((uintptr_t)address % FRAME_BYTES);
}

/* Makes entries for a range, as the setters need. False if there is no memory for them. */
bool map_cover(const char *start, size_t bytes);

/* After this succeeds, the next map_cover of a single frame cannot fail. */
bool map_reserve(void);

void map_set_span(const char *address, span *owner);

/* Labels a slab, or a block of CLASS_WHOLE_SPAN. */
void map_add_labels(span *owner, unsigned size_class);
void map_remove_labels(const span *owner);

#endif
