/* A handle is a generation and an index. The table's entry at that index is one word, so a single
 * read both checks the handle and finds the block, and a single atomic operation pins it:
 *
 *     63            ?           22     14       1      0
 *     | generation  |  offset   | pins |  code  | idle |     entry
 *     | generation  |  0  |       position (32)        |     handle
 *
 * The offset, in granules, has as many bits as the capacity needs. The generation has the rest: 31
 * bits up to 32 KiB, 16 at 1 GiB and 10 at 64 GiB. A free adds one to it.
 *
 * The table grows downwards, so a handle has its index negated: the position, which rises with the
 * entry's address. The fast paths work in positions and never need the index. */
#ifndef PETAL_HANDLES_ENTRY_H
#define PETAL_HANDLES_ENTRY_H

#include "arena/pages.h"

#include <petal.h>

typedef uint64_t entry;

enum {
    ENTRY_IDLE = 1,
    CODE_SHIFT = 1,
    CODE_MASK = 0x1FFF << CODE_SHIFT,
    ONE_PIN = 1 << 14,
    PINS_MASK = PETAL_MAX_PINS * ONE_PIN,
    OFFSET_SHIFT = PETAL_VIEW_OFFSET_SHIFT + GRANULE_SHIFT,
    /* An idle entry that has no slot holds the index of the next, in place of all these. */
    LINK_SHIFT = 1,
    LEAST_GENERATION_SHIFT = LINK_SHIFT + 32
};

/* From 1 to LARGEST_CODED, a block's code is its size, so a free learns all it needs from the
 * entry. Such a block has a slot if it is small, and an extent if it is not. */
enum {
    LARGEST_CODED = 4 * KIB,
    CODE_EMPTY,   /* a block of size 0 is nothing but its entry */
    CODE_LARGE,   /* the size is in the block's header */
    CODE_ALIGNED, /* so is this one's */
    CODE_MISFIT   /* plus the size of a block that shrank but kept its slot */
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

/* From an index to its position, or back. */
static inline uint32_t mirror(uint32_t number)
{
    return 0 - number;
}

static inline uint32_t handle_position(petal_handle handle)
{
    return (uint32_t)handle;
}

static inline uint32_t handle_index(petal_handle handle)
{
    return mirror(handle_position(handle));
}

/* The check mask has the generation and the idle bit. That bit falls among those of the position,
 * so no handle whatever matches an idle entry. */
static inline petal_handle entry_handle(const petal_view *view, entry entry, uint32_t position)
{
    return (entry & view->check_mask) ^ position;
}

static inline bool entry_matches(const petal_view *view, entry entry, petal_handle handle)
{
    return entry_handle(view, entry, handle_position(handle)) == handle;
}

/* An entry of the table proper, as opposed to one in a piece. Not for position 0. */
static inline entry *entry_at(const petal_view *view, uint32_t position)
{
    return (entry *)(view->origin + (uintptr_t)position * sizeof(entry));
}

/* A floor that no position is above. An open table's floor is the mirror of its length. */
#define CLOSED_FLOOR UINT32_MAX

#endif
