/* Huge pages for a mapped heap, where they cost no footprint. They save page faults and misses in
 * the processor's cache of addresses.
 *
 * The arena is seen as frames of 2 MiB. A frame that the zone or the table has filled is in the
 * footprint already, and its small pages are merged. A very large heap takes each frame whole as
 * the top enters it, and counts the unused part as retained. Giant blocks, which programs often
 * leave untouched, get neither. */
#ifndef PETAL_HANDLES_HUGE_PAGES_H
#define PETAL_HANDLES_HUGE_PAGES_H

#include "handles/entry.h"

typedef struct huge_pages {
    uint32_t next;    /* no frame before this offset is new; NOWHERE if the heap takes none */
    uint32_t filling; /* the frame to merge once the top has left it, or NOWHERE */
} huge_pages;

void huge_pages_init(huge_pages *pages, bool wanted);

/* Call when the top has passed `next`. */
void huge_pages_follow_top(petal_heap *heap);

/* Call when the table has taken `granules` more. */
void huge_pages_follow_table(petal_heap *heap, uint32_t granules);

/* Call when all memory from `offset` on has gone back to the system. */
void huge_pages_forget(huge_pages *pages, uint32_t offset);

#endif
