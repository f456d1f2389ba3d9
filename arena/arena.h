/* The arena decides where blocks lie and when they move. It knows nothing of handles, threads or
 * the operating system. This header, with the one that it includes for the profile, is all that
 * handles/ may use of it.
 *
 * Where things lie
 *   granule     16 bytes, or 8 in the small profile.
 *               Every offset and length is in granules, and every size in bytes.
 *   extent      A stretch that begins with a header: a large block, a page, a hole or a segment.
 *   zone        The row of extents. It ends at the top, and the free gap follows it.
 *   hole        A free extent.
 *   slack       Room at the end of a block's extent, for it to grow into.
 *   giant       An extent too long for a call about a small block to move.
 *   region      A part of the zone. Region 0 is last, and has all but the giants.
 *   page        An extent cut into equal slots, each for one small block of one size class.
 *   segment     An extent that holds part of the host's handle table.
 *   high water  The highest offset whose memory has been touched and not given back.
 *
 * Who is involved
 *   host        The layer above. It names each block with a number, the block's owner, answers for
 *               pins, and is told of every move.
 *   policy      The rule that decides what moves.
 *
 * What is wasted
 *   waste       Whatever no block is charged for: holes, slack, free slots, inflation, freed blocks
 *               that the host has cached, and memory retained above the top.
 *   leeway      How much more waste there may be before a promise breaks.
 *   headroom    How much more there may be before the arena has work to do.
 *   budget      What a call or a step may copy.
 *   backoff     Excusing the waste that a pin or a freeze keeps from being reclaimed.
 *
 * How blocks move
 *   slide       Moving extents left, in their order, to close the holes between them.
 *   sweep       A slide of a whole region, in short steps.
 *   evict       Moving extents away from a place that another needs.
 *   evacuate    Emptying a page into the free slots of others.
 *   plan        A list of extents and their destinations, which the mover carries out in place.
 *   window      The stretch that a plan or a slide works on. A suffix is one that ends its region.
 *   fill        Moving one extent into a hole that it fits.
 *   displace    Moving one extent, so that its place and the holes beside it make room for another.
 *   settle      Shortening a region by fills or swaps from a window, and rebuilding that window.
 *
 * The paper's words
 *   scale       The lengths between two powers of two.
 *   inflation   Rounding lengths up a little, so that a scale has few of them.
 *   bundle      A few adjoining extents of one scale. An extent in no bundle is loose, and a bundle
 *               that loses a member is broken.
 *   type        A bundle's length. Bundles of one type can trade places.
 *   swap        Moving a whole bundle into the place of a broken one of the same type.
 *   level       A bundle's depth in the zone, as a logarithm.
 *   stock       The bundles that a suffix has for swaps.
 *   rebuild     Bundling a suffix afresh, and ordering it so that every level has stock. */
#ifndef PETAL_ARENA_ARENA_H
#define PETAL_ARENA_ARENA_H

/* Each defines the arena's state, and answers the questions on which the profiles differ. */
#ifdef PETAL_SMALL
#include "arena/small.h"
#else
#include "arena/default.h"
#endif

typedef struct arena_setup {
    const geometry *geometry;
    const arena_host *host;
    void *indexes;   /* of geometry_index_bytes */
    void *directory; /* of the geometry's directory_bytes, all zeros */
    extent *granules;
    uint32_t limit; /* the number of granules */
    zone_copier *copy;
    uint64_t seed;
    uint64_t allowance; /* granules of waste that are allowed beyond the share epsilon */
    bool retains;       /* the host can give memory back to a system */
    bool always_moves;
} arena_setup;

void arena_init(arena *arena, const arena_setup *setup);

/* ---- What it is like ---- */

static inline void *arena_address(const arena *arena, uint32_t offset)
{
    return &arena->zone.at[offset];
}

static inline uint32_t arena_top(const arena *arena)
{
    return arena->zone.top;
}

static inline uint32_t arena_high_water(const arena *arena)
{
    return arena->zone.high_water;
}

/* Where the gap ends and the host's table begins. */
static inline uint32_t arena_limit(const arena *arena)
{
    return arena->zone.limit;
}

/* The length of the extent that ends at the top. */
static inline uint32_t arena_last_length(const arena *arena)
{
    return arena->zone.last_length;
}

/* How far there is memory. */
static inline uint32_t arena_committed(const arena *arena)
{
    return arena->zone.committed;
}

/* Notes how far there is memory, after the host has committed or decommitted some unasked. It is
 * never less far than the high water mark. */
static inline void arena_set_committed(arena *arena, uint32_t end)
{
    arena->zone.committed = end;
}

/* Notes that the host has made the gap resident as far as `end`. */
static inline void arena_touch(arena *arena, uint32_t end)
{
    zone_touch(&arena->zone, end);
}

/* ---- Large blocks. `block` is always the offset of a header. Here and in default.h, a request
 * that fails has moved nothing unless there are pins, and any function that changes the arena may
 * move blocks unless it says otherwise. ---- */

/* Returns the offset of the new block's contents, or NOWHERE. `kind` gives its alignment. */
uint32_t arena_add_block(arena *arena, uint32_t owner, size_t size, unsigned kind,
                         arena_effort effort);

/* Never moves anything. */
bool arena_resize_in_place(arena *arena, uint32_t block, size_t size);

/* These move the block's neighbours. The first is for when both sizes do not fit at once, and may
 * move the block too. The second is for a pinned block. */
bool arena_resize_by_shifting(arena *arena, uint32_t block, size_t size);
bool arena_resize_by_evicting(arena *arena, uint32_t block, size_t size);

/* Whether the block would reach a pinned one if it had this size. Moves nothing. */
bool arena_pin_bars_growth(arena *arena, uint32_t block, size_t size);

void arena_free_block(arena *arena, uint32_t block);

/* Fetches into the processor's cache what freeing these blocks will touch, all at once. */
static inline void arena_prefetch_frees(const arena *arena, const uint32_t *blocks, uint32_t count)
{
    zone_prefetch_releases(&arena->zone, blocks, count);
}

static inline uint32_t arena_header_of(const arena *arena, uint32_t contents, bool aligned)
{
    return contents - (aligned ? arena->zone.at[contents - 1].length : 1);
}

static inline size_t arena_block_size(const arena *arena, uint32_t block)
{
    return block_size(&arena->zone.at[block]);
}

static inline unsigned arena_block_kind(const arena *arena, uint32_t block)
{
    return arena->zone.at[block].kind;
}

static inline uint32_t arena_extent_length(const arena *arena, uint32_t offset)
{
    return arena->zone.at[offset].length;
}

/* The largest size of a block whose extent is no longer than `length`. */
size_t arena_size_within(const arena *arena, uint32_t length);

/* Copies between two blocks, and counts the bytes. */
static inline void arena_copy_contents(arena *arena, uint32_t to, uint32_t from, size_t bytes)
{
    if (!arena->zone.skips_contents) {
        __builtin_memcpy(arena_address(arena, to), arena_address(arena, from), bytes);
    }
    arena->zone.copied_bytes += bytes;
}

/* ---- The host's table ---- */

/* Gives the last granules of the gap to the table, for good. */
bool arena_give_gap_to_table(arena *arena, uint32_t granules, arena_effort effort);

static inline uint32_t arena_segment_length(const arena *arena)
{
    return 1 + (1U << (arena->geometry.table.segment_shift - GRANULE_SHIFT));
}

/* Returns the offset of a new segment's contents, or NOWHERE. */
uint32_t arena_add_segment(arena *arena, uint32_t segment, arena_effort effort);

/* ---- Waste ---- */

/* Closes holes by copying about `budget` granules. Returns false if there is nothing to do. */
bool arena_compact(arena *arena, uint32_t budget);

/* ---- Pins and freezes ---- */

static inline bool arena_is_frozen(const arena *arena)
{
    return arena->zone.freezes != 0;
}

/* Fails if the count of freezes would overflow. */
static inline bool arena_freeze(arena *arena)
{
    const bool countable = arena->zone.freezes != UINT32_MAX;
    arena->zone.freezes += countable;
    return countable;
}

static inline void arena_thaw(arena *arena)
{
    ASSUME(arena_is_frozen(arena));
    arena->zone.freezes--;
}

/* Walks the zone unless the host knows that nothing is pinned. Moves nothing. */
bool arena_has_pins(arena *arena);

/* ---- Looking inside. Nothing here moves anything. ---- */

/* An extent as a row of equal places: a page's slots, or the one place of a block or a segment. */
typedef struct arena_extent {
    unsigned kind;
    uint32_t length;
    unsigned level;
    bool joins_bundle;
    uint32_t count;
    const stored_number *owners; /* of each place; FREE_SLOT or more if it has none */
    uint32_t contents;           /* the offset of the first place */
    size_t size;                 /* of each place */
} arena_extent;

arena_extent arena_extent_at(const arena *arena, uint32_t offset);

typedef struct arena_totals {
    uint64_t end;          /* of the granules that count toward the footprint */
    uint64_t unused;       /* granules in holes and free slots */
    uint64_t page_headers; /* granules */
    uint64_t directory_bytes;
    uint64_t bundle_swaps;
    uint64_t swapped_blocks;
    uint64_t rebuilds;
} arena_totals;

arena_totals arena_count(const arena *arena);

static inline uint64_t arena_copied_bytes(const arena *arena)
{
    return arena->zone.copied_bytes;
}

/* A size such that a block of it, or of less, will find room after the table has taken
 * `table_growth` granules; 0 if there is none. Cached blocks count as live. */
size_t arena_largest_sure_size(arena *arena, uint32_t table_growth);

bool arena_check(arena *arena);

/* ---- For measuring policies ---- */

/* From now on, only the headers of large blocks really move. */
static inline void arena_skip_contents(arena *arena)
{
    arena->zone.skips_contents = true;
}

#endif
