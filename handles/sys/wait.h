/* Waiting for another thread. Nothing here changes errno, or lets the caller be cancelled. */
#ifndef PETAL_HANDLES_SYS_WAIT_H
#define PETAL_HANDLES_SYS_WAIT_H

#include <stdint.h>

/* Tells the processor that the caller is spinning. */
static inline void wait_relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

/* One turn of a loop that waits for a thread which needs only a few instructions, unless it has
 * been preempted. `spins` counts the turns, from 1. */
void wait_once_more(uint32_t spins);

/* For less than a second. Returns 0, or the nanoseconds that a signal has cut off. */
long wait_asleep(long nanoseconds);

#endif
