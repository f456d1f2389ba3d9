#include "tests/support/random.h"

#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_SEED = 1 };

uint64_t test_seed(void)
{
    static bool printed;
    uint64_t seed = DEFAULT_SEED;
    const char *text = getenv("PETAL_TEST_SEED");
    if (text != NULL) {
        char *end = NULL;
        seed = strtoull(text, &end, 0);
        if (end == text || *end != '\0') {
            fprintf(stderr, "PETAL_TEST_SEED must be a whole number, not \"%s\"\n", text);
            exit(EXIT_FAILURE);
        }
    }
    if (!printed) {
        printed = true;
        fprintf(stderr, "PETAL_TEST_SEED=%" PRIu64 "\n", seed);
    }
    return seed;
}

size_t draw_log_uniform(uint64_t *state, size_t least, size_t most)
{
    /* Shifted by one, so that `least` may be 0. */
    const double low = (double)least + 1;
    const double fraction = (double)(uint32_t)draw(state) / UINT32_MAX;
    const size_t value = (size_t)(low * pow(((double)most + 2) / low, fraction)) - 1;
    return value < most ? value : most;
}
