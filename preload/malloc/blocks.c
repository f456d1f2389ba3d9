#include "preload/malloc/blocks.h"

#include "preload/malloc/message.h"
#include "preload/malloc/pages.h"

#include <errno.h>
#include <string.h>

/* A shrinking block stays in its slot until it would waste more than this share of it. */
enum { SLOT_BYTES_PER_WASTED_BYTE = 4 };

static void *take(size_t bytes, size_t alignment, bool *is_zeroed)
{
    /* Slabs start on a frame, and a multiple of the alignment has a class that is one too. */
    if (bytes <= SMALL_MAX_BYTES && alignment <= FRAME_BYTES) {
        return cache_take(round_up(max64(bytes, 1), alignment));
    }
    cache_count_large_allocation();
    return pages_take_block(bytes, alignment, is_zeroed);
}

static void *take_or_fail(size_t bytes, size_t alignment, bool *is_zeroed)
{
    void *block = take(bytes, alignment, is_zeroed);
    if (block == NULL) {
        cache_flush(); /* which may empty some slabs */
        block = take(bytes, alignment, is_zeroed);
    }
    if (block == NULL) {
        errno = ENOMEM;
    }
    return block;
}

void *block_allocate_slowly(size_t bytes)
{
    bool is_zeroed = false;
    return take_or_fail(bytes, GRANULE_BYTES, &is_zeroed);
}

void *block_allocate_zeroed(size_t bytes)
{
    bool is_zeroed = false;
    void *block = block_try_allocate(bytes);
    if (block == NULL) {
        block = take_or_fail(bytes, GRANULE_BYTES, &is_zeroed);
    }
    return block == NULL || is_zeroed ? block : memset(block, 0, bytes);
}

void *block_allocate_aligned(size_t alignment, size_t bytes)
{
    if (bytes <= SMALL_MAX_BYTES && alignment <= FRAME_BYTES) {
        return block_allocate(round_up(max64(bytes, 1), alignment));
    }
    bool is_zeroed = false;
    return take_or_fail(bytes, alignment, &is_zeroed);
}

static _Noreturn void reject(const void *block, const char *call)
{
    const label its = map_label(block);
    const char *problem = "the pointer is inside a block, not at its start";
    if (its.size_class == CLASS_NONE) {
        problem = "the pointer did not come from malloc, or its block was already freed";
    } else if (is_slot_boundary(offset_in_span(block, its),
                                class_shapes[its.size_class].reciprocal)) {
        problem = "the block was already freed";
    }
    stop_program(call, (uintptr_t)block, problem);
}

void block_free_slowly(void *block)
{
    if (block == NULL) {
        return;
    }
    const label its = map_label(block);
    if (is_slot_in_use(block, its)) {
        cache_give(block, its.size_class);
    } else if (!pages_give_block(block)) {
        reject(block, "free");
    }
}

size_t block_usable_bytes(const void *block, const char *call)
{
    const label its = map_label(block);
    if (is_slot_in_use(block, its)) {
        return class_shapes[its.size_class].slot_bytes;
    }
    if (its.size_class != CLASS_WHOLE_SPAN || offset_in_span(block, its) != 0) {
        reject(block, call);
    }
    return map_span(block)->bytes;
}

static bool fits_snugly(size_t bytes, size_t usable_bytes, size_t allowed_waste)
{
    return bytes <= usable_bytes && usable_bytes - bytes < allowed_waste;
}

static void *resize_without_copying(void *block, size_t usable_bytes, size_t bytes)
{
    if (map_label(block).size_class != CLASS_WHOLE_SPAN) {
        const size_t allowed = max64(usable_bytes / SLOT_BYTES_PER_WASTED_BYTE, GRANULE_BYTES);
        return fits_snugly(bytes, usable_bytes, allowed) ? block : NULL;
    }
    if (fits_snugly(bytes, usable_bytes, FRAME_BYTES)) {
        return block;
    }
    return bytes > SMALL_MAX_BYTES ? pages_resize_block(block, bytes) : NULL;
}

void *block_resize(void *block, size_t bytes)
{
    const size_t usable_bytes = block_usable_bytes(block, "realloc");
    void *resized = resize_without_copying(block, usable_bytes, bytes);
    if (resized != NULL) {
        return resized;
    }
    resized = block_allocate(bytes);
    if (resized == NULL) {
        return bytes <= usable_bytes ? block : NULL; /* shrinking never fails */
    }
    memcpy(resized, block, min64(bytes, usable_bytes));
    block_free(block);
    return resized;
}
