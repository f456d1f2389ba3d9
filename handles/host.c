/* The heap as the arena's host: it answers for pins, patches the table, and deals with the
 * system over the zone's memory. */
#include "arena/waste.h"
#include "handles/os.h"
#include "handles/storage.h"

static bool prepare_to_move(arena *arena)
{
    petal_heap *heap = heap_of(arena);
    heap_stop_others(heap);
    return heap->pins != 0 || heap->sharing != NULL;
}

static bool is_pinned(arena *arena, uint32_t owner)
{
    const petal_heap *heap = heap_of(arena);
    const entry found = heap_entry(heap, owner);
    return (found & ENTRY_IDLE) == 0 && entry_pins(found) != 0;
}

static void moved(void *context, uint32_t owner, uint32_t from, uint32_t to)
{
    petal_heap *heap = heap_of(context);
    const entry patched =
        heap_replace_bits(heap, owner, heap->view.offset_mask, (entry)to << OFFSET_SHIFT);
    if ((patched & ENTRY_IDLE) == 0) {
        const size_t size = storage_size(heap, patched);
        heap_expose(heap, entry_address(&heap->view, patched), size);
        storage_report_move(heap, owner, from, size);
    }
}

static void piece_moved(arena *arena, uint32_t piece, uint32_t to)
{
    heap_of(arena)->table.piece_offsets[piece] = to;
}

static void return_spares(arena *arena)
{
    spares_return(heap_of(arena));
}

static void give_back(arena *arena, uint32_t start, uint32_t end)
{
    const zone *zone = &arena->zone;
    const page_tier *pages = &arena->pages;
    if (start < zone->top) {
        os_give_back(&zone->at[start], &zone->at[end], &zone->at[end]);
        return;
    }
    petal_heap *heap = heap_of(arena);
    heap->highest_water = (uint32_t)max64(heap->highest_water, end);
    if (heap->next_huge_page != NOWHERE) {
        heap->next_huge_page = (uint32_t)max64(start, FIRST_HUGE_PAGE);
    }
    os_give_back(&zone->at[start], &zone->at[end], &zone->at[zone->limit]);
    if (pages->class_count != 0) {
        os_give_back(&pages->directory[(start >> pages->stride_shift) + 1],
                     &pages->directory[(end >> pages->stride_shift) + 1], zone->at);
    }
}

const arena_host heap_as_host = {prepare_to_move, is_pinned,     moved,
                                 piece_moved,     return_spares, give_back};

/* A large heap that grows in small steps takes each huge page as it reaches it, which saves
 * hundreds of page faults. The unused part counts as retained. Giant blocks, which programs often
 * leave untouched, get none. */
void heap_try_huge_page(petal_heap *heap)
{
    enum { HUGE_PAGE = HUGE_PAGE_BYTES / GRANULE_BYTES, SMALL_STEP = HUGE_PAGE / 8 };
    zone *zone = &heap->arena.zone;
    const uint32_t within =
        (uint32_t)((uintptr_t)&zone->at[zone->top - 1] % HUGE_PAGE_BYTES / GRANULE_BYTES);
    const uint32_t start = zone->top - 1 - within;
    const uint64_t end = (uint64_t)start + HUGE_PAGE;
    const bool fresh = start >= heap->next_huge_page && zone->high_water < end;
    heap->next_huge_page = (uint32_t)min64(end, zone->limit);
    if (fresh && within < SMALL_STEP && end <= zone->limit &&
        waste_headroom(&heap->arena) >= 2 * HUGE_PAGE && os_use_huge_page(&zone->at[start])) {
        zone_touch(zone, (uint32_t)end);
    }
}
