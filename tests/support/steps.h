/* The steps that sequences are made of. Each makes a call or a few on the model. */
#ifndef PETAL_TESTS_SUPPORT_STEPS_H
#define PETAL_TESTS_SUPPORT_STEPS_H

#include "tests/support/sizes.h"

/* What a sequence may do besides allocating and freeing. */
typedef enum feature {
    WITH_RESIZES = 1 << 0,
    WITH_PINS = 1 << 1,
    WITH_FREEZES = 1 << 2,
    WITH_ALIGNMENT = 1 << 3,
    WITH_COMPACTION = 1 << 4,
    WITH_OVERFILL = 1 << 5, /* requests beyond the promise, and petal_available */
    WITH_MISUSE = 1 << 6,
    WITH_EVERYTHING = (1 << 7) - 1
} feature;

typedef struct burst {
    heap_model *model;
    size_range sizes;
    uint64_t random;
} burst;

typedef struct step {
    /* Returns false if there is no point in taking the step again. */
    bool (*take)(burst *);
    unsigned needs;   /* features */
    bool takes_block; /* so the heap must not be empty */
} step;

/* One of the steps that `features` allow. */
const step *choose_step(choices *source, unsigned features);

/* Themes are steps that lead a heap into a state which chance seldom finds. The first keeps it full
 * of blocks of one scale and replaces them, so that blocks are displaced. The second fills it until
 * it refuses everything and then shrinks a large block, so that giants must change their region. */
extern const step churning_when_full;
extern const step shrinking_at_the_brim;

/* Takes back every pin and freeze. */
void release_everything(heap_model *model);

#endif
