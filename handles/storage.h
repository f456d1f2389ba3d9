/* Where a block's bytes are kept: nowhere if it is empty, in a slot if it is small, and in an
 * extent of its own if it is large or aligned. Everything here runs inside heap_enter. */
#ifndef PETAL_HANDLES_STORAGE_H
#define PETAL_HANDLES_STORAGE_H

#include "handles/heap.h"

/* The code and the offset, as they lie in an entry. */
typedef entry storage;

static inline storage storage_with(uint32_t code, uint32_t offset)
{
    return (entry)offset << OFFSET_SHIFT | (entry)code << CODE_SHIFT;
}

static inline bool storage_is_extent(const petal_heap *heap, storage storage)
{
    const uint32_t code = entry_code(storage);
    return code > heap_small_bytes(heap) && code < CODE_MISFIT && code != CODE_EMPTY;
}

static inline bool storage_is_slot(const petal_heap *heap, storage storage)
{
    return entry_code(storage) != CODE_EMPTY && !storage_is_extent(heap, storage);
}

static inline bool storage_size_is_in_header(storage storage)
{
    return entry_code(storage) == CODE_LARGE || entry_code(storage) == CODE_ALIGNED;
}

/* The code of a small block whose storage is of the right size. */
static inline uint32_t storage_small_code(size_t size)
{
    return size == 0 ? CODE_EMPTY : (uint32_t)size;
}

/* The code of a block that has an extent of this kind. */
static inline uint32_t storage_extent_code(const petal_heap *heap, size_t size, unsigned kind)
{
    if (kind != EXTENT_BLOCK) {
        return CODE_ALIGNED;
    }
    return size > heap_small_bytes(heap) && size <= LARGEST_CODED ? (uint32_t)size : CODE_LARGE;
}

/* The offset of the header of a block that has an extent. */
static inline uint32_t storage_header(const petal_heap *heap, storage storage)
{
    return arena_header_of(&heap->arena, entry_offset(&heap->view, storage),
                           entry_code(storage) == CODE_ALIGNED);
}

static inline size_t storage_size(const petal_heap *heap, storage storage)
{
    const uint32_t code = entry_code(storage);
    if (storage_size_is_in_header(storage)) {
        return block_size(&heap->arena.zone.at[storage_header(heap, storage)]);
    }
    return code <= LARGEST_CODED ? code : (size_t)excess(code, CODE_MISFIT);
}

/* The entry that the handle would have, or an idle one if the table has no such entry. */
static inline entry entry_of(const petal_heap *heap, petal_handle handle)
{
    const entry *place = table_entry(heap, handle_index(handle));
    return place == NULL ? ENTRY_IDLE : heap_load(heap, place);
}

/* Finds room for the block at `index`. May move blocks, but not after it has found the room. */
bool storage_acquire(petal_heap *heap, uint32_t index, size_t size, unsigned kind, storage *found);

/* No entry may name it any longer. May move blocks. */
void storage_release(petal_heap *heap, storage storage);

/* Points a live entry at new storage. Other threads must have been stopped. */
void storage_assign(petal_heap *heap, uint32_t index, storage storage);

/* Counts a live block's move, and tells the program. Its entry is already patched. */
void storage_report_move(petal_heap *heap, uint32_t index, uint32_t from, size_t bytes);

/* Why room was not found. */
static inline petal_status storage_refusal(const petal_heap *heap, size_t size)
{
    const zone *zone = &heap->arena.zone;
    const uint64_t free_bytes = (uint64_t)(zone->limit - zone_occupied(zone)) * GRANULE_BYTES +
                                heap->arena.pages.idle_bytes;
    return heap->arena.freezes != 0 && size < free_bytes ? PETAL_ERROR_FROZEN : PETAL_ERROR_NO_ROOM;
}

/* The size of the slot that a block has, which for a misfit is not that of its own class. */
size_t storage_slot_bytes(const petal_heap *heap, entry live);

/* Moves a live, unpinned block to new storage for `size`. May move other blocks. */
bool storage_relocate(petal_heap *heap, uint32_t index, size_t size);

#endif
