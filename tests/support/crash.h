/* Names the seed of a run that crashes, aborts or is timed out, so that it can be replayed. */
#ifndef PETAL_TESTS_SUPPORT_CRASH_H
#define PETAL_TESTS_SUPPORT_CRASH_H

#include <stdint.h>

/* Between these two, a fatal signal prints the seed and then takes its usual course. */
void begin_seeded_run(uint64_t seed);
void end_seeded_run(void);

#endif
