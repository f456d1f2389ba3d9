#include "handles/storage.h"

size_t misfit_bytes(const petal_heap *heap, entry live, size_t size)
{
    if (storage_is_extent(heap, live)) {
        const bool belongs = entry_code(live) == CODE_ALIGNED || size > heap_small_bytes(heap);
        return belongs ? 0 : bytes_in(LEAST_LENGTH);
    }
    return (size_t)excess(storage_slot_bytes(heap, live), bytes_in(granules_for(size)));
}

static void scan(petal_heap *heap)
{
    heap->misfits.blocker = NOWHERE;
    for (uint32_t index = 0; (index = table_next_index(heap, index)) != 0;) {
        const entry live = heap_entry(heap, index);
        if ((live & ENTRY_IDLE) != 0 || entry_code(live) <= LARGEST_CODED ||
            misfit_bytes(heap, live, storage_size(heap, live)) == 0) {
            continue;
        }
        if (entry_pins(live) != 0) {
            heap->misfits.blocker = index;
        } else {
            storage_relocate(heap, index, storage_size(heap, live));
        }
    }
}

void misfits_refit(petal_heap *heap)
{
    misfits *misfits = &heap->misfits;
    arena *arena = &heap->arena;
    /* Growing with the heap, it lets each scan be paid for by the shrinking that made it due. */
    const uint64_t tolerated =
        misfits->allowance +
        share_of((uint64_t)arena->zone.top * GRANULE_BYTES, arena->geometry.epsilon) / MISFIT_SHARE;
    misfits->stuck_bytes = min64(misfits->stuck_bytes, misfits->bytes);
    if (misfits->bytes > misfits->stuck_bytes + tolerated && arena->freezes == 0) {
        heap_stop_others(heap);
        /* In a full arena, the first to move make the room for the rest. */
        do {
            misfits->stuck_bytes = misfits->bytes;
            scan(heap);
        } while (misfits->bytes != 0 && misfits->bytes != misfits->stuck_bytes);
        misfits->stuck_bytes = misfits->bytes;
    }
    arena->host_waste = min64(misfits->bytes, tolerated) / GRANULE_BYTES;
}
