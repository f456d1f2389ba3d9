#include "tests/support/steps.h"

#include "arena/base/units.h"
#include "tests/support/promises.h"
#include "tests/support/random.h"

enum {
    NUDGE_BYTES = 40,
    APPEND_SHARE = 16,
    MOST_FREEZES = 3,
    HANDLE_BITS = 8 * sizeof(petal_handle),
    ALIGNMENTS_TO_FILL = 16,
    /* So many of the longest churned blocks would fill the heap... */
    CHURNED_BLOCKS = 64,
    /* ...and so many of the shortest with which a fill to the brim begins. */
    MOST_TO_THE_BRIM = 128
};

static bool one_in(burst *now, size_t times)
{
    return draw_below(&now->random, times) == 0;
}

static model_block *any_block(burst *now)
{
    return now->model->blocks[draw_below(&now->random, now->model->count)];
}

/* A size from the burst's range, cut down to land on the very edge of the promise to fit. */
static size_t fitting_size(burst *now, const model_block *block, size_t alignment)
{
    const size_t size = draw_size(&now->random, &now->sizes);
    return within_promise(now->model, block, alignment, size)
               ? size
               : largest_within_promise(now->model, block, alignment);
}

/* ---- Allocating and freeing ---- */

static bool allocate(burst *now)
{
    if (!within_promise(now->model, NULL, MODEL_ALIGNMENT, 0)) {
        return false;
    }
    const size_t size = fitting_size(now, NULL, MODEL_ALIGNMENT);
    return (one_in(now, 8) ? model_alloc_zeroed : model_alloc)(now->model, size) != NULL;
}

static bool allocate_all_that_is_promised(burst *now)
{
    const size_t size = largest_within_promise(now->model, NULL, MODEL_ALIGNMENT);
    return size != 0 && model_alloc(now->model, size) != NULL;
}

static bool allocate_aligned(burst *now)
{
    const size_t most = now->model->setup.config.capacity / ALIGNMENTS_TO_FILL;
    const unsigned most_shift = floor_log2(min64(most, PETAL_MAX_ALIGNMENT));
    const size_t alignment = (size_t)1 << draw_between(&now->random, 0, most_shift);
    return model_alloc_aligned(now->model, alignment, fitting_size(now, NULL, alignment)) != NULL;
}

static bool free_any(burst *now)
{
    model_free(now->model, any_block(now));
    return true;
}

static bool free_newest(burst *now)
{
    return model_free(now->model, now->model->blocks[now->model->count - 1]) == PETAL_OK;
}

static bool replace(burst *now)
{
    free_any(now);
    allocate(now);
    return true;
}

/* Keeps the heap at the edge, whatever the size of the block that went. */
static bool replace_at_the_edge(burst *now)
{
    replace(now);
    allocate_all_that_is_promised(now);
    return true;
}

/* ---- Resizing ---- */

static bool resize(burst *now)
{
    model_block *block = any_block(now);
    const size_t size = fitting_size(now, block, block->alignment);
    (size % 2 == 0 ? model_resize : model_resize_pinned)(now->model, block, size);
    return true;
}

static bool nudge(burst *now)
{
    model_block *block = any_block(now);
    const size_t least = (size_t)excess(block->size, NUDGE_BYTES);
    const size_t most = block->size + NUDGE_BYTES + block->size / APPEND_SHARE;
    model_resize(
        now->model, block,
        draw_between(&now->random, least, one_in(now, 2) ? most : block->size + NUDGE_BYTES));
    return true;
}

/* Leaves no room for a second copy of the block. */
static bool grow_to_the_edge(burst *now)
{
    model_block *block = any_block(now);
    const size_t size = block->size;
    model_resize(now->model, block, largest_within_promise(now->model, block, block->alignment));
    if (one_in(now, 2)) {
        model_resize(now->model, block, size);
    }
    return !one_in(now, 4);
}

/* ---- Beyond the promise ---- */

static bool allocate_regardless(burst *now)
{
    return model_alloc(now->model, draw_size(&now->random, &now->sizes)) != NULL;
}

static bool resize_regardless(burst *now)
{
    const size_t size = draw_log_uniform(&now->random, 0, 2 * now->model->setup.config.capacity);
    return model_resize(now->model, any_block(now), size) == PETAL_OK;
}

static bool allocate_what_is_available(burst *now)
{
    const size_t available = model_available(now->model);
    if (available == 0) {
        return false;
    }
    const size_t wanted = one_in(now, 4) ? available : draw_size(&now->random, &now->sizes);
    REQUIRE(now->model, model_alloc(now->model, (size_t)min64(wanted, available)) != NULL,
            "the allocation failed, though petal_available gave %zu", available);
    return true;
}

/* ---- Control over moves ---- */

static bool pin(burst *now)
{
    model_block *block = any_block(now);
    model_pin(now->model, block);
    if (one_in(now, 4)) {
        model_resize_pinned(now->model, block, fitting_size(now, block, block->alignment));
    }
    return !one_in(now, 8);
}

static bool pin_or_unpin(burst *now)
{
    model_block *block = any_block(now);
    (block->pins == 0 && one_in(now, 8) ? model_pin : model_unpin)(now->model, block);
    return true;
}

static bool freeze_or_thaw(burst *now)
{
    const bool deeper = now->model->freezes < MOST_FREEZES && one_in(now, 2);
    (deeper ? model_freeze : model_thaw)(now->model);
    return !one_in(now, 2);
}

void release_everything(heap_model *model)
{
    for (size_t i = 0; model->pins != 0; i++) {
        while (model->blocks[i]->pins != 0) {
            model_unpin(model, model->blocks[i]);
        }
    }
    while (model->freezes != 0) {
        model_thaw(model);
    }
}

static bool release(burst *now)
{
    release_everything(now->model);
    return false;
}

static bool compact(burst *now)
{
    const size_t budget = draw_log_uniform(&now->random, 0, now->model->setup.config.capacity);
    return model_compact(now->model, budget) != 0;
}

static bool misuse(burst *now)
{
    model_misuse(now->model, now->model->dead[draw_below(&now->random, MODEL_DEAD_HANDLES)]);
    const petal_handle bit = (petal_handle)1 << draw_below(&now->random, HANDLE_BITS);
    model_misuse(now->model, any_block(now)->handle ^ bit);
    return !one_in(now, 16);
}

/* ---- Themes ---- */

/* Adds blocks as far as the promise to fit goes, and frees others to make way for the last. */
static bool churn_when_full(burst *now)
{
    heap_model *model = now->model;
    const size_t most = model->setup.config.capacity / CHURNED_BLOCKS;
    for (size_t turn = 0; turn < CHURNED_BLOCKS / 4; turn++) {
        const size_t size = draw_between(&now->random, most / 2, most);
        if (!within_promise(model, NULL, MODEL_ALIGNMENT, size) && model->count != 0) {
            free_any(now);
        }
        if (within_promise(model, NULL, MODEL_ALIGNMENT, size)) {
            model_alloc(model, size);
        }
    }
    return true;
}

static void fill_to_the_brim(burst *now)
{
    const size_t capacity = now->model->setup.config.capacity;
    size_t size = draw_log_uniform(&now->random, capacity / MOST_TO_THE_BRIM, capacity / 4);
    for (size_t calls = 0; size > NUDGE_BYTES && calls < 2 * MOST_TO_THE_BRIM; calls++) {
        size /= model_alloc(now->model, size) == NULL ? 3 : 1;
    }
}

static bool shrink_at_the_brim(burst *now)
{
    fill_to_the_brim(now);
    model_block *block = any_block(now);
    for (size_t i = draw_log_uniform(&now->random, 1, 2 * now->model->count); i != 0; i--) {
        model_block *other = any_block(now);
        block = other->size > block->size ? other : block;
    }
    const size_t least = one_in(now, 4) ? 0 : block->size / 4;
    model_resize(now->model, block, draw_log_uniform(&now->random, least, block->size / 2));
    return true;
}

const step churning_when_full = {churn_when_full, 0, false};
const step shrinking_at_the_brim = {shrink_at_the_brim, WITH_OVERFILL | WITH_RESIZES, true};

/* ---- Choosing ---- */

/* A step that stands twice is chosen twice as often. */
static const step steps[] = {
    {allocate, 0, false},
    {allocate, 0, false},
    {allocate, 0, false},
    {allocate_all_that_is_promised, 0, false},
    {free_any, 0, true},
    {free_any, 0, true},
    {free_newest, 0, true},
    {replace, 0, true},
    {replace, 0, true},
    {replace_at_the_edge, 0, true},
    {allocate_aligned, WITH_ALIGNMENT, false},
    {resize, WITH_RESIZES, true},
    {nudge, WITH_RESIZES, true},
    {grow_to_the_edge, WITH_RESIZES, true},
    {allocate_regardless, WITH_OVERFILL, false},
    {allocate_what_is_available, WITH_OVERFILL, false},
    {resize_regardless, WITH_OVERFILL | WITH_RESIZES, true},
    {pin, WITH_PINS, true},
    {pin_or_unpin, WITH_PINS, true},
    {release, WITH_PINS, false},
    {freeze_or_thaw, WITH_FREEZES, false},
    {release, WITH_FREEZES, false},
    {compact, WITH_COMPACTION, false},
    {misuse, WITH_MISUSE, true},
};

const step *choose_step(choices *source, unsigned features)
{
    for (;;) {
        const step *chosen = &steps[choose(source, sizeof steps / sizeof *steps)];
        if ((chosen->needs & ~features) == 0) {
            return chosen;
        }
    }
}
