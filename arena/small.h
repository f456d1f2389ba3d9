/* Stands in for default.h in the small profile, where every block is large and waste may wait. */
#ifndef PETAL_ARENA_SMALL_H
#define PETAL_ARENA_SMALL_H

#include "arena/space/state_small.h"

static inline uint64_t arena_free_bytes(const arena *arena)
{
    return bytes_in(arena->zone.limit - zone_occupied(&arena->zone));
}

static inline bool arena_gap_has(const arena *arena, uint32_t granules)
{
    return granules <= zone_gap(&arena->zone);
}

static inline uint32_t arena_blocker(const arena *arena)
{
    return arena->blocker;
}

/* clang-format off */
static inline void arena_begin_call(UNUSED arena *arena, UNUSED size_t size) {}
static inline void arena_plan_move(UNUSED arena *arena, UNUSED uint32_t block, UNUSED size_t size) {}
static inline void arena_begin_move(UNUSED arena *arena) {}
static inline void arena_end_move(UNUSED arena *arena) {}
static inline bool arena_prefers_nudging(UNUSED const arena *arena, UNUSED uint32_t block, UNUSED size_t size) { return false; }
static inline bool arena_resize_by_nudging(UNUSED arena *arena, UNUSED uint32_t block, UNUSED size_t size) { return false; }
static inline void arena_end_shift(UNUSED arena *arena, UNUSED uint32_t block) {}
static inline bool arena_prefers_relocation(UNUSED const arena *arena) { return false; }
static inline bool arena_prefers_segments(UNUSED const arena *arena) { return false; }
static inline void arena_spend_allowance(UNUSED arena *arena, UNUSED uint64_t granules) {}

/* The first answer means that the rest is never called. */
static inline size_t arena_small_bytes(UNUSED const arena *arena) { return 0; }
static inline bool arena_ensure_slot(UNUSED arena *arena, UNUSED uint32_t size_class, UNUSED arena_effort effort) { return false; }
static inline uint32_t arena_fresh_page(UNUSED const arena *arena, UNUSED uint32_t size_class) { return NOWHERE; }
static inline uint32_t arena_take_slot(UNUSED arena *arena, UNUSED uint32_t size_class, UNUSED uint32_t owner) { return NOWHERE; }
static inline size_t arena_slot_bytes(UNUSED const arena *arena, UNUSED uint32_t offset) { return 0; }
static inline void arena_free_slot(UNUSED arena *arena, UNUSED uint32_t offset) {}
/* clang-format on */

#endif
