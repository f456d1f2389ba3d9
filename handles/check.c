/* petal_check. The arena checks itself; what is left is that it and the table agree. Each extent
 * and slot must name an entry that points back at it, and the counts leave no entry over. */
#include "handles/storage.h"

typedef struct tally {
    uint64_t entries;
    uint64_t spares;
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
            continue;
        }
        if (!storage_is_slot(found)) {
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
        return true;
    }
    if (entry_code(found) != (header->kind == EXTENT_BLOCK ? CODE_LARGE : CODE_ALIGNED) ||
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

/* Takes the spares of one list off `rest`, a copy of their lane. */
static bool check_spares(const petal_heap *heap, uint32_t index, size_t granules, lane *rest)
{
    while (index != 0) {
        if (index >= heap->table.length || lane_count(rest) == 0) {
            return false;
        }
        const entry spare = heap_load(heap, entry_at(&heap->view, index));
        if ((spare & ENTRY_IDLE) == 0 || entry_offset(&heap->view, spare) >= heap->arena.zone.top) {
            return false;
        }
        rest->balance += spare_cost(granules);
        index = *(const spare_link *)entry_address(&heap->view, spare);
    }
    return true;
}

static bool check_lane(const petal_heap *heap, const lane *checked)
{
    lane rest = {.balance = checked->balance, .grant = checked->grant};
    bool sound = true;
    for (size_t granules = 1; granules <= MOST_CLASSES; granules++) {
        sound = sound && check_spares(heap, checked->first[granules], granules, &rest);
    }
    for (size_t granules = 1; heap->shelves != NULL && granules <= SHELVES; granules++) {
        sound = sound && check_spares(heap, heap->shelves[granules - 1].first, granules, &rest);
    }
    return sound && lane_count(&rest) == 0 && lane_held(&rest) == 0;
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
        if (!check_lane(heap, &heap->lanes[i])) {
            return false;
        }
        live_bytes += heap->lanes[i].live_bytes;
    }
    return tally.live_bytes == live_bytes && tally.spares == spares_count(heap) &&
           tally.entries + tally.spares == table_taken(heap) &&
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
