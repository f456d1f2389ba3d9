/* The process's one compacting arena, behind <petal/hmalloc.h>. It has a mapping of its own, made
 * at the first hmalloc, and shares nothing with malloc's spans. */
#ifndef PETAL_PRELOAD_MALLOC_HANDLES_H
#define PETAL_PRELOAD_MALLOC_HANDLES_H

#include "preload/malloc/settings.h"

void handles_configure(const settings *chosen);

/* False if there is no arena. */
bool handles_read_stats(petal_stats *stats, size_t *capacity);

void handles_before_fork(void);
void handles_after_fork(void);

#endif
