/* A misfit is a block that shrank when it could not move, and so holds more than its charge: a slot
 * of too large a class, or an extent although it is small. A few are tolerated as waste. Beyond
 * that, a scan of the table moves them to storage of the right size. */
#ifndef PETAL_HANDLES_MISFITS_H
#define PETAL_HANDLES_MISFITS_H

#include "handles/entry.h"

typedef struct misfits {
    uint64_t bytes;       /* that they hold beyond their charge */
    uint64_t stuck_bytes; /* those of them that the last scan could not move */
    uint64_t allowance;   /* tolerated in even an empty heap */
    uint32_t blocker;     /* one that was stuck because it is pinned, or NOWHERE */
} misfits;

/* What the block of `live` would hold beyond its charge if it had `size` and stayed there. */
size_t misfit_bytes(const petal_heap *heap, entry live, size_t size);

/* Scans the table if that is due. May move blocks. */
void misfits_refit(petal_heap *heap);

#endif
