/* The promises of petal.h as arithmetic. The figures are copied from its text on purpose: the
 * heap's own constants would agree with the heap whatever they were. */
#ifndef PETAL_TESTS_SUPPORT_PROMISES_H
#define PETAL_TESTS_SUPPORT_PROMISES_H

#include "tests/support/model.h"

double effective_epsilon(const petal_config *config);

uint64_t block_charge(const heap_model *model, size_t alignment, size_t size);

/* Of all blocks and unused table entries. */
uint64_t total_charge(const heap_model *model);

/* "It fits": the greatest total charge that the heap must accept. */
uint64_t promised_charge(const petal_config *config);

/* "It shrinks": the greatest footprint allowed for this charge. */
uint64_t promised_footprint(const petal_config *config, uint64_t charge);

/* What stands for the charge in that promise under PETAL_ADAPTIVE. */
uint64_t adaptive_charge(uint64_t greatest_charge);

/* The most that the bounded policy may move for one request. */
uint64_t promised_moves(const petal_config *config, size_t alignment, size_t size);

/* "It is short": the most that a call about such a block may copy. */
uint64_t promised_copies(const model_setup *setup, size_t alignment, size_t size);

/* Whether the charge stays within the promise if `block` takes this size. Pass NULL for a new
 * block. */
bool within_promise(const heap_model *model, const model_block *block, size_t alignment,
                    size_t size);

/* The largest size within the promise, or 0 if there is none. */
size_t largest_within_promise(const heap_model *model, const model_block *block, size_t alignment);

/* Pins and freezes suspend both promises. */
static inline bool promises_apply(const heap_model *model)
{
    return model->pins == 0 && model->freezes == 0;
}

#endif
