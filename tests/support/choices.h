/* The decisions that shape a sequence of calls, read from a string of bytes. A fuzzer supplies the
 * bytes directly, and a property test draws them from its seed. */
#ifndef PETAL_TESTS_SUPPORT_CHOICES_H
#define PETAL_TESTS_SUPPORT_CHOICES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct choices {
    const uint8_t *bytes;
    size_t remaining;
} choices;

/* A number below `bound`, from as few bytes as can hold it; 0 once the bytes have run out. */
static inline size_t choose(choices *source, size_t bound)
{
    size_t value = 0;
    for (size_t reach = bound - 1; reach != 0 && source->remaining != 0; reach >>= 8) {
        value = value << 8 | *source->bytes++;
        source->remaining--;
    }
    return value % bound;
}

/* True once in `times`, and false once the bytes have run out. */
static inline bool choose_one_in(choices *source, size_t times)
{
    return choose(source, times) == times - 1;
}

#endif
