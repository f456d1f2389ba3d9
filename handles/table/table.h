/* The handle table grows from the far end of the arena into the gap, and never shrinks. Entry 0 is
 * never used, so 0 ends every list.
 *
 * When the gap cannot be had, because a pin holds the top or the policy may not move it, the table
 * grows by segments instead. They move through the zone like blocks, their indexes count down from
 * the largest, and their entries are slower to reach. The rest is called the main table. */
#ifndef PETAL_HANDLES_TABLE_TABLE_H
#define PETAL_HANDLES_TABLE_TABLE_H

#include "handles/table/entry.h"
#include "handles/table/homes.h"

#define FIRST_SEGMENT_INDEX (FREE_SLOT - 1)

typedef struct handle_table {
    petal_view view;
    free_rule free_rule;
    /* NULL for a single owner. Otherwise other threads may change the pins in an entry, so all
     * access is atomic. */
    homes *homes;

    entry *first;    /* entry i of the main table is first[-i] */
    uint32_t length; /* of the main table */
    uint32_t segments;
    uint32_t *segment_offsets;
    entry one_generation;
    entry_list free;
    entry_list free_in_segments;
    /* Entries whose generation has wrapped around wait here, first in, first out. A stale handle
     * could match again only once this many others have wrapped around too. */
    entry_list quarantine;
    uint32_t last_quarantined;
    table_shape shape;
    arena *arena; /* that it lies in */
} handle_table;

/* The table takes the granule at the arena's limit. `segment_offsets` has room for the shape's
 * most_segments. */
void table_init(handle_table *table, arena *arena, table_shape shape, uint32_t *segment_offsets,
                homes *homes);

/* For a thread-safe heap that has no room for homes. Every run is common, and nothing writes it. */
extern homes table_no_homes;

/* ---- Reading and writing entries ---- */

static inline bool table_is_shared(const handle_table *table)
{
    return MAY_HAVE_SYSTEM && table->homes != NULL;
}

static inline bool table_has_homes(const handle_table *table)
{
    return table_is_shared(table) && table->homes->runs != 0;
}

/* For table_entry, past the main table. */
entry *table_entry_in_segment(const handle_table *table, uint32_t index);

/* NULL if there is no such entry. The pointer is good until something moves. */
static inline entry *table_entry(const handle_table *table, uint32_t index)
{
    return index < table->length ? table->first - index : table_entry_in_segment(table, index);
}

static inline entry table_load(const handle_table *table, const entry *place)
{
    return table_is_shared(table) ? entry_load_shared(place) : *place;
}

/* Only for a free entry, which no other thread will change. */
static inline void table_store(const handle_table *table, entry *place, entry value)
{
    if (table_is_shared(table)) {
        entry_store_shared(place, value);
    } else {
        *place = value;
    }
}

static inline entry table_read(const handle_table *table, uint32_t index)
{
    ASSUME(table_entry(table, index) != NULL);
    return table_load(table, table_entry(table, index));
}

/* The entry that a handle would have, or a free one if the table has no such entry. */
static inline entry table_look_up(const handle_table *table, petal_handle handle)
{
    const entry *place = table_entry(table, handle_index(handle));
    return place == NULL ? ENTRY_FREE : table_load(table, place);
}

/* Fails if another thread has changed the entry. */
static inline bool table_replace(const handle_table *table, uint32_t index, entry old, entry value)
{
    entry *place = table_entry(table, index);
    if (table_is_shared(table)) {
        return entry_replace_shared(place, old, value);
    }
    *place = value;
    return true;
}

/* Keeps any pin that another thread adds meanwhile. Returns the new entry. */
static inline entry table_replace_bits(const handle_table *table, uint32_t index, entry mask,
                                       entry bits)
{
    ASSUME((bits & ~mask) == 0);
    entry *place = table_entry(table, index);
    if (!table_is_shared(table)) {
        return *place = (*place & ~mask) | bits;
    }
    entry old = 0;
    do {
        old = entry_load_shared(place);
    } while (!entry_replace_shared(place, old, (old & ~mask) | bits));
    return (old & ~mask) | bits;
}

/* The floor that lets a fast path use every entry of the main table. */
static inline uint32_t table_open_floor(const handle_table *table)
{
    return mirror(table->length);
}

/* An entry's rank is its number within the main table, or within all the segments. */
static inline uint32_t table_rank(const handle_table *table, uint32_t index)
{
    return index < table->length ? index : FIRST_SEGMENT_INDEX - index;
}

static inline uint32_t table_segment_index(uint32_t rank)
{
    return FIRST_SEGMENT_INDEX - rank;
}

/* The index after `index` in the order of iteration, which starts from 0 and ends with it. */
uint32_t table_next_index(const handle_table *table, uint32_t index);

uint64_t table_entries(const handle_table *table);

/* The entries in no list: those of live blocks and of cached ones. */
uint64_t table_taken(const handle_table *table);

/* ---- Free entries ---- */

/* Those in the lists of other homes than the current one. */
static inline uint32_t table_free_elsewhere(const handle_table *table)
{
    return table_is_shared(table) ? table->homes->elsewhere : 0;
}

static inline bool table_has_free(const handle_table *table)
{
    return table->free.count != 0 || table->free_in_segments.count != 0 ||
           table_free_elsewhere(table) != 0;
}

/* From now on, entries come from this home's list, and new runs are its own. */
static inline void table_go_home(handle_table *table, uint32_t home)
{
    homes *homes = table->homes;
    if (table_has_homes(table) && homes->current != home) {
        homes->free[homes->current] = table->free;
        homes->elsewhere += table->free.count - homes->free[home].count;
        table->free = homes->free[home];
        homes->free[home] = (entry_list){0};
        homes->current = home;
    }
}

/* Takes a free entry out of its list. */
uint32_t table_take(handle_table *table);

/* Puts back an entry that has been marked free, and has its next generation. */
void table_put(handle_table *table, uint32_t index);

/* ---- Growing. A function that makes an effort BY_MOVING may move blocks. ---- */

/* Whether it may not grow. */
bool table_is_longest(const handle_table *table);

static inline bool table_is_full(const handle_table *table)
{
    return !table_has_free(table) && table_is_longest(table);
}

/* The granules by which table_lengthen grows it. */
uint32_t table_step(const handle_table *table);

/* So many entries may be held by cached blocks, and the table still be allowed to grow. */
uint32_t table_most_cached(const handle_table *table);

bool table_lengthen(handle_table *table, arena_effort effort);
bool table_add_segment(handle_table *table, arena_effort effort);

bool table_check(const handle_table *table);

#endif
