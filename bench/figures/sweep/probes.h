/* Probes between the parts of the arena. The linker puts them there (--wrap, in meson.build), so
 * the library itself pays nothing for them.
 *
 * They count the bytes that each way of settling moves. They also lend an offsets-only trial the
 * room to park its headers: a full arena has too little, and would then permute every byte. */
#ifndef PETAL_BENCH_FIGURES_SWEEP_PROBES_H
#define PETAL_BENCH_FIGURES_SWEEP_PROBES_H

#include <stdint.h>

typedef enum settle_way {
    BY_SINGLE_MOVE, /* an extent is displaced, or the last one fills a hole, with no plan */
    BY_SWAP,        /* a bundle takes the place of a broken one */
    BY_BEST_FIT,    /* an extent of the window fills a hole */
    BY_REBUILD,     /* what stays in the window gets a new order */
    BY_SLIDE,
    SETTLE_WAYS
} settle_way;

typedef struct settled_bytes {
    uint64_t by[SETTLE_WAYS];
} settled_bytes;

/* What all heaps have moved since the last call. */
settled_bytes take_settled_bytes(void);

#endif
