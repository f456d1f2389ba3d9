/* The part of arena.h that only the default profile has. */
#ifndef PETAL_ARENA_DEFAULT_H
#define PETAL_ARENA_DEFAULT_H

#include "arena/layout/regions.h"
#include "arena/space/departures.h"
#include "arena/space/pace.h"
#include "arena/space/place.h"
#include "arena/space/waste.h"

/* Begins each of the host's calls that may move blocks. `size` is that of the block that the call
 * is about, with its alignment, and sets how much the call may copy. */
static inline void arena_begin_call(arena *arena, size_t size)
{
    arena->call = (call){.length = (uint32_t)min64(size / GRANULE_BYTES, arena->zone.limit),
                         .copied_before = arena->zone.copied_bytes};
}

/* The size of the largest small block; 0 if there are no size classes. */
static inline size_t arena_small_bytes(const arena *arena)
{
    return bytes_in(arena->pages.class_count);
}

/* In holes, free slots and the gap. */
static inline uint64_t arena_free_bytes(const arena *arena)
{
    return (uint64_t)(arena->zone.limit - zone_occupied(&arena->zone)) * GRANULE_BYTES +
           arena->pages.free_slot_bytes;
}

/* The first mark in the directory of pages that stands for nothing before `offset`; NULL if there
 * is no directory. The marks from there on may be given back with the memory. */
static inline void *arena_directory_after(const arena *arena, uint32_t offset)
{
    const page_tier *pages = &arena->pages;
    return pages->class_count == 0 ? NULL : &pages->directory[(offset >> pages->stride_shift) + 1];
}

/* How far beyond the top the arena will ask for memory, when it next grows. */
static inline uint32_t arena_gap_reserve(const arena *arena)
{
    return gap_reserve(arena);
}

/* Whether to give a resized block a new extent even if it could stay. */
static inline bool arena_prefers_relocation(const arena *arena)
{
    const policy_updates *updates = policy_of(arena)->updates;
    return updates != NULL && updates->prefers_relocation(&arena->policy_state);
}

/* Whether the table could have so many granules of the gap without a move. */
static inline bool arena_gap_has(const arena *arena, uint32_t granules)
{
    return granules <= usable_gap(arena) && departures_allow(arena, granules);
}

/* Whether a segment is to be had more cheaply than a wider gap. */
static inline bool arena_prefers_segments(const arena *arena)
{
    return !policy_shrinks(policy_of(arena)) || arena->backoff.blocker != NOWHERE;
}

/* The owner whose pin the arena is waiting for, or NOWHERE. */
static inline uint32_t arena_blocker(const arena *arena)
{
    return arena->backoff.blocker;
}

/* From now on, every bundle has one member, and settles fill holes by best fit alone. */
static inline void arena_forgo_bundles(arena *arena)
{
    arena->zone.forgoes_bundles = true;
}

/* From now on, only urgent sweeps close holes: the worst that the policy could do. */
static inline void arena_forgo_gentle_steps(arena *arena)
{
    arena->forgoes_gentle_steps = true;
}

/* ---- Small blocks ---- */

/* Makes sure that a size class has a free slot. */
bool arena_ensure_slot(arena *arena, uint32_t size_class, arena_effort effort);

static inline uint32_t arena_free_slots(const arena *arena, uint32_t size_class)
{
    return arena->pages.classes[size_class].free_slots;
}

/* The page from which the next slot of a class will come, if it is still empty; or NOWHERE. */
static inline uint32_t arena_fresh_page(const arena *arena, uint32_t size_class)
{
    const struct size_class *class = &arena->pages.classes[size_class];
    return page_at(&arena->pages, class->ring)->free_slots == class->slots ? class->ring : NOWHERE;
}

/* Gives a free slot to `owner`, and returns its offset. Moves nothing. */
static inline uint32_t arena_take_slot(arena *arena, uint32_t size_class, uint32_t owner)
{
    return pages_take_slot(&arena->pages, size_class, owner);
}

/* Gives the slot at `offset`, which is taken, to another owner. The thread that has the slot may
 * call this while another changes the arena, so long as nothing moves. */
static inline void arena_give_slot(arena *arena, uint32_t offset, uint32_t size_class,
                                   uint32_t owner)
{
    pages_give_slot(&arena->pages, offset, size_class, owner);
}

/* The size of the slot at `offset`. */
static inline size_t arena_slot_bytes(const arena *arena, uint32_t offset)
{
    return bytes_in(arena->zone.at[pages_find(&arena->pages, offset)].owner);
}

void arena_free_slot(arena *arena, uint32_t offset);

/* Fetches into the processor's cache what freeing that slot will touch. */
static inline void arena_prefetch_slot_free(const arena *arena, uint32_t offset)
{
    __builtin_prefetch(page_at(&arena->pages, pages_find(&arena->pages, offset)));
}

/* ---- Large blocks ---- */

/* A fast path for arena_add_block: a plain block, and only in a hole. It moves nothing and adds no
 * waste. The arena must allow caching. */
uint32_t arena_fill_hole(arena *arena, uint32_t owner, size_t size);

/* Whether a plain block of `size` fits in the place of `block` and the holes beside it. */
bool arena_free_would_fit(const arena *arena, uint32_t block, size_t size);

/* What reusing blocks has changed, in granules. */
typedef struct arena_reuse {
    int64_t slack;
    int64_t inflation;
} arena_reuse;

/* The size of a block that arena_may_cache allows, and that has no alignment. */
static inline size_t arena_cached_size(const arena *arena, uint32_t block)
{
    const extent *header = &arena->zone.at[block];
    return bytes_in(header->length - 1) - header->unused_bytes % SHORT_SLACK;
}

/* Gives such a block a new size that fits its extent. The rest, at most MOST_SHORT_SLACK, becomes
 * slack. It writes only the header's size, so any thread may call it while nothing moves. */
static inline void arena_reuse_block(const arena *arena, uint32_t block, size_t size,
                                     arena_reuse *untold)
{
    extent *header = &arena->zone.at[block];
    const uint32_t old_granules = header->unused_bytes % SHORT_SLACK / (uint32_t)GRANULE_BYTES;
    const size_t unused = bytes_in(header->length - 1) - size;
    ASSUME(header->unused_bytes != HAS_SLACK && unused / GRANULE_BYTES <= MOST_SHORT_SLACK);
    if (header->unused_bytes - (uint32_t)GRANULE_BYTES < SHORT_SLACK - GRANULE_BYTES) {
        untold->inflation -= old_granules;
        untold->slack += old_granules;
    }
    untold->slack += (int64_t)(unused / GRANULE_BYTES) - old_granules;
    header->unused_bytes = (uint16_t)(unused + (size_t)(unused >= GRANULE_BYTES) * SHORT_SLACK);
}

static inline int64_t arena_reuse_waste(const arena_reuse *untold)
{
    return untold->slack + untold->inflation;
}

/* All reuse must have been told before a request BY_MOVING, a resize that moves neighbours, a
 * reclaim, a compaction or a check. BY_ONE_MOVE needs no exact count. */
static inline void arena_count_reuse(arena *arena, arena_reuse *untold)
{
    arena->inflation += (uint64_t)untold->inflation;
    arena->zone.regions[0].slack += (uint32_t)untold->slack;
    *untold = (arena_reuse){0};
}

/* The granules of the zone that blocks are charged for, cached blocks included. */
static inline uint64_t arena_charged(const arena *arena)
{
    return arena->zone.top - regions_waste_through(&arena->zone, arena->zone.regions) -
           arena->inflation - arena->pages.free_slot_bytes / GRANULE_BYTES;
}

static inline uint64_t arena_free_slot_granules(const arena *arena)
{
    return arena->pages.free_slot_bytes / GRANULE_BYTES;
}

/* Call when arena_resize_in_place has failed. Until arena_end_move or the end of the call, a new
 * extent is taken to be this block's: it may get slack, and may count on the room that the old one
 * will leave. */
void arena_plan_move(arena *arena, uint32_t block, size_t size);

/* Call before a resize looks for new storage, whether or not the block has an extent. */
static inline void arena_begin_move(arena *arena)
{
    arena->call.resizes = true;
}

static inline void arena_end_move(arena *arena)
{
    arena->call.resizes = false;
    arena->call.gives_up = 0;
    arena->call.slack = 0;
}

/* Whether moving the block's neighbours is cheaper than a new extent. */
bool arena_prefers_nudging(const arena *arena, uint32_t block, size_t size);

/* Moves them, if it is. */
bool arena_resize_by_nudging(arena *arena, uint32_t block, size_t size);

/* Call once arena_resize_by_shifting has succeeded and the host has noted the new size. A giant
 * that has shrunk out of its region moves only now, so that the host sees it shrink where it lay.
 */
void arena_end_shift(arena *arena, uint32_t block);

/* ---- Waste ---- */

/* Allows so many granules of waste beyond the promise, in place of any that it allowed before. Only
 * a call about a giant can close holes among giants, so they get no more than `for_good`: what the
 * host will not need back. */
void arena_set_extra_allowance(arena *arena, uint64_t granules, uint64_t for_good);

static inline uint64_t arena_extra_allowance(const arena *arena)
{
    return arena->extra_allowance;
}

/* The granules of waste that any call can make up for, whatever its block. */
static inline uint32_t arena_waste_of_a_step(const arena *arena)
{
    return (uint32_t)max64(pace_quantum(arena), 1);
}

/* The granules above the top that have yet to be given back. */
static inline uint32_t arena_retained(const arena *arena)
{
    return waste_retained(arena);
}

/* Whether the host may keep freed blocks for reuse, and tell the arena later. */
static inline bool policy_allows_caching(const policy *policy)
{
    return policy_shrinks(policy) && policy->updates == NULL;
}

/* Whether the host may keep this one. A giant's free must pay for its own hole, and slack is
 * counted as waste already. */
static inline bool arena_may_cache(const arena *arena, uint32_t block)
{
    const extent *header = &arena->zone.at[block];
    return header->length <= arena->zone.regions[0].longest / 2 &&
           header->unused_bytes != HAS_SLACK;
}

/* Ends each of the host's calls that made requests, once its books are straight. */
void arena_finish(arena *arena);

/* In granules. If it is negative, or less than the host has cached, call arena_reclaim. */
int64_t arena_headroom(const arena *arena);

/* Whether giants have waste, or a disorder, that only a call without a limit could now put right.
 */
bool arena_giants_need_work(const arena *arena);

/* Restores the headroom, beside so many granules in blocks that the host keeps cached. */
void arena_reclaim(arena *arena, uint64_t cached_granules);

/* For granules that the host comes to need for good, and that no block is charged for. */
void arena_spend_allowance(arena *arena, uint64_t granules);

/* Call when the blocker has lost its pins, or the last freeze has ended. */
void arena_review_backoff(arena *arena);

/* The granules of waste that the promise to shrink allows now. */
static inline uint64_t arena_waste_allowed(const arena *arena)
{
    return (uint64_t)waste_allowed(arena);
}

/* The part of that which is left for cached blocks, with none of the margins of arena_headroom. */
static inline int64_t arena_waste_left(const arena *arena)
{
    return leeway_to_shrink(arena);
}

/* The bytes that blocks which shrank may keep beyond their charge, as the geometry provides. */
static inline uint64_t arena_shrunk_bytes_allowed(const arena *arena)
{
    return share_of((uint64_t)arena->zone.top * GRANULE_BYTES, arena->geometry.epsilon) /
           SHRUNK_SHARE;
}

/* Counts as waste so many granules that such blocks keep. */
static inline void arena_set_shrunk_waste(arena *arena, uint64_t granules)
{
    arena->shrunk_waste = (uint32_t)granules;
}

#endif
