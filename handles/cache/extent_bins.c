#include "handles/cache/extent_bins.h"

/* Turning an extent into a hole reads both its neighbours, which are seldom in the processor's
 * cache. So blocks are evicted in batches, with their neighbours fetched together. */
enum { EVICTED_AT_ONCE = 16 };

/* So many blocks that are too short by themselves are searched for one beside a hole. */
enum { MOST_PROBES = 16 };

enum { MOST_EVICTED_FOR_ONE = 128 };

size_t bins_put_misfit(cache *cache, const store *store, uint32_t position, entry live)
{
    extent_bins *bins = bins_of(cache);
    const size_t size = storage_size(store, live);
    *(cache_link *)entry_address(&store->table.view, live) = bins->misfits;
    bins->misfits = position;
    bins->blocks++;
    cache->live_bytes -= size;
    cache->credit -= (int64_t)cached_cost(size);
    return (size_t)max64(size, 1);
}

/* ---- Under the heap's lock ---- */

void bins_tell_arena(cache *cache, arena *arena)
{
    extent_bins *bins = bins_of(cache);
    cache->grant -= arena_reuse_waste(&bins->untold);
    arena_count_reuse(arena, &bins->untold);
}

/* Returns the cost of the block. */
static size_t free_cached(cache *cache, store *store, uint32_t position, uint32_t block)
{
    const size_t cost = cached_cost(arena_block_size(&store->arena, block));
    cache->credit += (int64_t)cost;
    bins_of(cache)->blocks--;
    table_put(&store->table, mirror(position));
    storage_release(store, storage_with(CODE_LARGE, block + 1));
    return cost;
}

static void evict_misfits(cache *cache, store *store)
{
    extent_bins *bins = bins_of(cache);
    while (bins->misfits != 0) {
        const uint32_t position = bins->misfits;
        const entry cached = table_read(&store->table, mirror(position));
        bins->misfits = *(const cache_link *)entry_address(&store->table.view, cached);
        const uint32_t contents = entry_offset(&store->table.view, cached);
        free_cached(cache, store, position, arena_header_of(&store->arena, contents, false));
    }
}

/* The hand goes round the bins and empties each in turn. So blocks that no request wants are
 * evicted however many others come and go. */
static uint32_t turn_hand(extent_bins *bins)
{
    uint32_t bin = bins_first_filled(bins, bins->hand);
    while (bin == NO_BIN) {
        bins->hand = (bins->hand / BINS_PER_WORD + 1) % MOST_BIN_WORDS * BINS_PER_WORD;
        bin = bins_first_filled(bins, bins->hand);
    }
    bins->hand = bin;
    return bin;
}

static void pass_bin(extent_bins *bins)
{
    bins->hand = (bins->hand + 1) % (MOST_BIN_WORDS * BINS_PER_WORD);
}

static void evict_batch(cache *cache, store *store, uint32_t count)
{
    extent_bins *bins = bins_of(cache);
    uint32_t positions[EVICTED_AT_ONCE];
    uint32_t blocks[EVICTED_AT_ONCE];
    for (uint32_t i = 0; i < count; i++) {
        const binned_block first = bins_peek(bins, store, turn_hand(bins));
        positions[i] = first.position;
        blocks[i] = first.header;
        bins_pop(bins, first.bin, entry_address(&store->table.view, first.cached));
    }
    pass_bin(bins);
    arena_prefetch_frees(&store->arena, blocks, count);
    for (uint32_t i = 0; i < count; i++) {
        bins->held -= (uint32_t)free_cached(cache, store, positions[i], blocks[i]);
    }
}

uint32_t bins_evict(cache *cache, store *store, uint32_t most)
{
    evict_misfits(cache, store);
    const uint32_t count = (uint32_t)min64(most, bins_of(cache)->blocks);
    for (uint32_t done = 0; done < count; done += EVICTED_AT_ONCE) {
        evict_batch(cache, store, (uint32_t)min64(count - done, EVICTED_AT_ONCE));
    }
    return count;
}

/* ---- Making a hole for one request ---- */

static void evict(cache *cache, store *store, binned_block block)
{
    extent_bins *bins = bins_of(cache);
    bins_pop(bins, block.bin, entry_address(&store->table.view, block.cached));
    bins->held -= (uint32_t)free_cached(cache, store, block.position, block.header);
}

static bool evict_if_enough(cache *cache, store *store, uint32_t bin, size_t size)
{
    const binned_block block = bins_peek(bins_of(cache), store, bin);
    const bool is_enough = arena_free_would_fit(&store->arena, block.header, size);
    if (is_enough) {
        evict(cache, store, block);
    }
    return is_enough;
}

/* A shorter block is the better choice. It uses up a hole that was too short for anything, where a
 * longer one leaves such a hole, and the longest blocks are the hardest to make again. */
bool bins_evict_one_for(cache *cache, store *store, size_t size)
{
    const extent_bins *bins = bins_of(cache);
    const uint32_t own = bin_for(granules_for(size) - 1);
    for (uint32_t bin = own + 1, probes = 0; bin-- != 0 && probes < MOST_PROBES;) {
        if ((bins->filled[bin / BINS_PER_WORD] >> bin % BINS_PER_WORD & 1) != 0) {
            if (evict_if_enough(cache, store, bin, size)) {
                return true;
            }
            probes++;
        }
    }
    for (uint32_t bin = own + 1; bin < MOST_BIN_WORDS * BINS_PER_WORD; bin += BINS_PER_WORD) {
        const uint32_t later = bins_first_filled(bins, bin);
        if (later != NO_BIN) {
            return evict_if_enough(cache, store, later, size);
        }
    }
    return false;
}

bool bins_evict_several_for(cache *cache, store *store, size_t size)
{
    extent_bins *bins = bins_of(cache);
    bool has_hole = false;
    for (uint32_t i = 0; i < MOST_EVICTED_FOR_ONE && bins->held != 0 && !has_hole; i++) {
        const binned_block block = bins_peek(bins, store, turn_hand(bins));
        has_hole = arena_free_would_fit(&store->arena, block.header, size);
        evict(cache, store, block);
        pass_bin(bins);
    }
    return has_hole;
}
