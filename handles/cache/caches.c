#include "handles/cache/caches.h"

#include "handles/cache/bins_budget.h"

enum {
    LEAST_LARGEST_LISTED = 256,
    /* Filling and relieving a list by batches keeps threads off the heap's lock, and their entries
     * out of each other's cache lines. */
    BATCH_BLOCKS = 32,
    LEAST_BATCH_BLOCKS = 4,
    BATCH_GRANULES = 256,
    BATCH_SHARE = 256, /* of the waste that is allowed, if that is more */
    SLOTS_ROOM = 2 * BATCH_BLOCKS,
    NEARLY_FULL_ROOM = BATCH_BLOCKS - BATCH_BLOCKS / 4, /* so that it holds more than a batch */
    RELIEVED_LISTS = 4,
    /* Slots that one thread gives up and another takes leave the two in each other's cache lines.
     * So among threads a list has room for so many granules, or for this many blocks at most. */
    SHARED_ROOM_GRANULES = 4096,
    MOST_SHARED_ROOM = 4 * SLOTS_ROOM,
    MOST_EXTENTS_ROOM = 16,
    /* A listed extent is kept from blocks of other sizes. So the lists of extents are short: when
     * all are full they hold at most this share of the waste that is allowed. */
    EXTENTS_SHARE = 2,
    MOST_COST = LARGEST_LISTED / GRANULE_BYTES + 1,
    /* A trim leaves so many granules in each list of small blocks. */
    KEPT_GRANULES = BATCH_GRANULES / 2,
    /* It leaves nothing if all that would come to more than this share of the waste allowed. */
    KEPT_SHARE = 4,
    /* Freeing a block takes a few cache misses, so this many take about a millisecond at worst. */
    MOST_SHED_BLOCKS = 1536,
    /* One of several caches is granted this share of the headroom that none has claimed. If more
     * threads than this pool their bins, each gets less, or unused credit would starve the pool. */
    CREDIT_SHARE = 4
};

static size_t last_slot_cost(const caches *caches)
{
    const size_t small_bytes = arena_small_bytes(&caches->store->arena);
    return cached_cost((size_t)min64(small_bytes, caches->shape.largest_listed));
}

/* The blocks that a list of small blocks can hold. */
static int32_t slots_capacity(const caches *caches, size_t cost)
{
    return caches->have_long_lists
               ? (int32_t)clamp64(SHARED_ROOM_GRANULES / cost, SLOTS_ROOM, MOST_SHARED_ROOM)
               : SLOTS_ROOM;
}

static void lengthen_lists(caches *caches)
{
    store_stop_others(caches->store);
    caches->have_long_lists = true;
    for (uint32_t i = 0; i < caches->count; i++) {
        for (size_t cost = cached_cost(1); cost <= last_slot_cost(caches); cost++) {
            const int32_t more = slots_capacity(caches, cost) - SLOTS_ROOM;
            caches_at(caches, i)->lists[cost].room += more;
            caches_at(caches, i)->places += more;
        }
    }
}

static void set_room(cache *cache, size_t cost, uint64_t blocks)
{
    ASSUME(cache->lists[cost].first == 0);
    const int32_t room = (int32_t)clamp64(blocks, 1, SLOTS_ROOM);
    cache->places += room - cache->lists[cost].room;
    cache->lists[cost].room = room;
}

cache_shape caches_shape_within(uint64_t bytes)
{
    const uint64_t affordable = bytes / sizeof(cache_list) * GRANULE_BYTES;
    const size_t largest =
        bytes == 0 ? 0 : (size_t)clamp64(affordable, LEAST_LARGEST_LISTED, LARGEST_LISTED);
    size_t words = 0;
    while (words < MOST_BIN_WORDS && BINS_OFFSET + bins_bytes(words + 1) <= bytes) {
        words++;
    }
    const size_t used =
        words != 0 ? BINS_OFFSET + bins_bytes(words)
                   : offsetof(cache, lists) + (cached_cost(largest) + 1) * sizeof(cache_list);
    return (cache_shape){.largest_listed = (uint32_t)largest,
                         .bins_limit = words == 0 ? 0 : (uint32_t)bins_limit(words),
                         .stride = (uint32_t)(used + (-used & (CACHE_LINE_BYTES - 1)))};
}

void caches_init(caches *caches, store *store, void *memory, uint32_t count, cache_shape shape)
{
    *caches = (struct caches){.store = store,
                              .memory = memory,
                              .count = (uint8_t)count,
                              .shape = shape,
                              .current = memory};
    for (uint32_t i = 0; i < count; i++) {
        for (size_t cost = cached_cost(1); cost <= last_slot_cost(caches); cost++) {
            set_room(caches_at(caches, i), cost, SLOTS_ROOM);
        }
    }
}

/* ---- Filling ---- */

/* Cached blocks may hold only so many entries. If a batch in every list of every thread came to
 * more, each thread's fills would empty the others' caches. */
static uint64_t batch_blocks(const caches *caches)
{
    const uint64_t lists = caches_users(caches) * (uint64_t)last_slot_cost(caches);
    return caches_users(caches) <= 1 ? BATCH_BLOCKS
                                     : clamp64(table_most_cached(&caches->store->table) / lists,
                                               LEAST_BATCH_BLOCKS, BATCH_BLOCKS);
}

static void fill_with_slots(const caches *caches, size_t size)
{
    cache *cache = caches->current;
    store *store = caches->store;
    handle_table *table = &store->table;
    const uint32_t size_class = (uint32_t)granules_for(size);
    uint32_t indexes[BATCH_BLOCKS];
    uint32_t count = 0;
    const uint64_t granules =
        max64(arena_waste_allowed(&store->arena) / BATCH_SHARE, BATCH_GRANULES);
    const uint64_t wanted = min64(batch_blocks(caches), granules / size_class);
    while (count < wanted && arena_free_slots(&store->arena, size_class) != 0 &&
           table->free.count != 0) {
        const uint32_t index = indexes[count++] = table_take(table);
        entry *place = table_entry(table, index);
        const entry offset = arena_take_slot(&store->arena, size_class, index);
        table_store(table, place,
                    (table_load(table, place) & table->view.check_mask) | offset << OFFSET_SHIFT);
    }
    /* The credit may go below zero. The end of the call makes that good. */
    cache->credit -= (int64_t)(count * cached_cost(size));
    cache_list_for(cache, cached_cost(size))->room -= (int32_t)count;
    /* Backwards, so that they are handed out in the order of their addresses. */
    while (count-- != 0) {
        cache_push(cache, cached_cost(size), mirror(indexes[count]),
                   entry_address(&table->view, table_read(table, indexes[count])));
    }
}

void caches_prepare(caches *caches, size_t size)
{
    ASSUME(caches_serve(caches, size));
    const arena *arena = &caches->store->arena;
    const size_t cost = cached_cost(size);
    if (caches->current->lists[cost].first != 0) {
        return;
    }
    if (size <= arena_small_bytes(arena)) {
        fill_with_slots(caches, size);
    } else {
        const uint64_t granules = arena_waste_allowed(arena) / EXTENTS_SHARE;
        const uint64_t lists = MOST_COST - min64(last_slot_cost(caches), MOST_COST - 1);
        set_room(caches->current, cost, min64(granules / lists / cost, MOST_EXTENTS_ROOM));
    }
}

/* ---- Freeing from the current cache ---- */

static void free_first(store *store, cache *cache, size_t cost)
{
    const uint32_t index = mirror(cache->lists[cost].first);
    const entry cached = table_read(&store->table, index);
    cache_pop(cache, cost, entry_address(&store->table.view, cached));
    table_put(&store->table, index);
    storage_release(store, entry_from_cached(cached, cached_size(cost)));
}

/* Frees the first block of each list in `costs`, which may name one list many times. The blocks and
 * their pages are seldom in the processor's cache, so all are fetched before any is needed. */
static void free_slots(store *store, cache *cache, const uint8_t *costs, uint32_t count)
{
    ASSUME(count <= MOST_CLASSES);
    uint32_t offsets[MOST_CLASSES];
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t index = mirror(cache->lists[costs[i]].first);
        const entry cached = table_read(&store->table, index);
        offsets[i] = entry_offset(&store->table.view, cached);
        arena_prefetch_slot_free(&store->arena, offsets[i]);
        cache_pop(cache, costs[i], entry_address(&store->table.view, cached));
        table_put(&store->table, index);
    }
    for (uint32_t i = 0; i < count; i++) {
        arena_free_slot(&store->arena, offsets[i]);
    }
}

static void tell_arena(caches *caches, cache *cache)
{
    if (caches_have_bins(caches)) {
        caches->granted -= cache->grant;
        bins_tell_arena(cache, &caches->store->arena);
        caches->granted += cache->grant;
    }
}

/* The misses in one list come one after another. When a heap drains, other lists are nearly full
 * too, and a few of them are walked alongside. */
static void relieve_slots(const caches *caches, size_t cost)
{
    uint8_t costs[2 * BATCH_BLOCKS] = {(uint8_t)cost};
    uint32_t lists = 1;
    for (size_t other = cached_cost(1); other <= last_slot_cost(caches) && lists < RELIEVED_LISTS;
         other++) {
        if (other != cost && caches->current->lists[other].room <= NEARLY_FULL_ROOM) {
            costs[lists++] = (uint8_t)other;
        }
    }
    const uint32_t count = lists == 1 ? BATCH_BLOCKS : 2 * BATCH_BLOCKS;
    for (uint32_t i = lists; i < count; i++) {
        costs[i] = costs[i - lists];
    }
    free_slots(caches->store, caches->current, costs, count);
}

void caches_relieve(caches *caches, size_t size)
{
    cache *cache = caches->current;
    const size_t cost = cached_cost(size);
    if (!caches->have_long_lists && caches_users(caches) > 1) {
        lengthen_lists(caches);
    }
    /* A long list is relieved before it is full. The thread may have come for want of credit. */
    if (size != 0 && cost <= last_slot_cost(caches) &&
        slots_capacity(caches, cost) - cache->lists[cost].room >= SLOTS_ROOM) {
        relieve_slots(caches, cost);
    }
    if (caches_have_bins(caches)) {
        bins_budget_relieve(caches);
    }
}

/* ---- Exchanges ---- */

bool caches_could_exchange(const caches *caches, size_t old_size, size_t size)
{
    return min64(old_size, size) != 0 &&
           max64(old_size, size) <= cached_size(last_slot_cost(caches));
}

void caches_begin_exchanges(caches *caches)
{
    if (caches_largest_exchanged(caches) == 0) {
        __atomic_store_n(&caches->largest_exchanged, (uint32_t)cached_size(last_slot_cost(caches)),
                         __ATOMIC_RELAXED);
    }
}

void caches_end_exchanges(caches *caches)
{
    if (caches_largest_exchanged(caches) != 0) {
        store_stop_others(caches->store);
        __atomic_store_n(&caches->largest_exchanged, 0, __ATOMIC_RELAXED);
    }
}

uint64_t caches_exchanged_bytes(const caches *caches)
{
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < caches->count; i++) {
        bytes += caches_at(caches, i)->exchanged_bytes;
    }
    return bytes;
}

/* ---- Freeing from all of them ---- */

static uint32_t blocks_in(const caches *caches, cache *cache)
{
    int32_t blocks = cache->places;
    for (size_t cost = 0; cost <= cached_cost(caches->shape.largest_listed); cost++) {
        blocks -= cache->lists[cost].room;
    }
    return (uint32_t)blocks + (caches_have_bins(caches) ? bins_of(cache)->blocks : 0);
}

static bool holds_more(const caches *caches, const cache *cache, size_t cost, size_t granules)
{
    return (size_t)(slots_capacity(caches, cost) - cache->lists[cost].room) * cost > granules;
}

/* It takes one block from each list in turn, since the misses in one list come one after another.
 */
static uint32_t thin_slots(const caches *caches, cache *cache, size_t kept, uint32_t most)
{
    const petal_view *view = &caches->store->table.view;
    uint8_t costs[MOST_CLASSES];
    uint32_t count = 0;
    for (size_t cost = last_slot_cost(caches); cost >= cached_cost(1); cost--) {
        costs[count++] = (uint8_t)cost;
    }
    uint32_t freed = 0;
    while (count != 0 && freed < most) {
        const uint32_t candidates = count;
        count = 0;
        for (uint32_t i = 0; i < candidates && count < most - freed; i++) {
            if (holds_more(caches, cache, costs[i], kept)) {
                const entry cached = entry_load_own(entry_at(view, cache->lists[costs[i]].first));
                __builtin_prefetch(entry_address(view, cached));
                costs[count++] = costs[i];
            }
        }
        free_slots(caches->store, cache, costs, count);
        freed += count;
    }
    return freed;
}

/* Frees up to `most` blocks, extents first, but leaves `kept` granules in each list of small
 * blocks. Returns how many it freed. */
static uint32_t thin(const caches *caches, cache *cache, size_t kept, uint32_t most)
{
    uint32_t freed = caches_have_bins(caches) ? bins_evict(cache, caches->store, most) : 0;
    for (size_t cost = cached_cost(caches->shape.largest_listed);
         cost > last_slot_cost(caches) && freed < most; cost--) {
        for (; cache->lists[cost].first != 0 && freed < most; freed++) {
            free_first(caches->store, cache, cost);
        }
    }
    return freed + thin_slots(caches, cache, kept, most - freed);
}

/* Leaves each cache granted only what it still holds. */
static void thin_all(caches *caches, size_t kept, uint32_t most)
{
    store_stop_others(caches->store);
    for (uint32_t i = 0; i < caches->count; i++) {
        tell_arena(caches, caches_at(caches, i));
    }
    caches->granted = 0;
    for (uint32_t i = 0; i < caches->count; i++) {
        cache *cache = caches_at(caches, i);
        if (cache_held(cache) != 0) {
            most -= thin(caches, cache, kept, most);
        }
        cache->grant = cache_held(cache);
        cache->credit = 0;
        caches->granted += cache->grant;
    }
}

void caches_recall(caches *caches)
{
    thin_all(caches, 0, 0);
}

void caches_shed(caches *caches)
{
    thin_all(caches, 0, MOST_SHED_BLOCKS);
}

void caches_trim(caches *caches)
{
    bins_budget_note_trim(caches);
    thin_all(caches, KEPT_GRANULES, MOST_SHED_BLOCKS);
    if ((uint64_t)caches->granted > arena_waste_allowed(&caches->store->arena) / KEPT_SHARE) {
        caches_shed(caches);
    }
}

void caches_empty(caches *caches)
{
    thin_all(caches, 0, UINT32_MAX);
}

/* ---- Accounts ---- */

bool caches_grant(caches *caches, int64_t headroom)
{
    cache *cache = caches->current;
    const int64_t unclaimed = headroom - caches_claimed(caches);
    if (unclaimed < 0) {
        return false;
    }
    const int64_t shares =
        (int64_t)max64(CREDIT_SHARE, bins_budget_is_pooled(caches) ? caches_users(caches) : 0);
    const int64_t more = (caches->count == 1 ? unclaimed : unclaimed / shares) - cache->credit;
    cache->credit += more;
    cache->grant += more;
    caches->granted += more;
    if (caches_have_bins(caches)) {
        bins_budget_tune(caches, headroom);
        tell_arena(caches, cache);
    }
    return true;
}

cache_totals caches_count(caches *caches)
{
    store_stop_others(caches->store);
    cache_totals totals = {0};
    for (uint32_t i = 0; i < caches->count; i++) {
        cache *cache = caches_at(caches, i);
        tell_arena(caches, cache);
        totals.live_bytes += cache->live_bytes;
        totals.granules += (uint64_t)cache_held(cache);
        totals.blocks += cache_held(cache) == 0 ? 0 : blocks_in(caches, cache);
    }
    return totals;
}
