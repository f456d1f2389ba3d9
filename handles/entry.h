/* A handle is a generation and an index. The table's entry at that index is one word, so a single
 * read both checks the handle and finds the block, and a single atomic operation pins it:
 *
 *     63            ?           20       9      1      0
 *     | generation  |  offset   |  code  | pins | idle |     entry
 *     | generation  |  0  |        index (32)          |     handle
 *
 * The offset, in granules, has as many bits as the capacity needs. The generation has the rest: 31
 * bits up to 128 KiB, 18 at 1 GiB and 12 at 64 GiB. A free adds one to it. */
#ifndef PETAL_HANDLES_ENTRY_H
#define PETAL_HANDLES_ENTRY_H

#include "arena/pages.h"

#include <petal.h>

typedef uint64_t entry;

enum {
    ENTRY_IDLE = 1,
    ONE_PIN = 2,
    PINS_MASK = PETAL_MAX_PINS * ONE_PIN,
    CODE_SHIFT = 9,
    CODE_MASK = 0x7FF << CODE_SHIFT,
    OFFSET_SHIFT = PETAL_VIEW_OFFSET_SHIFT + GRANULE_SHIFT,
    /* An idle entry that has no slot holds the index of the next, in place of all these. */
    LINK_SHIFT = 1,
    LEAST_GENERATION_SHIFT = LINK_SHIFT + 32
};

/* The code of a small block is its size. The rest are: */
enum {
    CODE_EMPTY = 0, /* a block of size 0 is nothing but its entry */
    LARGEST_SMALL = MOST_CLASSES * GRANULE_BYTES,
    CODE_MISFIT = LARGEST_SMALL + 1, /* plus the size of a block that shrank but kept its slot */
    CODE_LARGE = 0x7FE,              /* the size is in the block's header */
    CODE_ALIGNED = 0x7FF
};

static inline uint32_t entry_code(entry entry)
{
    return (uint32_t)(entry & CODE_MASK) >> CODE_SHIFT;
}

static inline uint32_t entry_pins(entry entry)
{
    return (uint32_t)(entry & PINS_MASK) / ONE_PIN;
}

static inline uint32_t entry_offset(const petal_view *view, entry entry)
{
    return (uint32_t)((entry & view->offset_mask) >> OFFSET_SHIFT);
}

static inline char *entry_address(const petal_view *view, entry entry)
{
    return view->base + ((entry & view->offset_mask) >> PETAL_VIEW_OFFSET_SHIFT);
}

static inline uint32_t handle_index(petal_handle handle)
{
    return (uint32_t)handle;
}

/* The check mask has the generation and the idle bit. That bit falls among those of the index, so
 * no handle whatever matches an idle entry. */
static inline petal_handle entry_handle(const petal_view *view, entry entry, uint32_t index)
{
    return (entry & view->check_mask) ^ index;
}

static inline bool entry_matches(const petal_view *view, entry entry, petal_handle handle)
{
    return entry_handle(view, entry, handle_index(handle)) == handle;
}

/* An entry of the table proper, as opposed to one in a piece. */
static inline entry *entry_at(const petal_view *view, uint32_t index)
{
    return (entry *)view->table - index;
}

#endif
