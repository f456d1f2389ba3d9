/* The zone is a row of extents with nothing between them, and then the gap:
 *
 *     0                                                  top            limit
 *     | giant | hole | giant | hole | page | block | page |     gap      |
 *     \______ region 1 ______/\________ region 0 _________/
 *
 * No two holes touch. The row is cut into regions by the length of their extents, the longest
 * first; regions.h says why. Most zones have only region 0. A region never ends with a hole, so
 * nor does the zone. Nothing in this file moves anything. */
#ifndef PETAL_ARENA_LAYOUT_ZONE_H
#define PETAL_ARENA_LAYOUT_ZONE_H

#include "arena/layout/holes.h"

typedef struct zone zone;

/* What the zone asks of whoever keeps things in it. */
typedef struct zone_hooks {
    /* Asked before a walk over many extents or one that reads their slack, and before a trim. False
     * promises that none is pinned. */
    bool (*may_have_pins)(zone *zone);
    /* Asked before every move. Another thread may pin at any time, so ask once per decision. */
    bool (*is_pinned)(zone *zone, uint32_t offset);
    /* All the extents of a plan leave, then the bytes are copied, and then all of them arrive. */
    void (*leaving)(zone *zone, uint32_t offset);
    void (*arrived)(zone *zone, uint32_t from, uint32_t to);
    /* Asks for memory as far as `end`, and returns how far there is memory afterwards. */
    uint32_t (*commit)(zone *zone, uint32_t end);
} zone_hooks;

typedef void zone_copier(void *to, const void *from, size_t bytes);

typedef struct region {
    hole_index holes;
    uint32_t start; /* it ends where the next region starts, or at the top */
    uint32_t hole_granules;
    uint32_t slack;   /* granules, in all its blocks; see region_slack */
    uint32_t longest; /* extent that belongs here */
    uint32_t cursor;  /* where its sweep has got to; always between two extents */
    uint32_t giants;  /* that belong here, wherever they are */
    uint32_t credit;  /* granules that may yet be freed before an urgent sweep must be done */
    bool urgent;      /* a promise depends on the sweep that is under way */
} region;

struct zone {
    extent *at; /* at[offset] is the header there */
    uint32_t top;
    uint32_t limit;
    stored_number last_length; /* of the extent that ends at the top */
    uint32_t high_water;       /* nothing beyond it has been written */
    uint32_t committed;        /* nothing beyond it may be written without asking */
    uint32_t hole_granules;    /* in all holes */
    uint32_t extents;          /* that are not holes */
    uint32_t followed;         /* an extent's offset, which the mover keeps up to date */
    uint32_t freezes;          /* nothing may move unless this is 0 */
    uint32_t region_count;
    region *regions;

    const zone_hooks *hooks;
    zone_copier *copy;   /* memmove, unless a debugger must be told */
    bool skips_contents; /* for measuring policies: only headers really move */
    uint64_t copied_bytes;

#ifndef PETAL_SMALL
    bool forgoes_bundles; /* for measuring what they gain: every extent is a bundle by itself */
    uint32_t reused;      /* granules of holes that new extents have taken, modulo 2^32 */
    uint64_t random;
    uint64_t bundle_swaps;
    uint64_t swapped_blocks;
    uint64_t rebuilds;
#endif
};

/* The host tells of short slack late. If such blocks are freed first, the count is below zero for a
 * while. It is exact whenever room must be made. */
static inline uint32_t region_slack(const region *region)
{
    const uint32_t slack = region->slack;
    return slack > INT32_MAX || !MAY_HAVE_SLACK ? 0 : slack;
}

static inline region *zone_region_at(const zone *zone, uint32_t offset)
{
    region *region = zone->regions;
    while (HAS_REGIONS && offset < region->start) {
        region++;
    }
    return region;
}

static inline uint32_t region_end(const zone *zone, const region *region)
{
    return !HAS_REGIONS || region == zone->regions ? zone->top : region[-1].start;
}

static inline uint32_t region_length(const zone *zone, const region *region)
{
    return region_end(zone, region) - region->start;
}

static inline uint32_t zone_gap(const zone *zone)
{
    return zone->limit - zone->top;
}

/* The granules in extents other than holes. */
static inline uint32_t zone_occupied(const zone *zone)
{
    return zone->top - zone->hole_granules;
}

static inline uint32_t zone_next(const zone *zone, uint32_t offset)
{
    return offset + zone->at[offset].length;
}

/* `offset` may be the top. Before 0 comes 0 again. */
static inline uint32_t zone_previous(const zone *zone, uint32_t offset)
{
    ASSUME(offset <= zone->top);
    return offset - (offset == zone->top ? zone->last_length : zone->at[offset].before);
}

static inline bool zone_is_hole(const zone *zone, uint32_t offset)
{
    return offset < zone->top && zone->at[offset].kind == EXTENT_HOLE;
}

static inline bool zone_is_pinned(zone *zone, uint32_t offset)
{
    return zone->hooks->is_pinned(zone, offset);
}

/* Where the contents of a block of this kind are if its header is at `block`. An aligned block
 * notes that distance in the granule just before its contents. */
static inline uint32_t zone_contents_at(const zone *zone, uint32_t block, unsigned kind)
{
    const uintptr_t room = alignment_room(kind);
    if (room == 0) {
        return block + 1;
    }
    const uintptr_t earliest = (uintptr_t)&zone->at[block + 2] >> GRANULE_SHIFT;
    return block + 2 + (uint32_t)(-earliest & (room - 1));
}

/* The distance from that header to those contents. */
static inline uint32_t zone_lead_at(const zone *zone, uint32_t block, unsigned kind)
{
    return zone_contents_at(zone, block, kind) - block;
}

/* How much of the gap may be written, up to `wanted` granules of it. */
static inline uint32_t zone_commit_gap(zone *zone, uint64_t wanted)
{
    const uint32_t end = (uint32_t)min64(zone->top + wanted, zone->limit);
    if (end > zone->committed) {
        zone->committed = zone->hooks->commit(zone, end);
    }
    return (uint32_t)min64(end, zone->committed) - zone->top;
}

/* The length of the hole at `offset`; 0 if there is none. */
static inline uint32_t zone_hole_length(const zone *zone, uint32_t offset)
{
    return zone_is_hole(zone, offset) ? zone->at[offset].length : 0;
}

/* `offset`, or the start of the hole that ends there. */
static inline uint32_t zone_back_over_hole(const zone *zone, uint32_t offset)
{
    const uint32_t previous = zone_previous(zone, offset);
    return zone_is_hole(zone, previous) ? previous : offset;
}

/* The length of an extent together with the holes on both its sides. */
static inline uint32_t zone_length_with_holes(const zone *zone, uint32_t offset)
{
    const uint32_t next = zone_next(zone, offset);
    return next + zone_hole_length(zone, next) - zone_back_over_hole(zone, offset);
}

/* Gives up the last granules of the gap, for good. */
static inline void zone_lower_limit(zone *zone, uint32_t granules)
{
    ASSUME(granules <= zone_gap(zone));
    zone->limit -= granules;
    zone->high_water = (uint32_t)min64(zone->high_water, zone->limit);
}

/* Notes that bytes below `end` are about to be written. */
static inline void zone_touch(zone *zone, uint32_t end)
{
    ASSUME(end <= zone->limit && end <= zone->committed);
    zone->high_water = (uint32_t)max64(zone->high_water, end);
}

/* The granules at the start of an extent that must really be copied. Even when contents are
 * skipped, the first granule of a block goes along: the host may keep a link there. */
static inline uint32_t vital_length(const zone *zone, const extent *header)
{
    const bool may_skip = header->kind >= EXTENT_BLOCK && header->unused_bytes != HAS_SLACK;
    return may_skip && zone->skips_contents && HAS_BUNDLES ? LEAST_LENGTH : header->length;
}

/* Copies granules within the zone and the gap, and counts them. */
static inline void zone_copy(zone *zone, uint32_t to, uint32_t from, uint32_t length)
{
    zone->copy(&zone->at[to], &zone->at[from], bytes_in(length));
    zone->copied_bytes += bytes_in(length);
}

/* Tells the extent at `offset`, or the top, the length of the one before it. */
static inline void zone_set_before(zone *zone, uint32_t offset, uint32_t length)
{
    *(offset == zone->top ? &zone->last_length : &zone->at[offset].before) = (stored_number)length;
}

/* Whether any extent that begins in [start, end) is pinned. */
bool zone_has_pin(zone *zone, uint32_t start, uint32_t end);

/* Makes a loose extent of `length` at the start of a hole, or at the top. It must fit. */
extent *zone_claim(zone *zone, uint32_t offset, uint32_t length, unsigned kind);

/* Lengthens a region by `length` of the free space that follows it. The caller must then fill that
 * stretch with extents and holes; `last_length` is the length of the last of them. */
void zone_lengthen_region(zone *zone, region *region, uint32_t length, uint32_t last_length);

/* Turns an extent into a hole, merged with its neighbours. */
void zone_release(zone *zone, uint32_t offset);

/* Fetches into the cache what releasing these extents will touch, all at once. */
void zone_prefetch_releases(const zone *zone, const uint32_t *offsets, uint32_t count);

/* The length that an extent could have where it lies, if it may take `from_gap` of the gap. */
uint32_t zone_room_at(const zone *zone, uint32_t offset, uint32_t from_gap);

/* Changes an extent's length where it lies, within zone_room_at. It has no slack. */
void zone_set_length(zone *zone, uint32_t offset, uint32_t length);

/* Makes the last granules of a block its slack. It has none yet. */
void zone_give_slack(zone *zone, uint32_t block, uint32_t slack);

/* Undoes that, and returns the slack, which is still part of the extent. */
uint32_t zone_cancel_slack(zone *zone, uint32_t offset);

/* Turns an extent's slack, if it has any, into a hole. */
void zone_trim(zone *zone, uint32_t offset);

/* Breaks the bundle around an extent, if there is one. Its members become loose. */
void zone_unbundle(zone *zone, uint32_t offset);

/* The two halves of changing holes, for the mover. In between, the zone is not whole. `before` is
 * the length of the extent to the left. A hole that reaches the top lowers it. */
void zone_unlist_hole(zone *zone, uint32_t hole);
void zone_make_hole(zone *zone, uint32_t offset, uint32_t length, uint32_t before);

/* As zone_make_hole, where another hole may follow. */
void zone_make_free(zone *zone, uint32_t offset, uint32_t length, uint32_t before);

#endif
