/* The handle table grows from the far end of the arena into the gap, and never shrinks. Entry 0 is
 * never used, so 0 ends every list.
 *
 * When the gap cannot be had, because a pin holds the top or the bounded policy may not move it,
 * the table grows by pieces instead. They move through the zone like blocks, their indexes count
 * down from the largest, and their entries are slower to reach. */
#ifndef PETAL_HANDLES_TABLE_H
#define PETAL_HANDLES_TABLE_H

#include "handles/entry.h"

typedef struct entry_list {
    uint32_t first;
    uint32_t count;
} entry_list;

typedef struct handle_table {
    entry *first;    /* entry i of the table proper is first[-i] */
    uint32_t length; /* of the table proper */
    uint32_t pieces;
    uint32_t *piece_offsets;
    entry one_generation;
    entry_list idle;
    entry_list idle_in_pieces;
    /* Entries whose generation has wrapped around wait here, first in, first out. A stale handle
     * could match again only once this many others have worn out too. */
    entry_list resting;
    uint32_t last_resting;
} handle_table;

void table_init(petal_heap *heap);

/* For table_entry, past the table proper. */
entry *table_entry_in_piece(const petal_heap *heap, uint32_t index);

/* The index after `index` in the order of iteration, which starts from 0 and ends with it. */
uint32_t table_next_index(const petal_heap *heap, uint32_t index);

uint64_t table_entries(const petal_heap *heap);

/* The entries in no list: those of live blocks and of spares. */
uint64_t table_taken(const petal_heap *heap);

/* Makes sure that there is an idle entry. May move blocks. */
bool table_stock(petal_heap *heap);

/* It has no idle entry, and may not grow. */
bool table_is_full(const petal_heap *heap);

/* The granules that table_stock would take from the arena. */
uint32_t table_step(const petal_heap *heap);

/* Takes an idle entry out of its list. There must be one. */
uint32_t table_take(petal_heap *heap);

/* Puts back an entry that has been marked idle, and has its next generation. */
void table_put(petal_heap *heap, uint32_t index);

bool table_check(const petal_heap *heap);

#endif
