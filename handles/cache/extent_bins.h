/* Cached blocks of more than 1 KiB. There are too many such sizes for each to have a list, and a
 * block of exactly the size wanted would seldom be there. So they are sorted into fine logarithmic
 * bins, and a request takes the shortest that will do, if that is not much too long:
 *
 *     request             v
 *     bins        | 1 | 0 | 0 | 0 | 2 | 0 | 1 |      it takes one of the two
 *
 * The extent is not split, so no neighbour, hole or lock is touched. The part that the new block
 * does not need is slack, which is waste that the arena can take back. */
#ifndef PETAL_HANDLES_CACHE_EXTENT_BINS_H
#define PETAL_HANDLES_CACHE_EXTENT_BINS_H

#include "handles/cache/cache.h"
#include "handles/store/storage.h"

#define ALWAYS_INLINE static inline __attribute__((always_inline))

enum {
    LARGEST_UNBINNED = KIB,
    BIN_PRECISION = 6, /* so that each doubling of the size has one word of the map */
    MOST_BIN_WORDS = 7,
    MOST_BINNED_BLOCKS = 1024,
    TOLERANCE_SHIFT = 16
};

typedef struct extent_bins {
    uint32_t held; /* granules, in its blocks */
    uint32_t most_held;
    uint32_t blocks;
    uint16_t tolerance;       /* the share of its size by which a block may be too long */
    uint16_t least_tolerated; /* granules, whatever its size */
    /* Blocks that turned out to belong in no bin. They stay only until the end of their free. */
    uint32_t misfits;
    uint32_t hand; /* the bin at which the next eviction starts */
    /* What reuse has done to the arena's counts. The cache holds this until the arena is told. */
    arena_reuse untold;
    uint64_t crowded_out; /* granules that were evicted for want of headroom */
    uint64_t
        filled[MOST_BIN_WORDS + 2]; /* a bit for each bin, and zeros for a search to run into */
    uint32_t first[];               /* the position of each bin's first block, or 0 */
} extent_bins;

/* A cache that has bins has all its lists, and the bins follow those. */
enum {
    BINS_OFFSET = offsetof(cache, lists) + (LARGEST_LISTED / GRANULE_BYTES + 2) * sizeof(cache_list)
};

static inline extent_bins *bins_of(cache *cache)
{
    return (extent_bins *)(void *)((char *)cache + BINS_OFFSET);
}

static inline size_t bins_bytes(size_t words)
{
    return offsetof(extent_bins, first) + words * BINS_PER_WORD * sizeof(uint32_t);
}

/* The size from which blocks are too large for so many words of bins. */
static inline size_t bins_limit(size_t words)
{
    return (size_t)LARGEST_UNBINNED << words;
}

/* The bin of an extent that has so many granules after its header. */
static inline uint32_t bin_for(size_t granules)
{
    return bin_of(granules, BIN_PRECISION) - BINS_PER_WORD;
}

static inline void bins_push(extent_bins *bins, uint32_t bin, uint32_t position, void *contents)
{
    *(cache_link *)contents = bins->first[bin];
    bins->first[bin] = position;
    bins->filled[bin / BINS_PER_WORD] |= (uint64_t)1 << bin % BINS_PER_WORD;
}

/* `contents` are those of the bin's first block. */
static inline void bins_pop(extent_bins *bins, uint32_t bin, const void *contents)
{
    const uint32_t next = *(const cache_link *)contents;
    bins->first[bin] = next;
    bins->filled[bin / BINS_PER_WORD] ^= (uint64_t)(next == 0) << bin % BINS_PER_WORD;
}

static inline bool bins_are_overfull(const extent_bins *bins)
{
    return bins->held > bins->most_held || bins->blocks > MOST_BINNED_BLOCKS;
}

/* The first filled bin among the 64 from `bin` on; NO_BIN if there is none. */
static inline uint32_t bins_first_filled(const extent_bins *bins, uint32_t bin)
{
    const uint64_t *words = &bins->filled[bin / BINS_PER_WORD];
    const unsigned shift = bin % BINS_PER_WORD;
    const uint64_t window = words[0] >> shift | words[1] << 1 << (BINS_PER_WORD - 1 - shift);
    return window == 0 ? NO_BIN : bin + (uint32_t)__builtin_ctzll(window);
}

/* The first block of a bin that has one. */
typedef struct binned_block {
    uint32_t bin;
    uint32_t position;
    uint32_t header;
    entry cached;
} binned_block;

static inline binned_block bins_peek(const extent_bins *bins, const store *store, uint32_t bin)
{
    const entry cached = entry_load_own(entry_at(&store->table.view, bins->first[bin]));
    const uint32_t contents = entry_offset(&store->table.view, cached);
    return (binned_block){bin, bins->first[bin], arena_header_of(&store->arena, contents, false),
                          cached};
}

/* Any block of a later bin is long enough, unless the arena has taken back its slack. One in the
 * request's own bin may be, too. */
ALWAYS_INLINE bool bins_find(const extent_bins *bins, const store *store, uint32_t granules,
                             binned_block *found)
{
    const uint32_t own = bin_for(granules - 1);
    const uint32_t tolerated =
        (uint32_t)max64(granules * bins->tolerance >> TOLERANCE_SHIFT, bins->least_tolerated);
    const uint32_t later = bins_first_filled(bins, own + 1);
    if (!unlikely(later == NO_BIN)) {
        *found = bins_peek(bins, store, later);
        if (!unlikely(arena_extent_length(&store->arena, found->header) - 1 - granules >
                      tolerated)) {
            return true;
        }
    }
    if (bins->first[own] == 0) {
        return false;
    }
    *found = bins_peek(bins, store, own);
    return arena_extent_length(&store->arena, found->header) - 1 - granules <= tolerated;
}

/* Takes a block for `size`, which is above LARGEST_UNBINNED and below the bins' limit, or returns
 * 0. Nothing may move meanwhile. */
ALWAYS_INLINE petal_handle bins_take(cache *cache, const store *store, size_t size, bool zeroed)
{
    extent_bins *bins = bins_of(cache);
    const petal_view *view = &store->table.view;
    binned_block found;
    if (unlikely(!bins_find(bins, store, (uint32_t)granules_for(size), &found) ||
                 !cache_burn(cache, LARGEST_UNBINNED))) {
        return 0;
    }
    const entry live = entry_from_cached(found.cached, size <= LARGEST_CODED ? size : CODE_LARGE);
    const petal_handle handle = entry_handle(view, live, found.position);
    entry *place = entry_at(view, found.position);
    char *contents = entry_address(view, live);
    bins->held -= (uint32_t)cached_cost(arena_cached_size(&store->arena, found.header));
    bins->blocks--;
    arena_reuse_block(&store->arena, found.header, size, &bins->untold);
    bins_pop(bins, found.bin, contents);
    /* The old cost has gone, and the untold slack has changed by the old cost less the new. */
    cache->credit += (int64_t)cached_cost(size);
    cache->live_bytes += size;
    cache->unburnt_bytes += size - LARGEST_UNBINNED;
    if (zeroed) {
        __builtin_memset(contents, 0, size);
    }
    entry_store_shared(place, live);
    return handle;
}

/* For bins_put. Returns the block's size, or 1 if that is 0. */
size_t bins_put_misfit(cache *cache, const store *store, uint32_t position, entry live);

/* Takes in the block at `position`, whose entry was `live` and is now marked as cached. It is an
 * extent without alignment. Returns its size if the cache is overfull, and must be relieved before
 * the call ends; otherwise 0. */
ALWAYS_INLINE size_t bins_put(cache *cache, const store *store, size_t limit, uint32_t position,
                              entry live)
{
    extent_bins *bins = bins_of(cache);
    const arena *arena = &store->arena;
    const uint32_t block = arena_header_of(arena, entry_offset(&store->table.view, live), false);
    const uint32_t granules = arena_extent_length(arena, block) - 1;
    const size_t noted_size = arena_cached_size(arena, block);
    if (unlikely(granules >= limit / GRANULE_BYTES || !arena_may_cache(arena, block) ||
                 noted_size <= LARGEST_UNBINNED)) {
        return bins_put_misfit(cache, store, position, live);
    }
    const size_t size = entry_code(live) == CODE_LARGE ? noted_size : entry_code(live);
    bins_push(bins, bin_for(granules), position, entry_address(&store->table.view, live));
    bins->held += (uint32_t)cached_cost(size);
    bins->blocks++;
    cache->live_bytes -= size;
    cache->credit -= (int64_t)cached_cost(size);
    return unlikely(cache->credit < 0 || bins_are_overfull(bins)) ? size : 0;
}

/* The caller of the rest holds the heap's lock. None of them moves anything. */

/* Tells the arena of the slack that has been made. The cache's grant falls by as much. */
void bins_tell_arena(cache *cache, arena *arena);

/* Frees all the misfits, and up to `most` other blocks. Returns how many of those it freed. */
uint32_t bins_evict(cache *cache, store *store, uint32_t most);

/* These try to leave a hole for `size`, which the bins serve, and return whether they have. The
 * first frees a block only if that is enough. */
typedef bool bins_evictor(cache *cache, store *store, size_t size);
bins_evictor bins_evict_one_for;
bins_evictor bins_evict_several_for;

#endif
