/* The sizes that one burst of calls asks for. */
#ifndef PETAL_TESTS_SUPPORT_SIZES_H
#define PETAL_TESTS_SUPPORT_SIZES_H

#include "tests/support/choices.h"
#include "tests/support/model.h"

typedef struct size_range {
    size_t least;
    size_t most;
    size_t step; /* between sizes; 0 makes them log-uniform */
} size_range;

size_range choose_sizes(choices *source, const heap_model *model);

size_t draw_size(uint64_t *random, const size_range *sizes);

#endif
