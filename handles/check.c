/* petal_check. The arena checks itself; what is left is that it and the table agree. Each extent
 * and slot must name an entry that points back at it, and the counts leave no entry over. */
#include "handles/storage.h"

typedef struct tally {
    uint64_t entries;
    uint64_t spares;
    /* Each spare's index times its cost: added where it lies, and taken off where it is listed. So
     * one that is listed twice, or under another size, shows although the counts agree. */
    uint64_t spare_sum;
    uint64_t large_blocks;
    uint64_t live_bytes;
    uint64_t pins;
    uint64_t misfit_bytes;
} tally;

static bool owns(const petal_heap *heap, uint32_t owner, uint32_t contents, entry *found)
{
    const entry *place = table_entry(heap, owner);
    *found = place == NULL ? 0 : heap_load(heap, place);
    return place != NULL && entry_offset(&heap->view, *found) == contents;
}

static void count_live(const petal_heap *heap, tally *tally, entry live)
{
    tally->entries++;
    tally->live_bytes += storage_size(heap, live);
    tally->pins += entry_pins(live);
    tally->misfit_bytes += misfit_bytes(heap, live, storage_size(heap, live));
}

static bool check_page(const petal_heap *heap, uint32_t offset, tally *tally)
{
    const page_tier *pages = &heap->arena.pages;
    const page *checked = page_at(pages, offset);
    const uint32_t size_class = checked->header.owner;
    for (uint32_t slot = 0; slot < pages->classes[size_class].slots; slot++) {
        entry found = 0;
        if (checked->owners[slot] >= IDLE_OWNER) {
            continue;
        }
        if (!owns(heap, checked->owners[slot], slot_offset(pages, offset, slot), &found)) {
            return false;
        }
        if ((found & ENTRY_IDLE) != 0) {
            tally->spares++;
            tally->spare_sum += (uint64_t)checked->owners[slot] * spare_cost(bytes_in(size_class));
            continue;
        }
        if (!storage_is_slot(heap, found)) {
            return false;
        }
        const size_t needed = granules_for(storage_size(heap, found));
        if (entry_code(found) >= CODE_MISFIT ? needed >= size_class : needed != size_class) {
            return false;
        }
        count_live(heap, tally, found);
    }
    return true;
}

static bool check_block(const petal_heap *heap, uint32_t offset, tally *tally)
{
    const extent *header = &heap->arena.zone.at[offset];
    const uint32_t contents = arena_contents_at(&heap->arena, offset, header->kind);
    entry found = 0;
    if (!owns(heap, header->owner, contents, &found)) {
        return false;
    }
    tally->large_blocks++;
    if ((found & ENTRY_IDLE) != 0) {
        tally->spares++;
        tally->spare_sum += (uint64_t)header->owner * spare_cost(block_size(header));
        return true;
    }
    const size_t size = storage_size(heap, found);
    if (entry_code(found) != storage_extent_code(heap, size, header->kind) ||
        granules_for(size) != granules_for(block_size(header)) ||
        storage_header(heap, found) != offset) {
        return false;
    }
    count_live(heap, tally, found);
    return true;
}

static bool pieces_are_in_place(const petal_heap *heap)
{
    const zone *zone = &heap->arena.zone;
    for (uint32_t piece = 0; piece < heap->table.pieces; piece++) {
        const uint32_t offset = heap->table.piece_offsets[piece] - 1;
        if (offset >= zone->top || zone->at[offset].kind != EXTENT_TABLE ||
            zone->at[offset].owner != piece) {
            return false;
        }
    }
    return true;
}

static bool check_extents(const petal_heap *heap, tally *tally)
{
    const zone *zone = &heap->arena.zone;
    for (uint32_t offset = 0; offset < zone->top; offset = zone_next(zone, offset)) {
        const unsigned kind = zone->at[offset].kind;
        if ((kind == EXTENT_PAGE && !check_page(heap, offset, tally)) ||
            (kind >= EXTENT_BLOCK && !check_block(heap, offset, tally))) {
            return false;
        }
    }
    return true;
}

static bool is_spare(const petal_heap *heap, uint32_t index)
{
    const entry found = index < heap->table.length ? heap_entry(heap, index) : 0;
    return (found & ENTRY_IDLE) != 0 &&
           entry_offset(&heap->view, found) - 1 < heap->arena.zone.top - 1;
}

/* The granules in the outbox; negative if it is broken. */
static int64_t held_in_outbox(const petal_heap *heap, tally *tally)
{
    int64_t held = 0;
    for (uint32_t i = 0; i < heap->outbox.count; i++) {
        if (i == OUTBOX_BLOCKS || !is_spare(heap, heap->outbox.indexes[i])) {
            return -1;
        }
        const uint32_t index = heap->outbox.indexes[i];
        const extent *header = &heap->arena.zone.at[storage_header(heap, heap_entry(heap, index))];
        held += header->length;
        tally->spare_sum -= (uint64_t)index * spare_cost(block_size(header));
    }
    return held;
}

static bool check_lane(petal_heap *heap, const lane *checked, tally *tally)
{
    int64_t held = checked == heap_lane(heap, 0) ? held_in_outbox(heap, tally) : 0;
    int64_t places = 0;
    for (size_t cost = 0; cost <= spare_cost(heap->largest_spare); cost++) {
        places += checked->lists[cost].room;
        for (uint32_t index = mirror(checked->lists[cost].first); index != 0; places++) {
            if (held < 0 || held > 2 * (int64_t)heap->arena.zone.top || !is_spare(heap, index)) {
                return false;
            }
            held += (int64_t)cost;
            tally->spare_sum -= (uint64_t)index * cost;
            index =
                mirror(*(const spare_link *)entry_address(&heap->view, heap_entry(heap, index)));
        }
    }
    return held == lane_held(checked) && places == checked->places;
}

static bool check_heap(petal_heap *heap)
{
    tally tally = {0};
    if (!arena_check(&heap->arena) || !pieces_are_in_place(heap) || !table_check(heap) ||
        !check_extents(heap, &tally)) {
        return false;
    }
    for (uint32_t index = 0; (index = table_next_index(heap, index)) != 0;) {
        const entry found = heap_entry(heap, index);
        if ((found & ENTRY_IDLE) == 0 && entry_code(found) == CODE_EMPTY) {
            count_live(heap, &tally, found);
        }
    }
    uint64_t live_bytes = 0;
    for (uint32_t i = 0; i < heap->lane_count; i++) {
        if (!check_lane(heap, heap_lane(heap, i), &tally)) {
            return false;
        }
        live_bytes += heap_lane(heap, i)->live_bytes;
    }
    return tally.live_bytes == live_bytes && tally.spares == spares_count(heap) &&
           tally.spare_sum == 0 && tally.entries + tally.spares == table_taken(heap) &&
           tally.large_blocks == heap->large_blocks && tally.misfit_bytes == heap->misfits.bytes &&
           (heap->sharing != NULL || tally.pins == heap->pins);
}

petal_status petal_check(petal_heap *heap)
{
    if (!heap_enter(heap)) {
        return PETAL_ERROR_IN_CALLBACK;
    }
    heap_stop_others(heap);
    const bool sound = check_heap(heap);
    heap_leave(heap);
    return sound ? PETAL_OK : PETAL_ERROR_CORRUPT;
}
