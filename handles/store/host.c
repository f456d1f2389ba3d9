#include "handles/store/host.h"

#include "handles/store/storage.h"

static store *store_of(arena *arena)
{
    return (store *)(void *)((char *)arena - offsetof(store, arena));
}

static bool prepare_to_move(arena *arena)
{
    return store_pin_signature(store_of(arena)) != 0;
}

static bool is_pinned(arena *arena, uint32_t owner)
{
    return store_is_pinned(store_of(arena), owner);
}

static uint64_t pin_signature(arena *arena)
{
    return store_pin_signature(store_of(arena));
}

/* Their entries are scattered, so it is quicker to fetch them together than one at a time. */
static void expect_moves(arena *arena, const uint32_t *owners, uint32_t count)
{
    const handle_table *table = &store_of(arena)->table;
    for (uint32_t i = 0; i < count && HAS_PAGES; i++) {
        __builtin_prefetch(table->first - (owners[i] < table->length ? owners[i] : 0));
    }
}

static void moved(void *context, uint32_t owner, uint32_t from, uint32_t to)
{
    store *store = store_of(context);
    const handle_table *table = &store->table;
    ASSUME(entry_offset(&table->view, table_read(table, owner)) == from);
    const entry patched =
        table_replace_bits(table, owner, table->view.offset_mask, (entry)to << OFFSET_SHIFT);
    if ((patched & ENTRY_FREE) == 0) {
        const size_t size = storage_size(store, patched);
        store_unpoison(store, entry_address(&table->view, patched), size);
        storage_report_move(store, owner, patched, from, size);
    }
}

static void segment_moved(arena *arena, uint32_t segment, uint32_t to)
{
    ASSUME(segment < store_of(arena)->table.segments);
    store_of(arena)->table.segment_offsets[segment] = to;
}

static uint32_t commit(arena *arena, uint32_t end)
{
    mapping *mapping = store_of(arena)->mapping;
    return mapping == NULL ? arena_limit(arena) : mapping_commit(mapping, arena, end);
}

static void give_back_hole(arena *arena, uint32_t start, uint32_t end)
{
    mapping_give_back_hole(store_of(arena)->mapping, arena, start, end);
}

static void give_back_top(arena *arena, uint32_t start, uint32_t end)
{
    mapping_give_back_top(store_of(arena)->mapping, arena, start, end);
}

const arena_host store_as_host = {prepare_to_move, is_pinned, pin_signature,  expect_moves, moved,
                                  segment_moved,   commit,    give_back_hole, give_back_top};
