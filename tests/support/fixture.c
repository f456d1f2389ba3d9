#include "tests/support/fixture.h"

#include "tests/support/pattern.h"
#include "tests/support/promises.h"

typedef struct heap_kind {
    const char *name;
    petal_policy policy;
    uint32_t flags;
} heap_kind;

static const heap_kind kinds[] = {
    {"deferred", PETAL_POLICY_DEFERRED, 0},
    {"eager", PETAL_POLICY_EAGER, 0},
    {"eager-deterministic", PETAL_POLICY_EAGER_DETERMINISTIC, 0},
    {"bounded", PETAL_POLICY_BOUNDED, 0},
    {"slide", PETAL_POLICY_SLIDE, 0},
    {"no slack", PETAL_POLICY_DEFERRED, PETAL_NO_SLACK},
    {"always move", PETAL_POLICY_DEFERRED, PETAL_ALWAYS_MOVE},
    {"thread-safe", PETAL_POLICY_DEFERRED, PETAL_THREAD_SAFE},
};

static const heap_kind *kind = kinds;
static guarded_buffer open_buffer;

void select_tests(int argc, char **argv)
{
    if (argc > 1) {
        cmocka_set_test_filter(argv[1]);
    }
}

int run_on_every_kind_of_heap(const struct CMUnitTest *tests, size_t count)
{
    int failures = 0;
    for (kind = kinds; kind != kinds + COUNT_OF(kinds); kind++) {
        print_message("Kind of heap: %s\n", kind->name);
        failures += _cmocka_run_group_tests(kind->name, tests, count, NULL, NULL);
    }
    kind = kinds;
    return failures;
}

petal_config of_this_kind(petal_config config)
{
    if (config.policy == PETAL_POLICY_DEFERRED) {
        config.policy = kind->policy;
    }
    config.flags |= kind->flags;
    if (config.flags & PETAL_NO_SLACK) {
        config.epsilon = 0;
    }
    return config;
}

heap_model *open_model(petal_config config)
{
    return model_create(
        &(model_setup){.config = of_this_kind(config), .in_buffer = true, .hears_moves = true});
}

petal_heap *open_heap(petal_config config)
{
    config = of_this_kind(config);
    open_buffer = guarded_map(config.capacity, 0);
    config.buffer = open_buffer.bytes;
    petal_heap *heap = NULL;
    assert_int_equal(petal_try_create(&config, &heap), PETAL_OK);
    return heap;
}

void close_heap(petal_heap *heap)
{
    assert_int_equal(petal_check(heap), PETAL_OK);
    petal_destroy(heap);
    assert_true(guarded_margins_intact(&open_buffer));
    guarded_unmap(&open_buffer);
}

petal_handle alloc_filled(petal_heap *heap, size_t size)
{
    const petal_handle handle = petal_alloc(heap, size);
    assert_true(handle != 0);
    pattern_write(petal_get(heap, handle), 0, size, handle);
    return handle;
}

bool is_intact(petal_heap *heap, petal_handle handle)
{
    const void *address = petal_get(heap, handle);
    return address != NULL && pattern_holds(address, 0, petal_size(heap, handle), handle);
}

petal_stats stats_of(petal_heap *heap)
{
    petal_stats stats;
    petal_read_stats(heap, &stats);
    return stats;
}

void add_blocks(heap_model *model, uint64_t *random, size_t count, size_t least, size_t most)
{
    for (size_t i = 0; i < count; i++) {
        assert_non_null(model_alloc(model, draw_between(random, least, most)));
    }
}

void fill_model(heap_model *model, uint64_t *random, size_t least, size_t most)
{
    for (;;) {
        const size_t size = draw_between(random, least, most);
        if (!within_promise(model, NULL, MODEL_ALIGNMENT, size) || !model_alloc(model, size)) {
            return;
        }
    }
}

void thin_model(heap_model *model, uint64_t *random, size_t count)
{
    while (model->count > count) {
        model_block *block = model->blocks[draw_below(random, model->count)];
        if (block->pins == 0) {
            model_free(model, block);
        }
    }
}
