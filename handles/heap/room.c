#include "handles/heap/room.h"

/* Whether freeing cached blocks has given the table an entry. */
static bool empty_for_entry(caches *caches)
{
    caches_shed(caches);
    if (!table_has_free(&caches->store->table)) {
        caches_empty(caches);
    }
    return table_has_free(&caches->store->table);
}

bool room_for_entry(caches *caches)
{
    store *store = caches->store;
    handle_table *table = &store->table;
    const arena *arena = &store->arena;
    if (table_has_free(table) ||
        (caches_count(caches).blocks > table_most_cached(table) && empty_for_entry(caches))) {
        return true;
    }
    if (table_is_full(table)) {
        return false;
    }
    if (storage_lengthen_table(store, WITHOUT_MOVES) || empty_for_entry(caches)) {
        return true;
    }
    if (arena_prefers_segments(arena)) {
        return table_add_segment(table, BY_MOVING) || storage_lengthen_table(store, BY_MOVING);
    }
    /* A segment costs a header for good, so it is only for getting around a pin or a freeze. */
    return storage_lengthen_table(store, BY_MOVING) ||
           ((arena_blocker(arena) != NOWHERE || arena_is_frozen(arena)) &&
            table_add_segment(table, BY_MOVING));
}

/* Whether the table could grow for speed alone, and leave ample room beside a block of `size`. */
static bool gap_is_ample(const store *store, size_t size)
{
    enum { AMPLE_BYTES = MIB };
    const uint64_t wanted = granules_for(size) + AMPLE_BYTES / GRANULE_BYTES;
    return arena_gap_has(&store->arena, (uint32_t)min64(wanted, UINT32_MAX));
}

/* Counting the caches stops every thread. */
static bool lengthen_unless_many_idle(caches *caches)
{
    const handle_table *table = &caches->store->table;
    const uint64_t idle =
        caches_count(caches).blocks + table_free_elsewhere(table) + table->free_in_segments.count;
    return idle <= table_most_cached(table) && !table_is_longest(table) &&
           storage_lengthen_table(caches->store, WITHOUT_MOVES);
}

void room_for_own_entries(caches *caches, size_t size)
{
    const handle_table *table = &caches->store->table;
    if (!table_has_homes(table)) {
        return;
    }
    homes *homes = table->homes;
    /* After a refusal it does not ask again until the other homes' entries have been used up. */
    homes->are_short &= homes->elsewhere != 0;
    if (homes->elsewhere != 0 && !homes->are_short && gap_is_ample(caches->store, size)) {
        homes->are_short = !lengthen_unless_many_idle(caches);
    }
}

void room_for_cached_entries(caches *caches)
{
    const handle_table *table = &caches->store->table;
    if (table->free.count != 0) {
        return;
    }
    if (table_free_elsewhere(table) != 0) {
        room_for_own_entries(caches, 0);
    } else if (gap_is_ample(caches->store, 0)) {
        lengthen_unless_many_idle(caches);
    }
}

uint32_t room_taken_by_entry(const store *store)
{
    const arena *arena = &store->arena;
    const uint32_t step = table_step(&store->table);
    if (table_has_free(&store->table)) {
        return 0;
    }
    const bool by_segment = arena_prefers_segments(arena) && !arena_gap_has(arena, step);
    return by_segment ? arena_segment_length(arena) : step;
}

bool room_for_block(caches *caches, uint32_t index, size_t size, unsigned kind, arena_effort most,
                    storage *found)
{
    ASSUME(most >= BY_MOVING);
    store *store = caches->store;
    if (caches_should_squeeze(caches)) {
        if (storage_acquire(store, index, size, kind, IN_A_HOLE, found)) {
            return true;
        }
        caches_squeeze(caches, kind == EXTENT_BLOCK ? size : 0);
    }
    if (storage_acquire(store, index, size, kind, BY_ONE_MOVE, found)) {
        return true;
    }
    caches_shed(caches);
    if (caches_claimed(caches) != 0 && storage_acquire(store, index, size, kind, most, found)) {
        return true;
    }
    caches_empty(caches);
    return storage_acquire(store, index, size, kind, most, found);
}

bool room_relocate(caches *caches, uint32_t index, size_t size)
{
    store *store = caches->store;
    const entry live = table_read(&store->table, index);
    const arena_effort most = storage_surplus(store, live, size) != 0 ? BY_ANY_MEANS : BY_MOVING;
    storage found = 0;
    if (!room_for_block(caches, index, size, storage_kind(store, live), most, &found)) {
        return false;
    }
    storage_move_into(store, index, size, found);
    return true;
}
