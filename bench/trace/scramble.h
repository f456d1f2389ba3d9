#ifndef PETAL_BENCH_TRACE_SCRAMBLE_H
#define PETAL_BENCH_TRACE_SCRAMBLE_H

#include <stdint.h>

/* One to one, and every bit of the result depends on every bit of `value`: a hash of an ID, or of a
 * counter for random numbers. The constants are those of SplitMix64. */
static inline uint64_t scramble(uint64_t value)
{
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31);
}

#endif
