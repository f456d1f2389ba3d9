#include "arena/waste.h"
#include "handles/storage.h"

/* Of the waste allowed. More would leave best fit short of holes. */
enum { OUTBOX_SHARE = 16 };

bool outbox_put(petal_heap *heap, petal_handle handle)
{
    outbox *outbox = &heap->outbox;
    const uint32_t position = handle_position(handle);
    if (position <= heap->fast_floor || heap->fast_size == 0 || outbox->count == OUTBOX_BLOCKS) {
        return false;
    }
    entry *place = entry_at(&heap->view, position);
    const entry live = *place;
    entry spare = 0;
    if (!entry_to_spare(&heap->spare_rule, live, handle, &spare) ||
        !storage_is_extent(heap, live) || entry_code(live) == CODE_ALIGNED) {
        return false;
    }
    lane *lane = heap_lane(heap, 0);
    const uint32_t length = heap->arena.zone.at[storage_header(heap, live)].length;
    const size_t size = storage_size(heap, live);
    if (length > outbox->room || length > lane->credit || size <= heap_small_bytes(heap)) {
        return false;
    }
    outbox->indexes[outbox->count++] = handle_index(handle);
    outbox->room -= length;
    lane->credit -= length;
    lane->live_bytes -= size;
    *place = spare;
    return true;
}

void outbox_empty(petal_heap *heap)
{
    outbox *outbox = &heap->outbox;
    zone *zone = &heap->arena.zone;
    uint32_t headers[OUTBOX_BLOCKS];
    for (uint32_t i = 0; i < outbox->count; i++) {
        headers[i] = storage_header(heap, *table_entry(heap, outbox->indexes[i]));
    }
    zone_prefetch_releases(zone, headers, outbox->count);
    for (uint32_t i = 0; i < outbox->count; i++) {
        heap_lane(heap, 0)->credit += zone->at[headers[i]].length;
        table_put(heap, outbox->indexes[i]);
        storage_release(heap, storage_with(CODE_LARGE, headers[i] + 1));
    }
    outbox->count = 0;
    outbox->room = (uint32_t)min64((uint64_t)waste_allowed(&heap->arena) / OUTBOX_SHARE, NOWHERE);
}
