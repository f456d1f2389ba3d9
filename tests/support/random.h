/* Seeded random numbers for tests and figures. */
#ifndef PETAL_TESTS_SUPPORT_RANDOM_H
#define PETAL_TESTS_SUPPORT_RANDOM_H

#include <stddef.h>
#include <stdint.h>

/* PETAL_TEST_SEED, or a fixed default. The first call prints it. */
uint64_t test_seed(void);

/* SplitMix64, for which any state is a good seed. */
static inline uint64_t draw(uint64_t *state)
{
    *state += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t bits = *state;
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

static inline size_t draw_below(uint64_t *state, size_t bound)
{
    return (size_t)(draw(state) % bound);
}

/* Both ends are included. */
static inline size_t draw_between(uint64_t *state, size_t least, size_t most)
{
    return least + draw_below(state, most - least + 1);
}

/* As draw_between, with each doubling about as likely as any other. */
size_t draw_log_uniform(uint64_t *state, size_t least, size_t most);

#endif
