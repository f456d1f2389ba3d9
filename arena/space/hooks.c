#include "arena/space/hooks.h"

static arena *arena_of(zone *zone)
{
    return (arena *)zone;
}

static bool owner_is_pinned(arena *arena, uint32_t owner)
{
    if (owner >= FREE_SLOT || !arena->host->is_pinned(arena, owner)) {
        return false;
    }
    if (arena->pin_met == NOWHERE) {
        arena->pin_met = owner;
    }
    return true;
}

static bool may_have_pins(zone *zone)
{
    return arena_of(zone)->host->prepare_to_move(arena_of(zone));
}

static bool is_pinned(zone *zone, uint32_t offset)
{
    arena *arena = arena_of(zone);
    const extent *header = &zone->at[offset];
    if (!arena->host->prepare_to_move(arena) || header->kind == EXTENT_TABLE) {
        return false;
    }
    if (header->kind != EXTENT_PAGE) {
        return owner_is_pinned(arena, header->owner);
    }
    for (uint32_t slot = 0; slot < arena->pages.classes[header->owner].slots; slot++) {
        if (owner_is_pinned(arena, page_at(&arena->pages, offset)->owners[slot])) {
            return true;
        }
    }
    return false;
}

static void leaving(zone *zone, uint32_t offset)
{
    arena *arena = arena_of(zone);
    if (zone->at[offset].kind == EXTENT_PAGE) {
        expect_page_to_move(arena, offset);
        pages_detach(&arena->pages, offset);
    }
}

static void page_arrived(arena *arena, uint32_t from, uint32_t to)
{
    const page *moved = page_at(&arena->pages, to);
    const size_class *class = &arena->pages.classes[moved->header.owner];
    pages_attach(&arena->pages, to);
    for (uint32_t slot = 0; slot < class->slots; slot++) {
        const uint32_t within = class->first_slot + slot * moved->header.owner;
        if (moved->owners[slot] < FREE_SLOT) {
            arena->host->moved(arena, moved->owners[slot], from + within, to + within);
        }
    }
}

static void arrived(zone *zone, uint32_t from, uint32_t to)
{
    arena *arena = arena_of(zone);
    const extent *header = &zone->at[to];
    if (header->kind == EXTENT_PAGE) {
        page_arrived(arena, from, to);
    } else if (header->kind == EXTENT_TABLE) {
        arena->host->segment_moved(arena, header->owner, to + 1);
    } else if (header->owner != NOWHERE) {
        arena->host->moved(arena, header->owner, zone_contents_at(zone, from, header->kind),
                           zone_contents_at(zone, to, header->kind));
    }
}

static uint32_t commit(zone *zone, uint32_t end)
{
    return arena_of(zone)->host->commit(arena_of(zone), end);
}

const zone_hooks hooks_for_host = {may_have_pins, is_pinned, leaving, arrived, commit};
