/* What must be true of the heap after any call. For model.c. */
#ifndef PETAL_TESTS_SUPPORT_AUDIT_H
#define PETAL_TESTS_SUPPORT_AUDIT_H

#include "tests/support/model.h"

/* Checks the totals, and every block's address, size and edges, and runs petal_check. In a crowded
 * heap only the totals are checked every time. */
void audit_call(heap_model *model);

/* Checks every byte of every block, the iterator and the walk. */
void audit_everything(heap_model *model);

void audit_contents(const heap_model *model, const model_block *block);

/* The move callback. Its context is the model. */
void audit_move(void *context, petal_handle handle, void *from, void *to);

#endif
