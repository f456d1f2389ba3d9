/* A memory fence that one thread pays for on behalf of all. The others then need only keep the
 * compiler from reordering their accesses. Nothing here changes errno. */
#ifndef PETAL_HANDLES_SYS_FENCE_H
#define PETAL_HANDLES_SYS_FENCE_H

#include <stdbool.h>

/* Whether the system has such a fence. The first call in a process that has several threads may
 * sleep for some milliseconds. */
bool fence_prepare(void);

/* Every thread of the process passes a full fence before this returns. False if the system has
 * refused, and so it took many milliseconds. */
bool fence_all_threads(void);

#endif
