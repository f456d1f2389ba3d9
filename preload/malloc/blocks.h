/* Allocating, freeing and resizing, for the C and C++ entry points. The inline functions are the
 * fast paths, and each hands all else to one slow path. A failure returns NULL and sets errno to
 * ENOMEM; nothing else changes errno. */
#ifndef PETAL_PRELOAD_MALLOC_BLOCKS_H
#define PETAL_PRELOAD_MALLOC_BLOCKS_H

#include "preload/malloc/cache.h"

#define EXPORTED __attribute__((visibility("default")))

void *block_allocate_slowly(size_t bytes);
void block_free_slowly(void *block);

static inline void *block_try_allocate(size_t bytes)
{
    return __builtin_expect(bytes <= SMALL_MAX_BYTES, true) ? cache_try_take(class_for(bytes))
                                                            : NULL;
}

static inline void *block_allocate(size_t bytes)
{
    void *block = block_try_allocate(bytes);
    return block != NULL ? block : block_allocate_slowly(bytes);
}

/* Safe to ask of any address: it reads the slot only once it knows that there is one. */
static inline bool is_slot_in_use(const free_slot *slot, label its)
{
    return is_slot_boundary(offset_in_span(slot, its), class_shapes[its.size_class].reciprocal) &&
           slot->mark != free_mark(slot);
}

static inline void block_free(void *block)
{
    const label its = map_label(block);
    if (__builtin_expect(!is_slot_in_use(block, its) || !cache_try_give(block, its.size_class),
                         false)) {
        block_free_slowly(block);
    }
}

void *block_allocate_zeroed(size_t bytes);

/* `alignment` is a power of two. */
void *block_allocate_aligned(size_t alignment, size_t bytes);

/* `bytes` is not 0. A failure leaves the block as it was. */
__attribute__((nonnull)) void *block_resize(void *block, size_t bytes);

/* Stops the program, in the name of `call`, unless `block` is in use. */
size_t block_usable_bytes(const void *block, const char *call);

#endif
