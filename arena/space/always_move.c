#include "arena/space/always_move.h"

#include "arena/move/mover.h"
#include "arena/space/waste.h"

#define JUNK 0xDBDBDBDBDBDBDBDBU

enum {
    WORDS_PER_GRANULE = GRANULE_BYTES / sizeof(uint64_t),
    HOLE_BOOKKEEPING_WORDS = 3,
    /* Blocks go right for several calls before they slide back. If they only went to and fro, a
     * pointer that was kept across two calls would be good again. */
    MOST_HOPS = 6,
    /* Each shift takes half of the room that is left. They end at this share of the way gone. */
    LEAST_SHIFT_SHARE = 32
};

/* Volatile, or it would become a call to memset, which sanitizers watch. */
static void fill_with_junk(zone *zone, uint32_t start, uint32_t end, size_t kept_words)
{
    volatile uint64_t *words = (volatile uint64_t *)&zone->at[start];
    for (size_t i = kept_words; i < (size_t)(end - start) * WORDS_PER_GRANULE; i++) {
        words[i] = JUNK;
    }
}

static void hop_to_top(zone *zone)
{
    const uint32_t end = zone->top;
    for (uint32_t offset = 0; offset < end;) {
        uint32_t next = zone_next(zone, offset);
        next = zone_is_hole(zone, next) ? zone_next(zone, next) : next;
        if (!zone_is_hole(zone, offset) && !zone_is_pinned(zone, offset)) {
            mover_relocate(zone, offset, zone->top);
        }
        offset = next;
    }
}

void move_everything(arena *arena)
{
    zone *zone = &arena->zone;
    const uint32_t old_top = zone->top;
    const uint32_t occupied = zone_occupied(zone);
    const int64_t headroom = waste_headroom(arena);
    /* Memory that is retained above the top is already counted as waste. */
    const uint64_t allowed = (headroom < 0 ? 0 : (uint64_t)headroom) + waste_retained(arena);
    const uint64_t room = zone_commit_gap(zone, min64(usable_gap(arena), allowed / 2));
    if (occupied == 0) {
        return;
    }
    disturb_policy(arena);
    /* After a shift, a stale pointer mostly leads into another live block, where no checker sees
     * it. So blocks that can get clear of their old places slide back rather than shift on. */
    const uint32_t way_gone = zone_hole_length(zone, 0);
    const bool may_shift =
        room > way_gone / LEAST_SHIFT_SHARE && (way_gone == 0 || way_gone + room < occupied);
    if (room >= occupied && zone->hole_granules < (uint64_t)MOST_HOPS * occupied) {
        hop_to_top(zone);
    } else if (!may_shift || !mover_make_way(zone, 0, (uint32_t)room)) {
        mover_slide_all(zone);
    }
    for (uint32_t offset = 0; offset < zone->top; offset = zone_next(zone, offset)) {
        if (zone_is_hole(zone, offset)) {
            fill_with_junk(zone, offset, zone_next(zone, offset), HOLE_BOOKKEEPING_WORDS);
        }
    }
    fill_with_junk(zone, zone->top, (uint32_t)max64(old_top, zone->top), 0);
}
