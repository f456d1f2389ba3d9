/* Runs the examples of docs/api.md, which test_install.py appends to this file. */
#undef NDEBUG
#include <assert.h>
#include <petal.h>
#include <string.h>

enum { BLOCK_BYTES = 10000, MANY_BLOCKS = 400 };

struct cache {
    petal_handle blocks[MANY_BLOCKS];
    int oldest;
    int count;
};

static const char TEXT[] = "petal";
static petal_handle text_block;
static int turns_left;

/* ---- What the examples leave to the reader ---- */

void parse(petal_heap *heap, const char *text)
{
    const petal_handle other = petal_alloc(heap, BLOCK_BYTES);
    assert(other != 0 && text == petal_get(heap, text_block) && strcmp(text, TEXT) == 0);
}

void draw(petal_heap *heap)
{
    parse(heap, petal_get(heap, text_block));
}

petal_handle remove_oldest(struct cache *cache)
{
    return cache->oldest < cache->count ? cache->blocks[cache->oldest++] : 0;
}

bool has_time_left(void)
{
    return turns_left-- > 0;
}

/* ---- The examples, and their tests ---- */

petal_handle duplicate(petal_heap *heap, petal_handle original);
void parse_block(petal_heap *heap, petal_handle source);
void draw_frame(petal_heap *heap);
petal_heap *create_cache_heap(struct cache *cache);
void use_idle_time(petal_heap *heap);
petal_heap *create_adaptive_heap(void);

static petal_stats stats_of(petal_heap *heap)
{
    petal_stats stats;
    petal_read_stats(heap, &stats);
    return stats;
}

static void addresses_stay_good_although_every_call_moves_blocks(void)
{
    petal_heap *heap =
        petal_create(&(petal_config){.capacity = 1 << 20, .flags = PETAL_ALWAYS_MOVE});
    text_block = petal_alloc(heap, sizeof TEXT);
    memcpy(petal_get(heap, text_block), TEXT, sizeof TEXT);
    assert(strcmp(petal_get(heap, duplicate(heap, text_block)), TEXT) == 0);
    parse_block(heap, text_block);
    assert(petal_unpin(heap, text_block) == PETAL_ERROR_NOT_PINNED);
    draw_frame(heap);
    assert(petal_thaw(heap) == PETAL_ERROR_NOT_FROZEN);
    petal_destroy(heap);
}

static void a_full_cache_evicts_until_it_is_empty(void)
{
    static struct cache cache;
    petal_heap *heap = create_cache_heap(&cache);
    for (; cache.count < MANY_BLOCKS; cache.count++) {
        cache.blocks[cache.count] = petal_alloc(heap, BLOCK_BYTES);
        assert(cache.blocks[cache.count] != 0);
    }
    assert(cache.oldest > 0 && cache.oldest < cache.count);
    while (petal_alloc(heap, BLOCK_BYTES) != 0) {
    }
    assert(cache.oldest == cache.count && petal_last_error(heap) == PETAL_ERROR_NO_ROOM);
    petal_destroy(heap);
}

static void fill_and_drain(petal_heap *heap)
{
    petal_handle blocks[MANY_BLOCKS];
    for (int i = 0; i < MANY_BLOCKS; i++) {
        blocks[i] = petal_alloc(heap, BLOCK_BYTES);
    }
    for (int i = 0; i < MANY_BLOCKS; i++) {
        petal_free(heap, blocks[i]);
    }
}

static void an_adaptive_heap_keeps_its_room_until_it_is_compacted(void)
{
    enum { ROUNDS = 4, AMPLE_TURNS = 1000, HALF_BYTES = MANY_BLOCKS * BLOCK_BYTES / 2 };
    petal_heap *heap = create_adaptive_heap();
    for (int round = 0; round < ROUNDS; round++) {
        fill_and_drain(heap);
    }
    assert(stats_of(heap).footprint_bytes > HALF_BYTES);
    turns_left = AMPLE_TURNS;
    use_idle_time(heap);
    assert(turns_left > 0 && stats_of(heap).footprint_bytes < HALF_BYTES);
    petal_destroy(heap);
}

int main(void)
{
    addresses_stay_good_although_every_call_moves_blocks();
    a_full_cache_evicts_until_it_is_empty();
    an_adaptive_heap_keeps_its_room_until_it_is_compacted();
}
