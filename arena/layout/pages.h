/* The tier of small blocks. A page is one extent, cut into equal slots:
 *
 *     | header | links | owner of each slot | slot | slot | ... |
 *
 * A block's size class is its size in granules. Each page is exactly as long as its slots need, and
 * moves through the zone like any large block. A free leaves a free slot for the next block of the
 * class. Evacuating a page moves its blocks into the free slots of others, which copies less
 * than it frees. */
#ifndef PETAL_ARENA_LAYOUT_PAGES_H
#define PETAL_ARENA_LAYOUT_PAGES_H

#include "arena/layout/zone.h"

enum { MOST_CLASSES = 64 };

typedef struct __attribute__((may_alias)) page {
    extent header; /* its owner is the size class */
    uint32_t next; /* in the ring of the class's pages that have free slots */
    uint32_t previous;
    uint16_t free_slots;
    uint16_t first_free;
    uint32_t owners[];
} page;

typedef struct size_class {
    uint32_t ring; /* new blocks go here; pages that have had free slots for longest come last */
    uint32_t free_slots;
    uint16_t slots;      /* in a page */
    uint16_t first_slot; /* from the start of a page */
    uint16_t length;     /* of a page */
    uint16_t slot_bytes; /* a slot with its share of the header, rounded up */
} size_class;

typedef struct page_tier {
    zone *zone;
    size_class *classes; /* from 1 to class_count */
    uint32_t class_count;
    /* Finds a slot's page. For each multiple of the stride: one more than its distance into the
     * page that covers it, or 0. No page is shorter than the stride. */
    uint16_t *directory;
    unsigned stride_shift;
    uint64_t free_slot_bytes;
    uint64_t header_granules;
    uint32_t surplus; /* granules in the pages that could be evacuated */
} page_tier;

/* The shape of a class's pages, with none yet. */
size_class pages_shape(uint32_t size_class, unsigned stride_shift);

static inline page *page_at(const page_tier *tier, uint32_t offset)
{
    return (page *)&tier->zone->at[offset];
}

static inline uint32_t slot_offset(const page_tier *tier, uint32_t page, uint32_t slot)
{
    const uint32_t size_class = tier->zone->at[page].owner;
    return page + tier->classes[size_class].first_slot + slot * size_class;
}

/* The page that holds the slot at `offset`. */
uint32_t pages_find(const page_tier *tier, uint32_t offset);

/* Makes a new extent into a page of free slots, and takes such a page out of the tier again. */
void pages_open(page_tier *tier, uint32_t offset, uint32_t size_class);
void pages_close(page_tier *tier, uint32_t offset);

/* Call before and after a page moves. */
void pages_detach(page_tier *tier, uint32_t offset);
void pages_attach(page_tier *tier, uint32_t offset);

/* Gives a free slot to `owner`, and returns its offset. The class must have one. */
uint32_t pages_take_slot(page_tier *tier, uint32_t size_class, uint32_t owner);

/* Changes the owner of the slot at `offset`, and writes nothing else. */
void pages_give_slot(page_tier *tier, uint32_t offset, uint32_t size_class, uint32_t owner);

/* Makes the slot at `offset` of `page` free. Returns whether the page is now empty. */
bool pages_free_slot(page_tier *tier, uint32_t page, uint32_t offset);

/* About the emptiest page of a class that has no pinned block, or NOWHERE. */
uint32_t pages_choose_victim(page_tier *tier, uint32_t size_class);

typedef void slot_observer(void *context, uint32_t owner, uint32_t from, uint32_t to);

/* Moves a page's blocks to other pages and closes it. The class has a page's worth of
 * free slots. */
void pages_evacuate(page_tier *tier, uint32_t offset, slot_observer *moved, void *context);

/* Verifies every page, the rings, the directory and the counts. */
bool pages_check(const page_tier *tier);

#endif
