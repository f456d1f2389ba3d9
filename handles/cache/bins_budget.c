#include "handles/cache/bins_budget.h"

enum {
    /* Bins may always hold this share of the waste that is allowed. More, when there is no headroom
     * to spare, would leave best fit short of holes. */
    LEAST_BINS_SHARE = 16,
    /* Waste is pressing when the headroom is less than this share of what is allowed. */
    PRESSING_SHARE = 8,
    MOST_TOLERANCE = (1 << TOLERANCE_SHIFT) / 5,
    /* Caution is the share of its tolerance that a bin gives up. A trim adds a part of what it
       lacks. */
    MOST_CAUTION = (1 << TOLERANCE_SHIFT) / 8 * 7,
    CAUTION_SHARE = 2,
    LEAST_CAUTIOUS_CALLS = 1024,
    RELIEVED_BLOCKS = 16,
    SQUEEZED_SHARE = 4,
    /* A pool stops growing sooner, by this share of the waste allowed, since a trim empties it. */
    POOL_SPARE_SHARE = 8,
    /* In a pool a block may be too long by so many times its share of the waste allowed. Most get
     * far less, and the shortest blocks can then be used for many sizes at little cost. */
    POOL_SHARES_TOLERATED = 2
};

_Static_assert(((uint64_t)LARGEST_UNBINNED << MOST_BIN_WORDS) / GRANULE_BYTES * MOST_TOLERANCE >>
                   TOLERANCE_SHIFT <= MOST_SHORT_SLACK,
               "the slack fits in a header");

/* Memory above the top counts as spare, since the zone can grow into it for nothing. */
static int64_t spare_headroom(const caches *caches, int64_t headroom)
{
    const arena *arena = &caches->store->arena;
    const uint64_t pressing = arena_waste_allowed(arena) / PRESSING_SHARE;
    return headroom + arena_retained(arena) - caches_claimed(caches) - (int64_t)pressing;
}

/* ---- Limits ---- */

/* Slack makes a request likelier to find a block. But it is waste, and moves cost far more than a
 * search for a hole. So it may have the waste that is allowed only while no trim shows that to be
 * too little. Caution then wears off over some turnovers of the large blocks. */
void bins_budget_tune(caches *caches, int64_t headroom)
{
    const arena *arena = &caches->store->arena;
    extent_bins *bins = bins_of(caches->current);
    const uint64_t allowed = arena_waste_allowed(arena);
    const int64_t spare = spare_headroom(caches, headroom) + bins->held;
    const uint64_t most = max64(allowed / LEAST_BINS_SHARE, spare < 0 ? 0 : (uint64_t)spare);
    bins->most_held = (uint32_t)min64(most, INT32_MAX);

    const uint64_t worn_off =
        1 + MOST_CAUTION / max64(caches->store->large_blocks, LEAST_CAUTIOUS_CALLS);
    caches->caution = (uint16_t)excess(caches->caution, worn_off);
    const uint64_t for_slack = allowed * ((1U << TOLERANCE_SHIFT) - caches->caution);
    bins->tolerance = (uint16_t)min64(for_slack / (arena_top(arena) + 1ULL), MOST_TOLERANCE);
    bins->least_tolerated = 0;
    if (bins_budget_is_pooled(caches)) {
        const uint64_t each = (for_slack >> TOLERANCE_SHIFT) / (caches->store->large_blocks + 1);
        bins->least_tolerated = (uint16_t)min64(POOL_SHARES_TOLERATED * each, MOST_SHORT_SLACK);
        bins->most_held = INT32_MAX;
    }
}

void bins_budget_note_trim(caches *caches)
{
    caches->caution += (uint16_t)((MOST_CAUTION - caches->caution) / CAUTION_SHARE);
}

/* ---- Evicting ---- */

static void evict_for_room(caches *caches, uint32_t blocks)
{
    extent_bins *bins = bins_of(caches->current);
    const uint32_t held = bins->held;
    bins_evict(caches->current, caches->store, blocks);
    bins->crowded_out += held - bins->held;
}

void bins_budget_relieve(caches *caches)
{
    const extent_bins *bins = bins_of(caches->current);
    if (bins->held > bins->most_held) {
        evict_for_room(caches, RELIEVED_BLOCKS);
    } else {
        bins_evict(caches->current, caches->store, bins_are_overfull(bins) ? RELIEVED_BLOCKS : 0);
    }
}

bool caches_should_squeeze(const caches *caches)
{
    const arena *arena = &caches->store->arena;
    if (!caches_have_bins(caches)) {
        return false;
    }
    if (bins_budget_is_pooled(caches)) {
        return spare_headroom(caches, arena_headroom(arena)) <
               (int64_t)(arena_waste_allowed(arena) / POOL_SPARE_SHARE);
    }
    return bins_of(caches->current)->blocks != 0 &&
           spare_headroom(caches, arena_headroom(arena)) < 0;
}

/* Evicts from any thread's bins, and takes back the credit for what goes. Returns whether that has
 * left a hole for `size`. `held` is set to what remains. */
static bool squeeze_bins(caches *caches, uint32_t number, size_t size, bins_evictor *evictor,
                         uint32_t *held)
{
    cache *cache = caches_at(caches, number);
    locks_borrow_cache(caches->store->locks, number);
    const uint32_t held_before = bins_of(cache)->held;
    const bool has_hole = evictor(cache, caches->store, size);
    *held = bins_of(cache)->held;
    const uint32_t freed = held_before - *held;
    cache->credit -= freed;
    cache->grant -= freed;
    locks_return_cache(caches->store->locks, number);
    caches->granted -= freed;
    bins_of(caches->current)->crowded_out += freed;
    return has_hole;
}

/* Each block that goes will be missed in its turn. So it looks for a single one that will do, first
 * among the thread's own. Failing that, the cache that holds the most gives up several. */
static void squeeze_pool(caches *caches, size_t size)
{
    const uint32_t own = locks_own_cache(caches->store->locks);
    const uint32_t users = caches_users(caches);
    uint32_t richest = own;
    uint32_t most_held = 0;
    uint32_t held = 0;
    for (uint32_t i = 0; i < users; i++) {
        const uint32_t number = (own + i) % users;
        if (squeeze_bins(caches, number, size, bins_evict_one_for, &held)) {
            return;
        }
        richest = held > most_held ? number : richest;
        most_held = (uint32_t)max64(held, most_held);
    }
    squeeze_bins(caches, richest, size, bins_evict_several_for, &held);
}

void caches_squeeze(caches *caches, size_t size)
{
    if (bins_budget_is_pooled(caches) &&
        caches_bin_size(caches, caches->shape.largest_listed, size)) {
        squeeze_pool(caches, size);
        return;
    }
    const uint32_t blocks = bins_of(caches->current)->blocks;
    evict_for_room(caches, (uint32_t)max64(blocks / SQUEEZED_SHARE, RELIEVED_BLOCKS));
}
