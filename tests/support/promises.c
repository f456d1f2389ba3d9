#include "tests/support/promises.h"

#include "arena/base/units.h"

#ifdef PETAL_SMALL
enum {
    LEAST_ROUNDED_BYTES = 8,
    LARGE_BOOKKEEPING_BYTES = 12,
    UNUSED_ENTRY_BYTES = 4,
    FIT_RESERVE_BYTES = sizeof(void *) == 4 ? 576 : 704
};
#else
enum {
    LEAST_ROUNDED_BYTES = 0,
    LARGE_BOOKKEEPING_BYTES = 32,
    UNUSED_ENTRY_BYTES = 8,
    FIT_RESERVE_BYTES = 8 * KIB
};
#endif

enum {
    SMALL_BOOKKEEPING_BYTES = 16,
    SHRINK_ALLOWANCE_BYTES = MIB,
    ADAPTIVE_SHARE = 8,
    ADAPTIVE_BASE_BYTES = 4 * MIB,
    CALL_BYTES = 4 * MIB,
    CALL_FACTOR = 16,
    TINY_EPSILON_INVERSE = 4096,
    TINY_EPSILON_BYTES = 64,
    BOUNDED_FACTOR = 16,
    BOUNDED_BASE_BYTES = 256,
    BOUNDED_TABLE_BYTES = 128
};

double effective_epsilon(const petal_config *config)
{
    if (config->flags & PETAL_NO_SLACK) {
        return 0;
    }
    return config->epsilon == 0 ? PETAL_DEFAULT_EPSILON : config->epsilon;
}

uint64_t block_charge(const heap_model *model, size_t alignment, size_t size)
{
    const uint64_t rounded = max64(bytes_in(granules_for(size)), LEAST_ROUNDED_BYTES);
    if (alignment > MODEL_ALIGNMENT) {
        return rounded + LARGE_BOOKKEEPING_BYTES + alignment;
    }
    const bool small = model->small_limit != 0 && size <= model->small_limit;
    return rounded + (small ? SMALL_BOOKKEEPING_BYTES : LARGE_BOOKKEEPING_BYTES);
}

uint64_t total_charge(const heap_model *model)
{
    return model->block_charge + (uint64_t)UNUSED_ENTRY_BYTES * (model->peak_count - model->count);
}

uint64_t promised_charge(const petal_config *config)
{
    const double usable = (1 - effective_epsilon(config)) * (double)config->capacity;
    return excess((uint64_t)usable, FIT_RESERVE_BYTES);
}

uint64_t promised_footprint(const petal_config *config, uint64_t charge)
{
    const double with_slack = (double)charge / (1 - effective_epsilon(config));
    return (uint64_t)with_slack + SHRINK_ALLOWANCE_BYTES + config->retain_bytes;
}

uint64_t adaptive_charge(uint64_t greatest_charge)
{
    return greatest_charge + greatest_charge / ADAPTIVE_SHARE + ADAPTIVE_BASE_BYTES;
}

uint64_t promised_moves(const petal_config *config, size_t alignment, size_t size)
{
    const double epsilon = effective_epsilon(config);
    if (epsilon == 0 || size > config->capacity) {
        return UINT64_MAX;
    }
    const double bytes =
        (double)(size + alignment) + BOUNDED_BASE_BYTES + BOUNDED_TABLE_BYTES / epsilon;
    return (uint64_t)(BOUNDED_FACTOR * bytes / epsilon);
}

uint64_t promised_copies(const model_setup *setup, size_t alignment, size_t size)
{
    const petal_config *config = &setup->config;
    const double epsilon = effective_epsilon(config);
    if (epsilon == 0 || config->policy != PETAL_POLICY_DEFERRED ||
        (config->flags & PETAL_ALWAYS_MOVE) != 0) {
        return UINT64_MAX;
    }
    const double bytes = (double)min64(size, config->capacity) +
                         (alignment > MODEL_ALIGNMENT ? (double)alignment : 0) +
                         (epsilon * TINY_EPSILON_INVERSE < 1 ? TINY_EPSILON_BYTES : 0);
    return (setup->call_bytes == 0 ? CALL_BYTES : setup->call_bytes) +
           (uint64_t)(CALL_FACTOR * bytes / epsilon);
}

bool within_promise(const heap_model *model, const model_block *block, size_t alignment,
                    size_t size)
{
    if (size > model->setup.config.capacity) {
        return false;
    }
    uint64_t charge = total_charge(model) + block_charge(model, alignment, size);
    if (block != NULL) {
        charge -= block_charge(model, block->alignment, block->size);
    } else if (model->count < model->peak_count) {
        charge -= UNUSED_ENTRY_BYTES;
    }
    return charge <= promised_charge(&model->setup.config);
}

size_t largest_within_promise(const heap_model *model, const model_block *block, size_t alignment)
{
    size_t size = 0;
    for (size_t bit = (size_t)1 << floor_log2(model->setup.config.capacity); bit != 0; bit /= 2) {
        if (within_promise(model, block, alignment, size + bit)) {
            size += bit;
        }
    }
    return size;
}
