#include "arena/arena.h"

#include "arena/mover.h"
#include "arena/room.h"
#include "arena/waste.h"

/* So that what inflation adds fits in a header's unused_bytes. */
enum { LARGEST_UNIT = 2048 };

enum { INITIALIZE_OVERHEAD = 128 };

void arena_init(arena *arena, const geometry *geometry, void *indexes, void *directory,
                extent *granules, uint32_t limit, uint64_t seed)
{
    *arena = (struct arena){
        .zone = {.at = granules,
                 .limit = limit,
                 .swept_hole = NOWHERE,
                 .hooks = &arena_relay,
                 .random = seed},
        .pages = {.zone = &arena->zone,
                  .class_count = geometry->class_count,
                  .directory = directory,
                  .stride_shift = geometry->stride_shift},
        .geometry = *geometry,
        .standstill.blocker = NOWHERE,
        .eager = {.top_level = floor_log2(limit), .randomized = geometry->policy == POLICY_EAGER}};
    holes_init(&arena->zone.holes, indexes, granules, geometry->longest, geometry->hole_precision);
    arena->pages.classes =
        (size_class *)((char *)indexes +
                       holes_index_bytes(geometry->longest, geometry->hole_precision));
    for (uint32_t i = 1; i <= geometry->class_count; i++) {
        arena->pages.classes[i] = pages_shape(i, geometry->stride_shift);
    }
    if (arena_is_eager(arena)) {
        eager_initialize(&arena->eager, &arena->zone);
    }
}

uint32_t arena_gap_reserve(const arena *arena)
{
    const geometry *geometry = &arena->geometry;
    const uint32_t for_shrinking = arena->shrinking ? 0 : geometry->shrink_granules;
    if (!policy_makes_plans(geometry->policy)) {
        return for_shrinking;
    }
    const uint32_t extents = arena->zone.extents;
    return for_shrinking + LEAST_SCRATCH + LEAST_PLAN_ITEMS +
           (uint32_t)min64(extents, extents / 2 + geometry->plan_granules);
}

uint32_t arena_spare_gap(const arena *arena)
{
    return (uint32_t)excess(zone_gap(&arena->zone), arena_gap_reserve(arena));
}

/* ---- Telling the eager policy ---- */

/* Whether the eager policy can take an update. One that it misses puts it out of order. */
static bool eager_listens(arena *arena)
{
    arena->eager.in_order &= arena->freezes == 0;
    return arena->eager.in_order;
}

/* An insert waits until the host has finished with the new extent, since it will move. */
static void flush_insert(arena *arena)
{
    if (arena->insert_pending && eager_listens(arena)) {
        eager_insert(&arena->eager, &arena->zone);
    }
    arena->insert_pending = false;
}

void arena_release(arena *arena, uint32_t offset)
{
    zone *zone = &arena->zone;
    arena->missed_granules += zone->at[offset].length;
    if (arena->eager.in_order) {
        /* It may yet move, or be asked about pins, and the host has already forgotten it. */
        zone->at[offset].kind = EXTENT_BLOCK;
        zone->at[offset].owner = NOWHERE;
    }
    if (arena->insert_pending) {
        arena_follow(arena, offset);
        flush_insert(arena);
        offset = arena->followed;
    }
    if (eager_listens(arena)) {
        eager_delete(&arena->eager, zone, offset);
    } else {
        zone_release(zone, offset);
    }
}

/* Initializing moves everything, so it waits until the updates that were missed have paid
 * for it. */
static void restore_eager_order(arena *arena)
{
    if (arena->eager.in_order) {
        arena->missed_granules = 0;
    } else if (arena->missed_granules * INITIALIZE_OVERHEAD >= arena->zone.top) {
        arena->missed_granules = 0;
        eager_initialize(&arena->eager, &arena->zone);
    }
}

void arena_finish(arena *arena)
{
    flush_insert(arena);
    if (arena->freezes != 0) {
        return;
    }
    if (arena_is_eager(arena)) {
        restore_eager_order(arena);
    }
    if (arena->always_moves) {
        arena_stir(arena);
    }
}

/* ---- Placing extents ---- */

static uint32_t place(arena *arena, uint64_t length, unsigned kind, uint32_t owner)
{
    zone *zone = &arena->zone;
    flush_insert(arena);
    if (length > zone->limit) {
        return NOWHERE;
    }
    uint32_t offset = arena->always_moves && length <= arena_spare_gap(arena)
                          ? NOWHERE /* leave stale pointers something to trip on */
                          : holes_best_fit(&zone->holes, (uint32_t)length);
    if (offset == NOWHERE && arena->host->finish_frees(arena)) {
        offset = holes_best_fit(&zone->holes, (uint32_t)length);
    }
    if (offset == NOWHERE) {
        offset =
            length <= arena_spare_gap(arena) ? zone->top : room_for_extent(arena, (uint32_t)length);
    }
    if (offset != NOWHERE) {
        zone_claim(zone, offset, (uint32_t)length, kind)->owner = owner;
        arena->insert_pending = eager_listens(arena);
        arena->missed_granules += length;
    }
    return offset;
}

bool arena_stock_class(arena *arena, uint32_t size_class)
{
    const struct size_class *class = &arena->pages.classes[size_class];
    if (class->idle_slots != 0) {
        return true;
    }
    const uint32_t offset = place(arena, class->length, EXTENT_PAGE, size_class);
    if (offset != NOWHERE) {
        pages_open(&arena->pages, offset, size_class);
    }
    return class->idle_slots != 0; /* looking for room may have brought spares back */
}

void arena_free_slot(arena *arena, uint32_t offset)
{
    const uint32_t page = pages_find(&arena->pages, offset);
    if (pages_free_slot(&arena->pages, page, offset)) {
        pages_close(&arena->pages, page);
        arena_release(arena, page);
    }
}

uint32_t arena_add_piece(arena *arena, uint32_t piece)
{
    const uint32_t offset = place(arena, arena_piece_length(arena), EXTENT_TABLE, piece);
    return offset == NOWHERE ? NOWHERE : offset + 1;
}

bool arena_cede(arena *arena, uint32_t granules, bool may_move)
{
    zone *zone = &arena->zone;
    flush_insert(arena);
    if (granules > arena_spare_gap(arena) && !(may_move && room_in_gap(arena, granules))) {
        return false;
    }
    zone->limit -= granules;
    zone->high_water = (uint32_t)min64(zone->high_water, zone->limit);
    return true;
}

/* ---- Large blocks ---- */

/* The paper's inflation: sizes are rounded up to a multiple of this unit, so that each scale has
 * only O(1 / epsilon) of them, and many sums are equal. */
static uint64_t unit_for(const arena *arena, uint64_t granules)
{
    const uint64_t most = share_of(granules, arena->geometry.inflation);
    return min64((uint64_t)1 << floor_log2(most | 1), LARGEST_UNIT);
}

static uint64_t length_for(const arena *arena, size_t size, unsigned kind)
{
    const uint64_t granules = size / GRANULE_BYTES + (size % GRANULE_BYTES != 0);
    const uint64_t unit = unit_for(arena, granules);
    return max64(1 + alignment_room(kind) + ((granules + unit - 1) & ~(unit - 1)), LEAST_LENGTH);
}

size_t arena_size_within(const arena *arena, uint32_t length)
{
    const uint64_t granules = excess(length, 1);
    return bytes_in((size_t)(granules & ~(unit_for(arena, granules) - 1)));
}

static void set_size(arena *arena, extent *block, size_t size)
{
    block->unused_bytes =
        (uint16_t)(bytes_in(block->length - 1 - alignment_room(block->kind)) - size);
    arena->inflation += block->unused_bytes / GRANULE_BYTES;
}

uint32_t arena_add_block(arena *arena, uint32_t owner, size_t size, unsigned kind)
{
    const uint32_t block = place(arena, length_for(arena, size, kind), kind, owner);
    if (block == NOWHERE) {
        return NOWHERE;
    }
    set_size(arena, &arena->zone.at[block], size);
    const uint32_t contents = arena_contents_at(arena, block, kind);
    if (kind > EXTENT_BLOCK) {
        arena->zone.at[contents - 1].length = contents - block;
    }
    return contents;
}

uint32_t arena_fill_hole(arena *arena, uint32_t owner, size_t size)
{
    zone *zone = &arena->zone;
    const uint64_t length = length_for(arena, size, EXTENT_BLOCK);
    const uint32_t hole =
        length > zone->hole_granules ? NOWHERE : holes_best_fit(&zone->holes, (uint32_t)length);
    if (hole == NOWHERE) {
        return NOWHERE;
    }
    extent *block = zone_claim(zone, hole, (uint32_t)length, EXTENT_BLOCK);
    block->owner = owner;
    set_size(arena, block, size);
    return hole + 1;
}

void arena_free_block(arena *arena, uint32_t block)
{
    arena->inflation -= arena->zone.at[block].unused_bytes / GRANULE_BYTES;
    arena_release(arena, block);
}

bool arena_resize_in_place(arena *arena, uint32_t block, size_t size)
{
    extent *header = &arena->zone.at[block];
    const uint64_t length = length_for(arena, size, header->kind);
    if (length > zone_room_at(&arena->zone, block, arena_spare_gap(arena))) {
        return false;
    }
    arena->eager.in_order &= length == header->length;
    arena->inflation -= header->unused_bytes / GRANULE_BYTES;
    zone_set_length(&arena->zone, block, (uint32_t)length);
    set_size(arena, header, size);
    return true;
}

/* The block is larger than all the free space, which is a share of epsilon or more. So even
 * shifting the whole zone costs only O(size / epsilon). */
bool arena_resize_by_shifting(arena *arena, uint32_t block, size_t size)
{
    zone *zone = &arena->zone;
    const uint64_t length = length_for(arena, size, zone->at[block].kind);
    const uint64_t growth = excess(length, zone->at[block].length);
    if (length < arena->geometry.least_free / 4) {
        return false; /* only a heap filled beyond the promise gets here */
    }
    arena_follow(arena, block);
    if (growth > zone->limit ||
        (growth > arena_spare_gap(arena) && !room_in_gap(arena, (uint32_t)growth))) {
        return false;
    }
    block = arena->followed;
    const uint32_t room = zone_room_at(zone, block, arena_spare_gap(arena));
    if (length > room && !mover_make_way(zone, zone_next(zone, block), (uint32_t)length - room)) {
        return false;
    }
    return arena_resize_in_place(arena, block, size);
}

bool arena_check(arena *arena)
{
    zone *zone = &arena->zone;
    if (!zone_check(zone) || !pages_check(&arena->pages)) {
        return false;
    }
    uint64_t inflation = 0;
    for (uint32_t offset = 0; offset < zone->top; offset = zone_next(zone, offset)) {
        if (zone->at[offset].kind >= EXTENT_BLOCK) {
            inflation += zone->at[offset].unused_bytes / GRANULE_BYTES;
        }
    }
    const uint32_t high_water = zone->high_water;
    const bool in_order = !arena->eager.in_order || eager_check(&arena->eager, zone);
    waste_give_back(arena, high_water - zone->top); /* what that check touched of the gap */
    return in_order && inflation == arena->inflation;
}
