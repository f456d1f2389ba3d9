/* Laying a heap of the small profile out in the caller's buffer:
 *
 *     | heap | index of holes | offsets of segments | zone ->   gap   <- handle table | */
#include "handles/api/config.h"
#include "handles/heap/heap.h"
#include "handles/store/host.h"
#include "handles/sys/granules.h"

/* What a heap needs beside itself when epsilon pays for nothing: the coarsest index of holes (76
 * bytes), the least segments with one unused (56), a full quarantine, a step of the table and its
 * entry 0 (28), and what alignment loses in three places (21). */
enum { MOST_OTHER_BYTES = 181 };
_Static_assert(sizeof(petal_heap) + MOST_OTHER_BYTES <= PETAL_RESERVE, "the promise to fit holds");

static petal_status check_for_profile(const petal_config *config)
{
    if (config->policy != PETAL_POLICY_DEFERRED && config->policy != PETAL_POLICY_BOUNDED) {
        return PETAL_ERROR_BAD_POLICY;
    }
    if ((config->flags & PETAL_ALWAYS_MOVE) != 0) {
        return PETAL_ERROR_BAD_FLAGS;
    }
    return config->buffer == NULL ? PETAL_ERROR_NO_MAPPING : PETAL_OK;
}

static petal_heap *build(const petal_config *config)
{
    const geometry geometry = geometry_for((uint32_t)config->capacity, config_epsilon(config));
    char *start = align_up(config->buffer, GRANULE_BYTES);
    char *indexes = start + sizeof(petal_heap);
    char *segment_offsets = indexes + geometry_index_bytes(&geometry);
    char *zone =
        align_up(segment_offsets + geometry.table.most_segments * sizeof(uint32_t), GRANULE_BYTES);
    const char *end = (char *)config->buffer + config->capacity;

    /* The config may lie in the buffer, so this is the last that reads it. */
    const petal_heap empty = {.store = {.on_move = config->on_move, .context = config->context},
                              .on_full = config->on_full,
                              .fixed_bytes = (size_t)(segment_offsets - start)};
    petal_heap *heap = __builtin_memcpy(start, &empty, sizeof empty);
    store *store = &heap->store;
    heap->caches.store = store;
    /* The last granule is the table's first. */
    arena_init(&store->arena, &(arena_setup){.geometry = &geometry,
                                             .host = &store_as_host,
                                             .indexes = indexes,
                                             .granules = (extent *)(void *)zone,
                                             .limit = (uint32_t)(end - zone) / GRANULE_BYTES - 1,
                                             .copy = copy_granules});
    table_init(&store->table, &store->arena, geometry.table, (uint32_t *)(void *)segment_offsets,
               NULL);
    heap_leave(heap); /* opens the table to petal_get */
    return heap;
}

petal_status petal_try_create(const petal_config *config, petal_heap **heap)
{
    if (heap == NULL) {
        return PETAL_ERROR_BAD_CONFIG;
    }
    petal_status status = config_check(config);
    status = status == PETAL_OK ? check_for_profile(config) : status;
    *heap = status == PETAL_OK ? build(config) : NULL;
    return status;
}

petal_heap *petal_create(const petal_config *config)
{
    petal_heap *heap = NULL;
    petal_try_create(config, &heap);
    return heap;
}

/* The heap holds nothing outside its buffer. */
void petal_destroy(UNUSED petal_heap *heap)
{
}
