#include "handles/table/table.h"

enum { ENTRIES_PER_GRANULE = GRANULE_BYTES / sizeof(entry), LONGEST_STEP = 256 };

/* The geometry's extra entries go to one step of growth, and the rest to cached blocks. */
enum { STEP_SHARE = 4 };

#ifndef PETAL_SMALL
homes table_no_homes;
#endif

static unsigned segment_entries_shift(const handle_table *table)
{
    return table->shape.segment_shift - floor_log2(sizeof(entry));
}

static uint32_t entries_in_segments(const handle_table *table)
{
    return table->segments << segment_entries_shift(table);
}

entry *table_entry_in_segment(const handle_table *table, uint32_t index)
{
    const uint32_t position = FIRST_SEGMENT_INDEX - index;
    if (index > FIRST_SEGMENT_INDEX || position >= entries_in_segments(table)) {
        return NULL;
    }
    const unsigned shift = segment_entries_shift(table);
    entry *segment = arena_address(table->arena, table->segment_offsets[position >> shift]);
    return &segment[position & ((1U << shift) - 1)];
}

uint32_t table_next_index(const handle_table *table, uint32_t index)
{
    const uint32_t length = table->length;
    const uint32_t next = index >= length      ? index - 1
                          : index + 1 < length ? index + 1
                                               : FIRST_SEGMENT_INDEX;
    return table_entry(table, next) == NULL ? 0 : next;
}

uint64_t table_entries(const handle_table *table)
{
    return (uint64_t)table->length + entries_in_segments(table);
}

uint64_t table_taken(const handle_table *table)
{
    return table_entries(table) - 1 - table->free.count - table->free_in_segments.count -
           table_free_elsewhere(table) - table->quarantine.count;
}

/* ---- Lists of free entries ---- */

static uint32_t link_of(const handle_table *table, uint32_t index)
{
    return (stored_number)(table_read(table, index) >> LINK_SHIFT);
}

static void set_link(const handle_table *table, uint32_t index, uint32_t next)
{
    entry *place = table_entry(table, index);
    const entry kept = table_load(table, place) & table->view.check_mask;
    table_store(table, place, kept | (entry)next << LINK_SHIFT);
}

static uint32_t pop(const handle_table *table, entry_list *list)
{
    const uint32_t index = list->first;
    list->first = link_of(table, index);
    list->count--;
    return index;
}

static void push_free(handle_table *table, uint32_t index)
{
    entry_list *list = index < table->length ? &table->free : &table->free_in_segments;
    if (table_is_shared(table)) {
        homes *homes = table->homes;
        const uint32_t home = homes_find(homes, index);
        if (home != homes->current && home != COMMON_RUN && index < table->length) {
            list = &homes->free[home];
            homes->elsewhere++;
        }
    }
    set_link(table, index, list->first);
    list->first = index;
    list->count++;
}

static void push_fresh(handle_table *table, uint32_t index)
{
    table_store(table, table_entry(table, index), table->one_generation | ENTRY_FREE);
    push_free(table, index);
}

static void put_in_quarantine(handle_table *table, uint32_t index)
{
    set_link(table, index, 0);
    if (table->quarantine.count++ == 0) {
        table->quarantine.first = index;
    } else {
        set_link(table, table->last_quarantined, index);
    }
    table->last_quarantined = index;
    if (table->quarantine.count > table->shape.quarantined_entries) {
        push_fresh(table, pop(table, &table->quarantine));
    } else if (table->quarantine.count % ENTRIES_PER_GRANULE == 1) {
        arena_spend_allowance(table->arena, 1);
    }
}

static void take_longest_list(handle_table *table)
{
    homes *homes = table->homes;
    entry_list *longest = homes->free;
    for (entry_list *list = homes->free; list < homes->free + MOST_CACHES; list++) {
        longest = list->count > longest->count ? list : longest;
    }
    homes->elsewhere -= longest->count;
    table->free = *longest;
    *longest = (entry_list){0};
}

uint32_t table_take(handle_table *table)
{
    ASSUME(table_has_free(table));
    if (table->free.count == 0 && table_free_elsewhere(table) != 0) {
        take_longest_list(table);
    }
    return pop(table, table->free.count != 0 ? &table->free : &table->free_in_segments);
}

void table_put(handle_table *table, uint32_t index)
{
    ASSUME(index != 0 && (table_read(table, index) & ENTRY_FREE) != 0);
    if (table_read(table, index) < table->one_generation) {
        put_in_quarantine(table, index);
    } else {
        push_free(table, index);
    }
}

/* ---- Growing ---- */

/* A table that took more entries than there could be blocks could never give the room back. */
bool table_is_longest(const handle_table *table)
{
    const uint64_t most =
        min64(table->shape.most_entries,
              FIRST_SEGMENT_INDEX - LONGEST_STEP - (1U << segment_entries_shift(table)));
    return table_entries(table) >= most;
}

uint32_t table_step(const handle_table *table)
{
    const uint32_t entries = table->shape.extra_entries / STEP_SHARE;
    return (uint32_t)min64(entries, LONGEST_STEP) / ENTRIES_PER_GRANULE;
}

uint32_t table_most_cached(const handle_table *table)
{
    return table->shape.extra_entries - table->shape.extra_entries / STEP_SHARE;
}

bool table_lengthen(handle_table *table, arena_effort effort)
{
    const uint32_t granules = table_step(table);
    if (!arena_give_gap_to_table(table->arena, granules, effort)) {
        return false;
    }
    const uint32_t old_length = table->length;
    table->length += granules * ENTRIES_PER_GRANULE;
    for (uint32_t index = old_length; table_has_homes(table) && index < table->length; index++) {
        if (index % RUN_ENTRIES == 0) {
            homes_set(table->homes, index, table->homes->current);
        }
    }
    for (uint32_t index = table->length; index-- > old_length;) {
        push_fresh(table, index);
    }
    return true;
}

bool table_add_segment(handle_table *table, arena_effort effort)
{
    const uint32_t offset = table->segments == table->shape.most_segments
                                ? NOWHERE
                                : arena_add_segment(table->arena, table->segments, effort);
    if (offset == NOWHERE) {
        return false;
    }
    if (table->segments == 0) {
        /* One segment may be nearly unused, and a second one's worth pays for all their headers. */
        arena_spend_allowance(table->arena, 2 * (uint64_t)arena_segment_length(table->arena));
    }
    const uint32_t first = entries_in_segments(table);
    table->segment_offsets[table->segments++] = offset;
    for (uint32_t position = entries_in_segments(table); position-- > first;) {
        push_fresh(table, FIRST_SEGMENT_INDEX - position);
    }
    return true;
}

/* ---- The whole ---- */

void table_init(handle_table *table, arena *arena, table_shape shape, uint32_t *segment_offsets,
                homes *homes)
{
    const unsigned offset_bits = floor_log2(arena_limit(arena)) + 1;
    const entry one_generation = (entry)1
                                 << max64(OFFSET_SHIFT + offset_bits, LEAST_GENERATION_SHIFT);
    entry *first = (entry *)arena_address(arena, arena_limit(arena)) + ENTRIES_PER_GRANULE - 1;
    const uintptr_t positions_bytes = (uintptr_t)((uint64_t)sizeof(entry) << STORED_BITS);
    *table = (handle_table){.view = {.origin = (uintptr_t)first - positions_bytes,
                                     .floor = CLOSED_FLOOR,
                                     .check_mask = -one_generation | ENTRY_FREE,
                                     .offset_mask = one_generation - ((entry)1 << OFFSET_SHIFT),
                                     .base = arena_address(arena, 0)},
                            .free_rule = {.checked = -one_generation | ENTRY_FREE | PINS_MASK,
                                          .step = one_generation + ENTRY_FREE},
                            .homes = homes,
                            .first = first,
                            .length = ENTRIES_PER_GRANULE,
                            .one_generation = one_generation,
                            .shape = shape,
                            .arena = arena};
    table->segment_offsets = segment_offsets;
    *table_entry(table, 0) = ENTRY_FREE;
    push_fresh(table, 1);
}

static bool segments_are_in_place(const handle_table *table)
{
    for (uint32_t segment = 0; segment < table->segments; segment++) {
        const uint32_t offset = table->segment_offsets[segment] - 1;
        if (offset >= arena_top(table->arena)) {
            return false;
        }
        const arena_extent found = arena_extent_at(table->arena, offset);
        if (found.kind != EXTENT_TABLE || found.owners[0] != segment) {
            return false;
        }
    }
    return true;
}

static bool list_is_sound(const handle_table *table, entry_list list)
{
    uint32_t index = list.first;
    for (uint32_t seen = 0; seen < list.count; seen++) {
        const entry *place = table_entry(table, index);
        if (index == 0 || place == NULL || (table_load(table, place) & ENTRY_FREE) == 0) {
            return false;
        }
        index = link_of(table, index);
    }
    return index == 0;
}

static bool homes_are_sound(const handle_table *table)
{
    uint64_t elsewhere = 0;
    for (uint32_t home = 0; home < MOST_CACHES; home++) {
        if (!list_is_sound(table, table->homes->free[home])) {
            return false;
        }
        elsewhere += table->homes->free[home].count;
    }
    return elsewhere == table->homes->elsewhere;
}

bool table_check(const handle_table *table)
{
    const void *end = arena_address(table->arena, arena_limit(table->arena));
    return (const void *)table_entry(table, table->length - 1) == end &&
           (!table_is_shared(table) || homes_are_sound(table)) && segments_are_in_place(table) &&
           list_is_sound(table, table->free) && list_is_sound(table, table->free_in_segments) &&
           list_is_sound(table, table->quarantine);
}
