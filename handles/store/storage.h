/* Where a block's bytes are kept: nowhere if it is empty, in a slot if it is small, and in an
 * extent of its own if it is large or aligned. The caller holds the heap's lock. */
#ifndef PETAL_HANDLES_STORE_STORAGE_H
#define PETAL_HANDLES_STORE_STORAGE_H

#include "handles/store/store.h"

/* The code and the offset, as they lie in an entry. */
typedef entry storage;

static inline storage storage_with(uint32_t code, uint32_t offset)
{
    return (entry)offset << OFFSET_SHIFT | (entry)(code - LEAST_CODE) << CODE_SHIFT;
}

static inline bool storage_is_extent(const store *store, storage storage)
{
    const uint32_t code = entry_code(storage);
    return (code > arena_small_bytes(&store->arena) && code < CODE_SHRUNK && code != CODE_EMPTY) ||
           !HAS_PAGES;
}

static inline bool storage_is_slot(const store *store, storage storage)
{
    return entry_code(storage) != CODE_EMPTY && !storage_is_extent(store, storage);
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
static inline uint32_t storage_extent_code(const store *store, size_t size, unsigned kind)
{
    if (kind != EXTENT_BLOCK) {
        return CODE_ALIGNED;
    }
    return size > arena_small_bytes(&store->arena) && size <= LARGEST_CODED ? (uint32_t)size
                                                                            : CODE_LARGE;
}

/* The offset of the header of a block that has an extent. */
static inline uint32_t storage_header(const store *store, storage storage)
{
    ASSUME(storage_is_extent(store, storage));
    return arena_header_of(&store->arena, entry_offset(&store->table.view, storage),
                           entry_code(storage) == CODE_ALIGNED);
}

static inline size_t storage_size(const store *store, storage storage)
{
    const uint32_t code = entry_code(storage);
    if (storage_size_is_in_header(storage)) {
        return arena_block_size(&store->arena, storage_header(store, storage));
    }
    return code <= LARGEST_CODED ? code : (size_t)excess(code, CODE_SHRUNK);
}

/* The kind of extent that the block has, or would have if it were large. */
static inline unsigned storage_kind(const store *store, storage storage)
{
    return storage_is_extent(store, storage)
               ? arena_block_kind(&store->arena, storage_header(store, storage))
               : EXTENT_BLOCK;
}

/* The size of the slot that a block has. A shrunk block's is larger than its size class. */
size_t storage_slot_bytes(const store *store, storage storage);

/* The bytes that a block would hold beyond its charge if it had `size` and kept this storage. */
size_t storage_surplus(const store *store, storage storage, size_t size);

/* For any entry, live or free. */
static inline bool storage_is_shrunk(const store *store, entry found)
{
    return (found & ENTRY_FREE) == 0 && entry_code(found) > LARGEST_CODED &&
           storage_surplus(store, found, storage_size(store, found)) != 0;
}

/* Finds room for the block at `index`. May move blocks, but not after it has found the room. */
bool storage_acquire(store *store, uint32_t index, size_t size, unsigned kind, arena_effort effort,
                     storage *found);

/* Fills new storage with zeros. A memory checker has to see them written. */
static inline void storage_zero(const store *store, storage storage, size_t size)
{
    char *start = entry_address(&store->table.view, storage);
    if (size > LARGEST_DENSE_BYTES && store->mapping != NULL && !store->poisons) {
        mapping_zero(&store->arena, start, size);
    } else {
        __builtin_memset(start, 0, size);
    }
}

/* As table_lengthen, with the memory for it. */
bool storage_lengthen_table(store *store, arena_effort effort);

/* No entry may name it any longer. May move blocks. */
void storage_release(store *store, storage storage);

/* Moves a live, unpinned block into storage that was acquired for `size`, and releases the old.
 * No other thread may be able to pin it meanwhile. */
void storage_move_into(store *store, uint32_t index, size_t size, storage found);

/* Brings the books up to date with a block that has kept its storage. `old` is its entry before. */
void storage_note_resize(store *store, uint32_t index, entry old, size_t old_size, size_t size);

/* Counts a live block's move, and tells the program. `moved` is its patched entry. */
void storage_report_move(store *store, uint32_t index, entry moved, uint32_t from, size_t bytes);

/* Why room was not found. */
static inline petal_status storage_refusal(const store *store, size_t size)
{
    const arena *arena = &store->arena;
    if (store->mapping != NULL && store->mapping->was_refused) {
        return PETAL_ERROR_NO_MAPPING;
    }
    return arena_is_frozen(arena) && size < arena_free_bytes(arena) ? PETAL_ERROR_FROZEN
                                                                    : PETAL_ERROR_NO_ROOM;
}

#endif
