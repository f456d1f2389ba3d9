#include "handles/storage.h"

#include "arena/waste.h"

/* Of the waste allowed. */
enum { SHELVES_SHARE = 3 };

static bool is_shelved_size(const petal_heap *heap, size_t size)
{
    return size <= heap->fast_shelf_size && size > heap_small_bytes(heap);
}

static uint32_t pop(petal_heap *heap, size_t granules, entry *spare)
{
    shelf *shelf = &heap->shelves[granules - 1];
    const uint32_t index = shelf->first;
    *spare = *entry_at(&heap->view, index);
    shelf->first = *(const spare_link *)entry_address(&heap->view, *spare);
    shelf->granules -= (uint32_t)granules;
    heap->lanes[0].balance += spare_cost(granules);
    return index;
}

petal_handle shelves_take(petal_heap *heap, size_t size)
{
    const size_t granules = granules_for(size);
    if (!is_shelved_size(heap, size) || heap->shelves[granules - 1].first == 0) {
        return 0;
    }
    entry spare = 0;
    const uint32_t index = pop(heap, granules, &spare);
    extent *header = &heap->arena.zone.at[entry_offset(&heap->view, spare) - 1];
    header->unused_bytes = (uint16_t)(bytes_in(header->length - 1) - size);
    heap->lanes[0].live_bytes += size;
    *entry_at(&heap->view, index) = entry_from_spare(spare, CODE_LARGE);
    return entry_handle(&heap->view, spare - ENTRY_IDLE, index);
}

bool shelves_put(petal_heap *heap, petal_handle handle)
{
    const uint32_t index = handle_index(handle);
    if (index >= heap->fast_length || heap->fast_shelf_size == 0) {
        return false;
    }
    const entry live = *entry_at(&heap->view, index);
    const entry spare = entry_as_spare(live, heap->table.one_generation);
    if (!entry_can_be_spared(&heap->view, live, handle, spare) || entry_code(live) != CODE_LARGE) {
        return false;
    }
    const size_t size = block_size(&heap->arena.zone.at[entry_offset(&heap->view, live) - 1]);
    const size_t granules = granules_for(size);
    lane *lane = &heap->lanes[0];
    if (!is_shelved_size(heap, size) || !lane_can_hold(lane, granules)) {
        return false;
    }
    shelf *shelf = &heap->shelves[granules - 1];
    if ((int64_t)(shelf->granules + granules) * SHELVES_SHARE * SHELVES >
        waste_allowed(&heap->arena)) {
        return false;
    }
    *(spare_link *)entry_address(&heap->view, live) = shelf->first;
    shelf->first = index;
    shelf->granules += (uint32_t)granules;
    lane->balance -= spare_cost(granules);
    lane->live_bytes -= size;
    *entry_at(&heap->view, index) = spare;
    return true;
}

void shelves_return(petal_heap *heap)
{
    for (size_t granules = 1; granules <= SHELVES && lane_count(heap->lanes) != 0; granules++) {
        while (heap->shelves[granules - 1].first != 0) {
            entry spare = 0;
            table_put(heap, pop(heap, granules, &spare));
            storage_release(heap, storage_with(CODE_LARGE, entry_offset(&heap->view, spare)));
        }
    }
}
