/* Laying a heap out in its memory. */
#include "handles/api/config.h"
#include "handles/api/measure.h"
#include "handles/heap/adaptive.h"
#include "handles/heap/heap.h"
#include "handles/store/host.h"
#include "handles/sys/os.h"

enum {
    SHRINK_ALLOWANCE_BYTES = MIB,
    /* Each of the zone, the table and the two directories ends part of the way into a page. */
    PART_USED_OS_PAGES = 4,
    /* The caches and the shrunk blocks may each have this share of the slack. */
    SMALL_SHARE = 64,
    /* A cache is larger than this only if the caches' share is ample, since size classes come
       first. */
    USUAL_CACHE_BYTES = 5 * KIB / 2,
    LARGE_CACHE_SHARE = 8,
    LEAST_SHRUNK_BYTES = 128,
    MOST_SHRUNK_BYTES = 32 * KIB,
    MOST_MARK_WORDS = 1024,
    /* The table's homes take this part of such a share, but nothing unless that is worth having. */
    HOMES_SHARE = 32,
    LEAST_RUNS = 512
};

static const policy *const policies[] = {[PETAL_POLICY_DEFERRED] = &deferred_policy,
                                         [PETAL_POLICY_EAGER] = &eager_policy,
                                         [PETAL_POLICY_EAGER_DETERMINISTIC] =
                                             &eager_deterministic_policy,
                                         [PETAL_POLICY_BOUNDED] = &bounded_policy,
                                         [PETAL_POLICY_SLIDE] = &slide_policy};

static void copy_bytes(void *to, const void *from, size_t bytes)
{
    __builtin_memmove(to, from, bytes);
}

/* What is left of the 1 MiB once everything that no reclaiming can shrink is paid for. */
static uint64_t waste_allowance(const petal_heap *heap, const petal_config *config,
                                const geometry *geometry)
{
    const uint64_t fixed = heap->fixed_bytes + geometry->table.extra_entries * sizeof(entry) +
                           (config->buffer != NULL ? 0 : PART_USED_OS_PAGES * os_page_bytes());
    const uint64_t bytes =
        excess(SHRINK_ALLOWANCE_BYTES, fixed) + min64(config->retain_bytes, 2 * PETAL_MAX_CAPACITY);
    return (bytes - share_of(bytes, geometry->epsilon)) / GRANULE_BYTES;
}

/* `indexes` follows the heap's own bytes. */
static heap_layout lay_out(char *memory, size_t capacity, const geometry *geometry, char *indexes)
{
    heap_layout layout;
    layout.start = memory;
    layout.end = memory + capacity;
    layout.segment_offsets = align_up(indexes + geometry_index_bytes(geometry), sizeof(uint32_t));
    layout.directory = layout.segment_offsets + geometry->table.most_segments * sizeof(uint32_t);
    layout.zone = align_up(layout.directory + geometry->directory_bytes, GRANULE_BYTES);
    return layout;
}

static mapping_options mapping_options_for(const petal_config *config)
{
    /* Whoever gives up shrinking for a limit on each call would mind waiting for the kernel. */
    return (mapping_options){.prefaults = policy_shrinks(policies[config->policy]),
                             .takes_huge_pages = (config->flags & PETAL_HUGE_PAGES) != 0};
}

static void init_store(petal_heap *heap, const petal_config *config, const geometry *geometry,
                       char *indexes, const heap_layout *layout, homes *homes)
{
    store *store = &heap->store;
    const bool mapped = config->buffer == NULL;
    heap->fixed_bytes = (size_t)(layout->segment_offsets - (char *)heap);
    if (!mapped) {
        __builtin_memset(layout->directory, 0, geometry->directory_bytes);
    }
    /* The last granule is the table's first. */
    const uint32_t limit = (uint32_t)((size_t)(layout->end - layout->zone) / GRANULE_BYTES) - 1;

    store->fast.floor = CLOSED_FLOOR;
    store->poisons = poison_is_checked();
    store->on_move = config->on_move;
    store->context = config->context;
    arena_init(&store->arena,
               &(arena_setup){.geometry = geometry,
                              .host = &store_as_host,
                              .indexes = indexes,
                              .directory = layout->directory,
                              .granules = (extent *)(void *)layout->zone,
                              .limit = limit,
                              .copy = store->poisons ? poisoned_copy : copy_bytes,
                              .seed = config->seed,
                              .allowance = waste_allowance(heap, config, geometry),
                              .retains = mapped,
                              .always_moves = (config->flags & PETAL_ALWAYS_MOVE) != 0});
    table_init(&store->table, &store->arena, geometry->table,
               (uint32_t *)(void *)layout->segment_offsets, homes);
}

/* For `count` caches that may take `share` bytes. A memory checker and PETAL_ALWAYS_MOVE must hear
 * of every free at once. */
static cache_shape cache_shape_for(const petal_config *config, uint64_t share, uint32_t count)
{
    const uint64_t bytes =
        min64(share / count, max64(USUAL_CACHE_BYTES, share / LARGE_CACHE_SHARE));
    const bool caches = policy_allows_caching(policies[config->policy]) &&
                        (config->flags & PETAL_ALWAYS_MOVE) == 0 && !poison_is_checked();
    return caches_shape_within(caches ? max64(bytes, 1) : 0);
}

/* A word for each MiB gives a mark 1,024 entries of the longest table that there can be. */
static uint16_t mark_words_for(const petal_config *config, uint64_t share)
{
    const uint64_t affordable = share / SMALL_SHARE;
    const uint64_t words = clamp64(min64(config->capacity / MIB, affordable), 1, MOST_MARK_WORDS);
    return (uint16_t)(1U << floor_log2(words));
}

/* The runs of the table that can have a home, at no cost in size classes. */
static uint32_t runs_for(geometry_request request, uint64_t share)
{
    const uint32_t runs = (uint32_t)min64(share / HOMES_SHARE, MOST_RUNS);
    if (runs < LEAST_RUNS) {
        return 0;
    }
    const uint32_t class_count = geometry_for(&request).class_count;
    request.host_bytes += homes_bytes(runs);
    return geometry_for(&request).class_count == class_count ? runs : 0;
}

/* Fails if the system refuses the first pages of a mapped heap. */
static petal_heap *build(const petal_config *config, size_t call_bytes, char *memory)
{
    const bool shared = (config->flags & PETAL_THREAD_SAFE) != 0;
    const uint64_t share = share_of(config->capacity, config_epsilon(config)) / SMALL_SHARE;
    const uint64_t affordable = share / LISTS_STRIDE;
    const uint32_t cache_count = 1U << floor_log2(shared ? clamp64(affordable, 1, MOST_CACHES) : 1);
    const cache_shape shape = cache_shape_for(config, share, cache_count);
    const size_t caches_bytes = (size_t)cache_count * shape.stride;
    const size_t adaptive_at =
        sizeof(petal_heap) + caches_bytes + (shared ? locks_bytes(cache_count) : 0);
    const bool adapts = (config->flags & PETAL_ADAPTIVE) != 0;
    const size_t marks_at = adaptive_at + (adapts ? sizeof(adaptive) : 0);
    const uint16_t mark_words = mark_words_for(config, share);
    const size_t mapping_at = marks_at + mark_words * sizeof(uint64_t);
    const size_t homes_at = mapping_at + (config->buffer == NULL ? sizeof(mapping) : 0);
    const uint64_t shrunk_bytes = clamp64(share, LEAST_SHRUNK_BYTES, MOST_SHRUNK_BYTES);

    geometry_request request = {.capacity = config->capacity,
                                .epsilon = config_epsilon(config),
                                .policy = policies[config->policy],
                                .call_bytes =
                                    (config->flags & PETAL_ALWAYS_MOVE) != 0 ? 0 : call_bytes,
                                .forgoes_pages = (config->flags & PETAL_NO_SMALL_BLOCKS) != 0,
                                .host_bytes = homes_at + (size_t)shrunk_bytes};
    const uint32_t runs = shared ? runs_for(request, share) : 0;
    const size_t own_bytes = homes_at + (runs == 0 ? 0 : homes_bytes(runs));
    request.host_bytes = own_bytes + (size_t)shrunk_bytes;
    const geometry geometry = geometry_for(&request);
    char *own = align_up(memory, CACHE_LINE_BYTES);
    const heap_layout layout = lay_out(memory, config->capacity, &geometry, own + own_bytes);
    mapping opened;
    if (config->buffer == NULL && !mapping_open(&opened, &layout, mapping_options_for(config))) {
        return NULL;
    }

    petal_heap *heap = __builtin_memset(own, 0, own_bytes);
    heap->on_full = config->on_full;
    heap->store.shrunk = (shrunk_blocks){.marks = (uint64_t *)(void *)(own + marks_at),
                                         .words = mark_words,
                                         .allowance = (uint32_t)shrunk_bytes,
                                         .blocker = NOWHERE};
    if (config->buffer == NULL) {
        heap->store.mapping = __builtin_memcpy(own + mapping_at, &opened, sizeof opened);
    }
    homes *homes = runs == 0 ? &table_no_homes : homes_init(own + homes_at, runs);
    init_store(heap, config, &geometry, own + own_bytes, &layout, shared ? homes : NULL);
    caches_init(&heap->caches, &heap->store, heap->cache_memory, cache_count, shape);
    heap->adaptive = adapts ? (adaptive *)(void *)(own + adaptive_at) : NULL;
    if (shared) {
        heap->store.locks = locks_init(heap->cache_memory + caches_bytes, cache_count);
    }
    return heap;
}

petal_status heap_try_create(const petal_config *config, size_t call_bytes, petal_heap **heap)
{
    if (heap == NULL) {
        return PETAL_ERROR_BAD_CONFIG;
    }
    *heap = NULL;
    const petal_status status = config_check(config);
    if (status != PETAL_OK) {
        return status;
    }
    const petal_config copy = *config; /* it may lie in the buffer */
    char *memory = copy.buffer != NULL ? copy.buffer : mapping_reserve(copy.capacity);
    if (memory == NULL) {
        return PETAL_ERROR_NO_MAPPING;
    }
    if (copy.buffer != NULL && poison_is_checked()) {
        unpoison(memory, copy.capacity); /* an earlier heap there may not have been destroyed */
    }
    *heap = build(&copy, call_bytes, memory);
    if (*heap == NULL) {
        return PETAL_ERROR_NO_MAPPING;
    }
    heap_enter(*heap);
    heap_leave(*heap); /* opens the fast paths */
    if ((*heap)->store.locks != NULL && copy.buffer == NULL) {
        locks_await_sole_user((*heap)->store.locks);
    }
    return PETAL_OK;
}

petal_status petal_try_create(const petal_config *config, petal_heap **heap)
{
    return heap_try_create(config, USUAL_CALL_BYTES, heap);
}

petal_heap *petal_create(const petal_config *config)
{
    petal_heap *heap = NULL;
    petal_try_create(config, &heap);
    return heap;
}

void petal_destroy(petal_heap *heap)
{
    if (heap == NULL || !heap_enter(heap)) {
        return;
    }
    heap_leave(heap);
    const store *store = &heap->store;
    const arena *arena = &store->arena;
    const uint32_t highest_water = store->mapping == NULL ? 0 : store->mapping->highest_water;
    const uint64_t touched = max64(highest_water, arena_high_water(arena)) + 1;
    store_unpoison(store, arena_address(arena, 0), bytes_in((size_t)touched));
    store_unpoison(store, arena_address(arena, arena_limit(arena)),
                   store->table.length * sizeof(entry));
    if (store->locks != NULL) {
        locks_destroy(store->locks);
    }
    if (store->mapping != NULL) {
        mapping_close(store->mapping, heap);
    }
}
