#include "arena/waste.h"
#include "handles/heap.h"

enum { ENTRIES_PER_GRANULE = GRANULE_BYTES / sizeof(entry), LONGEST_STEP = 256 };

#define FIRST_PIECE_INDEX (IDLE_OWNER - 1)

/* The geometry's extra entries go to one step of growth, and the rest to spares. */
enum { STEP_SHARE = 4 };

static unsigned piece_entries_shift(const petal_heap *heap)
{
    return heap->arena.geometry.piece_shift - floor_log2(sizeof(entry));
}

static uint32_t entries_in_pieces(const petal_heap *heap)
{
    return heap->table.pieces << piece_entries_shift(heap);
}

entry *table_entry_in_piece(const petal_heap *heap, uint32_t index)
{
    const uint32_t position = FIRST_PIECE_INDEX - index;
    if (index > FIRST_PIECE_INDEX || position >= entries_in_pieces(heap)) {
        return NULL;
    }
    const unsigned shift = piece_entries_shift(heap);
    entry *piece = (entry *)&heap->arena.zone.at[heap->table.piece_offsets[position >> shift]];
    return &piece[position & ((1U << shift) - 1)];
}

uint32_t table_next_index(const petal_heap *heap, uint32_t index)
{
    const uint32_t length = heap->table.length;
    const uint32_t next = index >= length      ? index - 1
                          : index + 1 < length ? index + 1
                                               : FIRST_PIECE_INDEX;
    return table_entry(heap, next) == NULL ? 0 : next;
}

uint64_t table_entries(const petal_heap *heap)
{
    return (uint64_t)heap->table.length + entries_in_pieces(heap);
}

uint64_t table_taken(const petal_heap *heap)
{
    const handle_table *table = &heap->table;
    return table_entries(heap) - 1 - table->idle.count - table->idle_in_pieces.count -
           table->resting.count;
}

/* ---- Lists of idle entries ---- */

static uint32_t link_of(const petal_heap *heap, uint32_t index)
{
    return (uint32_t)(heap_entry(heap, index) >> LINK_SHIFT);
}

static void set_link(const petal_heap *heap, uint32_t index, uint32_t next)
{
    entry *place = table_entry(heap, index);
    const entry kept = heap_load(heap, place) & heap->view.check_mask;
    heap_store(heap, place, kept | (entry)next << LINK_SHIFT);
}

static uint32_t pop(const petal_heap *heap, entry_list *list)
{
    const uint32_t index = list->first;
    list->first = link_of(heap, index);
    list->count--;
    return index;
}

static void push_idle(petal_heap *heap, uint32_t index)
{
    handle_table *table = &heap->table;
    entry_list *list = index < table->length ? &table->idle : &table->idle_in_pieces;
    set_link(heap, index, list->first);
    list->first = index;
    list->count++;
}

static void push_fresh(petal_heap *heap, uint32_t index)
{
    heap_store(heap, table_entry(heap, index), heap->table.one_generation | ENTRY_IDLE);
    push_idle(heap, index);
}

static void put_to_rest(petal_heap *heap, uint32_t index)
{
    handle_table *table = &heap->table;
    set_link(heap, index, 0);
    if (table->resting.count++ == 0) {
        table->resting.first = index;
    } else {
        set_link(heap, table->last_resting, index);
    }
    table->last_resting = index;
    if (table->resting.count > heap->arena.geometry.resting_entries) {
        push_fresh(heap, pop(heap, &table->resting));
    } else if (table->resting.count % ENTRIES_PER_GRANULE == 1) {
        waste_spend_allowance(&heap->arena, 1);
    }
}

uint32_t table_take(petal_heap *heap)
{
    handle_table *table = &heap->table;
    return pop(heap, table->idle.count != 0 ? &table->idle : &table->idle_in_pieces);
}

void table_put(petal_heap *heap, uint32_t index)
{
    if (heap_entry(heap, index) < heap->table.one_generation) {
        put_to_rest(heap, index);
    } else {
        push_idle(heap, index);
    }
}

/* ---- Growing ---- */

static bool has_idle(const handle_table *table)
{
    return table->idle.count != 0 || table->idle_in_pieces.count != 0;
}

static uint32_t step_granules(const petal_heap *heap)
{
    const uint32_t entries = heap->arena.geometry.extra_entries / STEP_SHARE;
    return (uint32_t)min64(entries, LONGEST_STEP) / ENTRIES_PER_GRANULE;
}

/* To lengthening the table by moving blocks. */
static bool prefers_pieces(const arena *arena)
{
    return arena->geometry.policy == POLICY_BOUNDED || arena->standstill.blocker != NOWHERE;
}

uint32_t table_step(const petal_heap *heap)
{
    const arena *arena = &heap->arena;
    if (has_idle(&heap->table)) {
        return 0;
    }
    const bool by_piece = prefers_pieces(arena) && step_granules(heap) > arena_spare_gap(arena);
    return by_piece ? arena_piece_length(arena) : step_granules(heap);
}

static bool lengthen(petal_heap *heap, bool may_move)
{
    const uint32_t granules = step_granules(heap);
    if (!arena_cede(&heap->arena, granules, may_move)) {
        return false;
    }
    handle_table *table = &heap->table;
    const uint32_t old_length = table->length;
    table->length += granules * ENTRIES_PER_GRANULE;
    heap_expose(heap, table_entry(heap, table->length - 1), bytes_in(granules));
    for (uint32_t index = table->length; index-- > old_length;) {
        push_fresh(heap, index);
    }
    huge_pages_follow_table(heap, granules);
    return true;
}

static bool add_piece(petal_heap *heap)
{
    handle_table *table = &heap->table;
    const uint32_t offset = table->pieces == heap->arena.geometry.most_pieces
                                ? NOWHERE
                                : arena_add_piece(&heap->arena, table->pieces);
    if (offset == NOWHERE) {
        return false;
    }
    if (table->pieces == 0) {
        /* One may be nearly unused, and the second pays for headers. */
        waste_spend_allowance(&heap->arena, 2 * (uint64_t)arena_piece_length(&heap->arena));
    }
    const uint32_t first = entries_in_pieces(heap);
    table->piece_offsets[table->pieces++] = offset;
    for (uint32_t position = entries_in_pieces(heap); position-- > first;) {
        push_fresh(heap, FIRST_PIECE_INDEX - position);
    }
    return true;
}

/* No block is charged less than a granule, and a table that took more could never give it back. */
bool table_is_full(const petal_heap *heap)
{
    const uint32_t most =
        (uint32_t)min64(heap->arena.geometry.longest,
                        FIRST_PIECE_INDEX - LONGEST_STEP - (1U << piece_entries_shift(heap)));
    return !has_idle(&heap->table) && table_entries(heap) >= most;
}

bool table_stock(petal_heap *heap)
{
    if (has_idle(&heap->table)) {
        return true;
    }
    const arena *arena = &heap->arena;
    const uint32_t extra_entries = arena->geometry.extra_entries;
    if (spares_count(heap) > extra_entries - extra_entries / STEP_SHARE) {
        spares_return(heap);
    }
    if (has_idle(&heap->table) || table_is_full(heap)) {
        return has_idle(&heap->table);
    }
    if (prefers_pieces(arena)) {
        return lengthen(heap, false) || add_piece(heap) || lengthen(heap, true);
    }
    /* A piece costs a header for good, so it is only for getting around a pin or a freeze. */
    return lengthen(heap, true) || has_idle(&heap->table) ||
           ((arena->standstill.blocker != NOWHERE || arena->freezes != 0) && add_piece(heap));
}

void table_init(petal_heap *heap)
{
    heap->table.length = ENTRIES_PER_GRANULE;
    *table_entry(heap, 0) = ENTRY_IDLE;
    push_fresh(heap, 1);
}

static bool list_is_sound(const petal_heap *heap, entry_list list)
{
    uint32_t index = list.first;
    for (uint32_t seen = 0; seen < list.count; seen++) {
        const entry *place = table_entry(heap, index);
        if (index == 0 || place == NULL || (heap_load(heap, place) & ENTRY_IDLE) == 0) {
            return false;
        }
        index = link_of(heap, index);
    }
    return index == 0;
}

bool table_check(const petal_heap *heap)
{
    const handle_table *table = &heap->table;
    const extent *end = &heap->arena.zone.at[heap->arena.zone.limit];
    return (const void *)table_entry(heap, table->length - 1) == end &&
           list_is_sound(heap, table->idle) && list_is_sound(heap, table->idle_in_pieces) &&
           list_is_sound(heap, table->resting);
}
